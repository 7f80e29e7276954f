/* A set of 32-bit numbers as a sorted array, so that its cost follows its members. */
#pragma once

#include "util/rng.h"

/* All zero is empty. Setting `n` to 0 empties it, and keeps its memory for the next use. */
struct ncm_set {
    uint32_t *at;
    unsigned n, room;
};

void ncm_set_free(struct ncm_set *set);

/* Adds out of order. ncm_set_sort() must follow before any function below reads the set. */
void ncm_set_append(struct ncm_set *set, uint32_t member);
void ncm_set_append_all(struct ncm_set *set, const struct ncm_set *more);
void ncm_set_sort(struct ncm_set *set);

/* The place of the first member that is not below `member`; `n` if there is none. */
unsigned ncm_set_place(const struct ncm_set *set, uint32_t member);
bool ncm_set_has(const struct ncm_set *set, uint32_t member);

/* How many members two sets share. */
unsigned ncm_set_shared(const struct ncm_set *a, const struct ncm_set *b);

static inline bool ncm_set_covers(const struct ncm_set *set, const struct ncm_set *part)
{
    return ncm_set_shared(set, part) == part->n;
}

/* One member, uniformly, of a set that is not empty. */
static inline uint32_t ncm_set_pick(const struct ncm_set *set, struct ncm_rng *rng)
{
    return set->at[ncm_rng_below(rng, set->n)];
}

/* These change the first set. */
void ncm_set_add(struct ncm_set *set, uint32_t member);
void ncm_set_copy(struct ncm_set *set, const struct ncm_set *other);
void ncm_set_unite(struct ncm_set *set, const struct ncm_set *other);
void ncm_set_intersect(struct ncm_set *set, const struct ncm_set *other);
void ncm_set_subtract(struct ncm_set *set, const struct ncm_set *other);

/* Runs the next statement for each member, lowest first. It must not change the set. */
/* NOLINTBEGIN(bugprone-macro-parentheses): `member` is the name of a new variable. */
#define NCM_EACH_MEMBER(member, set)                                                               \
    for (uint32_t member##_at = 0, member = 0;                                                     \
         member##_at < (set)->n && (member = (set)->at[member##_at], true); member##_at++)
/* NOLINTEND(bugprone-macro-parentheses) */
