#include "link/gate/gate.h"

#include <assert.h>

/* A source keeps this much in its lane, so that the lane never misses a turn. */
#define SOURCE_LEAD_US (4 * NCM_MS)
#define MOST_SOURCE_LEAD (128 * 1024)

/*
 * A flow's other terminals should not wait while one neighbour is found to be dead. So its lane
 * takes what the link would have sent in this time, and no more than the relays upstream can hold.
 */
#define SILENT_LEAD_US NCM_SECOND
#define LEAST_SILENT_RATE 16000.0
#define MOST_SILENT_PACKETS 2048
/* Feedback that is this overdue was not merely lost. */
#define SILENCE_US (50 * NCM_MS)

/* A link that has held a packet back this recently has no room to spare. */
#define FULL_US (20 * NCM_MS)

static double ceiling(const struct ncm_gate *gate)
{
    return (double)gate->bandwidth_bps / 8;
}

static bool is_short(const struct ncm_gate *gate)
{
    return ncm_buffers_are_short(gate->sender->window.buffers);
}

/* The lower of two rates, where 0 is no limit. */
static double lower(double a, double b)
{
    return a == 0 || b == 0 ? a + b : fmin(a, b);
}

double ncm_gate_rate(const struct ncm_gate *gate, uint64_t now_us)
{
    return lower(gate->settings->congestion ? ncm_congestion_rate(&gate->congestion, now_us) : 0,
                 ceiling(gate));
}

static void set_pace(struct ncm_gate *gate, uint64_t now_us)
{
    bool adapts = gate->settings->congestion;
    double pace = adapts ? ncm_congestion_pace(&gate->congestion, now_us) : 0;
    /* Only the feedback may be cut, and `timeout` bounds the harm if it is not. */
    double blind = adapts && ncm_gate_is_silent(gate, now_us) && !is_short(gate)
                       ? ncm_congestion_blind_rate(&gate->congestion)
                       : 0;

    pace = lower(lower(pace, blind), ceiling(gate));
    ncm_pacer_set(&gate->pacer, pace, now_us);
    gate->at_ceiling = pace == ceiling(gate);
    gate->pacer.train_bytes =
        gate->bandwidth_bps ? 0 : ncm_congestion_train_bytes(&gate->congestion);
    gate->window = adapts && blind == 0 ? ncm_congestion_window(&gate->congestion) : UINT64_MAX;
}

void ncm_gate_start(struct ncm_gate *gate, uint64_t now_us)
{
    ncm_congestion_start(&gate->congestion, gate->estimator);
    gate->pacer = (struct ncm_pacer){.credited_us = now_us};
    gate->paid_bytes = gate->output->bytes;
    gate->limit = NCM_LIMIT_NONE;
    set_pace(gate, now_us);
}

uint64_t ncm_gate_release(struct ncm_gate *gate)
{
    uint64_t count = gate->lanes.packets;

    while (gate->lanes.waiting) {
        struct ncm_kept *packet =
            ncm_lanes_take(&gate->lanes, ncm_lanes_pick(&(uint32_t){gate->lanes.waiting}));

        ncm_window_give(&gate->sender->window, &packet);
    }
    ncm_window_give(&gate->sender->window, &gate->reserved);
    return count;
}

void ncm_gate_take(struct ncm_gate *gate, const struct ncm_ack *ack, uint64_t now_us)
{
    if (ack->packets == 0)
        return;
    ncm_congestion_take(&gate->congestion, ack, gate->held, gate->output->flight.bytes + ack->bytes,
                        now_us);
    gate->held = false;
    set_pace(gate, now_us);
}

/* Feedback is paid for only so far, so that traffic the other way cannot starve ours. */
static void charge(struct ncm_gate *gate)
{
    uint64_t owed = gate->output->bytes - gate->paid_bytes;

    ncm_pacer_charge(&gate->pacer, NCM_MIN(owed, 2 * (uint64_t)gate->output->mtu.size));
    gate->paid_bytes = gate->output->bytes;
}

