#include "search/guided/ask.h"

#include <math.h>

#include "search/reach.h"

/* In mean costs. */
#define HOP_PRICE 0.001  /* keeps paths short where edges are free */
#define EXPAND_PRICE 0.3 /* of a clash that one more decoded flow would resolve */
#define MEMORY_PRICE 0.3 /* for each unit of h, where there is no clash */
#define SURCHARGE 2.0

enum fit {
    FITS,
    SPOILS, /* some terminal would get a flow that it cannot cancel */
    TWICE,  /* the lane would serve a terminal twice */
};

static uint32_t pair_of(const struct ncm_flood *flood, unsigned i)
{
    return ncm_item_value(flood->items[i]);
}

/* Reach is not known yet in the opening step. */
static bool leads(const struct ncm_search *search, const struct ncm_flood *flood, unsigned adj)
{
    const struct ncm_site *site = search->site;

    if (site->order.kind == NCM_STEP_OPEN)
        return (flood->n_pairs > 1 || ncm_pair_terminal(pair_of(flood, 0)) != site->terminal) &&
               !ncm_flows_has(site->adjacent[adj].sourced, flood->flow);
    for (unsigned i = 0; i < flood->n_pairs; i++)
        if (ncm_reach_leads(search, adj, pair_of(flood, i)))
            return true;
    return false;
}

/* The sketches rule most lanes out. What they let pass is checked flow by flow. */
static bool spoils(const struct ncm_flood *flood, const struct ncm_load *load)
{
    const struct ncm_site *site = flood->candidate->site;

    if (!(ncm_sketch(flood->flow) & (load->sketch | load->accepts)) ||
        load->width + !ncm_flows_has(load->x, flood->flow) > NCM_MAX_MIXED)
        return true;
    for (unsigned i = 0; i < flood->n_pairs; i++)
        NCM_EACH_FLOW (flow, load->x)
            if (!ncm_site_tolerates(site, flood->candidate->index, pair_of(flood, i), flow))
                return true;
    return false;
}

/* Whether the flood's path may join another of the same terminal on its lane. */
static bool may_join(const struct ncm_flood *flood, uint32_t other)
{
    return ncm_pair_is_spare(other) && ncm_pair_is_spare(pair_of(flood, 0)) &&
           !ncm_twins_is_rival(&flood->candidate->twins, other, flood->flow);
}

static enum fit fit(const struct ncm_flood *flood, const struct ncm_load *load)
{
    const struct ncm_candidate *candidate = flood->candidate;
    const struct ncm_set joins = {.at = (uint32_t *)flood->items, .n = flood->n_pairs};
    uint32_t first_join = flood->items[0] - ncm_pair_terminal(flood->items[0]); /* terminal 0's */
    enum fit result;

    if (load->width == 1 && ncm_flows_has(load->x, flood->flow))
        return FITS;
    result = spoils(flood, load) ? SPOILS : FITS;
    if (result == SPOILS && !flood->style.may_expand)
        return SPOILS;
    NCM_EACH_HOP (hop, &candidate->paths.routes) {
        if (hop->out != load->side - candidate->site->n_in)
            continue;
        if (ncm_set_has(&joins, first_join + ncm_pair_terminal(hop->pair)) &&
            !may_join(flood, hop->pair))
            return TWICE;
        if (!ncm_site_tolerates(candidate->site, candidate->index, hop->pair, flood->flow))
            result = SPOILS;
    }
    return result;
}

static bool is_barred(const struct ncm_flood *flood, unsigned adj)
{
    const struct ncm_candidate *candidate = flood->candidate;

    for (unsigned i = 0; candidate->twins.n_paths && i < flood->n_pairs; i++)
        if (ncm_twins_bar_link(&candidate->twins, candidate->site, pair_of(flood, i), adj))
            return true;
    return false;
}

