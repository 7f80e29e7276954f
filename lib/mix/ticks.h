/*
 * A plan's clock, cut into ticks. Every source starts each tick at the same slot number, so flows
 * of like rates fill the same slots, and can be mixed, without a word between their sources.
 */
#pragma once

#include "mix/code.h"

/* More than a source can fill. One that did would only run on into the next tick's slots. */
#define NCM_UNPACED_SLOTS (UINT64_C(1) << 18)

struct ncm_ticks {
    uint64_t tick_us, slots; /* the length of a tick, and the slots in it */
    uint64_t parts;          /* the slots that a full symbol takes: a power of two */
    bool paced;
    uint64_t offset_us; /* as ncm_mix_align() gave it */
    bool started;
    uint64_t local_us, aligned_us, tick; /* at the last reading */
    uint64_t wrapped_ticks;
};

/* Slots are numbered on through the ticks, and compared modulo 2^64. */
struct ncm_moment {
    uint64_t first; /* the first slot of the present tick */
    uint64_t last;  /* the last slot that a paced source may use yet */
};

/* `room` is how many bytes of data fit a symbol. */
void ncm_ticks_init(struct ncm_ticks *ticks, const struct ncm_code *code, size_t room);

/* The slots that a symbol with this much data takes. */
uint64_t ncm_ticks_slots_for(const struct ncm_ticks *ticks, size_t length, size_t room);

/* Never goes back: after a step back the clock runs a little slow until it agrees again. */
struct ncm_moment ncm_ticks_read(struct ncm_ticks *ticks, uint64_t now_us);

/* When `last` moves on from the last reading. */
uint64_t ncm_ticks_next_us(const struct ncm_ticks *ticks);
