/*
 * Outgoing edges. Every piece that an edge takes is added, times its alpha, to exactly one packet
 * of the same slot. The packets of a slot thus sum to what the plan's code would send, however
 * they were split by lateness, and the rank that was confirmed for the plan holds.
 */
#pragma once

#include "mix/common.h"
#include "mix/packet.h"
#include "mix/timer.h"
#include "util/table.h"

/* A value over the present period and the one before, so that old observations age out. */
struct ncm_recent {
    uint64_t now, before;
    uint64_t ends_us;
};

struct ncm_mixer_edge {
    const struct ncm_plan_params *plan;
    unsigned link, lane;
    unsigned width;  /* how many flows it carries */
    bool mixes;      /* it has several terms */
    bool expendable; /* as its output */
    uint64_t id;
    struct ncm_recent heard;           /* the set of terms */
    struct ncm_recent skew_us;         /* the longest wait that a partner rewarded */
    struct ncm_recent opened;          /* slots that another term might have joined */
    struct ncm_recent joined;          /* pieces that came to such a slot in time */
    uint64_t lone_term, lone_since_us; /* the term that has opened slots while no other came */
    struct ncm_heap sums;              /* that wait for more terms, by deadline */
    struct ncm_timer timer;            /* the first of those */
};

/* One summand of an edge. */
struct ncm_mixer_term {
    struct ncm_mixer_edge *edge;
    unsigned index; /* among the edge's terms */
    uint8_t alpha;
    uint8_t *places; /* for each of the term's flows, its place in the edge's coding vector */
};

struct ncm_mixer {
    struct ncm_mix_common *common;
    struct ncm_table slots; /* of every edge that mixes */
    struct ncm_pool slot_pool, sum_pool;
    struct ncm_heap timers; /* of the edges that have sums */
    uint64_t edges;         /* ever opened */
};

void ncm_mixer_init(struct ncm_mixer *mixer, struct ncm_mix_common *common);

/* Forgets the slots that have expired, and says whether none is left; if so, frees all memory. */
bool ncm_mixer_tidy(struct ncm_mixer *mixer, uint64_t now_us);

void ncm_mixer_open(struct ncm_mixer *mixer, struct ncm_mixer_edge *edge,
                    const struct ncm_plan_params *plan, const struct ncm_code_output *output,
                    uint64_t now_us);

/* Discards what the edge still holds. */
void ncm_mixer_close(struct ncm_mixer *mixer, struct ncm_mixer_edge *edge);

/* The piece is no longer than the plan's body_max. */
void ncm_mixer_take(struct ncm_mixer *mixer, const struct ncm_mixer_term *term,
                    const struct ncm_piece *piece, uint64_t now_us);

/* Sends the sums that are due first, until the edge holds no more than so many. */
void ncm_mixer_hurry(struct ncm_mixer *mixer, const struct ncm_mixer_edge *edge, size_t most,
                     uint64_t now_us);

/* Sends the sums whose hold has ended, and returns when the next one does. */
uint64_t ncm_mixer_run(struct ncm_mixer *mixer, uint64_t now_us);
