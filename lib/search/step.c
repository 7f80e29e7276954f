#include "search/step.h"

static uint64_t rank(uint32_t tag, uint64_t step)
{
    struct ncm_rng hash = {step << 32 | tag};

    return ncm_rng_next(&hash);
}

/* The lowest ranks are kept, so the order in which reports are merged does not matter. */
struct ncm_sample *ncm_report_sample(struct ncm_report *report, uint32_t tag, uint64_t step)
{
    struct ncm_sample *place = report->samples;

    if (report->n_samples < NCM_MAX_SAMPLES) {
        place += report->n_samples++;
    } else {
        for (unsigned i = 1; i < NCM_MAX_SAMPLES; i++)
            if (rank(report->samples[i].tag, step) > rank(place->tag, step))
                place = &report->samples[i];
        if (rank(place->tag, step) <= rank(tag, step))
            return NULL;
    }
    *place = (struct ncm_sample){.tag = tag};
    return place;
}

void ncm_report_merge(struct ncm_report *report, const struct ncm_report *part, uint64_t step)
{
    report->cost += part->cost;
    report->sum += part->sum;
    report->failed |= part->failed;
    ncm_flows_unite(&report->mixed, part->mixed);
    ncm_pairs_unite(&report->found, &part->found);
    ncm_pairs_unite(&report->blamed, &part->blamed);
    ncm_pairs_unite(&report->heard, &part->heard);
    ncm_pairs_unite(&report->inlets, &part->inlets);
    for (unsigned i = 0; i < part->n_samples; i++) {
        struct ncm_sample *place = ncm_report_sample(report, part->samples[i].tag, step);

        if (place)
            *place = part->samples[i];
    }
    for (unsigned i = 0; i < part->n_unsatisfied; i++)
        report->unsatisfied[i] += part->unsatisfied[i];
    report->n_unsatisfied = NCM_MAX(report->n_unsatisfied, part->n_unsatisfied);
}
