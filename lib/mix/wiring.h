/*
 * One installed plan, arranged so that a piece finds its edges and its sink without a search. The
 * network's flow numbers end here: a piece knows a flow by its place on its edge, and the decoder
 * by its column in a group. So neither a packet's work nor this memory grows with the network.
 */
#pragma once

#include "mix/decoder.h"
#include "mix/directory.h"
#include "mix/laggard.h"
#include "mix/mixer.h"
#include "mix/sink.h"
#include "mix/ticks.h"

/* What all of a node's plans pass their pieces through. */
struct ncm_stages {
    struct ncm_mix_common common;
    struct ncm_mixer mixer;
    struct ncm_slot_decoder decoder;
    struct ncm_sinks sinks;
};

/* Where pieces come from: an incoming edge, or a unit flow that starts here. */
struct ncm_feed {
    unsigned width; /* how many flows it carries */
    struct ncm_placement placement;
    struct ncm_mixer_term *terms; /* that it is on outgoing edges */
    unsigned n_terms;
};

/* A unit flow that starts here. */
struct ncm_unit {
    struct ncm_code_flow flow;
    struct ncm_feed feed;
    bool mixed, spared; /* somewhere in the network */
    bool started;
    uint64_t next_slot;
    bool has_prompted;
    uint64_t next_prompt_slot;
};

/* Where the symbols of one of the decoder's columns go. */
struct ncm_delivery {
    struct ncm_code_flow flow;
    struct ncm_sink *sink; /* NULL: nowhere */
};

/* For each lane of the links up to the last one used, its edge's index plus 1; 0: unused. */
struct ncm_lane_index {
    uint16_t (*at)[NCM_MAX_LANES];
    unsigned n_links;
};

struct ncm_wiring {
    struct ncm_plan_params params;
    struct ncm_stages *stages;
    uint64_t rate_bps;
    uint64_t used_us; /* when it last had a packet, or was installed or superseded */
    struct ncm_ticks ticks;
    struct ncm_decoding decoding;
    struct ncm_groups groups;
    struct ncm_delivery *deliveries; /* as the groups' columns */
    struct ncm_unit *units;
    struct ncm_directory first_units; /* of each flow that starts here */
    struct ncm_feed *inputs;
    struct ncm_mixer_edge *edges;
    struct ncm_laggards laggards;
    unsigned n_units, n_inputs, n_edges;
    struct ncm_lane_index input_at, edge_at;
};

/* The code must have passed ncm_code_is_sound(). */
struct ncm_wiring *ncm_wiring_create(struct ncm_stages *stages, const struct ncm_code *code,
                                     uint64_t order, uint64_t now_us);
void ncm_wiring_destroy(struct ncm_wiring *plan);

/* Connects the flows that the plan delivers to these sinks, in place of any before. */
void ncm_wiring_connect(struct ncm_wiring *plan, const struct ncm_directory *sinks);

/* The units of a stream that starts here, which are adjacent; there may be none. */
struct ncm_unit *ncm_wiring_units(const struct ncm_wiring *plan, const char *flow, uint64_t stream,
                                  unsigned *count);

/* Takes a packet of this plan; false if it is malformed or on no edge of the plan. */
bool ncm_wiring_receive(struct ncm_wiring *plan, unsigned link, unsigned lane,
                        const uint8_t *packet, size_t length, uint64_t now_us);

/* As ncm_mix_feeders(). The plan may be NULL. */
struct ncm_feeders ncm_wiring_feeders(struct ncm_wiring *plan, unsigned link, unsigned lane,
                                      const struct ncm_backlog *backlog);

/* Gives a piece to the feed's edges, and to the decoder if it needs it. */
void ncm_wiring_pass(struct ncm_wiring *plan, const struct ncm_feed *feed,
                     const struct ncm_piece *piece, uint64_t now_us);
