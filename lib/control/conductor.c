#include "control/conductor.h"

#include <stdlib.h>

#include "search/root.h"

/* Lets one plan drain before the next starts, and spares the early, short-lived ones. */
#define COMMIT_GAP_US (200 * NCM_MS)
/* Clocks 100 ppm apart drift by a millisecond in this time. */
#define ALIGN_GAP_US (10 * NCM_SECOND)
/* While a demand is unserved the search resumes now and then, each rest twice the last. */
#define FIRST_REST_US (30 * NCM_SECOND)
#define LONGEST_REST_US (3600 * NCM_SECOND)

/*
 * A draw of the coefficients fails a sound terminal a few times in 255, so one that has failed
 * this many is faulty. The next draw that suits all the others is taken, or else the very last.
 */
#define FAIR_DRAWS 8
#define MOST_DRAWS 64

struct ncm_conductor {
    struct ncm_self *self;
    const struct ncm_site *site;
    struct ncm_root *root;
    struct ncm_order order;  /* of a commit */
    enum ncm_step_kind next; /* of the commit under way, or NCM_STEPS */
    unsigned committed;      /* the version of the best plan that runs */
    uint32_t plan;
    unsigned draws;         /* in the commit under way */
    struct ncm_set decoded; /* under any of those draws */
    struct ncm_set served;  /* the pairs of the best plan that the draw taken serves */
    bool left_out;          /* that is not all of them */
    enum ncm_activity told;
    uint64_t commit_us, align_us, resume_us; /* when each is next allowed */
    uint64_t rest_us;
};

struct ncm_conductor *ncm_conductor_create(struct ncm_self *self, struct ncm_site *site,
                                           const struct ncm_share *running)
{
    struct ncm_conductor *conductor = ncm_alloc(1, sizeof *conductor);
    struct ncm_set suspects = ncm_share_lacks(running, site);

    conductor->self = self;
    conductor->site = site;
    conductor->root = ncm_root_create(site, &self->hooks.search, &suspects, running->goal.n > 0);
    ncm_set_free(&suspects);
    conductor->next = NCM_STEPS;
    conductor->resume_us = NCM_NEVER;
    conductor->rest_us = FIRST_REST_US;
    return conductor;
}

void ncm_conductor_destroy(struct ncm_conductor *conductor)
{
    if (!conductor)
        return;
    ncm_root_destroy(conductor->root);
    ncm_set_free(&conductor->order.items);
    ncm_set_free(&conductor->decoded);
    ncm_set_free(&conductor->served);
    free(conductor);
}

void ncm_conductor_status(const struct ncm_conductor *conductor, struct ncm_agent_status *status)
{
    status->improvements = ncm_root_improvements(conductor->root, &status->n_improvements);
}

static bool needs_aligning(const struct ncm_conductor *conductor)
{
    return ncm_root_best(conductor->root)->mixed.n &&
           conductor->self->now_us >= conductor->align_us;
}

static const struct ncm_order *commit_step(struct ncm_conductor *conductor, enum ncm_step_kind kind)
{
    const struct ncm_best *best = ncm_root_best(conductor->root);
    struct ncm_order *order = &conductor->order;

    if (kind == NCM_STEP_PREPARE)
        conductor->plan = 1 + ncm_rng_below(&conductor->self->rng, UINT32_MAX);
    ncm_root_commit_order(conductor->root, order, kind,
                          kind == NCM_STEP_ACTIVATE ? &conductor->served : &best->goal);
    order->plan = conductor->plan;
    if (kind == NCM_STEP_PREPARE && needs_aligning(conductor))
        order->flags = NCM_ORDER_ALIGN;
    if (kind == NCM_STEP_TELL && best->version != conductor->committed)
        order->activity = NCM_SEARCHING;
    return order;
}

static const struct ncm_order *begin_commit(struct ncm_conductor *conductor)
{
    const struct ncm_best *best = ncm_root_best(conductor->root);

    if (!best->installed)
        return commit_step(conductor, NCM_STEP_PREPARE);
    conductor->plan = best->installed;
    conductor->left_out = false;
    ncm_set_copy(&conductor->served, &best->goal);
    return commit_step(conductor, NCM_STEP_ACTIVATE);
}

