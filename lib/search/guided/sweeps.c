#include "search/guided/sweeps.h"

#include <math.h>

#include "search/guided/rounds.h"
#include "search/guided/tune.h"

#define NO_CANDIDATE NCM_MAX_CANDIDATES

struct chain {
    struct ncm_set goal;
    double cost;
    unsigned winner; /* the candidate that the coming sweep makes the accepted plan */
    bool renewing;   /* its next plan is accepted at any cost */
    double record;   /* its lowest cost since it was last renewed */
    uint64_t record_at;
};

struct guided {
    struct ncm_round rounds[NCM_MAX_CANDIDATES];
    struct chain chains[NCM_MAX_CHAINS];
    unsigned n_candidates, n_chains;
    unsigned n_active; /* fewer only while a failure is mended */
    unsigned floods;   /* that one candidate may have in a sweep */
    bool has_accepted;
    bool mends; /* the opening was for a failure */
};

static struct guided *guided_of(const struct ncm_root *root)
{
    return root->strategy_state;
}

static struct chain *chain_of(struct guided *guided, unsigned candidate)
{
    return &guided->chains[guided->has_accepted ? candidate % guided->n_chains : 0];
}

/* What begins a sweep: ACCEPT, FROM and DROP. */
static void put_revision(struct guided *guided, struct ncm_order *order)
{
    for (unsigned i = 0; i < guided->n_chains; i++)
        if (guided->chains[i].winner != NO_CANDIDATE)
            ncm_set_append(&order->items, ncm_item(NCM_ITEM_ACCEPT, guided->chains[i].winner, i));
    for (unsigned i = 0; i < guided->n_active; i++) {
        if (guided->rounds[i].starts)
            ncm_set_append(
                &order->items,
                ncm_item(NCM_ITEM_FROM, i, (unsigned)(chain_of(guided, i) - guided->chains)));
        ncm_items_put(&order->items, NCM_ITEM_DROP, i, &guided->rounds[i].drop);
    }
    order->flags |= NCM_ORDER_REVISE;
}

static void put_pricing(struct ncm_order *order, const struct ncm_round *round)
{
    ncm_items_put(&order->items, NCM_ITEM_JOIN, round->candidate, &round->join);
    ncm_items_put(&order->items, NCM_ITEM_TAG, round->candidate, &round->tags);
    ncm_set_append(&order->items,
                   ncm_item(NCM_ITEM_STYLE, round->candidate, ncm_style_pack(round->style)));
}

static struct ncm_order *give(struct ncm_root *root, enum ncm_step_kind kind)
{
    struct guided *guided = guided_of(root);
    struct ncm_order *order = ncm_root_give(root, kind);

    order->n_candidates = guided->n_active;
    for (unsigned i = 0; i < guided->n_active; i++)
        ncm_root_aim(root, order, i, &guided->rounds[i].goal);
    return order;
}

/* `revised` is the measurement of what is left after the drops, if there was a step for that. */
static void give_price(struct ncm_root *root, const struct ncm_report *revised)
{
    struct guided *guided = guided_of(root);
    struct ncm_order *order = give(root, NCM_STEP_PRICE);
    struct ncm_set unrouted = {0};

    if (!revised)
        put_revision(guided, order);
    for (unsigned i = 0; i < guided->n_active; i++) {
        struct ncm_round *round = &guided->rounds[i];

        ncm_set_copy(&unrouted, &round->goal);
        ncm_set_subtract(&unrouted, &round->routed);
        ncm_round_pick(root, round, &unrouted, guided->floods);
        put_pricing(order, round);
        if (revised && round->aim == NCM_ROUND_IMPROVE) {
            double left = (chain_of(guided, i)->cost + round->rise - revised->costs[i]) /
                          root->site->mean_cost;
            double units = (T(BMUL, 1.3) * fmax(left, 0) + T(BADD, 0.3)) / NCM_BOUND_UNIT;

            if (units < NCM_NO_PAIR - 1)
                ncm_set_append(&order->items, ncm_item(NCM_ITEM_BOUND, i, 1 + (uint32_t)units));
        }
    }
    ncm_set_free(&unrouted);
}

