#include "mix/plans.h"

/* Long enough for the news of a switch to reach every source, and its last packets to arrive. */
#define DRAIN_US (10 * NCM_SECOND)

static bool superseded(const struct ncm_plan_table *table, const struct ncm_wiring *plan)
{
    return table->active && plan->terms.order < table->active->terms.order;
}

static void retire(struct ncm_plan_table *table, unsigned index)
{
    ncm_wiring_destroy(table->plans[index]);
    table->plans[index] = table->plans[--table->count];
}

struct ncm_wiring *ncm_plan_table_find(struct ncm_plan_table *table, uint32_t number)
{
    for (unsigned i = 0; i < table->count; i++) {
        struct ncm_wiring *plan = table->plans[i];

        if (plan->terms.number == number) {
            /* The next packet is likely to be of the same plan. */
            table->plans[i] = table->plans[0];
            table->plans[0] = plan;
            return plan;
        }
    }
    return NULL;
}

static unsigned longest_unused(const struct ncm_plan_table *table)
{
    unsigned found = table->plans[0] == table->active;

    for (unsigned i = 0; i < table->count; i++) {
        const struct ncm_wiring *plan = table->plans[i], *best = table->plans[found];

        if (plan != table->active &&
            (plan->used_us < best->used_us ||
             (plan->used_us == best->used_us && plan->terms.order < best->terms.order)))
            found = i;
    }
    return found;
}

struct ncm_wiring *ncm_plan_table_add(struct ncm_plan_table *table, struct ncm_stages *stages,
                                      const struct ncm_code *code, uint64_t now_us)
{
    if (table->count == NCM_MIX_MAX_PLANS)
        retire(table, longest_unused(table));
    table->plans[table->count] = ncm_wiring_create(stages, code, ++table->installed, now_us);
    return table->plans[table->count++];
}

void ncm_plan_table_activate(struct ncm_plan_table *table, struct ncm_wiring *plan, uint64_t now_us)
{
    if (table->active)
        table->active->used_us = now_us;
    table->active = plan;
}

bool ncm_plan_table_tidy(struct ncm_plan_table *table, uint64_t now_us)
{
    bool done = true;

    for (unsigned i = table->count; i-- > 0;) {
        const struct ncm_wiring *plan = table->plans[i];

        if (!superseded(table, plan))
            continue;
        if (now_us >= plan->used_us + DRAIN_US + plan->terms.latency_us)
            retire(table, i);
        else
            done = false;
    }
    return done;
}

void ncm_plan_table_free(struct ncm_plan_table *table)
{
    while (table->count)
        retire(table, 0);
}
