/*
 * The network works in steps. The root gives an order, nodes pass notes to their neighbours until
 * none has anything left to say, and the sum of their reports comes back to the root.
 *
 * A candidate is one set of paths that a search works on. `guided` has many at once, in the same
 * messages; the other searches use only the first.
 *
 * The numbers of these enums are on the wire.
 */
#pragma once

#include "search/items.h"

enum ncm_step_kind {
    /*
     * Finds what is REACHED, and traces the running plan, whose paths become the accepted ones of
     * chain 0: RECALLED, or BROKEN. Meanwhile it prices as PRICE does, beside the running paths.
     *
     * With a `plan` it also tries to mend a failure. The first candidate takes the running paths,
     * but those that JOIN follow the first labels to arrive: MENDED. It is measured, and installed
     * under that number, in the hope that it is a plan and needs no coefficients.
     */
    NCM_STEP_OPEN,
    /*
     * Obeys ACCEPT, FROM and DROP, and measures. A measurement reports the `costs`, `n_unsatisfied`
     * of the first candidate, and LOST, BLAMED, HEARD, MIXED, TERMS and WIDTH.
     */
    NCM_STEP_REVISE,
    /* Labels the edges for the pairs that JOIN. */
    NCM_STEP_PRICE,
    /* Lays their paths along the labels, and measures. Reports SAMPLED and TAG too. */
    NCM_STEP_CHOOSE,
    /* Finds what each edge adds to each pair's shortest path. */
    NCM_STEP_DETOUR,
    /* Restarts the edge variables. Reports `n_values`, and `failed` if too many. */
    NCM_STEP_DOMAIN,
    /* Runs `batch` iterations of Algorithm 5, and reports `unsatisfied`. */
    NCM_STEP_ITERATE,
    /* Lays the goal's paths along the edge variables, and measures. */
    NCM_STEP_REBUILD,
    /* Lists the paths of the goal. Reports `n_paths`, and `failed` if too many. */
    NCM_STEP_DISCOVER,
    /* Steps 4 and 10 to 16 of Algorithm 3, and a measurement. */
    NCM_STEP_SIGNAL,
    /* Its steps 5 and 9. */
    NCM_STEP_NAK,

    /* Aligns every node's clock with the root's. */
    NCM_STEP_CLOCK,
    /* Draws alpha for the best paths, installs that code as `plan`, and reports what is DECODED. */
    NCM_STEP_PREPARE,
    /* Moves the sources to `plan`, which serves the goal at `plan_cost`. */
    NCM_STEP_ACTIVATE,
    /* For the status: `plan` runs, some pairs are UNREACHABLE, and the `activity`. */
    NCM_STEP_TELL,
    NCM_STEPS,
};

enum ncm_order_flag {
    NCM_ORDER_REVISE = 1, /* PRICE, CHOOSE: begin as REVISE does */
    NCM_ORDER_FRESH = 2,  /* SIGNAL: forget what was learned */
    NCM_ORDER_FOCUS = 8,  /* DOMAIN: restart as search/edge/focus.h tells */
    NCM_ORDER_ALIGN = 4,  /* PREPARE: do what CLOCK does as well */
};

/* What the search is doing, or why it has refused the network. */
enum ncm_activity {
    NCM_SEARCHING,
    NCM_RESTING,
    NCM_TOO_MANY_NODES,
    NCM_TOO_MANY_VALUES,
    NCM_TOO_MANY_PATHS,
    NCM_CANNOT_PROTECT,
    NCM_ACTIVITIES,
};

#define NCM_MAX_CHAINS 8 /* accepted plans */
#define NCM_MAX_BATCH 64 /* iterations in one step */

struct ncm_order {
    enum ncm_step_kind kind;
    uint64_t iteration;
    unsigned flags;
    unsigned n_candidates;
    unsigned keep; /* first of all, the paths of this candidate, counted from 1, become the best */
    struct ncm_set items;

    /* Of `edge`. */
    unsigned batch;
    double b;    /* CFL's parameter, for this restart */
    double lean; /* the detour that makes a value e times less likely; 0: none does */

    /* Of the best plan. */
    uint32_t plan;
    double plan_cost;
    unsigned widest;            /* the most flows on one edge */
    enum ncm_activity activity; /* a faulty root's may be out of range */
};

/* Makes `order` an empty one of a kind, for one candidate. It keeps the memory of its items. */
void ncm_order_reset(struct ncm_order *order, enum ncm_step_kind kind);
void ncm_order_copy(struct ncm_order *to, const struct ncm_order *from);

/* What the nodes have to say of a step, summed on its way to the root. */
struct ncm_report {
    union {
        uint64_t n_unsatisfied; /* a measurement: edges */
        uint64_t n_values;      /* DOMAIN */
        uint64_t n_paths;       /* DISCOVER */
        uint64_t sum;           /* any of these, as it is added up and sent */
    };
    bool failed;
    struct ncm_set items;             /* sorted only once the report is sent, or is the root's */
    double costs[NCM_MAX_CANDIDATES]; /* by candidate */
    unsigned n_costs;
    uint32_t unsatisfied[NCM_MAX_BATCH]; /* edges, in each iteration */
    unsigned n_iterations;
};

/* Empties it, but keeps the memory of its items. */
void ncm_report_reset(struct ncm_report *report);
void ncm_report_merge(struct ncm_report *report, const struct ncm_report *part);

/* Sorts the items. Only a faulty node can cause more than a message holds, and those are cut. */
void ncm_report_close(struct ncm_report *report);

static inline void ncm_report_add(struct ncm_report *report, enum ncm_item_kind kind,
                                  unsigned candidate, uint32_t value)
{
    ncm_set_append(&report->items, ncm_item(kind, candidate, value));
}
