#include "search/step.h"

#include <string.h>

void ncm_order_reset(struct ncm_order *order, enum ncm_step_kind kind)
{
    *order = (struct ncm_order){.kind = kind, .n_candidates = 1, .items = order->items};
    order->items.n = 0;
}

void ncm_order_copy(struct ncm_order *to, const struct ncm_order *from)
{
    struct ncm_set items = to->items;

    ncm_set_copy(&items, &from->items);
    *to = *from;
    to->items = items;
}

void ncm_report_reset(struct ncm_report *report)
{
    memset(report->costs, 0, report->n_costs * sizeof *report->costs);
    memset(report->unsatisfied, 0, report->n_iterations * sizeof *report->unsatisfied);
    report->sum = report->items.n = report->n_costs = report->n_iterations = 0;
    report->failed = false;
}

void ncm_report_merge(struct ncm_report *report, const struct ncm_report *part)
{
    report->sum += part->sum;
    report->failed |= part->failed;
    ncm_set_append_all(&report->items, &part->items);
    if (report->items.n > 2 * NCM_MAX_ITEMS)
        ncm_report_close(report);
    for (unsigned i = 0; i < part->n_costs; i++)
        report->costs[i] += part->costs[i];
    report->n_costs = NCM_MAX(report->n_costs, part->n_costs);
    for (unsigned i = 0; i < part->n_iterations; i++)
        report->unsatisfied[i] += part->unsatisfied[i];
    report->n_iterations = NCM_MAX(report->n_iterations, part->n_iterations);
}

void ncm_report_close(struct ncm_report *report)
{
    ncm_set_sort(&report->items);
    report->items.n = NCM_MIN(report->items.n, NCM_MAX_ITEMS);
}
