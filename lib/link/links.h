/*
 * All of a node's links, behind one UDP port. A link is authenticated and encrypted, and carries
 * control messages (reliably, in order) and payload packets (at most once, in any order, with
 * loss repaired within the latency budget). docs/links.md has the formats.
 *
 * A link is named by a number below NCM_MAX_LINKS, which the caller chooses. No two links may
 * have the same neighbour. The links log their own ups and downs.
 */
#pragma once

#include "model/settings.h"
#include "util/log.h"

#define NCM_MAX_CONTROL_SIZE (512 * 1024)

/* A resolved UDP address. IPv4 is held in its IPv6-mapped form. Port 0: none. */
struct ncm_endpoint {
    uint8_t ip[16];
    uint32_t scope;
    uint16_t port;
};

/* The two ends of a datagram, so that replies leave from the address that was reached. */
struct ncm_route {
    struct ncm_endpoint remote;
    uint8_t local_ip[16]; /* all zero: the kernel's choice */
};

/* What the links need of the machine. */
struct ncm_wire {
    void *context;
    /* Room for one datagram of at most `length` bytes, built in place. Never NULL. */
    uint8_t *(*reserve)(void *context, const struct ncm_route *route, size_t length);
    /* Queues the datagram last reserved, at its final length. */
    void (*commit)(void *context, size_t length);
    /* Bytes fit for keys. */
    void (*random)(void *context, void *bytes, size_t length);
};

/*
 * Called from ncm_links_receive() and ncm_links_run() only. A hook may send on any link; it may
 * not add or remove one. `up` and `down` alternate. A restarted neighbour gives `down`, then `up`,
 * and when one end sees a link go down so does the other: control messages between one `up` and
 * the next `down` are a prefix of what was sent since the matching `up` at the far end.
 */
struct ncm_link_hooks {
    void *context;
    void (*up)(void *context, unsigned link, uint64_t now_us);
    void (*down)(void *context, unsigned link, uint64_t now_us);
    void (*control)(void *context, unsigned link, const uint8_t *message, size_t length,
                    uint64_t now_us);
    void (*payload)(void *context, unsigned link, const uint8_t *packet, size_t length,
                    uint64_t now_us);
};

/* Why a link is not up. */
enum ncm_link_fault {
    NCM_FAULT_NONE,
    NCM_FAULT_NO_ADDRESS,
    NCM_FAULT_NO_ANSWER,
    NCM_FAULT_WRONG_KEY,
    NCM_FAULT_WRONG_NAME,
    NCM_FAULT_WRONG_VERSION,
    NCM_FAULT_LEFT,
    NCM_FAULT_DAMPED,
    NCM_FAULTS,
};

enum ncm_link_drop {
    NCM_LINK_DROP_MALFORMED,
    NCM_LINK_DROP_FORGED,
    NCM_LINK_DROP_REPLAYED,
    NCM_LINK_DROP_UNKNOWN_SESSION,
    NCM_LINK_DROP_STRANGER, /* a handshake from a node that is no neighbour */
    NCM_LINK_DROP_DOWN,     /* payload for a link that is down */
    NCM_LINK_DROP_WINDOW_FULL,
    NCM_LINK_DROP_UNREPAIRED,
    NCM_LINK_DROPS,
};

/* Names in snake_case, for status and metrics. */
const char *ncm_link_fault_name(enum ncm_link_fault fault);
const char *ncm_link_drop_name(enum ncm_link_drop drop);

/* Counters run from when the link was added. Bytes are those of UDP payloads. */
struct ncm_link_status {
    bool up;
    enum ncm_link_fault fault;
    char detail[160];             /* the fault as a sentence for the user */
    const char *cipher;           /* static; NULL while down */
    struct ncm_endpoint endpoint; /* where the neighbour is now */
    uint64_t rtt_us;
    double loss; /* measured share of our packets that the neighbour misses */
    uint64_t tx_packets, tx_bytes, rx_packets, rx_bytes;
    uint64_t tx_payload_packets, rx_payload_packets;
    uint64_t tx_repair_packets, recovered_packets;
    uint64_t downs;
};

struct ncm_links;

/* Copies its arguments. Of the settings, links use latency_us, timeout_us and mtu. */
struct ncm_links *ncm_links_create(const char *name, const uint8_t key[NCM_KEY_SIZE],
                                   const struct ncm_settings *settings, const struct ncm_wire *wire,
                                   const struct ncm_link_hooks *hooks,
                                   const struct ncm_logger *logger);
void ncm_links_destroy(struct ncm_links *links);

/* Live links stay up; a new key serves from the next handshake on. */
void ncm_links_configure(struct ncm_links *links, const uint8_t key[NCM_KEY_SIZE],
                         const struct ncm_settings *settings);

void ncm_links_add(struct ncm_links *links, unsigned link, const char *neighbor, uint64_t now_us);

/* Tells the neighbour that we are gone, and forgets the link. No hook is called. */
void ncm_links_remove(struct ncm_links *links, unsigned link, uint64_t now_us);

/* Where to call the neighbour. One that calls from elsewhere is answered there. */
void ncm_links_set_endpoint(struct ncm_links *links, unsigned link,
                            const struct ncm_endpoint *endpoint, uint64_t now_us);

/* Takes any datagram that reached the port, and may overwrite it. */
void ncm_links_receive(struct ncm_links *links, const struct ncm_route *route, uint8_t *datagram,
                       size_t length, uint64_t now_us);

/* Queues a message. A neighbour that lets too many queue up is taken down. Ignored while down. */
void ncm_links_send_control(struct ncm_links *links, unsigned link, const uint8_t *message,
                            size_t length);

/* The longest payload packet that fits this MTU, over IPv6 and inside a repair packet too. */
size_t ncm_links_payload_max(unsigned mtu);

/*
 * Whether a source should send: the neighbour has room, and no link downstream is behind. True
 * while down, so that nobody waits on that. A relay sends regardless, and the link queues for it.
 */
bool ncm_links_ready(const struct ncm_links *links, unsigned link);

/*
 * Room for one payload packet, to be built in place and then sent with ncm_links_commit().
 * NULL, counted as a drop, if the link is down, its window is full or the packet is too long.
 */
uint8_t *ncm_links_reserve(struct ncm_links *links, unsigned link, size_t length, uint64_t now_us);
void ncm_links_commit(struct ncm_links *links, unsigned link, size_t length, uint64_t now_us);

/* Sends what is queued or due, and returns when to call again. Call it after each batch. */
uint64_t ncm_links_run(struct ncm_links *links, uint64_t now_us);

void ncm_links_status(const struct ncm_links *links, unsigned link, struct ncm_link_status *status);
void ncm_links_drops(const struct ncm_links *links, uint64_t drops[NCM_LINK_DROPS]);
