/* Two nodes' links, "a" and "b", on a faulty virtual wire with a virtual clock. */
#pragma once

#include "link/links.h"
#include "util/rng.h"

/* The number that each end gives to its link. */
#define PAIR_LINK 3

struct pair_datagram {
    struct pair_datagram *next, *previous;
    uint64_t arrives_us;
    struct ncm_route route; /* as the sender gave it */
    struct ncm_endpoint from;
    size_t length;
    uint8_t bytes[];
};

struct pair_end {
    struct link_pair *pair;
    struct ncm_links *links; /* NULL while stopped */

    /* What pair_start() uses. */
    const char *name, *neighbor, *link;
    struct ncm_keys keys;
    struct ncm_node_key public_key; /* of the neighbour */
    struct ncm_endpoint address;
    const struct ncm_cipher_library *cipher_library;

    /* Faults of the datagrams that this end sends. */
    double loss, duplication;
    double burst_chance; /* that this datagram and the next are lost, `burst` in all */
    unsigned burst, dropping;
    uint64_t delay_us, jitter_us;
    void (*tamper)(struct pair_end *end, struct pair_datagram *datagram);
    uint64_t paused_until_us; /* this end is not run till then */

    bool relays; /* what it sends counts as having come by the same link */
    void (*control)(struct pair_end *end, const uint8_t *message, size_t length);
    void (*payload)(struct pair_end *end, const uint8_t *packet, size_t length);

    bool up;
    unsigned ups, downs, runs, log_lines;
    uint64_t controls, payloads;
    uint64_t datagrams, ip_bytes; /* sent, with IPv4 and UDP headers */
    size_t longest;
    char log[256]; /* the last warning */

    struct pair_datagram *building, *first, *last; /* on their way from this end, by arrival */
};

struct link_pair {
    struct pair_end a, b;
    struct pair_end clone;    /* a second "b", once pair_clone() has made it */
    struct pair_end to_clone; /* only holds what is on its way there from "a" */
    struct ncm_settings settings;
    uint64_t seed;
    struct ncm_rng rng;
    uint64_t now_us;
    void *context;
};

/* Sets up two stopped ends that agree, a round trip of `rtt_us` apart. */
void pair_init(struct link_pair *pair, uint64_t seed, uint64_t rtt_us);

/* As pair_init(), then starts both ends and runs until the link is up. */
void pair_connect(struct link_pair *pair, uint64_t seed, uint64_t rtt_us);
void pair_free(struct link_pair *pair);

void pair_start(struct pair_end *end);
/* Starts a copy of "b" at another port. */
void pair_clone(struct link_pair *pair, uint16_t port);
/* Gives it another address to call, or with NULL none. */
void pair_point(struct pair_end *end, const struct ncm_endpoint *there);
/* Makes a key pair for each end, for the next start or reload. */
void pair_give_node_keys(struct link_pair *pair);
/* Applies the end's keys and the pair's settings as they now are. */
void pair_reload(struct pair_end *end);
/* Stops an end without a word to the other. */
void pair_kill(struct pair_end *end);

void pair_run(struct link_pair *pair, uint64_t duration_us);

/* Runs until both ends are up, or both down, for a minute at most. Returns how long that took. */
uint64_t pair_await(struct link_pair *pair, bool up);

/* Gives an end a datagram as if from the other. */
void pair_inject(struct pair_end *end, const uint8_t *bytes, size_t length);

/* False if the link has no room. */
bool pair_send(struct pair_end *end, const uint8_t *packet, size_t length);

/* Whether a source would send. */
bool pair_ready(const struct pair_end *end);

struct ncm_link_status pair_status(const struct pair_end *end);
uint64_t pair_drops(const struct pair_end *end, enum ncm_link_drop drop);
