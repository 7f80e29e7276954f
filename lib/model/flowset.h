/*
 * A set of unit flows, such as an edge's x. Only this file knows how a set is held. A flow past
 * NCM_MAX_FLOWS is a bug of the caller's, and aborts rather than pass for another.
 */
#pragma once

#include <assert.h>

#include "model/limits.h"

typedef struct {
    uint32_t bits;
} ncm_flowset;

_Static_assert(NCM_MAX_FLOWS <= 32 && sizeof(ncm_flowset) == 4,
               "a flow set is one word, here and on the wire");

/* A zeroed set is empty too. */
#define NCM_NO_FLOWS ((ncm_flowset){0})
#define NCM_ALL_FLOWS ((ncm_flowset){UINT32_MAX})

/* The `count` flows from `first` on. */
static inline ncm_flowset ncm_flows_range(unsigned first, unsigned count)
{
    assert(first + count <= NCM_MAX_FLOWS);
    return (ncm_flowset){(uint32_t)(((UINT64_C(1) << count) - 1) << first)};
}

static inline ncm_flowset ncm_flows_one(unsigned flow)
{
    return ncm_flows_range(flow, 1);
}

static inline ncm_flowset ncm_flows_union(ncm_flowset a, ncm_flowset b)
{
    return (ncm_flowset){a.bits | b.bits};
}

static inline ncm_flowset ncm_flows_common(ncm_flowset a, ncm_flowset b)
{
    return (ncm_flowset){a.bits & b.bits};
}

static inline ncm_flowset ncm_flows_minus(ncm_flowset a, ncm_flowset b)
{
    return (ncm_flowset){a.bits & ~b.bits};
}

static inline bool ncm_flows_any(ncm_flowset set)
{
    return set.bits != 0;
}

/* Whether it has two flows or more. */
static inline bool ncm_flows_several(ncm_flowset set)
{
    return (set.bits & (set.bits - 1)) != 0;
}

static inline bool ncm_flows_equal(ncm_flowset a, ncm_flowset b)
{
    return a.bits == b.bits;
}

static inline unsigned ncm_flows_count(ncm_flowset set)
{
    return (unsigned)__builtin_popcount(set.bits);
}

/* The lowest flow of a set that is not empty. */
static inline unsigned ncm_flows_first(ncm_flowset set)
{
    return (unsigned)__builtin_ctz(set.bits);
}

/* All of a set but its lowest flow. */
static inline ncm_flowset ncm_flows_rest(ncm_flowset set)
{
    return (ncm_flowset){set.bits & (set.bits - 1)};
}

/* Counts through the subsets of `whole`, from the empty one and back to it. */
static inline ncm_flowset ncm_flows_next_subset(ncm_flowset subset, ncm_flowset whole)
{
    return (ncm_flowset){(subset.bits - whole.bits) & whole.bits};
}

/* The form in control messages: bit p is unit flow p. */
static inline uint32_t ncm_flows_to_wire(ncm_flowset set)
{
    return set.bits;
}

static inline const uint32_t *ncm_flows_wire_array(const ncm_flowset *sets)
{
    return &sets->bits;
}

static inline ncm_flowset ncm_flows_from_wire(uint32_t bits)
{
    return (ncm_flowset){bits};
}

#define ncm_flows_has(set, flow) ncm_flows_overlap(set, ncm_flows_one(flow))
#define ncm_flows_overlap(a, b) ncm_flows_any(ncm_flows_common(a, b))
#define ncm_flows_within(part, whole) (!ncm_flows_any(ncm_flows_minus(part, whole)))

/* These change a set in place. */

static inline void ncm_flows_unite(ncm_flowset *set, ncm_flowset other)
{
    *set = ncm_flows_union(*set, other);
}

static inline void ncm_flows_intersect(ncm_flowset *set, ncm_flowset other)
{
    *set = ncm_flows_common(*set, other);
}

static inline void ncm_flows_subtract(ncm_flowset *set, ncm_flowset other)
{
    *set = ncm_flows_minus(*set, other);
}

#define ncm_flows_add(set, flow) ncm_flows_unite(set, ncm_flows_one(flow))
#define ncm_flows_remove(set, flow) ncm_flows_subtract(set, ncm_flows_one(flow))

/* Keeps the flows that are on the same side of `divider` as `flow`: inside it, or outside. */
static inline void ncm_flows_keep_side(ncm_flowset *set, ncm_flowset divider, unsigned flow)
{
    (ncm_flows_has(divider, flow) ? ncm_flows_intersect : ncm_flows_subtract)(set, divider);
}

/* Runs the next statement for each flow of a set, lowest first. The set is read once. */
/* NOLINTBEGIN(bugprone-macro-parentheses): `flow` is the name of a new variable. */
#define NCM_EACH_FLOW(flow, set)                                                                   \
    for (unsigned flow##_left = (set).bits, flow = 0;                                              \
         flow##_left && (flow = (unsigned)__builtin_ctz(flow##_left), true);                       \
         flow##_left &= flow##_left - 1)
/* NOLINTEND(bugprone-macro-parentheses) */
