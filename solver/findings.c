#include "findings.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <time.h>

uint64_t ncm_tally_now(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * NCM_SECOND + (uint64_t)now.tv_nsec / 1000;
}

void ncm_tally_init(struct ncm_tally *tally, const struct ncm_problem *problem,
                    enum ncm_scheme scheme)
{
    *tally = (struct ncm_tally){
        .problem = problem, .scheme = scheme, .deadline_us = NCM_NEVER, .best = INFINITY};
}

static void report(const struct ncm_tally *tally)
{
    if (tally->report)
        tally->report(tally->context, tally);
}

bool ncm_tally_offer(struct ncm_tally *tally, const struct ncm_choice *choice)
{
    struct ncm_mixture mixture;
    bool valid;

    ncm_mixture_init(&mixture, tally->problem);
    valid = ncm_mixture_derive(&mixture, tally->problem, tally->scheme, choice) &&
            ncm_choice_simple(choice, tally->problem);
    for (unsigned t = 0; t < tally->problem->network->n_terminals; t++)
        valid = valid && !mixture.missing[t];
    if (valid && mixture.weight < tally->best) {
        tally->best = mixture.weight;
        tally->choice.n_hops = 0;
        for (unsigned i = 0; i < choice->n_hops; i++)
            *NCM_APPEND(tally->choice.hops, tally->choice.n_hops) = choice->hops[i];
        report(tally);
    }
    ncm_mixture_free(&mixture);
    return valid;
}

void ncm_tally_bound(struct ncm_tally *tally, double weight)
{
    if (fmin(weight, tally->best) <= tally->bound)
        return;
    tally->bound = fmin(weight, tally->best);
    report(tally);
}

void ncm_tally_begin(struct ncm_tally *tally, enum ncm_method method)
{
    tally->method = method;
    report(tally);
}

void ncm_tally_explain(struct ncm_tally *tally, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(tally->reason.text, sizeof tally->reason.text, format, arguments);
    va_end(arguments);
    report(tally);
}
