/* Each node learns which flows can reach it, and which terminals each neighbour can reach. */
#include <string.h>

#include "search/state.h"

static void enter(struct ncm_search *search)
{
    struct ncm_site *site = search->site;

    search->reach = (struct ncm_reach){.flows = site->sourced};
    if (site->terminal < NCM_MAX_TERMINALS) {
        ncm_terminals_add(&search->reach.terminals, site->terminal);
        ncm_pairs_add_flows(&site->report.inlets, site->terminal,
                            ncm_flow_range(0, NCM_MIN(site->n_in, NCM_MAX_FLOWS)));
    }
    for (unsigned e = 0; e < site->n_out; e++)
        site->report.cost += site->ports[site->out[e].port].cost;
    site->report.count += site->n_out;
}

static void note(struct ncm_search *search, unsigned port, const struct ncm_note *note)
{
    struct ncm_site *site = search->site;
    struct ncm_reach *reach = &search->reach;

    if (note->kind == NCM_NOTE_FLOWS && site->ports[port].n_in)
        reach->flows |= note->flows & ncm_flow_range(0, site->catalog.n_units);
    if (note->kind == NCM_NOTE_TERMINALS && site->ports[port].n_out) {
        for (unsigned i = 0; i < NCM_MIN(note->length, sizeof reach->terminals.bits); i++) {
            reach->ports[port].bits[i] |= note->data[i];
            reach->terminals.bits[i] |= note->data[i];
        }
    }
}

static bool drain(struct ncm_search *search)
{
    struct ncm_site *site = search->site;
    struct ncm_reach *reach = &search->reach;
    bool more_flows = reach->flows != reach->flows_told;
    bool more_terminals = memcmp(&reach->terminals, &reach->told, sizeof reach->told) != 0;

    for (unsigned port = 0; port < site->n_ports; port++) {
        if (more_flows && site->ports[port].n_out)
            ncm_site_post(site, port, NCM_NOTE_FLOWS)->flows = reach->flows;
        if (more_terminals && site->ports[port].n_in) {
            struct ncm_note *up = ncm_site_post(site, port, NCM_NOTE_TERMINALS);

            up->length = (site->catalog.n_terminals + 7) / 8;
            memcpy(up->data, reach->terminals.bits, up->length);
        }
    }
    if (more_flows && site->terminal < NCM_MAX_TERMINALS)
        ncm_pairs_add_flows(&site->report.found, site->terminal, reach->flows & ~site->sourced);
    reach->flows_told = reach->flows;
    reach->told = reach->terminals;
    return false;
}

const struct ncm_step ncm_step_reach = {true, enter, note, drain};

bool ncm_reach_leads(const struct ncm_search *search, unsigned port, unsigned pair)
{
    const struct ncm_site *site = search->site;
    unsigned terminal = ncm_pair_terminal(pair);

    return terminal != site->terminal && ncm_terminals_has(&search->reach.ports[port], terminal) &&
           (search->reach.flows & ~site->ports[port].sourced & ncm_pair_bit(pair));
}
