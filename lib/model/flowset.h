/*
 * A set of unit flows, such as an edge's x. Only this file knows how a set is held. A flow past
 * NCM_MAX_FLOWS is a bug of the caller's, and aborts rather than pass for another.
 *
 * An operation on whole sets reads a bit for every flow that a network may have. So what runs for
 * each packet, or for each label of a search, does not use one.
 */
#pragma once

#include <assert.h>

#include "model/limits.h"

#define NCM_FLOW_WORDS ((NCM_MAX_FLOWS + 63) / 64)

/* A zeroed set is empty. */
typedef struct {
    uint64_t words[NCM_FLOW_WORDS];
} ncm_flowset;

#define NCM_NO_FLOWS ((ncm_flowset){{0}})
#define NCM_ALL_FLOWS ncm_flows_range(0, NCM_MAX_FLOWS)

/* These change a set in place. */

static inline void ncm_flows_add(ncm_flowset *set, unsigned flow)
{
    assert(flow < NCM_MAX_FLOWS);
    set->words[flow / 64] |= UINT64_C(1) << flow % 64;
}

static inline void ncm_flows_remove(ncm_flowset *set, unsigned flow)
{
    assert(flow < NCM_MAX_FLOWS);
    set->words[flow / 64] &= ~(UINT64_C(1) << flow % 64);
}

static inline void ncm_flows_unite(ncm_flowset *set, ncm_flowset other)
{
    for (unsigned i = 0; i < NCM_FLOW_WORDS; i++)
        set->words[i] |= other.words[i];
}

static inline void ncm_flows_intersect(ncm_flowset *set, ncm_flowset other)
{
    for (unsigned i = 0; i < NCM_FLOW_WORDS; i++)
        set->words[i] &= other.words[i];
}

static inline void ncm_flows_subtract(ncm_flowset *set, ncm_flowset other)
{
    for (unsigned i = 0; i < NCM_FLOW_WORDS; i++)
        set->words[i] &= ~other.words[i];
}

/* These make a set. */

/* The `count` flows from `first` on. */
static inline ncm_flowset ncm_flows_range(unsigned first, unsigned count)
{
    ncm_flowset set = NCM_NO_FLOWS;

    assert(first + count <= NCM_MAX_FLOWS);
    for (unsigned taken; count; first += taken, count -= taken) {
        taken = NCM_MIN(count, 64 - first % 64);
        set.words[first / 64] = UINT64_MAX >> (64 - taken) << first % 64;
    }
    return set;
}

static inline ncm_flowset ncm_flows_one(unsigned flow)
{
    return ncm_flows_range(flow, 1);
}

static inline ncm_flowset ncm_flows_union(ncm_flowset a, ncm_flowset b)
{
    ncm_flows_unite(&a, b);
    return a;
}

static inline ncm_flowset ncm_flows_common(ncm_flowset a, ncm_flowset b)
{
    ncm_flows_intersect(&a, b);
    return a;
}

static inline ncm_flowset ncm_flows_minus(ncm_flowset a, ncm_flowset b)
{
    ncm_flows_subtract(&a, b);
    return a;
}

/* These ask about a set. */

static inline bool ncm_flows_has(ncm_flowset set, unsigned flow)
{
    assert(flow < NCM_MAX_FLOWS);
    return set.words[flow / 64] >> flow % 64 & 1;
}

static inline bool ncm_flows_any(ncm_flowset set)
{
    uint64_t any = 0;

    for (unsigned i = 0; i < NCM_FLOW_WORDS; i++)
        any |= set.words[i];
    return any != 0;
}

#define ncm_flows_overlap(a, b) ncm_flows_any(ncm_flows_common(a, b))
#define ncm_flows_within(part, whole) (!ncm_flows_any(ncm_flows_minus(part, whole)))

static inline bool ncm_flows_equal(ncm_flowset a, ncm_flowset b)
{
    return ncm_flows_within(a, b) && ncm_flows_within(b, a);
}

static inline unsigned ncm_flows_count(ncm_flowset set)
{
    unsigned count = 0;

    for (unsigned i = 0; i < NCM_FLOW_WORDS; i++)
        count += set.words[i] ? (unsigned)__builtin_popcountll(set.words[i]) : 0;
    return count;
}

/* Whether it has two flows or more. */
#define ncm_flows_several(set) (ncm_flows_count(set) > 1)

/* The lowest flow from `flow` on, or NCM_MAX_FLOWS. */
static inline unsigned ncm_flows_next(const ncm_flowset *set, unsigned flow)
{
    for (; flow < NCM_MAX_FLOWS; flow = flow / 64 * 64 + 64)
        if (set->words[flow / 64] >> flow % 64)
            return flow + (unsigned)__builtin_ctzll(set->words[flow / 64] >> flow % 64);
    return NCM_MAX_FLOWS;
}

/* The lowest flow of a set that is not empty. */
static inline unsigned ncm_flows_first(ncm_flowset set)
{
    return ncm_flows_next(&set, 0);
}

/* All of a set but its lowest flow. */
static inline ncm_flowset ncm_flows_rest(ncm_flowset set)
{
    if (ncm_flows_any(set))
        ncm_flows_remove(&set, ncm_flows_first(set));
    return set;
}

/* Runs the next statement for each flow of a set, lowest first. The set is read once. */
/* NOLINTBEGIN(bugprone-macro-parentheses): `flow` is the name of a new variable. */
#define NCM_EACH_FLOW(flow, set)                                                                   \
    for (ncm_flowset flow##_set = (set), *flow##_once = &flow##_set; flow##_once;                  \
         flow##_once = NULL)                                                                       \
        for (unsigned flow = ncm_flows_next(&flow##_set, 0); flow < NCM_MAX_FLOWS;                 \
             flow = ncm_flows_next(&flow##_set, flow + 1))
/* NOLINTEND(bugprone-macro-parentheses) */

/* Keeps the flows that are on the same side of `divider` as `flow`: inside it, or outside. */
static inline void ncm_flows_keep_side(ncm_flowset *set, ncm_flowset divider, unsigned flow)
{
    (ncm_flows_has(divider, flow) ? ncm_flows_intersect : ncm_flows_subtract)(set, divider);
}
