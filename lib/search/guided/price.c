#include "search/guided/price.h"

#include <math.h>
#include <stdlib.h>

#include "search/measure.h"
#include "search/reach.h"

#define COST_NOISE 0.3     /* sigma of the log-normal factor on an unused edge's cost */
#define FAMILIAR_SHARE 0.3 /* of its cost that a link of the accepted plan asks, if sticky */

/* In mean edge costs. */
#define HOP_PRICE 0.001  /* keeps paths short where edges are free */
#define CLASH_PRICE 2.0  /* plus h */
#define EXPAND_PRICE 0.3 /* of a clash that one more decoded flow would resolve */
#define MEMORY_PRICE 0.3 /* for each unit of h, where there is no clash */
#define SURCHARGE 2.0

struct label {
    double price;
    ncm_flowset flows;
    unsigned lane;
    unsigned from; /* of an outgoing label: the adjacency that it extends */
    bool unsent;
};

struct ncm_prices {
    uint64_t seed;
    unsigned pairs[NCM_MAX_JOINING];
    unsigned n_pairs;
    bool familiar[NCM_MAX_LINKS]; /* the accepted plan uses the link, either way */
    struct label *in, *out; /* [pair][adjacency]: the cheapest lane from and to each neighbour */
};

void ncm_prices_destroy(struct ncm_prices *prices)
{
    if (!prices)
        return;
    free(prices->in);
    free(prices->out);
    free(prices);
}

/* The start of a pair's row of labels, or -1. */
static int row_of(const struct ncm_search *search, unsigned pair)
{
    for (unsigned i = 0; search->prices && i < search->prices->n_pairs; i++)
        if (search->prices->pairs[i] == pair)
            return (int)(i * search->site->n_adjacent);
    return -1;
}

/* Random numbers that stay the same for every label that an edge is offered in one step. */
static struct ncm_rng noise_of(const struct ncm_prices *prices, unsigned out, unsigned pair)
{
    struct ncm_rng hash = {prices->seed ^ ((uint64_t)out << 32 | pair)};

    return (struct ncm_rng){ncm_rng_next(&hash)};
}

/* In a sticky round all pairs see the same costs, so those that join together share their edges. */
static double noisy_cost(const struct ncm_search *search, unsigned out, unsigned pair)
{
    const struct ncm_site *site = search->site;
    unsigned adj = site->out[out].adj;
    bool sticky = site->order.flags & NCM_ORDER_STICKY;
    struct ncm_rng noise = noise_of(search->prices, out, NCM_MAX_PAIRS + (sticky ? 0 : 1 + pair));
    double normal = -3;

    for (int i = 0; i < 3; i++)
        normal += 2 * ncm_rng_unit(&noise);
    return site->adjacent[adj].cost * exp(COST_NOISE * normal) *
           (sticky && search->prices->familiar[adj] ? FAMILIAR_SHARE : 1);
}

static double edge_price(struct ncm_search *search, unsigned out, unsigned pair,
                         ncm_flowset carried)
{
    const struct ncm_site *site = search->site;
    const struct ncm_load *load = &search->out[out];
    struct ncm_rng noise = noise_of(search->prices, out, pair);
    double mean = site->order.mean_cost, h = ncm_edge_memory(search, out);
    double uniform = ncm_rng_unit(&noise);
    double price = mean * HOP_PRICE * (0.5 + ncm_rng_unit(&noise));
    bool twice = ncm_terminals_has(&load->serves, ncm_pair_terminal(pair));
    bool spoils =
        load->used && (!ncm_flows_within(load->x, ncm_site_tolerated(site, pair)) ||
                       !ncm_flows_within(carried, ncm_flows_union(load->x, load->accepts)));

    if (!load->used)
        price += noisy_cost(search, out, pair);
    if (search->memory[out].surcharged)
        price += mean * SURCHARGE * (0.5 + ncm_rng_unit(&noise));
    if (twice || (spoils && !(site->order.flags & NCM_ORDER_MAY_EXPAND)))
        return price + mean * (CLASH_PRICE + h) * (0.5 + uniform);
    return price + mean * ((spoils ? EXPAND_PRICE : 0) + MEMORY_PRICE * h) * uniform;
}

