/* One node's share of a plan, with its coefficients: all that the data plane needs of it. */
#pragma once

#include "model/settings.h"

/* A unit flow. The units of one flow are adjacent and in order. */
struct ncm_code_flow {
    char name[NCM_NAME_SIZE]; /* of the whole flow */
    unsigned unit, units;
    uint64_t stream; /* new whenever the source starts numbering its datagrams anew */
};

/* A used incoming edge. */
struct ncm_code_input {
    unsigned link, lane;
    ncm_flowset x;
    bool decode; /* one of this terminal's paths, working or spare, ends on it */
};

/* One summand of an outgoing edge. */
struct ncm_code_term {
    bool own;       /* a unit flow that starts here, rather than an input */
    unsigned index; /* of that flow, or of the input */
    uint8_t alpha;  /* never 0; 1 where the edge has a single term */
};

/* A used outgoing edge. */
struct ncm_code_output {
    unsigned link, lane;
    ncm_flowset x;
    bool expendable; /* every path on it has a twin elsewhere: to lose it alone loses no datagram */
    struct ncm_code_term *terms;
    unsigned n_terms;
};

struct ncm_code {
    uint32_t plan;               /* the plan's number, which its packets carry */
    struct ncm_code_flow *flows; /* all of the network's, by number */
    unsigned n_flows;
    ncm_flowset mixed;    /* flows that share an edge with another, anywhere in the network */
    ncm_flowset spared;   /* flows that have a spare path to some terminal */
    unsigned widest;      /* the most flows on any edge of the network; at most NCM_MAX_MIXED */
    ncm_flowset decodes;  /* flows that the `decode` inputs have been confirmed to yield */
    ncm_flowset delivers; /* those of them that a sink here demands */
    struct ncm_code_input *inputs;
    struct ncm_code_output *outputs;
    unsigned n_inputs, n_outputs;
    uint64_t rate_bps, latency_us; /* as in struct ncm_settings */
    size_t packet_max;             /* the longest packet that every link takes */
};

/* The flows that a term brings to its edge. */
ncm_flowset ncm_code_term_flows(const struct ncm_code *code, const struct ncm_code_term *term);

/*
 * Whether a code keeps the limits, and refers only to what it has. One that a faulty neighbour has
 * had a part in may not.
 */
bool ncm_code_is_sound(const struct ncm_code *code);
