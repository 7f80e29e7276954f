#include "link/repair/redundancy.h"

#include <math.h>

/* Past this loss the sender's credit cannot complete combinations, which would all be wasted. */
#define MOST_CODED_LOSS 0.4
/* The chance that a wanted packet misses its time, and that one round fails to bring a group. */
#define LATE_RISK 0.001
#define ROUND_RISK 0.8

struct ncm_conditions ncm_conditions(const struct ncm_estimator *estimator,
                                     const struct ncm_settings *settings, unsigned pieces,
                                     bool full)
{
    uint64_t round_us = estimator->min_rtt_us + (full ? estimator->mean_queue_us : 0) +
                        2 * ncm_repair_retry_us(estimator, 0);
    /* With no time for a second try, a moment without loss is no reason to relax. */
    double loss = full || round_us < settings->latency_us
                      ? estimator->loss
                      : fmax(estimator->loss, estimator->likely_loss);

    return (struct ncm_conditions){pieces > 1 ? 1 - pow(1 - loss, pieces) : loss, round_us,
                                   settings->latency_us, full};
}

/* A path has several links, so one counts on half of `latency`, unless it is short of room. */
static uint64_t budget_us(const struct ncm_conditions *conditions)
{
    return conditions->full ? conditions->latency_us : conditions->latency_us / 2;
}

/* The spare packets that bring `count` through but for `risk`: a negative binomial quantile. */
static unsigned spares(unsigned count, double loss, double risk)
{
    double term = pow(1 - loss, count);
    double enough = term;
    unsigned spare = 0;

    for (; enough < 1 - risk; spare++) {
        term *= loss * (count + spare) / (spare + 1);
        enough += term;
    }
    return spare;
}

bool ncm_redundancy_pays(const struct ncm_conditions *conditions)
{
    return ncm_lossy(conditions->loss) && conditions->loss < MOST_CODED_LOSS;
}

unsigned ncm_redundancy_ahead(const struct ncm_conditions *conditions, unsigned count)
{
    if (!ncm_redundancy_pays(conditions) ||
        (conditions->full ? 2 : 3) * conditions->round_us <= budget_us(conditions))
        return 0;
    /* More may be left to chance if a round on demand can still make up for it. */
    double share = conditions->round_us < conditions->latency_us ? 0.15 : 0.01;

    return spares(count, conditions->loss, share * conditions->loss);
}

unsigned ncm_redundancy_on_demand(const struct ncm_conditions *conditions, unsigned count,
                                  uint64_t age_us)
{
    uint64_t left_us = budget_us(conditions) - NCM_MIN(age_us, budget_us(conditions));
    uint64_t rounds = 1 + left_us / conditions->round_us;

    if (!ncm_redundancy_pays(conditions) || age_us >= conditions->latency_us)
        return 0;
    return spares(count, conditions->loss, fmin(pow(LATE_RISK, 1 / (double)rounds), ROUND_RISK));
}
