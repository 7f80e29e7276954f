#include "search/measure.h"

struct ncm_candidate *ncm_search_candidate(struct ncm_search *search, unsigned index)
{
    if (!search->candidates[index])
        search->candidates[index] = ncm_candidate_create(search->site, index);
    return search->candidates[index];
}

/*
 * An edge's tag is a hash of the pairs that it serves. So all the edges between two branchings have
 * the same one, and the root can name that stretch without knowing where it lies.
 */
static void accept(struct ncm_chain *chain, const struct ncm_candidate *candidate)
{
    const struct ncm_site *site = candidate->site;
    unsigned n_sides = site->n_in + site->n_out;

    ncm_paths_copy(&chain->paths, &candidate->paths, site);
    if (!chain->tags)
        chain->tags = ncm_alloc(n_sides, sizeof *chain->tags);
    memset(chain->tags, 0, n_sides * sizeof *chain->tags);
    NCM_EACH_HOP (hop, &chain->paths.routes) {
        uint32_t hash = (uint32_t)ncm_rng_next(&(struct ncm_rng){hop->pair});

        if (hop->in != NCM_NO_EDGE)
            chain->tags[hop->in] += hash;
        if (hop->out != NCM_NO_EDGE)
            chain->tags[ncm_side_out(site, hop->out)] += hash;
    }
    for (unsigned side = 0; side < n_sides; side++)
        chain->tags[side] = chain->tags[side] ? 1 + chain->tags[side] % (NCM_NO_PAIR - 1) : 0;
}

static void revise(struct ncm_search *search)
{
    const struct ncm_order *order = &search->site->order;

    for (unsigned i = 0; i < order->n_candidates; i++)
        NCM_EACH_ITEM (chain, &order->items, NCM_ITEM_ACCEPT, i)
            accept(&search->chains[chain % NCM_MAX_CHAINS], ncm_search_candidate(search, i));
    for (unsigned i = 0; i < order->n_candidates; i++) {
        struct ncm_candidate *candidate = ncm_search_candidate(search, i);

        NCM_EACH_ITEM (chain, &order->items, NCM_ITEM_FROM, i) {
            candidate->chain = chain % NCM_MAX_CHAINS;
            ncm_paths_copy(&candidate->paths, &search->chains[candidate->chain].paths,
                           search->site);
        }
        ncm_routes_drop(&candidate->paths.routes, &order->items, NCM_ITEM_DROP, i);
        ncm_candidate_reload(candidate);
    }
}

static void enter(struct ncm_search *search)
{
    const struct ncm_order *order = &search->site->order;

    if (order->kind == NCM_STEP_REVISE || order->flags & NCM_ORDER_REVISE)
        revise(search);
    for (unsigned i = 0; i < order->n_candidates; i++)
        ncm_candidate_report(ncm_search_candidate(search, i));
}

static void note(struct ncm_search *search, unsigned adj, const struct ncm_note *note)
{
    if (note->kind != NCM_NOTE_LABEL && note->candidate < search->site->order.n_candidates)
        ncm_candidate_note(search->candidates[note->candidate], adj, note);
}

static bool drain(struct ncm_search *search)
{
    for (unsigned i = 0; i < search->site->order.n_candidates; i++)
        ncm_candidate_drain(search->candidates[i]);
    return false;
}

const struct ncm_step ncm_step_measure = {enter, note, drain};
