#include "search/guided/sweeps.h"

#include <math.h>

#include "search/guided/moves.h"

/*
 * A sweep's work grows with the candidates, the flows and the ways of the links. Their product is
 * held to this, as far as one candidate can: about what 32 candidates take on a backbone.
 */
#define WORK 40000
#define CANDIDATES_A_PAIR 4 /* more would only repeat each other */
#define FLOODS 256          /* in a sweep; with more pairs to lay, those of a flow share one */

/* A label may cost what its round may still spend, with room for noise and tolls. */
#define BOUND_FACTOR 1.3
#define BOUND_MARGIN 0.3 /* in mean costs */

/* In sweeps with no gain. */
#define STALE_A_PAIR 2 /* before a chain starts afresh */
#define STALE_MIN 20
#define PATIENCE_A_PAIR 9 /* before the search rests */
#define PATIENCE_MIN 68
#define PATIENCE_MAX 200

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
    unsigned n_active; /* fewer only in the first sweep after a failure */
    bool has_accepted; /* until then, every candidate belongs to the first chain */
};

static struct guided *guided_of(const struct ncm_root *root)
{
    return root->strategy_state;
}

static unsigned chain_of(const struct guided *guided, unsigned candidate)
{
    return guided->has_accepted && guided->n_chains > 1 ? candidate % guided->n_chains : 0;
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

/* What begins a sweep: ACCEPT, FROM and DROP. */
static void put_revision(const struct guided *guided, struct ncm_order *order)
{
    for (unsigned c = 0; guided->has_accepted && c < guided->n_chains; c++)
        if (guided->chains[c].winner != NO_CANDIDATE)
            ncm_set_append(&order->items, ncm_item(NCM_ITEM_ACCEPT, guided->chains[c].winner, c));
    for (unsigned i = 0; i < guided->n_active; i++) {
        if (guided->rounds[i].starts)
            ncm_set_append(&order->items, ncm_item(NCM_ITEM_FROM, i, chain_of(guided, i)));
        ncm_items_put(&order->items, NCM_ITEM_DROP, i, &guided->rounds[i].drop);
    }
    order->flags |= NCM_ORDER_REVISE;
}

static void put_pricing(struct ncm_root *root, struct ncm_round *round,
                        const struct ncm_set *unrouted)
{
    struct ncm_set *items = &root->order.items;

    ncm_round_pick(root, round, unrouted, FLOODS / guided_of(root)->n_active);
    ncm_items_put(items, NCM_ITEM_JOIN, round->candidate, &round->join);
    ncm_items_put(items, NCM_ITEM_TAG, round->candidate, &round->tags);
    ncm_set_append(items, ncm_item(NCM_ITEM_STYLE, round->candidate, ncm_style_pack(round->style)));
}

static void put_bound(struct ncm_root *root, const struct ncm_round *round, double spent)
{
    const struct guided *guided = guided_of(root);
    double left = guided->chains[chain_of(guided, round->candidate)].cost + round->rise - spent;
    double units =
        (BOUND_FACTOR * fmax(left, 0) / root->site->mean_cost + BOUND_MARGIN) / NCM_BOUND_UNIT;

    if (round->aim == NCM_ROUND_IMPROVE && units < NCM_NO_PAIR - 1)
        ncm_set_append(&root->order.items,
                       ncm_item(NCM_ITEM_BOUND, round->candidate, 1 + (uint32_t)units));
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
        ncm_set_copy(&unrouted, &guided->rounds[i].goal);
        ncm_set_subtract(&unrouted, &guided->rounds[i].routed);
        put_pricing(root, &guided->rounds[i], &unrouted);
        if (revised)
            put_bound(root, &guided->rounds[i], revised->costs[i]);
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

/*
 * While traffic waits for a plan, paths are dropped in the step that prices, though labels may then
 * outrun the news of what edges carry. Afterwards exact and bounded prices are worth a step.
 */
static void begin_sweep(struct ncm_root *root)
{
    struct guided *guided = guided_of(root);

    guided->n_active = guided->n_candidates;
    if (guided->has_accepted)
        put_revision(guided, give(root, NCM_STEP_REVISE));
    else
        give_price(root, NULL);
}

/* Few candidates mean a large network, where one chain needs them all. Many go further apart. */
static void size_up(struct guided *guided, const struct ncm_catalog *catalog)
{
    unsigned pairs = NCM_MAX(catalog->wanted.n, 1);
    unsigned count = WORK / NCM_MAX(catalog->totals.ways, 1) / NCM_MAX(catalog->n_units, 1);

    count = NCM_MIN(count, NCM_MIN(CANDIDATES_A_PAIR * pairs, NCM_MAX_PAIRS_WANTED / pairs));
    guided->n_candidates = count = NCM_CLAMP(count, 1, NCM_MAX_CANDIDATES);
    guided->n_chains =
        NCM_MAX(NCM_MAX_CHAINS * count * count / (NCM_MAX_CANDIDATES * NCM_MAX_CANDIDATES), 1);
}

/* The opening step prices the suspects. If it is to mend them, it must be quick and keep clear. */
static void open(struct ncm_root *root, const struct ncm_set *suspects)
{
    struct guided *guided = guided_of(root);

    size_up(guided, root->site->catalog);
    root->order.n_candidates = guided->n_active = root->order.plan ? 1 : guided->n_candidates;
    for (unsigned i = 0; i < guided->n_candidates; i++) {
        guided->rounds[i].candidate = i;
        ncm_move_first(root, &guided->rounds[i]);
        if (root->order.plan)
            guided->rounds[i].style.clash = 0;
        if (i < guided->n_active)
            put_pricing(root, &guided->rounds[i], suspects);
    }
}

static void accept(struct ncm_root *root, struct chain *chain, unsigned candidate, double cost)
{
    const struct ncm_set *goal = &guided_of(root)->rounds[candidate].goal;

    if (chain->renewing || ncm_root_worth(root, goal) > ncm_root_worth(root, &chain->goal) ||
        ncm_root_cheaper(cost, chain->record)) {
        chain->record = cost;
        chain->record_at = root->iteration;
    }
    chain->winner = candidate;
    chain->cost = cost;
    chain->renewing = false;
    ncm_set_copy(&chain->goal, goal);
}

static void accept_first(struct ncm_root *root, unsigned candidate, double cost)
{
    struct guided *guided = guided_of(root);

    for (unsigned c = 0; c < guided->n_chains; c++) {
        guided->chains[c].renewing = true;
        accept(root, &guided->chains[c], candidate, cost);
    }
    guided->has_accepted = true;
}

static void start_round(struct ncm_root *root, unsigned candidate, const struct ncm_set *samples)
{
    struct guided *guided = guided_of(root);

    root->restarts++;
    ncm_move_next(root, &guided->rounds[candidate],
                  &guided->chains[chain_of(guided, candidate)].goal, samples);
}

static void begin(struct ncm_root *root)
{
    struct guided *guided = guided_of(root);

    root->patience = NCM_CLAMP(PATIENCE_A_PAIR * root->ceiling, PATIENCE_MIN, PATIENCE_MAX);
    for (unsigned i = 0; i < guided->n_candidates; i++) {
        ncm_move_first(root, &guided->rounds[i]);
        ncm_set_intersect(&guided->rounds[i].join, &root->goal);
        ncm_set_subtract(&guided->rounds[i].join, &root->incumbent);
    }
    if (!root->best.version) {
        put_revision(guided, give_choice(root));
        return;
    }
    ncm_set_copy(&guided->rounds[0].goal, &root->best.goal);
    accept_first(root, 0, root->best.cost);
    for (unsigned i = 0; i < guided->n_candidates; i++)
        start_round(root, i, &(struct ncm_set){0});
    begin_sweep(root);
}

/*
 * How much a chain would like a round's plan; 0 if not at all. Serving more beats a lower cost, and
 * that beats any other change. Among those, chance decides, or the chain could never climb.
 */
static double appeal(struct ncm_root *root, const struct chain *chain,
                     const struct ncm_round *round, double cost)
{
    unsigned worth = ncm_root_worth(root, &round->goal), had = ncm_root_worth(root, &chain->goal);
    double cheapness = 1 / (1 + cost / root->site->mean_cost);

    if (worth > had || !guided_of(root)->has_accepted)
        return 2 + worth + cheapness;
    if (worth < had || round->aim == NCM_ROUND_RESTORE)
        return 0;
    if (chain->renewing || ncm_root_cheaper(cost, chain->cost))
        return 1 + cheapness;
    if (round->aim != NCM_ROUND_IMPROVE || ncm_root_cheaper(chain->cost + round->rise, cost))
        return 0;
    return 1 - ncm_rng_unit(&root->site->rng);
}

/* Small moves cannot leave a deep valley, so after many in vain a chain starts from nothing. */
static void renew_if_stale(struct ncm_root *root, unsigned c)
{
    struct guided *guided = guided_of(root);
    struct chain *chain = &guided->chains[c];

    if (!root->best.complete ||
        root->iteration - chain->record_at < NCM_MAX(STALE_A_PAIR * root->ceiling, STALE_MIN))
        return;
    chain->renewing = true;
    chain->record_at = root->iteration;
    for (unsigned i = c; i < guided->n_candidates; i += guided->n_chains)
        ncm_move_afresh(root, &guided->rounds[i], &chain->goal);
}

static void end_sweep(struct ncm_root *root, const struct ncm_report *measured)
{
    struct guided *guided = guided_of(root);
    bool goes_on[NCM_MAX_CANDIDATES] = {0};
    double appeals[NCM_MAX_CHAINS] = {0};
    unsigned least = UINT32_MAX;

    for (unsigned c = 0; c < guided->n_chains; c++)
        guided->chains[c].winner = NO_CANDIDATE;
    for (unsigned i = 0; i < guided->n_active; i++) {
        unsigned c = chain_of(guided, i), unsettled;
        struct chain *chain = &guided->chains[c];
        enum ncm_round_outcome outcome =
            ncm_round_judge(root, &guided->rounds[i], measured, chain->cost, &unsettled);
        double liked = outcome == NCM_ROUND_HAS_PLAN
                           ? appeal(root, chain, &guided->rounds[i], measured->costs[i])
                           : 0;

        least = NCM_MIN(least, unsettled);
        goes_on[i] = outcome == NCM_ROUND_GOES_ON;
        if (liked > appeals[c]) {
            appeals[c] = liked;
            chain->winner = i;
        }
    }
    for (unsigned c = 0; c < guided->n_chains; c++) {
        unsigned winner = guided->chains[c].winner;

        if (appeals[c] > 0 && guided->has_accepted)
            accept(root, &guided->chains[c], winner, measured->costs[winner]);
        else if (appeals[c] > 0)
            accept_first(root, winner, measured->costs[winner]);
    }
    ncm_root_end_iteration(root, least);
    for (unsigned i = 0; guided->has_accepted && i < guided->n_candidates; i++)
        if (!goes_on[i])
            start_round(root, i, &measured->items);
    for (unsigned c = 0; guided->has_accepted && c < guided->n_chains; c++)
        renew_if_stale(root, c);
}

static void digest(struct ncm_root *root, const struct ncm_report *report)
{
    if (root->order.kind == NCM_STEP_REVISE) {
        give_price(root, report);
    } else if (root->order.kind == NCM_STEP_PRICE) {
        give_choice(root);
    } else {
        end_sweep(root, report);
        begin_sweep(root);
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
