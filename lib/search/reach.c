#include "search/reach.h"

static void add(struct ncm_bits *bits, unsigned index)
{
    bits->words[index / 32] |= UINT32_C(1) << index % 32;
}

/* True if `bits` has grown. */
static bool unite(struct ncm_bits *bits, const struct ncm_note *note)
{
    const uint32_t *more = note->body;
    uint32_t grown = 0;

    for (size_t i = 0; i < NCM_MIN(note->size, sizeof *bits) / sizeof *more; i++) {
        grown |= more[i] & ~bits->words[i];
        bits->words[i] |= more[i];
    }
    return grown;
}

static void enter(struct ncm_search *search)
{
    const struct ncm_site *site = search->site;
    struct ncm_reach *reach = &search->reach;

    NCM_EACH_FLOW (flow, site->sourced) {
        add(&reach->flows, flow);
        add(&reach->reported, flow);
    }
    reach->more_flows = ncm_flows_any(site->sourced);
    reach->more_terminals = site->terminal != NCM_NO_TERMINAL;
    if (reach->more_terminals)
        add(&reach->terminals, site->terminal);
}

static void note(struct ncm_search *search, unsigned adj, const struct ncm_note *note)
{
    const struct ncm_adjacency *from = &search->site->adjacent[adj];
    struct ncm_reach *reach = &search->reach;

    if (note->kind == NCM_NOTE_FLOWS && from->n_in)
        reach->more_flows |= unite(&reach->flows, note);
    if (note->kind == NCM_NOTE_TERMINALS && from->n_out) {
        unite(&reach->adjacent[adj], note);
        reach->more_terminals |= unite(&reach->terminals, note);
    }
}

/* Under `expand` the root may add any pair, and hears of them all if they are not too many. */
static void report_flows(struct ncm_search *search)
{
    struct ncm_site *site = search->site;
    const struct ncm_catalog *catalog = site->catalog;
    bool all = site->settings.scheme == NCM_EXPAND &&
               catalog->n_units * catalog->n_terminals <= NCM_MAX_PAIRS_WANTED;

    for (unsigned flow = 0; flow < catalog->n_units; flow++) {
        uint32_t pair = ncm_pair(site->terminal, flow);

        if (ncm_bits_has(&search->reach.flows, flow) &&
            !ncm_bits_has(&search->reach.reported, flow) &&
            (all || ncm_set_has(&catalog->wanted, pair)))
            ncm_report_add(&site->report, NCM_ITEM_REACHED, 0, pair);
    }
    search->reach.reported = search->reach.flows;
}

static bool drain(struct ncm_search *search)
{
    struct ncm_site *site = search->site;
    struct ncm_reach *reach = &search->reach;

    for (unsigned adj = 0; adj < site->n_adjacent; adj++) {
        if (reach->more_flows && site->adjacent[adj].n_out)
            ncm_site_tell(site, adj, NCM_NOTE_FLOWS, &reach->flows, sizeof reach->flows);
        if (reach->more_terminals && site->adjacent[adj].n_in)
            ncm_site_tell(site, adj, NCM_NOTE_TERMINALS, &reach->terminals,
                          sizeof reach->terminals);
    }
    if (reach->more_flows && site->terminal != NCM_NO_TERMINAL)
        report_flows(search);
    reach->more_flows = reach->more_terminals = false;
    return false;
}

const struct ncm_step ncm_step_reach = {enter, note, drain};
