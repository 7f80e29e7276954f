/* The plans that are installed at a node. */
#pragma once

#include "mix/wiring.h"

#define NCM_MIX_MAX_PLANS 16

/* All zero is empty. */
struct ncm_plans {
    struct ncm_wiring *plans[NCM_MIX_MAX_PLANS];
    unsigned count;
    struct ncm_wiring *active; /* NULL: none yet */
    uint64_t ever;             /* how many there have been */
};

/* NULL if there is none. */
struct ncm_wiring *ncm_plans_find(struct ncm_plans *installed, uint32_t number);

/* Adds a plan with a new number. When full it replaces the one longest out of use. */
struct ncm_wiring *ncm_plans_add(struct ncm_plans *installed, struct ncm_stages *stages,
                                 const struct ncm_code *code, uint64_t now_us);

/* Removes a plan, if it is there and is newer than the active one. */
void ncm_plans_discard(struct ncm_plans *installed, uint32_t number);

void ncm_plans_activate(struct ncm_plans *installed, struct ncm_wiring *plan, uint64_t now_us);

/* Retires the superseded plans that have drained, and says whether that was all of them. */
bool ncm_plans_tidy(struct ncm_plans *installed, uint64_t now_us);

void ncm_plans_free(struct ncm_plans *installed);
