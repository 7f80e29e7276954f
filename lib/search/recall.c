#include "search/recall.h"

static void extend(struct ncm_search *search, uint32_t pair, unsigned out)
{
    struct ncm_site *site = search->site;
    const struct ncm_hop *hop = ncm_routes_find(&search->running, pair);
    bool at_source = ncm_flows_has(site->sourced, ncm_pair_flow(pair));
    unsigned in = hop && !at_source ? hop->in : NCM_NO_EDGE;
    bool is_part = site->order.plan && !ncm_search_mends(site, pair); /* of the mended plan */

    if ((in == NCM_NO_EDGE && (!at_source || out == NCM_NO_EDGE)) ||
        !ncm_routes_add(&search->chains[0].paths.routes, pair, in, out)) {
        ncm_report_add(&site->report, NCM_ITEM_BROKEN, 0, pair);
        if (is_part)
            ncm_report_add(&site->report, NCM_ITEM_LOST, 0, pair);
        return;
    }
    if (is_part)
        ncm_candidate_add(search->candidates[0], pair, in, out);
    if (at_source)
        ncm_report_add(&site->report, NCM_ITEM_RECALLED, 0, pair);
    else
        ncm_site_post(site, site->in[in], NCM_NOTE_RECALL, 0, &pair, sizeof pair);
}

/* Until the step ends, nobody knows which paths are whole. The prices take them all to be. */
static void enter(struct ncm_search *search)
{
    if (search->presumed)
        return; /* a faulty root has opened twice */
    search->presumed = ncm_candidate_create(search->site, 0);
    ncm_routes_copy(&search->presumed->paths.routes, &search->running);
    ncm_routes_drop(&search->presumed->paths.routes, &search->site->order.items, NCM_ITEM_JOIN, 0);
    ncm_candidate_reload(search->presumed);
    NCM_EACH_HOP (hop, &search->running)
        if (ncm_pair_terminal(hop->pair) == search->site->terminal)
            extend(search, hop->pair, NCM_NO_EDGE);
}

static void note(struct ncm_search *search, unsigned adj, const struct ncm_note *note)
{
    unsigned out = ncm_site_out(search->site, adj, note->lane);

    if (note->kind == NCM_NOTE_RECALL && out != NCM_NO_EDGE &&
        ncm_catalog_has_pair(search->site->catalog, ncm_note_word(note)))
        extend(search, ncm_note_word(note), out);
}

const struct ncm_step ncm_step_recall = {enter, note, NULL};
