#include "search/guided/price.h"

#include <math.h>
#include <stdlib.h>

#include "search/guided/ask.h"

#define MEMORY_KEPT 0.98F /* share of h that outlasts a sweep */

struct label_note {
    uint32_t flood; /* twice its number, plus 1 if the lane is exact */
    float price;
    float base; /* the price of the cheapest label at the sender that carries no more flows */
    struct ncm_wide flows;
};

struct label {
    uint64_t flows;    /* a sketch of those besides the flood's own */
    struct ncm_bid by; /* with the price of the whole path so far */
};

/* One flood on one adjacency. */
struct way {
    struct label in, out; /* the cheapest from the neighbour, and to it */
    struct ncm_ask ask;
    float base;    /* of the neighbour, as it said with `in` */
    uint16_t from; /* the adjacency whose label `out` extends */
    bool asked, unsent;
};

struct row {
    struct label best; /* the cheapest that has come */
    uint16_t best_from;
    bool pending; /* it has not been offered to the other adjacencies yet */
    bool touched; /* only then do the ways hold anything */
    bool queued;
    float bound;
    struct ncm_flood flood;
};

/* Every node numbers the floods alike, from the order. */
struct ncm_prices {
    struct row *rows;
    struct way *ways; /* [flood][adjacency] */
    unsigned room;
    struct ncm_past *past; /* [candidate][adjacency] */
    struct ncm_set firsts; /* by flood: its first JOIN */
    struct ncm_set queue;  /* floods with labels to send, in any order */
    bool grouped[NCM_MAX_CANDIDATES];
};

void ncm_prices_destroy(struct ncm_prices *prices)
{
    if (!prices)
        return;
    ncm_set_free(&prices->firsts);
    ncm_set_free(&prices->queue);
    free(prices->rows);
    free(prices->ways);
    free(prices->past);
    free(prices);
}

static struct way *touch(struct ncm_search *search, unsigned flood)
{
    struct ncm_prices *prices = search->prices;
    struct way *ways = prices->ways + flood * search->site->n_adjacent;

    for (unsigned adj = 0; !prices->rows[flood].touched && adj < search->site->n_adjacent; adj++) {
        ways[adj].in.by.price = ways[adj].base = INFINITY;
        ways[adj].out.by.price = prices->rows[flood].bound;
        ways[adj].from = NCM_NO_ADJ;
        ways[adj].asked = ways[adj].unsent = false;
    }
    prices->rows[flood].touched = true;
    return ways;
}

/* Offers a label that came by adjacency `from` to every other. */
static void relax(struct ncm_search *search, unsigned flood, unsigned from, struct label label)
{
    struct row *row = &search->prices->rows[flood];
    struct way *way = touch(search, flood);

    for (unsigned adj = 0; adj < search->site->n_adjacent; adj++, way++) {
        struct label next = label;

        if (adj == from || label.by.price >= way->out.by.price)
            continue;
        if (!way->asked)
            way->ask = ncm_ask(search, &row->flood, adj);
        way->asked = true;
        next.by = way->ask.alone;
        if (way->ask.shared.price < next.by.price && !(label.flows & ~way->ask.allows)) {
            next.by = way->ask.shared;
            next.flows |= way->ask.adds & ~ncm_sketch(row->flood.flow);
        }
        next.by.price += label.by.price;
        if (next.by.price >= way->out.by.price)
            continue;
        way->out = next;
        way->from = (uint16_t)from;
        way->unsent = true;
    }
}

static bool outdoes(const struct label *one, const struct label *other)
{
    return one->by.price <= other->by.price && !(one->flows & ~other->flows);
}

/* Most labels are outdone by the best, and the best often by the next in the same batch. */
static void take(struct ncm_search *search, unsigned flood, unsigned from, struct label label)
{
    struct row *row = &search->prices->rows[flood];

    if (outdoes(&row->best, &label))
        return;
    if (label.by.price >= row->best.by.price) {
        relax(search, flood, from, label);
    } else {
        if (row->pending && !outdoes(&label, &row->best))
            relax(search, flood, row->best_from, row->best);
        row->best = label;
        row->best_from = (uint16_t)from;
        row->pending = true;
    }
    if (!row->queued)
        ncm_set_append(&search->prices->queue, flood);
    row->queued = true;
}