/* Offers a label that came by adjacency `from` to every outgoing edge. */
static void relax(struct ncm_search *search, unsigned pair, unsigned from, struct label label)
{
    const struct ncm_site *site = search->site;
    struct label *row = search->prices->out + row_of(search, pair);

    for (unsigned e = 0; e < site->n_out; e++) {
        struct ncm_edge edge = site->out[e];
        double price;

        if (edge.adj == from || label.price >= row[edge.adj].price ||
            !ncm_reach_leads(search, edge.adj, pair))
            continue;
        price = label.price + edge_price(search, e, pair, label.flows);
        if (price < row[edge.adj].price)
            row[edge.adj] = (struct label){price, ncm_flows_union(label.flows, search->out[e].x),
                                           edge.lane, from, true};
    }
}

static void enter(struct ncm_search *search)
{
    struct ncm_site *site = search->site;
    struct ncm_prices *prices;

    ncm_prices_destroy(search->prices);
    prices = search->prices = ncm_alloc(1, sizeof *prices);
    prices->seed = ncm_rng_next(&site->rng);
    NCM_EACH_PAIR (pair, &site->order.pairs)
        if (prices->n_pairs < NCM_MAX_JOINING)
            prices->pairs[prices->n_pairs++] = pair;
    for (unsigned i = 0; i < search->accepted.n_hops; i++) {
        struct ncm_hop hop = search->accepted.hops[i];

        if (hop.in != NCM_NO_EDGE)
            prices->familiar[site->in[hop.in].adj] = true;
        if (hop.out != NCM_NO_EDGE)
            prices->familiar[site->out[hop.out].adj] = true;
    }
    prices->in = ncm_alloc(prices->n_pairs * site->n_adjacent, sizeof *prices->in);
    prices->out = ncm_alloc(prices->n_pairs * site->n_adjacent, sizeof *prices->out);
    for (unsigned i = 0; i < prices->n_pairs * site->n_adjacent; i++)
        prices->in[i].price = prices->out[i].price = INFINITY;
    for (unsigned i = 0; i < prices->n_pairs; i++) {
        ncm_flowset flow = ncm_flows_one(ncm_pair_flow(prices->pairs[i]));

        if (ncm_flows_within(flow, site->sourced))
            relax(search, prices->pairs[i], NCM_NO_ADJ, (struct label){.flows = flow});
    }
}

static void note(struct ncm_search *search, unsigned adj, const struct ncm_note *note)
{
    int row = row_of(search, note->pair);
    struct label *label;

    if (note->kind != NCM_NOTE_LABEL || row < 0 ||
        ncm_site_in(search->site, adj, note->lane) == NCM_NO_EDGE)
        return;
    label = search->prices->in + row + adj;
    *label = (struct label){.price = note->price, .flows = note->flows, .lane = note->lane};
    relax(search, note->pair, adj, *label);
}

/* A neighbour that has offered us a better label holds one that is better still. */
static bool outdone(const struct label *ours, const struct label *theirs)
{
    return theirs->price <= ours->price && ncm_flows_within(theirs->flows, ours->flows);
}

static bool drain(struct ncm_search *search)
{
    struct label *label = search->prices->out;
    const struct label *offered = search->prices->in;

    for (unsigned i = 0; i < search->prices->n_pairs; i++) {
        for (unsigned adj = 0; adj < search->site->n_adjacent; adj++, label++, offered++) {
            struct ncm_note *down;

            if (!label->unsent || outdone(label, offered))
                continue;
            label->unsent = false;
            down = ncm_site_post(search->site, adj, NCM_NOTE_LABEL);
            down->pair = search->prices->pairs[i];
            down->lane = label->lane;
            down->price = label->price;
            down->flows = label->flows;
        }
    }
    return false;
}

const struct ncm_step ncm_step_price = {false, enter, note, drain};

unsigned ncm_prices_inlet(const struct ncm_search *search, unsigned pair, unsigned out)
{
    const struct ncm_site *site = search->site;
    int row = row_of(search, pair);
    const struct label *in;
    unsigned adj = 0;

    if (row < 0 || site->n_adjacent == 0)
        return NCM_NO_EDGE;
    in = search->prices->in + row;
    if (out != NCM_NO_EDGE) {
        adj = (search->prices->out + row)[site->out[out].adj].from;
    } else {
        for (unsigned i = 1; i < site->n_adjacent; i++)
            if (in[i].price < in[adj].price)
                adj = i;
    }
    if (adj == NCM_NO_ADJ || isinf(in[adj].price))
        return NCM_NO_EDGE;
    return ncm_site_in(site, adj, in[adj].lane);
}
