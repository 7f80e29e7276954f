/* One installed plan, arranged so that a piece finds its edges and its sink without a search. */
#pragma once

#include "mix/decoder.h"
#include "mix/mixer.h"
#include "mix/sink.h"
#include "mix/ticks.h"

/* What all of a node's plans pass their pieces through. */
struct ncm_stages {
    struct ncm_mix_common common;
    struct ncm_mixer mixer;
    struct ncm_slot_decoder decoder;
    ncm_flowset waiting_sinks; /* by index, those that may hold early symbols */
};

/* Where pieces come from: an incoming edge, or a unit flow that starts here. */
struct ncm_feed {
    ncm_flowset x;
    bool decode;
    struct ncm_mixer_term *terms; /* that it is on outgoing edges */
    unsigned n_terms;
};

struct ncm_unit {
    struct ncm_feed feed;
    bool started;
    uint64_t next_slot;
};

struct ncm_wiring {
    struct ncm_plan_params params;
    struct ncm_stages *stages;
    uint64_t rate_bps;
    uint64_t used_us; /* when it last had a packet, or was installed or superseded */
    struct ncm_ticks ticks;
    struct ncm_code_flow flows[NCM_MAX_FLOWS];
    unsigned n_flows;
    ncm_flowset mixed, delivers;
    struct ncm_decoding decoding;
    struct ncm_sink *sinks[NCM_MAX_FLOWS]; /* by unit flow; NULL: not delivered */
    struct ncm_unit units[NCM_MAX_FLOWS];
    struct ncm_feed *inputs;
    struct ncm_mixer_edge *edges;
    unsigned n_inputs, n_edges;
    uint16_t input_at[NCM_MAX_LINKS][NCM_MAX_LANES]; /* its index plus 1; 0: unused */
};

struct ncm_wiring *ncm_wiring_create(struct ncm_stages *stages, const struct ncm_code *code,
                                     uint64_t order, uint64_t now_us);
void ncm_wiring_destroy(struct ncm_wiring *plan);

/* Connects the flows that the plan delivers to these sinks, in place of any before. */
void ncm_wiring_connect(struct ncm_wiring *plan, struct ncm_sink *const *sinks, unsigned n_sinks);

/* Takes a packet of this plan; false if it is malformed or on no edge of the plan. */
bool ncm_wiring_receive(struct ncm_wiring *plan, unsigned link, unsigned lane,
                        const uint8_t *packet, size_t length, uint64_t now_us);

/* What keeps a feed from sending, if anything, and on which link. */
enum ncm_limit ncm_wiring_limit(const struct ncm_wiring *plan, const struct ncm_feed *feed,
                                unsigned *link, uint64_t now_us);

/* As ncm_mix_feeders(). */
const struct ncm_lane_id *ncm_wiring_feeders(const struct ncm_wiring *plan, unsigned link,
                                             unsigned lane, unsigned *count);

/* Gives a piece to the feed's edges, and to the decoder if it needs it. */
void ncm_wiring_pass(struct ncm_wiring *plan, const struct ncm_feed *feed,
                     const struct ncm_piece *piece, uint64_t now_us);