static struct row *add_row(struct ncm_prices *prices, uint32_t first, unsigned n_adjacent)
{
    if (prices->firsts.n == prices->room) {
        prices->room = 2 * prices->room + 4;
        prices->rows = ncm_resize(prices->rows, prices->room, sizeof *prices->rows);
        prices->ways = ncm_resize(prices->ways, prices->room * n_adjacent, sizeof *prices->ways);
    }
    ncm_set_append(&prices->firsts, first);
    return &prices->rows[prices->firsts.n - 1];
}

static void list_floods(struct ncm_search *search, struct ncm_candidate *candidate)
{
    struct ncm_site *site = search->site;
    struct ncm_prices *prices = search->prices;
    const struct ncm_set *items = &site->order.items;
    unsigned i = candidate->index;
    unsigned at = ncm_set_place(items, ncm_item(NCM_ITEM_JOIN, i, 0));
    unsigned end = ncm_set_place(items, ncm_item(NCM_ITEM_JOIN, i, NCM_NO_PAIR));
    uint32_t bound = ncm_items_last(items, NCM_ITEM_BOUND, i, 0);
    struct row row = {
        .best.by.price = INFINITY,
        .flood = {.candidate = site->order.kind == NCM_STEP_OPEN ? search->presumed : candidate,
                  .past = prices->past + i * site->n_adjacent,
                  .style = ncm_style_unpack(ncm_items_last(items, NCM_ITEM_STYLE, i, 0)),
                  .seed = ncm_rng_next(&site->rng)},
        .bound = bound ? (float)(bound * NCM_BOUND_UNIT) : INFINITY,
    };

    prices->grouped[i] = row.flood.style.grouped;
    for (; at < end && prices->firsts.n < NCM_MAX_FLOODS; at += row.flood.n_pairs) {
        row.flood.items = items->at + at;
        row.flood.flow = ncm_pair_flow(ncm_item_value(items->at[at]));
        row.flood.n_pairs = 1;
        while (row.flood.style.grouped && at + row.flood.n_pairs < end &&
               ncm_pair_group(row.flood.items[row.flood.n_pairs]) == ncm_pair_group(items->at[at]))
            row.flood.n_pairs++;
        *add_row(prices, items->at[at], site->n_adjacent) = row;
    }
    for (unsigned adj = 0; adj < site->n_adjacent; adj++)
        candidate->memory[adj] =
            candidate->memory[adj] > 0.01F ? candidate->memory[adj] * MEMORY_KEPT : 0;
}

static void enter(struct ncm_search *search)
{
    const struct ncm_site *site = search->site;

    if (!search->prices) {
        search->prices = ncm_alloc(1, sizeof *search->prices);
        search->prices->past =
            ncm_alloc(NCM_MAX_CANDIDATES * site->n_adjacent, sizeof(struct ncm_past));
    }
    memset(search->prices->past, 0,
           NCM_MAX_CANDIDATES * site->n_adjacent * sizeof(struct ncm_past));
    search->prices->firsts.n = search->prices->queue.n = 0;
    for (unsigned i = 0; i < site->order.n_candidates; i++)
        list_floods(search, search->candidates[i]);
    for (unsigned flood = 0; flood < search->prices->firsts.n; flood++) {
        unsigned flow = search->prices->rows[flood].flood.flow;

        if (ncm_flows_has(site->sourced, flow))
            take(search, flood, NCM_NO_ADJ, (struct label){0});
    }
}

static void note(struct ncm_search *search, unsigned adj, const struct ncm_note *note)
{
    struct label_note body;
    struct way *way;

    if (note->kind != NCM_NOTE_LABEL || ncm_site_in(search->site, adj, note->lane) == NCM_NO_EDGE)
        return;
    ncm_note_read(note, &body, sizeof body);
    if (body.flood / 2 >= search->prices->firsts.n || isnan(body.price) || body.price < 0)
        return;
    way = touch(search, body.flood / 2) + adj;
    way->in = (struct label){ncm_wide_join(body.flows),
                             {body.price, (uint8_t)note->lane, body.flood % 2}};
    way->base = body.base;
    take(search, body.flood / 2, adj, way->in);
}