static struct ncm_past past_of(const struct ncm_search *search, const struct ncm_flood *flood,
                               unsigned adj)
{
    const struct ncm_site *site = search->site;
    const struct ncm_adjacency *link = &site->adjacent[adj];
    const uint32_t *tags = search->chains[flood->candidate->chain].tags;
    struct ncm_past past = {.known = true};

    if (flood->past[adj].known)
        return flood->past[adj];
    for (unsigned lane = 0; tags && lane < link->n_in + link->n_out; lane++) {
        bool outgoing = lane >= link->n_in;
        uint32_t tag = tags[outgoing ? ncm_side_out(site, link->first_out + lane - link->n_in)
                                     : link->first_in + lane];
        bool goes = tag && ncm_set_has(&site->order.items,
                                       ncm_item(NCM_ITEM_TAG, flood->candidate->index, tag));

        past.familiar |= tag && !goes;
        past.tagged |= goes && outgoing;
    }
    return flood->past[adj] = past;
}

/* A factor about 1, whose logarithm is close to a bell with a deviation of `noise` / 20. */
static double blur(const struct ncm_flood *flood, unsigned adj)
{
    uint64_t own = flood->style.own_noise ? flood->items[0] : 0;
    uint64_t bits = ncm_rng_next(&(struct ncm_rng){flood->seed ^ (own << 32 | adj)});
    double bell = (double)((bits >> 32) + (bits & UINT32_MAX)) * 0x1p-32 - 1;
    double half = bell * flood->style.noise / NCM_STYLE_LEVELS;

    return (1 + half) / (1 - half);
}

static void take(struct ncm_bid *bid, double price, unsigned lane, bool exact)
{
    if (price < bid->price)
        *bid = (struct ncm_bid){(float)price, (uint8_t)lane, exact};
}

struct ncm_ask ncm_ask(const struct ncm_search *search, const struct ncm_flood *flood, unsigned adj)
{
    const struct ncm_site *site = search->site;
    const struct ncm_adjacency *link = &site->adjacent[adj];
    struct ncm_ask ask = {.alone.price = INFINITY, .shared.price = INFINITY};
    bool barred;

    if (!link->n_out || !leads(search, flood, adj))
        return ask;
    barred = is_barred(flood, adj);
    if (barred && !flood->style.clash)
        return ask;

    struct ncm_rng rng = {~flood->seed ^ ((uint64_t)flood->items[0] << 32 | adj)};
    struct ncm_past past = past_of(search, flood, adj);
    double h = flood->candidate->memory[adj], luck = ncm_rng_unit(&rng);
    double toll = HOP_PRICE * (0.5 + luck) + MEMORY_PRICE * h * luck +
                  (past.tagged && flood->style.surcharge ? SURCHARGE * (0.5 + luck) : 0);
    double cost = link->cost / site->mean_cost * blur(flood, adj);
    unsigned first = link->n_out > 1 ? ncm_rng_below(&rng, link->n_out) : 0;
    double clash = (flood->style.clash + h) * (0.5 + luck);
    bool has_unused = false;

    if (barred)
        toll += clash;
    if (past.familiar)
        cost *= 1.01 - (double)flood->style.discount / (NCM_STYLE_LEVELS - 1);
    for (unsigned i = 0; i < link->n_out; i++) {
        unsigned lane = (first + i) % link->n_out;
        const struct ncm_load *load =
            ncm_candidate_load(flood->candidate, ncm_side_out(site, link->first_out + lane));
        enum fit how = load ? fit(flood, load) : FITS;

        has_unused |= !load;
        if (!load) {
            take(&ask.alone, toll + cost, lane, false);
        } else if (how == SPOILS && flood->style.may_expand) {
            take(&ask.alone, toll + EXPAND_PRICE * luck, lane, true);
        } else if (how == FITS &&
                   (isinf(ask.shared.price) || load->sketch & ncm_sketch(flood->flow))) {
            ask.shared = (struct ncm_bid){(float)toll, (uint8_t)lane, true};
            ask.allows = flood->style.may_expand ? UINT64_MAX : load->sketch | load->accepts;
            ask.adds = load->sketch;
        }
    }
    if (!has_unused && flood->style.clash)
        take(&ask.alone, toll + cost + clash, first, false);
    return ask;
}
