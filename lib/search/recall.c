#include "search/recall.h"

static void extend(struct ncm_search *search, uint32_t pair, unsigned out)
{
    struct ncm_site *site = search->site;
    const struct ncm_hop *hop = ncm_routes_find(&search->running, pair);
    bool at_source = ncm_flows_has(site->sourced, ncm_pair_flow(pair));
    unsigned in = hop && !at_source ? hop->in : NCM_NO_EDGE;

    if ((in == NCM_NO_EDGE && (!at_source || out == NCM_NO_EDGE)) ||
        !ncm_routes_add(&search->chains[0].paths.routes, pair, in, out))
        ncm_report_add(&site->report, NCM_ITEM_LOST, 0, pair);
    else if (at_source)
        ncm_report_add(&site->report, NCM_ITEM_RECALLED, 0, pair);
    else
        ncm_site_post(site, site->in[in], NCM_NOTE_RECALL, 0, &pair, sizeof pair);
}

static void enter(struct ncm_search *search)
{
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