static void send_labels(struct ncm_search *search, unsigned flood)
{
    const struct label *best = &search->prices->rows[flood].best;
    struct way *way = touch(search, flood);

    for (unsigned adj = 0; adj < search->site->n_adjacent; adj++, way++) {
        const struct label *out = &way->out;

        /* It would be lost on a neighbour that has a better one. */
        if (way->unsent && !outdoes(&(struct label){way->in.flows, {.price = way->base}}, out))
            ncm_site_post(
                search->site, (struct ncm_edge){adj, out->by.lane}, NCM_NOTE_LABEL, 0,
                &(struct label_note){2 * flood + out->by.exact, out->by.price,
                                     best->flows & ~out->flows ? out->by.price : best->by.price,
                                     ncm_wide_split(out->flows)},
                sizeof(struct label_note));
        way->unsent = false;
    }
}

static bool drain(struct ncm_search *search)
{
    struct ncm_prices *prices = search->prices;

    NCM_EACH_MEMBER (flood, &prices->queue) {
        struct row *row = &prices->rows[flood];

        if (row->pending)
            relax(search, flood, row->best_from, row->best);
        send_labels(search, flood);
        row->pending = row->queued = false;
    }
    prices->queue.n = 0;
    return false;
}

const struct ncm_step ncm_step_price = {enter, note, drain};

/* The flood that served a pair, if it reached this node. */
static const struct way *ways_of(const struct ncm_search *search, unsigned candidate, uint32_t pair)
{
    const struct ncm_prices *prices = search->prices;
    uint32_t item = ncm_item(NCM_ITEM_JOIN, candidate, pair), first;
    unsigned after = prices ? ncm_set_place(&prices->firsts, item + 1) : 0;

    if (!after || !prices->rows[after - 1].touched)
        return NULL;
    first = prices->firsts.at[after - 1];
    if (prices->grouped[candidate] ? ncm_pair_group(first) != ncm_pair_group(item) : first != item)
        return NULL;
    return prices->ways + (after - 1) * search->site->n_adjacent;
}

/*
 * Paths that are laid together have all been offered the same unused lanes. The head sees them
 * come, so it gives each flow a lane of its own while there are any.
 */
static unsigned free_lane(const struct ncm_search *search, const struct ncm_candidate *candidate,
                          unsigned adj, unsigned flow, unsigned offered)
{
    const struct ncm_adjacency *link = &candidate->site->adjacent[adj];
    bool is_opening = search->site->order.kind == NCM_STEP_OPEN;
    unsigned found = offered;

    for (unsigned lane = link->n_in; lane-- > 0;) {
        const struct ncm_load *load = ncm_candidate_load(candidate, link->first_in + lane);

        if (!load && !(is_opening && ncm_candidate_load(search->presumed, link->first_in + lane)))
            found = lane;
        else if (load && load->fresh && load->width == 1 && ncm_flows_has(load->x, flow))
            return lane;
    }
    return found;
}

unsigned ncm_prices_inlet(const struct ncm_search *search, unsigned candidate, uint32_t pair,
                          unsigned out)
{
    const struct ncm_site *site = search->site;
    const struct way *ways = ways_of(search, candidate, pair);
    struct ncm_bid by;
    unsigned adj = 0;

    if (!ways || !site->n_adjacent)
        return NCM_NO_EDGE;
    if (out != NCM_NO_EDGE)
        adj = ways[site->out[out].adj].from;
    for (unsigned i = 1; out == NCM_NO_EDGE && i < site->n_adjacent; i++)
        if (ways[i].in.by.price < ways[adj].in.by.price)
            adj = i;
    if (adj == NCM_NO_ADJ || isinf(ways[adj].in.by.price))
        return NCM_NO_EDGE;
    by = ways[adj].in.by;
    return ncm_site_in(site, adj,
                       by.exact ? by.lane
                                : free_lane(search, search->candidates[candidate], adj,
                                            ncm_pair_flow(pair), by.lane));
}
