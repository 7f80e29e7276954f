/*
 * The sending half of loss repair. It sends again what the receiver wants, with spare combinations
 * in case those are lost too. Where the round trip leaves no time to ask, it sends combinations
 * ahead of need. Each payload packet earns the credit for one repair packet, which bounds both.
 *
 * It only notes what it owes. The gate says when a packet may leave, and a repair packet is made
 * then, of what is still unsettled.
 */
#pragma once

#include "link/path/output.h"
#include "link/repair/repair.h"

/* Wanted packets that lie within one repair packet's span. */
struct ncm_repair_group {
    uint64_t first, last;
    unsigned count;  /* that have been sent again; 0: there is no group */
    bool complete;   /* no more will join it */
    unsigned spares; /* still to follow */
};

struct ncm_repair_sender {
    /* Set by the owner, with `window.buffers`, before ncm_repair_sender_start(). */
    struct ncm_output *output;
    const struct ncm_estimator *estimator;
    const struct ncm_settings *settings;
    bool full; /* by the gate: the link has lately had no room to spare */

    struct ncm_window window;
    uint64_t room;      /* how many of our packets the neighbour's socket has room for */
    uint64_t kept_from; /* the receiver keeps every packet from this one on */
    unsigned pieces;    /* that the last payload packet was split into */
    uint64_t sent_us;   /* when a payload or repair packet last left */
    uint64_t poll_us;

    double credit; /* how many repair packets may be sent */
    uint64_t credited_us;

    uint64_t wanted_from, wanted_end; /* holds every packet that is to be sent again */
    struct ncm_repair_group group;

    /* Repair ahead of need is paced by payload, and topped up at the end of each stretch of it. */
    double pace, earned;
    unsigned ahead; /* packets that are owed */
    unsigned stretch_packets, stretch_repairs;
    uint64_t stretch_us;
};

/* For a new session. Packets that the last left unsettled stay, and are sent again when wanted. */
void ncm_repair_sender_start(struct ncm_repair_sender *sender, uint64_t now_us);

/* Forgets all packets, and frees their memory. The sender stays usable. */
void ncm_repair_sender_release(struct ncm_repair_sender *sender);

/* Whether the neighbour's socket, and the window, have room for another payload packet. */
bool ncm_repair_sender_has_room(const struct ncm_repair_sender *sender);

/* Sends a payload packet, in a buffer of the window, and keeps it until it is settled. */
void ncm_repair_sender_send(struct ncm_repair_sender *sender, struct ncm_kept *packet,
                            uint64_t now_us);

static inline bool ncm_repair_sender_owes(const struct ncm_repair_sender *sender)
{
    return sender->ahead || sender->group.count || sender->wanted_from < sender->wanted_end;
}

/* Sends the next repair packet. False if nothing is owed any longer. */
bool ncm_repair_sender_repair(struct ncm_repair_sender *sender, uint64_t now_us);

/* Takes the newest feedback and its wanted runs, after the estimator. False if malformed. */
bool ncm_repair_sender_read(struct ncm_repair_sender *sender, const uint8_t *feedback,
                            const uint8_t *runs, size_t n_runs, uint64_t now_us);

/*
 * Does what is due. Returns whether to poll the receiver with a feedback packet, which a gap in the
 * payload is no reason for if `more` is about to leave.
 */
bool ncm_repair_sender_run(struct ncm_repair_sender *sender, bool more, uint64_t now_us);
uint64_t ncm_repair_sender_due(const struct ncm_repair_sender *sender);
