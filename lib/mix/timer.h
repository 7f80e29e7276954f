/* A deadline in a heap of them, so that of many things that wait, only those due are visited. */
#pragma once

#include "util/heap.h"

/* A member of whatever waits. All zero is not set. */
struct ncm_timer {
    struct ncm_heap_item item;
    bool set;
};

/* Sets it, moves it, or with NCM_NEVER clears it. */
static inline void ncm_timer_set(struct ncm_heap *timers, struct ncm_timer *timer, uint64_t due_us)
{
    if (timer->set && timer->item.key == due_us)
        return;
    if (timer->set)
        ncm_heap_remove(timers, &timer->item);
    timer->set = due_us != NCM_NEVER;
    if (timer->set)
        ncm_heap_add(timers, &timer->item, due_us);
}

static inline uint64_t ncm_timers_next_us(const struct ncm_heap *timers)
{
    return timers->count ? timers->entries[0].key : NCM_NEVER;
}

/* The struct that has the earliest timer as its member `timer`. */
#define NCM_TIMERS_FIRST(timers, type) NCM_HEAP_OWNER(ncm_heap_least(timers), type, timer)
