#include "search/reach.h"

#include <string.h>

static void enter(struct ncm_search *search)
{
    struct ncm_site *site = search->site;

    search->reach = (struct ncm_reach){.flows = site->sourced};
    if (site->terminal < NCM_MAX_TERMINALS) {
        ncm_terminals_add(&search->reach.terminals, site->terminal);
        ncm_pairs_add_flows(&site->report.inlets, site->terminal,
                            ncm_flows_range(0, NCM_MIN(site->n_in, NCM_MAX_FLOWS)));
    }
    for (unsigned e = 0; e < site->n_out; e++)
        site->report.cost += site->adjacent[site->out[e].adj].cost;
    site->report.n_edges += site->n_out;
}

static void note(struct ncm_search *search, unsigned adj, const struct ncm_note *note)
{
    struct ncm_site *site = search->site;
    struct ncm_reach *reach = &search->reach;

    if (note->kind == NCM_NOTE_FLOWS && site->adjacent[adj].n_in)
        ncm_flows_unite(&reach->flows,
                        ncm_flows_common(note->flows, ncm_flows_range(0, site->catalog.n_units)));
    if (note->kind == NCM_NOTE_TERMINALS && site->adjacent[adj].n_out) {
        for (unsigned i = 0; i < NCM_MIN(note->length, sizeof reach->terminals.bits); i++) {
            reach->adjacent[adj].bits[i] |= note->data[i];
            reach->terminals.bits[i] |= note->data[i];
        }
    }
}

static bool drain(struct ncm_search *search)
{
    struct ncm_site *site = search->site;
    struct ncm_reach *reach = &search->reach;
    bool more_flows = !ncm_flows_equal(reach->flows, reach->flows_told);
    bool more_terminals = memcmp(&reach->terminals, &reach->told, sizeof reach->told) != 0;

    for (unsigned adj = 0; adj < site->n_adjacent; adj++) {
        if (more_flows && site->adjacent[adj].n_out)
            ncm_site_post(site, adj, NCM_NOTE_FLOWS)->flows = reach->flows;
        if (more_terminals && site->adjacent[adj].n_in) {
            struct ncm_note *up = ncm_site_post(site, adj, NCM_NOTE_TERMINALS);

            up->length = (site->catalog.n_terminals + 7) / 8;
            memcpy(up->data, reach->terminals.bits, up->length);
        }
    }
    if (more_flows && site->terminal < NCM_MAX_TERMINALS)
        ncm_pairs_add_flows(&site->report.found, site->terminal,
                            ncm_flows_minus(reach->flows, site->sourced));
    reach->flows_told = reach->flows;
    reach->told = reach->terminals;
    return false;
}

const struct ncm_step ncm_step_reach = {true, enter, note, drain};

bool ncm_reach_leads(const struct ncm_search *search, unsigned adj, unsigned pair)
{
    const struct ncm_site *site = search->site;
    unsigned terminal = ncm_pair_terminal(pair);

    return terminal != site->terminal &&
           ncm_terminals_has(&search->reach.adjacent[adj], terminal) &&
           ncm_flows_has(ncm_flows_minus(search->reach.flows, site->adjacent[adj].sourced),
                         ncm_pair_flow(pair));
}
