/*
 * Scenarios on the virtual network, with nodes and flows known by name. Whatever a test does, it
 * fails if a datagram is delivered altered, twice or out of order, if an invalid plan is
 * activated at all its nodes, or if an epoch stalls.
 *
 * NCMIX_SEED=N adds N to the seed of every scenario, and NCMIX_LOG=1 prints what the nodes log.
 */
#pragma once

#include "sim/sim.h"
#include "support/cubic.h"
#include "support/test.h"
#include "util/rng.h"

struct rig_sender {
    uint64_t period_us;       /* each datagram comes up to a tenth of this late; 0: silent */
    size_t shortest, longest; /* lengths are uniform between these */
    unsigned burst;           /* datagrams that come at once */
};

/* A few hundred datagrams a second, of up to three symbols. */
#define RIG_MIXED_SIZES ((struct rig_sender){4 * NCM_MS, 0, 3000, 1})

/* For scenarios that are not about the search, which takes most of their time. */
#define RIG_BRIEF "[network] patience=15"

/*
 * Flow a goes s > r1 > t and has a detour over r2 that costs 2 more. Flow b goes u > v > w, which
 * brings the cost to 4. The two links between these halves are of no use to either flow.
 */
#define RIG_DETOUR                                                                                 \
    RIG_BRIEF "[flow a] source=s [terminal t] demands=a [flow b] source=u [terminal w] demands=b"  \
              "[link s r1] [link r1 t] [link s r2] cost=2 [link r2 t] cost=2"                      \
              "[link u v] [link v w] [link s u] [link t w]"

#define RIG_DELAYS 1000 /* milliseconds; the last stands for all longer ones */

struct rig_flow {
    char name[NCM_NAME_SIZE];
    struct rig_sender sender;
    uint64_t beat_us, next_us;
    struct rig_sent {
        size_t length;
        uint64_t at_us;
    } * sent;
    unsigned n_sent;
    uint64_t bytes;
    struct rig_receiver {
        unsigned next;  /* the first datagram that may still come */
        unsigned run;   /* the first of those before it that all came */
        unsigned count; /* how many came */
        uint64_t bytes, worst_delay_us;
        unsigned by_delay_ms[RIG_DELAYS];
    } * receivers; /* by node */
};

/* A plan, gathered from the nodes as they move to it. */
struct rig_plan {
    uint32_t number;
    unsigned n_shares;
    struct ncm_plan plan;
};

struct rig {
    uint64_t seed;
    struct ncm_rng rng;
    struct ncm_sim *sim;
    unsigned n_nodes;
    const char *conf;
    struct ncm_network network, former; /* a plan must be valid on one of them */
    bool unchecked;                     /* the nodes' files fit no network, so no plan need be */
    struct rig_flow *flows;
    struct rig_plan *plans;
    unsigned n_flows, n_plans, n_checked;
    unsigned n_warnings; /* lines logged as warnings or errors */
    struct cubic cubic;
    struct rig_talk *talks; /* these are for rig_ip.h */
    struct rig_answer *answers;
    unsigned n_answers;
    char log[4096]; /* the lines above debug level since it was emptied, as far as they fit */
    uint8_t noise[2 * NCM_MAX_DATAGRAM];
};

/* Fails the test, with the seed and the time, unless the condition holds. */
#define RIG_EXPECT(rig, condition, ...)                                                            \
    ((condition) ? (void)0 : rig_fail(rig, __FILE__, __LINE__, __VA_ARGS__))
_Noreturn void rig_fail(const struct rig *rig, const char *file, int line, const char *format, ...)
    NCM_PRINTF(4);

/*
 * The network of conf/CONF.ini, if `conf` is not NULL, and of the text: a network file on one line,
 * as in "[link a b] cost=2; capacity=3 [link b c]". A wire takes 1 ms unless its link says more.
 */
struct rig *rig_create(uint64_t seed, const char *conf, const char *text);
void rig_destroy(struct rig *rig);

