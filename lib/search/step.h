/*
 * The network works in steps. The root gives an order, nodes pass notes to their neighbours until
 * none has anything left to say, and the sum of their reports comes back to the root.
 *
 * The numbers of these enums are on the wire.
 */
#pragma once

#include "search/pairs.h"

enum ncm_step_kind {
    /* Reports `found` (pairs with any path), `inlets`, and the `cost` and `count` of all edges. */
    NCM_STEP_REACH,
    /* Each traces paths upstream, and reports as `found` those that reached their source. */
    NCM_STEP_RECALL,  /* of the goal, along the running plan */
    NCM_STEP_CHOOSE,  /* of `pairs`, along the cheapest labels */
    NCM_STEP_REBUILD, /* of the goal, along the edge variables */
    /*
     * Each works out x. Reports the `cost`, `found` (paths clear of beta cycles), `blamed`,
     * `heard`, `mixed`, the `count` of unsatisfied edges, and `samples`.
     */
    NCM_STEP_REVISE,  /* first obeys the flags and `tags`, and lets the paths of `pairs` go */
    NCM_STEP_MEASURE, /* also adds to the memory of unsatisfied edges */
    /* Labels edges for `pairs`. `cost` is the mean edge cost. */
    NCM_STEP_PRICE,
    /* Notes the present paths as the best. */
    NCM_STEP_KEEP,
    /* Restarts the edge variables. Reports the `count` of values, and `failed` if too many. */
    NCM_STEP_DOMAIN,
    /* Runs `count` iterations of Algorithm 5, and reports `unsatisfied`. */
    NCM_STEP_ITERATE,
    /* Lists the paths of the goal. Reports their `count`, and `failed` if too many. */
    NCM_STEP_DISCOVER,
    /* Steps 4 and 10 to 16 of Algorithm 3. */
    NCM_STEP_SIGNAL,
    /* Its steps 5 and 9. */
    NCM_STEP_NAK,

    /* Aligns every node's clock with the root's. */
    NCM_STEP_CLOCK,
    /* Draws alpha for the best paths, and reports as `found` the pairs that will decode. */
    NCM_STEP_PREPARE,
    /* Hands the prepared code to the data plane as `plan`; `flows` are mixed somewhere. */
    NCM_STEP_INSTALL,
    NCM_STEP_ACTIVATE,
    /* For the status: `plan` runs at `cost`, `pairs` are reachable, `count` is an ncm_outlook. */
    NCM_STEP_TELL,
    NCM_STEPS,
};

enum ncm_order_flag {
    NCM_ORDER_ACCEPT = 1, /* REVISE: the present paths become the accepted ones */
    NCM_ORDER_REVERT = 2, /* REVISE: return to the accepted paths */
    NCM_ORDER_BOLD = 4,   /* PRICE: terminals are willing to decode more flows */
    NCM_ORDER_FRESH = 8,  /* SIGNAL: forget what was learned */
    NCM_ORDER_LOYAL = 16, /* PRICE: the links of the accepted plan are cheap */
};

enum ncm_outlook {
    NCM_OUTLOOK_SEARCHING,
    NCM_OUTLOOK_RESTING,
    NCM_OUTLOOK_TOO_MANY_NODES,
    NCM_OUTLOOK_TOO_MANY_VALUES,
    NCM_OUTLOOK_TOO_MANY_PATHS,
    NCM_OUTLOOKS,
};

#define NCM_MAX_SAMPLES 3
#define NCM_MAX_JOINING 64 /* pairs priced in one step */
#define NCM_MAX_BATCH 64   /* iterations in one step */

struct ncm_order {
    enum ncm_step_kind kind;
    uint64_t iteration;
    struct ncm_pairs goal; /* the pairs to be served: what each terminal decodes */
    struct ncm_pairs pairs;
    unsigned flags;
    uint32_t tags[NCM_MAX_SAMPLES]; /* edges to surcharge */
    unsigned n_tags;
    double cost;
    unsigned count;
    uint32_t plan;
    ncm_flowset flows;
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
    NCM_NOTE_VERDICT,   /* up: the head's clauses hold, if `mine` is 1 */
    NCM_NOTE_PROBE,     /* down: partial path `mine` of flow `pair` has left the marks in `data` */
    NCM_NOTE_PATH,      /* up: partial path `yours` goes on over `lane` as path `mine` of `pair` */
    NCM_NOTE_SIGNAL,    /* down: path `yours` is selected */
    NCM_NOTE_NAK,       /* up: against the path of `pair` */
    NCM_NOTE_NAK_FLOW,  /* up: against every path of flow `pair` */
    NCM_NOTE_POLL,      /* to a child: our clock is aligned, so ask for it */
    NCM_NOTE_ASK,       /* to the parent: at local time `mine` */
    NCM_NOTE_TIME,      /* to a child: asked at `yours`, the root's clock read `mine` */
    NCM_NOTE_VECTOR,    /* down: `lane` has x = `flows` and the coding vector `data` */
    NCM_NOTES,
};

struct ncm_note {
    enum ncm_note_kind kind;
    unsigned lane;
    unsigned pair; /* below NCM_MAX_PAIRS */
    ncm_flowset flows;
    double price; /* finite, and not negative */
    uint64_t mine, yours;
    unsigned length;
    uint8_t data[NCM_MAX_TERMINALS];
};

/* A used edge, known to the root only by a random tag. */
struct ncm_sample {
    uint32_t tag;
    struct ncm_pairs pairs;
};

struct ncm_report {
    double cost;
    uint64_t count;
    bool failed;
    ncm_flowset mixed; /* flows that share an edge */
    struct ncm_pairs found;
    struct ncm_pairs blamed; /* paths over an unsatisfied edge */
    struct ncm_pairs heard;  /* flows that reach a terminal on the path of another */
    struct ncm_pairs inlets; /* for each terminal, as many bits as edges end there */
    struct ncm_sample samples[NCM_MAX_SAMPLES];
    unsigned n_samples;
    uint32_t unsatisfied[NCM_MAX_BATCH]; /* edges, in each iteration */
    unsigned n_unsatisfied;
};

/* `step` is the step's number, which makes each step's sample a new uniform draw. */
void ncm_report_merge(struct ncm_report *report, const struct ncm_report *part, uint64_t step);

/* The place for an edge's sample, emptied, or NULL if the edge is not drawn. */
struct ncm_sample *ncm_report_sample(struct ncm_report *report, uint32_t tag, uint64_t step);