/* Whether the pacer is open, once the rest of a body that has begun to leave has had its turn. */
static bool pacer_is_open(struct ncm_gate *gate, uint64_t now_us)
{
    while (ncm_pacer_open(&gate->pacer, now_us) && ncm_output_pieces_left(gate->output)) {
        ncm_output_send_piece(gate->output, now_us);
        charge(gate);
    }
    return !gate->pacer.closed;
}

static void pay(struct ncm_gate *gate, uint64_t now_us)
{
    gate->control_went = false;
    charge(gate);
    if (ncm_output_pieces_left(gate->output))
        pacer_is_open(gate, now_us);
}

void ncm_gate_pay_control(struct ncm_gate *gate, uint64_t now_us)
{
    pay(gate, now_us);
    gate->control_went = true;
}

bool ncm_gate_admits_control(struct ncm_gate *gate, uint64_t now_us)
{
    return pacer_is_open(gate, now_us);
}

/* What keeps repair and payload from leaving. */
static enum ncm_limit obstacle(struct ncm_gate *gate, uint64_t now_us)
{
    bool paced = !pacer_is_open(gate, now_us);

    if (paced && gate->at_ceiling)
        return NCM_LIMIT_BANDWIDTH;
    if (!paced && gate->output->flight.bytes < gate->window)
        return NCM_LIMIT_NONE;
    return gate->congestion.allowed.phase == NCM_PHASE_START ? NCM_LIMIT_STARTING
                                                             : NCM_LIMIT_CONGESTION;
}

static void transmit(struct ncm_gate *gate, unsigned lane, struct ncm_kept *packet, uint64_t now_us)
{
    ncm_lanes_charge(&gate->lanes, lane, packet->length);
    ncm_repair_sender_send(gate->sender, packet, now_us);
    pay(gate, now_us);
}

uint8_t *ncm_gate_reserve(struct ncm_gate *gate)
{
    struct ncm_window *window = &gate->sender->window;

    ncm_window_give(window, &gate->reserved);
    if (gate->lanes.packets < NCM_WINDOW_SPAN)
        gate->reserved = ncm_window_take(window);
    return gate->reserved ? gate->reserved->body + NCM_PAYLOAD_AT_DATA : NULL;
}

static void send_repair(struct ncm_gate *gate, uint64_t now_us)
{
    while (ncm_repair_sender_owes(gate->sender) && !obstacle(gate, now_us) &&
           ncm_repair_sender_repair(gate->sender, now_us))
        pay(gate, now_us);
}

bool ncm_gate_commit(struct ncm_gate *gate, unsigned lane, size_t length, uint64_t now_us)
{
    struct ncm_kept *packet = gate->reserved;

    assert(packet && length <= packet->room && lane < NCM_MAX_LANES);
    gate->reserved = NULL;
    packet->length = (uint32_t)length;
    if (gate->output->session && !gate->lanes.waiting) {
        send_repair(gate, now_us);
        if (!obstacle(gate, now_us) && ncm_repair_sender_has_room(gate->sender) &&
            ncm_pacer_open(&gate->lanes.lanes[lane].quota, now_us)) {
            transmit(gate, lane, packet, now_us);
            return false;
        }
    }
    ncm_lanes_add(&gate->lanes, lane, packet);
    return true;
}

/* Sends until something is in the way of a packet that waits, and returns that. */
static enum ncm_limit pump(struct ncm_gate *gate, uint64_t now_us)
{
    for (;;) {
        send_repair(gate, now_us);
        if (ncm_repair_sender_owes(gate->sender) ||
            (!pacer_is_open(gate, now_us) && ncm_output_pieces_left(gate->output)))
            return obstacle(gate, now_us);
        if (!gate->lanes.waiting)
            return NCM_LIMIT_NONE;
        unsigned lane = ncm_lanes_next(&gate->lanes, now_us);
        enum ncm_limit limit = obstacle(gate, now_us);

        if (lane == NCM_MAX_LANES)
            return NCM_LIMIT_DOWNSTREAM;
        if (!ncm_repair_sender_has_room(gate->sender))
            return NCM_LIMIT_NEIGHBOR;
        if (limit)
            return limit;
        transmit(gate, lane, ncm_lanes_take(&gate->lanes, lane), now_us);
    }
}

