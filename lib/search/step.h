/*
 * The network works in steps. The root gives an order, nodes pass notes to their neighbours until
 * none has anything left to say, and the sum of their reports comes back to the root.
 *
 * The numbers of these enums are on the wire.
 */
#pragma once

#include "search/pairs.h"

enum ncm_step_kind {
    /* Reports `found` (pairs with any path), `inlets`, `n_edges` and the `cost` of them all. */
    NCM_STEP_REACH,
    /* Each traces paths upstream, and reports as `found` those that reached their source. */
    NCM_STEP_RECALL,  /* of the goal, along the running plan */
    NCM_STEP_CHOOSE,  /* of `pairs`, along the cheapest labels */
    NCM_STEP_REBUILD, /* of the goal, along the edge variables */
    /*
     * Each works out x. Reports the `cost`, `found` (paths clear of beta cycles), `blamed`,
     * `heard`, `mixed`, `n_unsatisfied_edges`, and `samples`.
     */
    NCM_STEP_REVISE,  /* first obeys the flags and `tags`, and lets the paths of `pairs` go */
    NCM_STEP_MEASURE, /* also adds to the memory of unsatisfied edges */
    /* Labels edges for `pairs`, given `mean_cost`. */
    NCM_STEP_PRICE,
    /* Notes the present paths as the best. */
    NCM_STEP_KEEP,
    /* Restarts the edge variables. Reports `n_values`, and `failed` if too many. */
    NCM_STEP_DOMAIN,
    /* Runs `batch` iterations of Algorithm 5, and reports `unsatisfied`. */
    NCM_STEP_ITERATE,
    /* Lists the paths of the goal. Reports `n_paths`, and `failed` if too many. */
    NCM_STEP_DISCOVER,
    /* Steps 4 and 10 to 16 of Algorithm 3. */
    NCM_STEP_SIGNAL,
    /* Its steps 5 and 9. */
    NCM_STEP_NAK,

    /* Aligns every node's clock with the root's. */
    NCM_STEP_CLOCK,
    /* Draws alpha for the best paths, and reports as `found` the pairs that will decode. */
    NCM_STEP_PREPARE,
    /* Hands the prepared code to the data plane as `plan`; `mixed` flows share some edge. */
    NCM_STEP_INSTALL,
    NCM_STEP_ACTIVATE,
    /* For the status: `plan` runs at `plan_cost`, `pairs` are reachable, and the `activity`. */
    NCM_STEP_TELL,
    NCM_STEPS,
};

enum ncm_order_flag {
    NCM_ORDER_ACCEPT = 1,     /* REVISE: the present paths become the accepted ones */
    NCM_ORDER_REVERT = 2,     /* REVISE: return to the accepted paths */
    NCM_ORDER_MAY_EXPAND = 4, /* PRICE: terminals are willing to decode more flows */
    NCM_ORDER_FRESH = 8,      /* SIGNAL: forget what was learned */
    NCM_ORDER_STICKY = 16,    /* PRICE: the links of the accepted plan are cheap */
};

/* What the search is doing, or why it has refused the network. */
enum ncm_activity {
    NCM_SEARCHING,
    NCM_RESTING,
    NCM_TOO_MANY_NODES,
    NCM_TOO_MANY_VALUES,
    NCM_TOO_MANY_PATHS,
    NCM_ACTIVITIES,
};

#define NCM_MAX_SAMPLES 3
#define NCM_MAX_JOINING 64 /* pairs priced in one step */
#define NCM_MAX_BATCH 64   /* iterations in one step */

/* The kind says which member of each union is meant. */
struct ncm_order {
    enum ncm_step_kind kind;
    uint64_t iteration;
    struct ncm_pairs goal;  /* the pairs to be served: what each terminal decodes */
    struct ncm_pairs pairs; /* those that the step acts on */
    unsigned flags;
    uint32_t tags[NCM_MAX_SAMPLES]; /* edges to surcharge */
    unsigned n_tags;
    union {
        double mean_cost; /* PRICE: of an edge */
        double plan_cost; /* PREPARE and after */
    };
    union {
        unsigned batch;             /* ITERATE */
        enum ncm_activity activity; /* TELL; a faulty root's may be out of range */
    };
    uint32_t plan;
    ncm_flowset mixed;
};

