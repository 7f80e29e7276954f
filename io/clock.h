/* The only clock that decisions follow. Setting the date does not move it. */
#pragma once

#include <time.h>

#include "util/base.h"

static inline uint64_t clock_now_us(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * NCM_SECOND + (uint64_t)now.tv_nsec / 1000;
}

static inline struct timespec clock_timespec(uint64_t time_us)
{
    return (struct timespec){(time_t)(time_us / NCM_SECOND), (long)(time_us % NCM_SECOND * 1000)};
}

/* Returns early if a signal is handled. */
static inline void clock_sleep_until(uint64_t time_us)
{
    struct timespec until = clock_timespec(time_us);

    clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL);
}