static struct ncm_order *give_choice(struct ncm_root *root)
{
    struct guided *guided = guided_of(root);
    struct ncm_order *order = give(root, NCM_STEP_CHOOSE);

    order->plan_cost = root->best.cost;
    for (unsigned i = 0; i < guided->n_active; i++)
        ncm_items_put(&order->items, NCM_ITEM_JOIN, i, &guided->rounds[i].join);
    return order;
}

static void size_up(struct guided *guided, const struct ncm_catalog *catalog)
{
    unsigned pairs = NCM_MAX(catalog->wanted.n, 1), flows = NCM_MAX(catalog->n_units, 1);
    unsigned ways = NCM_MAX(catalog->totals.ways, 1);
    unsigned by_work = (unsigned)T(WORK, 40000) / ways / flows;
    unsigned by_size = NCM_MAX_PAIRS_WANTED / pairs;

    guided->n_candidates = NCM_MIN(NCM_MIN(by_work, by_size), (unsigned)T(KP, 4) * pairs);
    guided->n_candidates = NCM_CLAMP(guided->n_candidates, 1, (unsigned)T(K, NCM_MAX_CANDIDATES));
    guided->n_chains = NCM_CLAMP(guided->n_candidates * guided->n_candidates / (unsigned)T(CH, 128), 1, NCM_MAX_CHAINS);
    guided->floods = (unsigned)T(FLOODS, 256) / guided->n_candidates;
}

/* The suspects are priced in the opening step already, which saves a failure one step. */
static void open(struct ncm_root *root, const struct ncm_set *suspects, bool has_plan)
{
    struct guided *guided = guided_of(root);

    size_up(guided, root->site->catalog);
    guided->mends = has_plan;
    root->order.n_candidates = guided->n_active = has_plan ? 1 : guided->n_candidates;
    for (unsigned i = 0; i < guided->n_chains; i++)
        guided->chains[i].winner = NO_CANDIDATE;
    for (unsigned i = 0; i < guided->n_candidates; i++) {
        guided->rounds[i].candidate = i;
        ncm_round_start_first(root, &guided->rounds[i]);
        if (i >= guided->n_active)
            continue;
        ncm_round_pick(root, &guided->rounds[i], suspects,
                       guided->floods * guided->n_candidates / guided->n_active);
        put_pricing(&root->order, &guided->rounds[i]);
    }
}

static void begin(struct ncm_root *root)
{
    struct guided *guided = guided_of(root);
    const struct ncm_round *first = &guided->rounds[0];
    struct ncm_order *order;

    root->patience = (uint64_t)NCM_CLAMP(T(PP, 8) * root->ceiling, T(PMIN, 60), T(PMAX, 200));
    for (unsigned i = 0; i < guided->n_candidates; i++) {
        ncm_round_start_first(root, &guided->rounds[i]);
        ncm_set_intersect(&guided->rounds[i].join, &root->goal);
        ncm_set_subtract(&guided->rounds[i].join, &root->incumbent);
    }
    order = give_choice(root);
    put_revision(guided, order);
    if (guided->mends && first->routed.n + first->join.n == first->goal.n)
        order->plan = 1 + ncm_rng_below(&root->site->rng, UINT32_MAX);
}

/* How much a chain would like a round's plan; 0 if not at all. Any gain beats any other change. */
static double appeal(struct ncm_root *root, const struct chain *chain,
                     const struct ncm_round *round, double cost)
{
    unsigned served = ncm_root_served(root, &round->goal),
             had = ncm_root_served(root, &chain->goal);
    double gain = 1 / (1 + cost / root->site->mean_cost);

    if (served > had || !guided_of(root)->has_accepted)
        return 2 + served + gain;
    if (served < had || round->aim == NCM_ROUND_RESTORE)
        return 0;
    if (chain->renewing || ncm_root_cheaper(cost, chain->cost))
        return 1 + gain;
    if (round->aim != NCM_ROUND_IMPROVE || ncm_root_cheaper(chain->cost + round->rise, cost))
        return 0;
    return 1 - ncm_rng_unit(&root->site->rng);
}

