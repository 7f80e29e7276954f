#include "search/edge/focus.h"

/* Each fault that a value would add leaves it this share of its weight. */
#define FAULT_SHARE 0.07
/* An x that the inputs do not give counts for less, since a path is often laid from its far end. */
#define UNCOMPOSABLE_SHARE 0.3

static bool concerns(const struct ncm_domain *domain, const struct ncm_verdict *verdict)
{
    for (unsigned i = 0; i < verdict->n_imbalances; i++) {
        uint32_t pair = verdict->imbalances[i] / 2;

        for (unsigned k = 0; k < domain->n_choices; k++)
            if (domain->choices[k].terminal == ncm_pair_terminal(pair) &&
                domain->choices[k].flows & ncm_sketch(ncm_pair_flow(pair)))
                return true;
    }
    return false;
}

bool ncm_focus_concerns(const struct ncm_edge_view *view)
{
    return concerns(view->domain, view->tail) || concerns(view->domain, view->head);
}

/* The factor for one more of a pair coming in to a node, or for one less. */
static double factor_at(const struct ncm_verdict *verdict, uint32_t pair, bool more_in)
{
    for (unsigned i = 0; i < verdict->n_imbalances; i++)
        if (verdict->imbalances[i] == 2 * pair + !more_in)
            return 1 / FAULT_SHARE;
    return FAULT_SHARE;
}

/* For the edge taking a pair on, or letting it go. */
static double factor_of(const struct ncm_edge_view *view, uint32_t pair, bool takes)
{
    return factor_at(view->tail, pair, !takes) * factor_at(view->head, pair, takes);
}

static void weigh_choice(const struct ncm_edge_view *view, const struct ncm_choice *choice,
                         double *weights)
{
    const struct ncm_domain *domain = view->domain;
    unsigned now = ncm_choice_digit(choice, domain->values[view->value].f);
    double factors[1 + NCM_EDGE_MAX_FLOWS] = {1}, leaving = 1;

    for (unsigned digit = 1; digit <= choice->n_flows; digit++)
        factors[digit] = factor_of(view, ncm_choice_pair(choice, digit), digit != now);
    if (now)
        leaving = factors[now];
    factors[now] = 1 / leaving;
    for (unsigned i = 0; i < domain->size; i++)
        weights[i] *= leaving * factors[ncm_choice_digit(choice, domain->values[i].f)];
}

void ncm_focus_weigh(const struct ncm_edge_view *view, double *weights)
{
    const struct ncm_domain *domain = view->domain;

    for (unsigned i = 0; i < domain->size; i++)
        weights[i] =
            (domain->weights ? domain->weights[i] : 1) *
            (ncm_clauses_composable(view->clauses, domain->values[i].x) ? 1 : UNCOMPOSABLE_SHARE);
    for (unsigned k = 0; k < domain->n_choices; k++)
        weigh_choice(view, &domain->choices[k], weights);
}
