/*
 * Which of a node's sources run, and in what order. A source runs when it has been given a datagram
 * or its deadline has come, and each time while a link holds it back, since any batch may have made
 * room. The others cost nothing.
 */
#pragma once

#include "mix/source.h"

/* Sources, chained by their `next`. */
struct ncm_source_list {
    struct ncm_source *first, *last;
};

/* All zero is empty. */
struct ncm_turns {
    struct ncm_source_list ready;
    struct ncm_heap timers;
};

/* Has the source run at the next ncm_turns_run(). */
void ncm_turns_wake(struct ncm_turns *turns, struct ncm_source *source);

/* The same for every source that has a deadline. */
void ncm_turns_wake_waiting(struct ncm_turns *turns);

/* Returns when to call again. */
uint64_t ncm_turns_run(struct ncm_turns *turns, uint64_t now_us);

/* Forgets every source, and frees all memory. */
void ncm_turns_clear(struct ncm_turns *turns);
