/*
 * What every node does to put a plan in place. Each step ends everywhere before the next begins,
 * so no packet of a plan leaves before all nodes have installed it, and no node reports a plan
 * before all sources have moved to it.
 */
#pragma once

#include "control/draft.h"
#include "control/exposure.h"
#include "control/self.h"
#include "search/search.h"

/* All zero but for `self` is no plan yet. */
struct ncm_commit {
    const struct ncm_self *self;
    struct ncm_share running; /* outlasts its epoch */
    uint64_t plans;           /* how many have run */

    struct ncm_site *site; /* NULL outside an open epoch */
    uint64_t epoch;
    uint64_t offset_us;      /* the root's clock less ours */
    struct ncm_draft *draft; /* the code last prepared */
    uint32_t installed;      /* its number, while the data plane has it and no node runs it */
    struct ncm_share active; /* of the plan that this node has moved to, until all have */
    struct ncm_exposures exposures;
};

void ncm_commit_open(struct ncm_commit *commit, struct ncm_site *site, uint64_t epoch);
/* The epoch is over. */
void ncm_commit_close(struct ncm_commit *commit);
void ncm_commit_free(struct ncm_commit *commit);

/* As ncm_search_enter() and the two after it, for the steps from NCM_STEP_CLOCK on. */
void ncm_commit_enter(struct ncm_commit *commit, const struct ncm_search *search);
void ncm_commit_note(struct ncm_commit *commit, const struct ncm_search *search, unsigned adj,
                     const struct ncm_note *note);
void ncm_commit_drain(struct ncm_commit *commit);

/* The node is about to report on a step of any kind, perhaps not for the last time. */
void ncm_commit_settle(struct ncm_commit *commit, struct ncm_search *search);