uint64_t ncm_gate_run(struct ncm_gate *gate, uint64_t now_us)
{
    uint64_t changes_us = gate->congestion.drain.until_us;

    set_pace(gate, now_us);
    enum ncm_limit limit = pump(gate, now_us);

    if (limit) {
        gate->limit = limit;
        gate->limited_us = now_us;
    }
    gate->sender->full =
        now_us - gate->limited_us < FULL_US &&
        (gate->limit == NCM_LIMIT_CONGESTION || gate->limit == NCM_LIMIT_BANDWIDTH);
    if (!limit) {
        /* An idle link pays for its feedback now, and not with its next packet's time. */
        if (gate->pacer.credit >= 0)
            charge(gate);
        return NCM_NEVER;
    }
    gate->held |= limit == NCM_LIMIT_STARTING || limit == NCM_LIMIT_CONGESTION;
    if (limit == NCM_LIMIT_DOWNSTREAM)
        return ncm_lanes_due(&gate->lanes);
    if (!gate->pacer.closed)
        return NCM_NEVER;
    uint64_t due_us = ncm_pacer_due(&gate->pacer);

    return changes_us > now_us ? NCM_MIN(due_us, changes_us) : due_us;
}

bool ncm_gate_is_silent(const struct ncm_gate *gate, uint64_t now_us)
{
    uint64_t waited_us = NCM_MIN(ncm_flight_age_us(&gate->output->flight, now_us),
                                 now_us - gate->estimator->heard_us);

    return !gate->output->session || waited_us > ncm_estimator_rto_us(gate->estimator) + SILENCE_US;
}

bool ncm_gate_excuses(const struct ncm_gate *gate, unsigned lane, uint64_t now_us)
{
    const struct ncm_lane *queue = &gate->lanes.lanes[lane];
    double rate = lower(fmax(gate->congestion.capacity, LEAST_SILENT_RATE), queue->quota.rate);

    return ncm_gate_is_silent(gate, now_us) && gate->lanes.packets < MOST_SILENT_PACKETS &&
           !is_short(gate) && (double)queue->bytes < rate * SILENT_LEAD_US / NCM_SECOND;
}

bool ncm_gate_is_starting(const struct ncm_gate *gate, unsigned lane)
{
    const struct ncm_lane *queue = &gate->lanes.lanes[lane];

    return queue->quota.closed ? queue->starting : gate->limit == NCM_LIMIT_STARTING;
}

enum ncm_limit ncm_gate_limit(const struct ncm_gate *gate, unsigned lane, uint64_t now_us)
{
    const struct ncm_lane *queue = &gate->lanes.lanes[lane];

    if (!ncm_window_has_room(&gate->sender->window))
        return NCM_LIMIT_NEIGHBOR;
    if (!queue->first)
        return NCM_LIMIT_NONE;
    double rate = lower(ncm_gate_rate(gate, now_us), queue->quota.rate);

    if ((double)queue->bytes < lower(rate * SOURCE_LEAD_US / NCM_SECOND, MOST_SOURCE_LEAD))
        return NCM_LIMIT_NONE;
    if (ncm_gate_excuses(gate, lane, now_us))
        return NCM_LIMIT_SILENCE;
    if (ncm_gate_is_starting(gate, lane))
        return NCM_LIMIT_STARTING;
    if (queue->quota.closed)
        return NCM_LIMIT_DOWNSTREAM;
    return gate->limit && gate->limit != NCM_LIMIT_DOWNSTREAM ? gate->limit : NCM_LIMIT_CONGESTION;
}