/* Replaces the text, to be taken up by each node at rig_reload(). It may name no new node. */
void rig_edit(struct rig *rig, const char *text);
void rig_reload(struct rig *rig, const char *node);
/* Reloads every node, each this long after the one before. */
void rig_reload_all(struct rig *rig, uint64_t gap_us);

unsigned rig_node(const struct rig *rig, const char *name);
const char *rig_name(const struct rig *rig, unsigned node);
/* One direction of the link with no name, or of a named one. Change it to delay or to lose. */
struct ncm_sim_wire *rig_wire(struct rig *rig, const char *from, const char *to);
struct ncm_sim_wire *rig_link_wire(struct rig *rig, const char *from, const char *to,
                                   const char *link);
/* Makes the wires of all links like this one, with their counters at zero. */
void rig_set_wires(struct rig *rig, struct ncm_sim_wire wire);
/* Each cuts one link both ways, or mends it: that with no name, or a named one. */
void rig_cut(struct rig *rig, const char *one, const char *other, bool cut);
void rig_cut_link(struct rig *rig, const char *one, const char *other, const char *link, bool cut);

/* Starts every node that does not run. */
void rig_start(struct rig *rig);
void rig_run(struct rig *rig, uint64_t for_us);
uint64_t rig_now(const struct rig *rig);

/* rig_state.c: what the nodes say of themselves. */

/* The status of a running node. It holds until the next call. */
const struct ncm_status *rig_status(const struct rig *rig, const char *node);

/* What a running node says of one of its links, whose name may be "". It holds as long. */
const struct ncm_neighbor_status *rig_link_status(const struct rig *rig, const char *node,
                                                  const char *neighbor, const char *link);

/* Each runs until it holds at every running node, and fails if that takes ten minutes. */
void rig_await_links(struct rig *rig);   /* every link is up */
void rig_await_service(struct rig *rig); /* a plan of this epoch serves the node's demands */
void rig_await_rest(struct rig *rig);    /* the search is settled or refused */
void rig_await_spares(struct rig *rig);  /* no spare is sought for them */

/* Creates, starts and awaits rest. */
struct rig *rig_settled(uint64_t seed, const char *conf, const char *text);

/* Then also sends mixed sizes on every flow for a while, and goes on sending. */
struct rig *rig_busy(uint64_t seed, const char *conf, const char *text);

/* Whether the plan that runs at `from` has an edge to `to`. */
bool rig_uses(const struct rig *rig, const char *from, const char *to);
/* Expects one plan to run at every running node, whose edges add up to this cost. */
void rig_expect_cost(const struct rig *rig, double cost);
/* What a node says of a terminal's demand, or NULL. It holds until the next status is taken. */
const struct ncm_demand_status *rig_demand(const struct rig *rig, const char *node,
                                           const char *terminal, const char *flow);
/* Expects a node to say this of a terminal's demand. */
void rig_expect_demand(const struct rig *rig, const char *node, const char *terminal,
                       const char *flow, enum ncm_demand_state state);

/* rig_traffic.c */

/* The flow's record, made if there is none. It holds until the next is made. */
struct rig_flow *rig_flow(struct rig *rig, const char *name);
const struct rig_receiver *rig_receiver(struct rig *rig, const char *terminal, const char *flow);

/* From now on, the first node whose file has such a source is given datagrams. */
void rig_send(struct rig *rig, const char *flow, struct rig_sender sender);
void rig_send_all(struct rig *rig, struct rig_sender sender);

/* Stops all senders, and waits for what is under way. */
void rig_drain(struct rig *rig);
/* Expects that datagrams have been sent since a time, and that each has arrived. */
void rig_expect_flow(struct rig *rig, const char *terminal, const char *flow, uint64_t since_us);
/* Drains, expects that of every sink of every running node, and destroys the rig. */
void rig_finish(struct rig *rig, uint64_t since_us);

/* For rig.c: the hooks of the virtual network. */
void rig_on_deliver(void *context, unsigned node, unsigned sink, const uint8_t *datagram,
                    size_t length);
void rig_on_activated(void *context, unsigned node, const struct ncm_share *share);
