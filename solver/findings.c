#include "findings.h"

#include <math.h>

const char *const ncm_method_names[] = {"auto", "paths", "integer"};

void ncm_findings_init(struct ncm_findings *findings, const struct ncm_problem *problem,
                       enum ncm_scheme scheme)
{
    *findings = (struct ncm_findings){
        .problem = problem, .scheme = scheme, .deadline_us = NCM_NEVER, .best = INFINITY};
}

static void announce(const struct ncm_findings *findings)
{
    if (findings->on_change)
        findings->on_change(findings->context, findings);
}

bool ncm_findings_offer(struct ncm_findings *findings, const struct ncm_choice *choice)
{
    struct ncm_mixture mixture;
    bool valid;

    ncm_mixture_init(&mixture, findings->problem);
    valid = ncm_mixture_derive(&mixture, findings->problem, findings->scheme, choice) &&
            ncm_choice_simple(choice, findings->problem);
    for (unsigned t = 0; t < findings->problem->network->n_terminals; t++)
        valid = valid && !ncm_flows_any(mixture.missing[t]) && !ncm_flows_any(mixture.unspared[t]);
    if (valid && mixture.weight < findings->best) {
        findings->best = mixture.weight;
        findings->choice.n_hops = 0;
        for (unsigned i = 0; i < choice->n_hops; i++)
            *NCM_APPEND(findings->choice.hops, findings->choice.n_hops) = choice->hops[i];
        announce(findings);
    }
    ncm_mixture_free(&mixture);
    return valid;
}

void ncm_findings_bound(struct ncm_findings *findings, double weight)
{
    if (fmin(weight, findings->best) <= findings->bound)
        return;
    findings->bound = fmin(weight, findings->best);
    announce(findings);
}

void ncm_findings_begin(struct ncm_findings *findings, enum ncm_method method)
{
    findings->method = method;
    announce(findings);
}

void ncm_findings_explain(struct ncm_findings *findings, const char *reason)
{
    ncm_fail(&findings->reason, "%s", reason);
    announce(findings);
}