static void accept(struct ncm_root *root, struct chain *chain, const struct ncm_round *round,
                   double cost)
{
    if (chain->renewing || round->goal.n > chain->goal.n || ncm_root_cheaper(cost, chain->record)) {
        chain->record = cost;
        chain->record_at = root->iteration;
    }
    chain->winner = round->candidate;
    chain->cost = cost;
    chain->renewing = false;
    ncm_set_copy(&chain->goal, &round->goal);
}

/* Small moves cannot leave a deep valley, so after many in vain a chain starts from nothing. */
static void renew_if_stale(struct ncm_root *root, struct chain *chain)
{
    struct guided *guided = guided_of(root);

    if (!root->best.complete ||
        root->iteration - chain->record_at < NCM_MAX(T(SP, 2) * root->ceiling, T(SMIN, 20)))
        return;
    chain->renewing = true;
    chain->record_at = root->iteration;
    for (unsigned i = 0; i < guided->n_candidates; i++)
        if (chain_of(guided, i) == chain)
            ncm_round_start_afresh(root, &guided->rounds[i], &chain->goal);
}

static void judge(struct ncm_root *root, const struct ncm_report *measured)
{
    struct guided *guided = guided_of(root);
    bool ended[NCM_MAX_CANDIDATES] = {0}, is_first = !guided->has_accepted;
    double appeals[NCM_MAX_CHAINS] = {0};
    unsigned winners[NCM_MAX_CHAINS] = {0}, least = UINT32_MAX;

    for (unsigned i = 0; i < guided->n_active; i++) {
        struct chain *chain = chain_of(guided, i);
        unsigned unsettled, c = (unsigned)(chain - guided->chains);
        enum ncm_round_outcome outcome =
            ncm_round_judge(root, &guided->rounds[i], measured, chain->cost, &unsettled);
        double liked = outcome == NCM_ROUND_HAS_PLAN
                           ? appeal(root, chain, &guided->rounds[i], measured->costs[i])
                           : 0;

        least = NCM_MIN(least, unsettled);
        ended[i] = outcome != NCM_ROUND_GOES_ON;
        if (liked > appeals[c]) {
            appeals[c] = liked;
            winners[c] = i;
        }
    }
    for (unsigned c = 0; c < guided->n_chains; c++) {
        unsigned from = is_first ? 0 : c; /* the first plan goes to every chain */

        guided->chains[c].winner = NO_CANDIDATE;
        guided->chains[c].renewing |= is_first;
        if (appeals[from] > 0)
            accept(root, &guided->chains[c], &guided->rounds[winners[from]],
                   measured->costs[winners[from]]);
    }
    guided->has_accepted |= appeals[0] > 0;
    ncm_root_end_iteration(root, least);
    for (unsigned i = 0; guided->has_accepted && i < guided->n_candidates; i++) {
        if (ended[i] || i >= guided->n_active) {
            root->restarts++;
            ncm_round_start_next(root, &guided->rounds[i], &chain_of(guided, i)->goal, measured);
        }
    }
    for (unsigned c = 0; guided->has_accepted && c < guided->n_chains; c++)
        renew_if_stale(root, &guided->chains[c]);
    guided->n_active = guided->n_candidates;
}

static void digest(struct ncm_root *root, const struct ncm_report *report)
{
    if (root->order.kind == NCM_STEP_REVISE) {
        give_price(root, report);
    } else if (root->order.kind == NCM_STEP_PRICE) {
        give_choice(root);
    } else {
        judge(root, report);
        if (root->site->catalog->totals.ways >= T(REVISE, 0) && guided_of(root)->has_accepted)
            put_revision(guided_of(root), give(root, NCM_STEP_REVISE));
        else
            give_price(root, NULL);
    }
}

static void free_guided(struct ncm_root *root)
{
    for (unsigned i = 0; i < NCM_MAX_CANDIDATES; i++)
        ncm_round_free(&guided_of(root)->rounds[i]);
    for (unsigned i = 0; i < NCM_MAX_CHAINS; i++)
        ncm_set_free(&guided_of(root)->chains[i].goal);
}

const struct ncm_strategy ncm_guided_strategy = {
    sizeof(struct guided), open, begin, digest, NULL, free_guided};
