/*
 * Decides when a link's packets leave. Control segments take turns with the rest, which is repair
 * and then the lanes in turn, all at the pace that congestion control and `bandwidth` allow. Bare
 * feedback never waits, but is paid for by what follows it. A packet that finds nothing in its way
 * leaves at once.
 */
#pragma once

#include "link/gate/congestion.h"
#include "link/gate/lanes.h"
#include "link/repair/sender.h"
#include "model/lane.h"

struct ncm_gate {
    /* Set by the owner. */
    struct ncm_output *output;
    struct ncm_repair_sender *sender;
    const struct ncm_estimator *estimator;
    const struct ncm_settings *settings;
    uint64_t bandwidth_bps; /* 0: no ceiling */

    struct ncm_congestion congestion;
    struct ncm_pacer pacer;
    uint64_t window;     /* bytes */
    bool at_ceiling;     /* `bandwidth` sets the pace */
    uint64_t paid_bytes; /* of the output's */
    bool held;           /* by congestion control, since the last acknowledgement */
    bool control_went;   /* last, so payload has the next turn */

    struct ncm_lanes lanes;
    struct ncm_kept *reserved;
    enum ncm_limit limit; /* what last kept a packet waiting, and when */
    uint64_t limited_us;
};

/* For a new session. What waits in the lanes stays. */
void ncm_gate_start(struct ncm_gate *gate, uint64_t now_us);

/* Drops what waits, and returns how many packets that was. */
uint64_t ncm_gate_release(struct ncm_gate *gate);

/* Takes an acknowledgement, after the estimator. */
void ncm_gate_take(struct ncm_gate *gate, const struct ncm_ack *ack, uint64_t now_us);

/* As ncm_links_reserve() and ncm_links_commit(). The second says whether the packet waits. */
uint8_t *ncm_gate_reserve(struct ncm_gate *gate);
bool ncm_gate_commit(struct ncm_gate *gate, unsigned lane, size_t length, uint64_t now_us);

/* Whether a control segment may leave. If one does, call ncm_gate_pay_control(). */
bool ncm_gate_admits_control(struct ncm_gate *gate, uint64_t now_us);
void ncm_gate_pay_control(struct ncm_gate *gate, uint64_t now_us);

/* Sends what may leave. Returns when more may, or NCM_NEVER if that is not a matter of time. */
uint64_t ncm_gate_run(struct ncm_gate *gate, uint64_t now_us);

/* As ncm_links_limit(). */
enum ncm_limit ncm_gate_limit(const struct ncm_gate *gate, unsigned lane, uint64_t now_us);

/* Whether the neighbour has stopped answering. */
bool ncm_gate_is_silent(const struct ncm_gate *gate, uint64_t now_us);

/* Whether it has, and so little waits in a lane that its feeders need not be slowed yet. */
bool ncm_gate_excuses(const struct ncm_gate *gate, unsigned lane, uint64_t now_us);

/* Whether a lane may soon send faster, as this link or one downstream is starting. */
bool ncm_gate_is_starting(const struct ncm_gate *gate, unsigned lane);

/* The bytes a second that the link may send; 0 if nothing limits them. */
double ncm_gate_rate(const struct ncm_gate *gate, uint64_t now_us);