/* "Down" is from an edge's tail to its head. */
enum ncm_note_kind {
    NCM_NOTE_FLOWS,     /* down: `flows` reach the tail */
    NCM_NOTE_TERMINALS, /* up: the head reaches the terminals whose bits are set in `data` */
    NCM_NOTE_TRACE,     /* up: the path of `pair` runs over `lane` */
    NCM_NOTE_X,         /* down: `lane` carries `flows` */
    NCM_NOTE_ACCEPTS,   /* up: everyone downstream of `lane` can cancel `flows` */
    NCM_NOTE_LABEL,     /* down: `pair` gets over `lane` for `price`, along with `flows` */
    NCM_NOTE_VALUE,     /* down: `lane` has x = `flows`, and f = `data`, a flow a terminal */
    NCM_NOTE_VERDICT,   /* up: whether the head's clauses hold */
    NCM_NOTE_PROBE,     /* down: a partial `path` of `flow` has left the marks in `data` */
    NCM_NOTE_PATH,      /* up: the receiver's partial `path` goes on over `lane`, for `pair` */
    NCM_NOTE_SIGNAL,    /* down: `path` is selected */
    NCM_NOTE_NAK,       /* up: against the path of `pair` */
    NCM_NOTE_NAK_FLOW,  /* up: against every path of `flow` */
    NCM_NOTE_POLL,      /* to a child: our clock is aligned, so ask for it */
    NCM_NOTE_ASK,       /* to the parent: sent at `clock.sent_us`, on our own clock */
    NCM_NOTE_TIME,      /* to a child: the answer, sent at `clock.sent_us` on the root's clock */
    NCM_NOTE_VECTOR,    /* down: `lane` has x = `flows` and the coding vector `data` */
    NCM_NOTES,
};

/* The kind says which member of each union is meant. */
struct ncm_note {
    enum ncm_note_kind kind;
    unsigned lane;
    union {
        unsigned pair; /* below NCM_MAX_PAIRS */
        unsigned flow; /* PROBE, NAK_FLOW; a faulty sender's may be as large as a pair */
    };
    ncm_flowset flows;
    double price; /* finite, and not negative */
    union {
        uint64_t holds; /* VERDICT: 1 if they do */
        struct {
            uint64_t at_sender, at_receiver; /* the number that each end knows it by */
        } path;                              /* PROBE, PATH, SIGNAL */
        struct {
            uint64_t sent_us, asked_us; /* the second echoes the question's `sent_us` */
        } clock;                        /* ASK, TIME */
        uint64_t words[2];              /* any of these, as the wire carries it */
    };
    unsigned length;
    uint8_t data[NCM_MAX_TERMINALS];
};

/* A used edge, known to the root only by a random tag. */
struct ncm_sample {
    uint32_t tag;
    struct ncm_pairs pairs;
};

/* What the nodes have to say of a step, summed on its way to the root. */
struct ncm_report {
    double cost;
    union {
        uint64_t n_edges;             /* REACH */
        uint64_t n_unsatisfied_edges; /* REVISE, MEASURE */
        uint64_t n_values;            /* DOMAIN */
        uint64_t n_paths;             /* DISCOVER */
        uint64_t sum;                 /* any of these, as it is added up and sent */
    };
    bool failed;
    ncm_flowset mixed; /* flows that share an edge */
    struct ncm_pairs found;
    struct ncm_pairs blamed; /* paths over an unsatisfied edge */
    struct ncm_pairs heard;  /* flows that reach a terminal on the path of another */
    struct ncm_pairs inlets; /* for each terminal, one member for each edge that ends there */
    struct ncm_sample samples[NCM_MAX_SAMPLES];
    unsigned n_samples;
    uint32_t unsatisfied[NCM_MAX_BATCH]; /* edges, in each iteration */
    unsigned n_unsatisfied;
};

/* `step` is the step's number, which makes each step's sample a new uniform draw. */
void ncm_report_merge(struct ncm_report *report, const struct ncm_report *part, uint64_t step);

/* The place for an edge's sample, emptied, or NULL if the edge is not drawn. */
struct ncm_sample *ncm_report_sample(struct ncm_report *report, uint32_t tag, uint64_t step);
