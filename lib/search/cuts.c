#include "search/cuts.h"

#include <stdlib.h>

/* A list that is full takes no more. The search then looks in vain for a spare, and gives it up. */
#define MOST_TAGS (NCM_MAX_NOTE_WORDS - 1)

struct cuts_note {
    uint32_t flow;            /* its first unit */
    uint32_t tags[MOST_TAGS]; /* from the source on, and then 0 */
};

struct list {
    uint32_t *tags; /* NULL: nothing has been heard */
    unsigned n_tags;
    bool untold;
};

struct ncm_cuts {
    uint64_t secret;
    struct list *lists; /* by unit flow */
    unsigned n_lists;
    bool changed;
};

void ncm_cuts_destroy(struct ncm_cuts *cuts)
{
    if (!cuts)
        return;
    for (unsigned flow = 0; flow < cuts->n_lists; flow++)
        free(cuts->lists[flow].tags);
    free(cuts->lists);
    free(cuts);
}

uint32_t ncm_cuts_nearest(const struct ncm_search *search, unsigned flow)
{
    const struct list *list = search->cuts ? &search->cuts->lists[flow] : NULL;

    return list && list->n_tags ? list->tags[list->n_tags - 1] : 0;
}

uint32_t ncm_cuts_tag(const struct ncm_search *search, unsigned adj)
{
    uint64_t secret = search->cuts ? search->cuts->secret : 0;

    return (uint32_t)ncm_rng_next(&(struct ncm_rng){secret ^ adj}) | 1;
}

static void enter(struct ncm_search *search)
{
    struct ncm_site *site = search->site;
    const struct ncm_catalog *catalog = site->catalog;
    struct ncm_cuts *cuts;

    if (!catalog->n_spares || search->cuts)
        return;
    cuts = search->cuts = ncm_alloc(1, sizeof *cuts);
    cuts->secret = ncm_rng_next(&site->rng);
    cuts->n_lists = catalog->n_units;
    cuts->lists = ncm_alloc(cuts->n_lists, sizeof *cuts->lists);
    NCM_EACH_FLOW (flow, site->sourced)
        cuts->lists[flow].untold =
            catalog->units[flow].protected && !ncm_catalog_unit(catalog, flow);
    cuts->changed = true;
}

static bool is_listed(const struct cuts_note *body, unsigned count, uint32_t tag)
{
    for (unsigned i = 0; i < count; i++)
        if (body->tags[i] == tag)
            return true;
    return false;
}

/* True if the list is new, or has become shorter. */
static bool intersect(struct list *list, const struct cuts_note *body)
{
    unsigned count = 0, kept = 0, had = list->n_tags;

    while (count < MOST_TAGS && body->tags[count])
        count++;
    if (!list->tags) {
        list->tags = ncm_alloc(count, sizeof *list->tags);
        memcpy(list->tags, body->tags, count * sizeof *list->tags);
        list->n_tags = count;
        return true;
    }
    for (unsigned i = 0; i < had; i++)
        if (is_listed(body, count, list->tags[i]))
            list->tags[kept++] = list->tags[i];
    list->n_tags = kept;
    return kept < had;
}

static void note(struct ncm_search *search, unsigned adj, const struct ncm_note *note)
{
    const struct ncm_site *site = search->site;
    struct cuts_note body;

    if (note->kind != NCM_NOTE_CUTS || !search->cuts || !site->adjacent[adj].n_in)
        return;
    ncm_note_read(note, &body, sizeof body);
    if (body.flow < search->cuts->n_lists && !ncm_flows_has(site->sourced, body.flow) &&
        intersect(&search->cuts->lists[body.flow], &body))
        search->cuts->changed = search->cuts->lists[body.flow].untold = true;
}

static void tell(struct ncm_search *search, unsigned flow, const struct list *list)
{
    struct ncm_site *site = search->site;
    struct cuts_note body = {.flow = flow};
    unsigned count = list->n_tags;

    if (count)
        memcpy(body.tags, list->tags, count * sizeof *body.tags);
    if (count < MOST_TAGS && !ncm_flows_has(site->sourced, flow))
        body.tags[count++] = ncm_cuts_tag(search, NCM_NO_ADJ);
    for (unsigned adj = 0; adj < site->n_adjacent; adj++) {
        if (!site->adjacent[adj].n_out || ncm_flows_has(site->adjacent[adj].sourced, flow))
            continue;
        if (count < MOST_TAGS)
            body.tags[count] = ncm_cuts_tag(search, adj);
        ncm_site_tell(site, adj, NCM_NOTE_CUTS, &body, sizeof body);
    }
}

static void report_spares(struct ncm_site *site, unsigned first)
{
    const struct ncm_offer *offer = site->catalog->units[first].offer;

    for (unsigned flow = offer->first; flow < offer->first + offer->numbered; flow++) {
        uint32_t spare = ncm_pair_twin(ncm_pair(site->terminal, flow));

        if (ncm_set_has(&site->catalog->wanted, spare))
            ncm_report_add(&site->report, NCM_ITEM_REACHED, 0, spare);
    }
}

static bool drain(struct ncm_search *search)
{
    struct ncm_cuts *cuts = search->cuts;

    if (!cuts || !cuts->changed)
        return false;
    for (unsigned flow = 0; flow < cuts->n_lists; flow++) {
        struct list *list = &cuts->lists[flow];

        if (!list->untold)
            continue;
        list->untold = false;
        tell(search, flow, list);
        if (list->tags && !list->n_tags && search->site->terminal != NCM_NO_TERMINAL)
            report_spares(search->site, flow);
    }
    cuts->changed = false;
    return false;
}

const struct ncm_step ncm_step_cuts = {enter, note, drain};
