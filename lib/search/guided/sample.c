#include "search/guided/sample.h"

#include <math.h>

/* How many come forward on average is drawn between these, as a share of the pairs. */
#define LEAST_SHARE 0.05
#define MOST_SHARE 0.2
#define LEAST_EDGES 1.5
#define MOST_EDGES 128

/* In this share of samples half as many are picked, but each brings the others of its tail. */
#define NODE_SHARE 0.3

static void come_forward(struct ncm_site *site, const struct ncm_chain *chain, unsigned candidate,
                         unsigned side)
{
    ncm_report_add(&site->report, NCM_ITEM_TAG, candidate, chain->tags[side]);
    NCM_EACH_HOP (hop, &chain->paths.routes)
        if (side < site->n_in ? hop->in == side : hop->out == side - site->n_in)
            ncm_report_add(&site->report, NCM_ITEM_SAMPLED, candidate, hop->pair);
}

static void sample(struct ncm_site *site, const struct ncm_chain *chain, unsigned candidate)
{
    struct ncm_rng common = {site->step * NCM_MAX_CANDIDATES + candidate};
    double least = NCM_CLAMP(site->catalog->wanted.n * LEAST_SHARE, LEAST_EDGES, MOST_EDGES);
    double most = NCM_CLAMP(site->catalog->wanted.n * MOST_SHARE, LEAST_EDGES, MOST_EDGES);
    double edges = least * pow(most / least, ncm_rng_unit(&common));
    bool whole_node = ncm_rng_chance(&common, NODE_SHARE);

    for (unsigned out = 0; out < site->n_out; out++) {
        double share = site->adjacent[site->out[out].adj].cost / site->order.plan_cost;

        if (!chain->tags[ncm_side_out(site, out)] ||
            !ncm_rng_chance(&site->rng, edges * share / (whole_node ? 2 : 1)))
            continue;
        if (!whole_node)
            come_forward(site, chain, candidate, ncm_side_out(site, out));
        for (unsigned side = 0; whole_node && side < site->n_in + site->n_out; side++)
            if (chain->tags[side])
                come_forward(site, chain, candidate, side);
    }
}

static void enter(struct ncm_search *search)
{
    struct ncm_site *site = search->site;

    for (unsigned i = 0; site->order.plan_cost > 0 && i < site->order.n_candidates; i++) {
        const struct ncm_chain *chain = &search->chains[search->candidates[i]->chain];

        if (chain->tags && chain->paths.routes.n_hops)
            sample(site, chain, i);
    }
}

const struct ncm_step ncm_step_sample = {enter, NULL, NULL};
