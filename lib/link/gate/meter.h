/*
 * Measures what a link sends and delivers, by acknowledgement and by round. A round lasts a round
 * trip, or as much longer as it takes to hold enough packets for a rate. All zero has seen nothing.
 */
#pragma once

#include "link/gate/span.h"
#include "link/path/flight.h"

#define NCM_ROUND_PACKETS 16
/* A link that is starting sends in trains of this many packets. */
#define NCM_TRAIN_PACKETS 8

struct ncm_meter {
    struct ncm_span ack, round, last_round;
    uint64_t from_us, to_us; /* between which the packets of `ack` left */
    uint32_t arrived_us;
    uint64_t round_us;       /* when the round began */
    uint64_t round_queue_us; /* the least in it */
    bool growing;            /* the last round delivered clearly more than the one before */
    /* The narrowest link spreads a train out, which shows its speed without filling it. */
    double train_rate;
};

/* Makes `ack` of an acknowledgement. A gap of `pause_us` between packets is a pause. */
void ncm_meter_read(struct ncm_meter *meter, const struct ncm_ack *ack, bool held,
                    uint64_t pause_us);

/* Adds that to the round, with its queueing delay. */
void ncm_meter_count(struct ncm_meter *meter, const struct ncm_ack *ack, uint64_t queue_us);

bool ncm_meter_round_is_over(const struct ncm_meter *meter, uint64_t now_us);
void ncm_meter_next_round(struct ncm_meter *meter, uint64_t now_us);

/* This round and the last. */
struct ncm_span ncm_meter_recent(const struct ncm_meter *meter);

/* The rate that the link has lately sent at. */
double ncm_meter_usage(const struct ncm_meter *meter);
