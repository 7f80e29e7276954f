#include "mix/plans.h"

/* Long enough for the news of a switch to reach every source, and its last packets to arrive. */
#define DRAIN_US (10 * NCM_SECOND)

static bool superseded(const struct ncm_plans *installed, const struct ncm_wiring *plan)
{
    return installed->active && plan->params.order < installed->active->params.order;
}

static void retire(struct ncm_plans *installed, unsigned index)
{
    ncm_wiring_destroy(installed->plans[index]);
    installed->plans[index] = installed->plans[--installed->count];
}

struct ncm_wiring *ncm_plans_find(struct ncm_plans *installed, uint32_t number)
{
    for (unsigned i = 0; i < installed->count; i++) {
        struct ncm_wiring *plan = installed->plans[i];

        if (plan->params.number == number) {
            /* The next packet is likely to be of the same plan. */
            installed->plans[i] = installed->plans[0];
            installed->plans[0] = plan;
            return plan;
        }
    }
    return NULL;
}

static unsigned longest_unused(const struct ncm_plans *installed)
{
    unsigned found = installed->plans[0] == installed->active;

    for (unsigned i = 0; i < installed->count; i++) {
        const struct ncm_wiring *plan = installed->plans[i], *best = installed->plans[found];

        if (plan != installed->active &&
            (plan->used_us < best->used_us ||
             (plan->used_us == best->used_us && plan->params.order < best->params.order)))
            found = i;
    }
    return found;
}

struct ncm_wiring *ncm_plans_add(struct ncm_plans *installed, struct ncm_stages *stages,
                                 const struct ncm_code *code, uint64_t now_us)
{
    if (installed->count == NCM_MIX_MAX_PLANS)
        retire(installed, longest_unused(installed));
    installed->plans[installed->count] = ncm_wiring_create(stages, code, ++installed->ever, now_us);
    return installed->plans[installed->count++];
}

void ncm_plans_discard(struct ncm_plans *installed, uint32_t number)
{
    const struct ncm_wiring *plan = ncm_plans_find(installed, number);

    if (plan && plan != installed->active && !superseded(installed, plan))
        retire(installed, 0); /* where finding has put it */
}

void ncm_plans_activate(struct ncm_plans *installed, struct ncm_wiring *plan, uint64_t now_us)
{
    if (installed->active)
        installed->active->used_us = now_us;
    installed->active = plan;
}

bool ncm_plans_tidy(struct ncm_plans *installed, uint64_t now_us)
{
    bool done = true;

    for (unsigned i = installed->count; i-- > 0;) {
        const struct ncm_wiring *plan = installed->plans[i];

        if (!superseded(installed, plan))
            continue;
        if (now_us >= plan->used_us + DRAIN_US + plan->params.latency_us)
            retire(installed, i);
        else
            done = false;
    }
    return done;
}

void ncm_plans_free(struct ncm_plans *installed)
{
    while (installed->count)
        retire(installed, 0);
}
