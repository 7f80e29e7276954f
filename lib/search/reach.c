#include "search/reach.h"

#include <stdlib.h>

void ncm_reach_init(struct ncm_reach *reach, unsigned n_adjacent)
{
    struct ncm_bits *bits = ncm_alloc(4 * n_adjacent, sizeof *bits);

    *reach = (struct ncm_reach){
        .flows = {.heard = bits, .told = bits + n_adjacent},
        .terminals = {.heard = bits + 2 * n_adjacent, .told = bits + 3 * n_adjacent},
    };
}

void ncm_reach_free(struct ncm_reach *reach)
{
    free(reach->flows.heard);
}

static void add_own(struct ncm_spread *spread, unsigned index)
{
    spread->all.words[index / 32] |= UINT32_C(1) << index % 32;
    spread->shared.words[index / 32] |= UINT32_C(1) << index % 32;
    spread->changed = true;
}

static void hear(struct ncm_spread *spread, unsigned adj, const struct ncm_note *note)
{
    const uint32_t *words = note->body;

    for (size_t i = 0; i < NCM_MIN(note->size, sizeof spread->all) / sizeof *words; i++) {
        uint32_t news = words[i] & ~spread->heard[adj].words[i];

        spread->changed |= (news & ~spread->shared.words[i]) != 0;
        spread->shared.words[i] |= news & spread->all.words[i];
        spread->all.words[i] |= news;
        spread->heard[adj].words[i] |= news;
    }
}

/* No path turns straight back, so a neighbour is not told what it alone has told us. */
static void tell(struct ncm_site *site, struct ncm_spread *spread, unsigned adj,
                 enum ncm_note_kind kind)
{
    struct ncm_bits news;
    uint32_t any = 0;

    for (size_t i = 0; i < NCM_COUNT(news.words); i++) {
        uint32_t due =
            spread->shared.words[i] | (spread->all.words[i] & ~spread->heard[adj].words[i]);

        any |= news.words[i] = due & ~spread->told[adj].words[i];
        spread->told[adj].words[i] = due;
    }
    if (any)
        ncm_site_tell(site, adj, kind, &news, sizeof news);
}

static void enter(struct ncm_search *search)
{
    const struct ncm_site *site = search->site;
    struct ncm_reach *reach = &search->reach;

    NCM_EACH_FLOW (flow, site->sourced)
        add_own(&reach->flows, flow);
    reach->reported = reach->flows.all;
    if (site->terminal != NCM_NO_TERMINAL)
        add_own(&reach->terminals, site->terminal);
}

static void note(struct ncm_search *search, unsigned adj, const struct ncm_note *note)
{
    if (note->kind == NCM_NOTE_FLOWS && search->site->adjacent[adj].n_in)
        hear(&search->reach.flows, adj, note);
    if (note->kind == NCM_NOTE_TERMINALS && search->site->adjacent[adj].n_out)
        hear(&search->reach.terminals, adj, note);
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

        if (ncm_bits_has(&search->reach.flows.all, flow) &&
            !ncm_bits_has(&search->reach.reported, flow) &&
            (all || ncm_set_has(&catalog->wanted, pair)))
            ncm_report_add(&site->report, NCM_ITEM_REACHED, 0, pair);
    }
    search->reach.reported = search->reach.flows.all;
}

static bool drain(struct ncm_search *search)
{
    struct ncm_site *site = search->site;
    struct ncm_reach *reach = &search->reach;

    for (unsigned adj = 0; adj < site->n_adjacent; adj++) {
        if (reach->flows.changed && site->adjacent[adj].n_out)
            tell(site, &reach->flows, adj, NCM_NOTE_FLOWS);
        if (reach->terminals.changed && site->adjacent[adj].n_in)
            tell(site, &reach->terminals, adj, NCM_NOTE_TERMINALS);
    }
    if (reach->flows.changed && site->terminal != NCM_NO_TERMINAL)
        report_flows(search);
    reach->flows.changed = reach->terminals.changed = false;
    return false;
}

const struct ncm_step ncm_step_reach = {enter, note, drain};
