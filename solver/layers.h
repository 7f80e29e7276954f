/*
 * The programme over layers. A layer is a copy of the network whose edges may carry one set of
 * flows, and z counts the lanes of an arc that are bought in a layer. A flow enters at the smallest
 * layer that holds it, may move at any node to a layer that holds more, and must reach its terminal
 * in a layer that the terminal can decode. So x grows along a path as (11) requires, with no
 * variable for x or beta.
 *
 * The paths to one terminal are a single flow of real numbers, which is whole once z is. Lanes are
 * only counted, and units are told apart only by `routing`, so there is no symmetry to branch on.
 *
 * The sets that matter are what each path tolerates, and the intersections of those. Under
 * `expand` every union of flows matters, and each terminal chooses the layer that it decodes.
 */
#pragma once

#include "protection.h"

#define NCM_MAX_LAYERS 128

/* A real column: paths to one terminal that cross an arc, or move up at a node. */
struct ncm_passage {
    unsigned column;
    unsigned from, to; /* rows */
    unsigned layer;
    int arc; /* -1: a move */
};

/* A column that counts how many units of a flow a terminal takes, from one of them on. */
struct ncm_extra {
    unsigned flow, column;
};

/* A layer that a terminal may decode. */
struct ncm_exit {
    unsigned column; /* 1 if it does */
    unsigned row;
    ncm_flowset flows;        /* what it then takes */
    struct ncm_extra *extras; /* and what it may take too */
    unsigned n_extras;
};

/* A column of 0 or 1: one path crosses an arc. */
struct ncm_layer_step {
    unsigned column, layer, arc;
    unsigned slot; /* of a spare: spares with the same one share a lane */
};

/* A working path or a spare to a protected terminal. */
struct ncm_layer_route {
    unsigned flow;
    bool spare;
    struct ncm_layer_step *steps;
    unsigned n_steps;
};

/* The paths to one terminal. One that needs any spare has only routes, and any other has none. */
struct ncm_commodity {
    unsigned *entry; /* rows, by unit flow */
    struct ncm_passage *passages;
    struct ncm_exit *exits;
    struct ncm_layer_route *routes; /* working path and spare by protected flow, then the rest */
    unsigned n_passages, n_exits, n_routes;
};

struct ncm_layers {
    /* The caller sets these, and zeroes the rest. */
    const struct ncm_problem *problem;
    enum ncm_scheme scheme;
    bool one_layer;           /* there is one layer, for all flows */
    const ncm_flowset *parts; /* by unit, for `expand`: those that are in the same layers */
    bool whole_parts;         /* a terminal takes all of a part or none, which is a restriction */

    ncm_flowset sets[NCM_MAX_LAYERS];
    unsigned n_sets;
    /* Whether the first layer holds more than the second, with no layer between them. */
    bool just_above[NCM_MAX_LAYERS][NCM_MAX_LAYERS];
    struct ncm_programme programme;
    unsigned *z;                        /* columns, by layer and arc */
    unsigned *balance;                  /* rows of the paths in hand, by layer and node */
    struct ncm_commodity *commodities;  /* by terminal */
    struct ncm_protection *protections; /* by terminal */
};

/* False if the programme would be too large. Either way, the layers are to be freed. */
bool ncm_layers_build(struct ncm_layers *layers);
void ncm_layers_free(struct ncm_layers *layers);

/* The rest is for the files that build. */

/* The smallest layer that holds these flows, or `n_sets`. */
unsigned ncm_layers_smallest(const struct ncm_layers *layers, ncm_flowset flows);

/* The flows that may travel to a terminal in a layer. */
ncm_flowset ncm_layers_flows_in(const struct ncm_layers *layers, unsigned terminal, unsigned layer);

/* The row that keeps what leaves a node in a layer equal to what comes. Added if it is new. */
unsigned ncm_layers_balance(struct ncm_layers *layers, unsigned layer, unsigned node);

/* The column of the lanes of an arc that are bought in a layer. Added if it is new. */
unsigned ncm_layers_z(struct ncm_layers *layers, unsigned layer, unsigned arc);

void ncm_layers_add_protected(struct ncm_layers *layers, unsigned terminal);

/* The last step of building: adds rows for what the layers let a terminal get away with. */
void ncm_layers_count_units(struct ncm_layers *layers);