static const struct ncm_order *rest(struct ncm_conductor *conductor, uint64_t *due_us)
{
    uint64_t now_us = conductor->self->now_us;
    bool hope = ncm_root_has_hope(conductor->root), redraw = conductor->left_out;

    if (conductor->told == NCM_SEARCHING)
        return commit_step(conductor, NCM_STEP_TELL);
    if (conductor->resume_us == NCM_NEVER && (hope || redraw)) {
        conductor->resume_us = now_us + conductor->rest_us;
        conductor->rest_us = NCM_MIN(2 * conductor->rest_us, LONGEST_REST_US);
    }
    if (now_us >= conductor->resume_us) {
        conductor->resume_us = NCM_NEVER;
        if (hope)
            ncm_root_resume(conductor->root);
        return commit_step(conductor, redraw ? NCM_STEP_PREPARE : NCM_STEP_TELL);
    }
    *due_us = conductor->resume_us;
    if (ncm_root_best(conductor->root)->mixed.n)
        *due_us = NCM_MIN(*due_us, conductor->align_us);
    return NULL;
}

const struct ncm_order *ncm_conductor_next(struct ncm_conductor *conductor, uint64_t *due_us)
{
    const struct ncm_best *best = ncm_root_best(conductor->root);
    const struct ncm_order *order = ncm_root_order(conductor->root);
    bool uncommitted = best->version != conductor->committed;

    if (conductor->next != NCM_STEPS)
        return commit_step(conductor, conductor->next);
    if (uncommitted && conductor->self->now_us >= conductor->commit_us)
        return begin_commit(conductor);
    if (needs_aligning(conductor))
        return commit_step(conductor, NCM_STEP_CLOCK);
    if (order)
        return order;
    if (!uncommitted)
        return rest(conductor, due_us);
    *due_us = conductor->commit_us;
    return NULL;
}

static void warn_of_left_out(const struct ncm_conductor *conductor)
{
    const struct ncm_set *goal = &ncm_root_best(conductor->root)->goal;
    unsigned i = 0;

    while (ncm_set_has(&conductor->served, goal->at[i]))
        i++;
    ncm_log(&conductor->self->hooks.logger, NCM_LOG_WARNING,
            "terminal %s has decoded none of %u draws of the code, so the plan runs without it; "
            "restart it and the nodes on its paths",
            conductor->site->catalog->terminals[ncm_pair_terminal(goal->at[i])].name,
            conductor->draws);
}

/* Whether to run the coefficients just drawn, rather than draw again. */
static bool take_draw(struct ncm_conductor *conductor)
{
    const struct ncm_set *goal = &ncm_root_best(conductor->root)->goal;

    ncm_items_get(&conductor->site->report.items, NCM_ITEM_DECODED, 0, &conductor->served);
    ncm_set_intersect(&conductor->served, goal);
    ncm_set_unite(&conductor->decoded, &conductor->served);
    conductor->left_out = conductor->served.n < goal->n;
    if (conductor->left_out) {
        if (++conductor->draws <
            (conductor->served.n == conductor->decoded.n ? FAIR_DRAWS : MOST_DRAWS))
            return false;
        warn_of_left_out(conductor);
    }
    conductor->draws = conductor->decoded.n = 0;
    return true;
}

void ncm_conductor_digest(struct ncm_conductor *conductor)
{
    const struct ncm_site *site = conductor->site;

    conductor->next = NCM_STEPS;
    switch (site->order.kind) {
    case NCM_STEP_CLOCK:
        conductor->align_us = conductor->self->now_us + ALIGN_GAP_US;
        break;
    case NCM_STEP_PREPARE:
        if (site->order.flags & NCM_ORDER_ALIGN)
            conductor->align_us = conductor->self->now_us + ALIGN_GAP_US;
        conductor->next = take_draw(conductor) ? NCM_STEP_ACTIVATE : NCM_STEP_PREPARE;
        break;
    case NCM_STEP_ACTIVATE:
        conductor->committed = ncm_root_best(conductor->root)->version;
        conductor->commit_us = conductor->self->now_us + COMMIT_GAP_US;
        conductor->next = NCM_STEP_TELL;
        break;
    case NCM_STEP_TELL:
        conductor->told = site->order.activity;
        break;
    default:
        ncm_root_digest(conductor->root, &site->report);
        if (site->order.kind == NCM_STEP_OPEN && ncm_root_has_unreachable(conductor->root))
            conductor->next = NCM_STEP_TELL;
    }
}
