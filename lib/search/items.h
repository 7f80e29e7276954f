/*
 * Orders and reports are mostly lists: these pairs are to be dropped, those are blamed. An item is
 * one entry of such a list: its kind, the candidate that it is about, and a value, in one number.
 * So all the lists of an order are one set, and reports are summed by uniting theirs.
 *
 * The numbers of the kinds are on the wire.
 */
#pragma once

#include "search/pairs.h"

#define NCM_MAX_CANDIDATES 32
#define NCM_MAX_ITEMS 200000 /* in an order or a report, so that it fits a message */

enum ncm_item_kind {
    /* The value is a pair. In orders: */
    NCM_ITEM_GOAL,        /* it is in the goal though not wanted, or wanted and not in the goal */
    NCM_ITEM_DROP,        /* its path is let go */
    NCM_ITEM_JOIN,        /* it is to get a path */
    NCM_ITEM_UNREACHABLE, /* it is wanted, and no path leads to it */
    /* In reports: */
    NCM_ITEM_REACHED,  /* some path leads to it; for a spare, two that share no risk */
    NCM_ITEM_RECALLED, /* its path in the running plan is whole */
    NCM_ITEM_BROKEN,   /* it is not */
    NCM_ITEM_MENDED,   /* a new one was laid in the opening step */
    NCM_ITEM_LOST,     /* its path found no way on, or lies on a cycle of beta: it must go */
    NCM_ITEM_BLAMED,   /* its path runs over an unsatisfied edge */
    NCM_ITEM_HEARD,    /* the flow reaches the terminal on the path of another */
    NCM_ITEM_SAMPLED,  /* its accepted path runs over an edge that was picked at random */
    NCM_ITEM_DECODED,  /* the code lets its terminal solve for it; for a spare, after any failure */

    /* The value is a flow. */
    NCM_ITEM_MIXED, /* it shares an edge with another */

    /* Other values. In orders: */
    NCM_ITEM_ACCEPT, /* the candidate's paths become the accepted ones of this chain */
    NCM_ITEM_FROM,   /* then: it takes the accepted paths of this chain */
    NCM_ITEM_STYLE,  /* how its paths are priced: enum ncm_style */
    NCM_ITEM_BOUND,  /* a label goes no further above this price, in NCM_BOUND_UNITs */
    /* In reports: */
    NCM_ITEM_TERMS, /* some edge has several inputs, so the plan needs coefficients; 0 */
    NCM_ITEM_WIDTH, /* some edge carries this many flows, and more than one */
    /* In both: */
    NCM_ITEM_TAG, /* of an edge that was picked at random, and which paths are to leave */
    NCM_ITEM_KINDS,
};

_Static_assert(NCM_ITEM_KINDS *NCM_MAX_CANDIDATES <= UINT32_MAX / NCM_NO_PAIR, "an item fits");

static inline uint32_t ncm_item(enum ncm_item_kind kind, unsigned candidate, uint32_t value)
{
    return (kind * NCM_MAX_CANDIDATES + candidate) * NCM_NO_PAIR + value;
}

static inline uint32_t ncm_item_value(uint32_t item)
{
    return item % NCM_NO_PAIR;
}

/* Runs the next statement for the value of each item of one list, lowest first. */
/* NOLINTBEGIN(bugprone-macro-parentheses): `value` is the name of a new variable. */
#define NCM_EACH_ITEM(value, items, kind, candidate)                                               \
    for (uint32_t value##_base = ncm_item(kind, candidate, 0),                                     \
                  value##_at = ncm_set_place(items, value##_base), value = 0;                      \
         value##_at < (items)->n &&                                                                \
         (value = (items)->at[value##_at] - value##_base) < NCM_NO_PAIR;                           \
         value##_at++)
/* NOLINTEND(bugprone-macro-parentheses) */

/* Appends a list. Sort the items afterwards. */
void ncm_items_put(struct ncm_set *items, enum ncm_item_kind kind, unsigned candidate,
                   const struct ncm_set *values);

/* Makes `values` one list. */
void ncm_items_get(const struct ncm_set *items, enum ncm_item_kind kind, unsigned candidate,
                   struct ncm_set *values);

/* The highest value of a list, or `none` if it is empty. */
uint32_t ncm_items_last(const struct ncm_set *items, enum ncm_item_kind kind, unsigned candidate,
                        uint32_t none);

/* Removes what a faulty node may have put in: pairs and flows that the catalogue does not have. */
void ncm_items_confine(struct ncm_set *items, unsigned n_terminals, unsigned n_flows);
