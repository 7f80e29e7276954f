#include "conflict.h"

#include <math.h>
#include <stdlib.h>

#include "io/clock.h"
#include "solver.h"

/* One set may take this part of the time that is left, so that a hard one does not end the work. */
#define PARTS_OF_TIME 4

enum outcome {
    SERVED,
    UNSERVED,
    UNKNOWN,
};

struct search {
    const struct ncm_network *network;
    struct ncm_network *part; /* shares the network's lists, and has only the demands on trial */
    struct ncm_conflict_demand *all, *trial;
    unsigned n_all, trials;
    enum ncm_scheme scheme;
    uint64_t start_us, deadline_us;
    bool (*stopped)(void);
};

static bool goes_on(void *context, const struct ncm_solve_state *state)
{
    const struct search *search = context;

    (void)state;
    return clock_now_us() < search->deadline_us && !search->stopped();
}

static void narrow(struct search *search, const struct ncm_conflict_demand *demands, unsigned count)
{
    const struct ncm_network *network = search->network;
    struct ncm_network *part = search->part;

    part->n_terminals = 0;
    for (unsigned i = 0; i < count; i++) {
        unsigned node = demands[i].node, t = ncm_network_find_terminal(part, node);
        ncm_flowset units = ncm_network_units(network, demands[i].flow);
        ncm_flowset protect = network->terminals[ncm_network_find_terminal(network, node)].protect;

        if (t == part->n_terminals)
            part->terminals[part->n_terminals++] = (struct ncm_network_terminal){.node = node};
        ncm_flows_unite(&part->terminals[t].demands, units);
        ncm_flows_unite(&part->terminals[t].protect, ncm_flows_common(units, protect));
    }
}

static enum outcome try_set(struct search *search, enum ncm_scheme scheme,
                            const struct ncm_conflict_demand *demands, unsigned count)
{
    uint64_t now_us = clock_now_us();
    struct ncm_solve_options options = {
        .scheme = scheme, .any_plan = true, .progress = goes_on, .context = search};
    struct ncm_solution solution;
    struct ncm_error ignored; /* such as that the scheme has no protection */

    if (now_us >= search->deadline_us || search->stopped())
        return UNKNOWN;
    options.limit_us = (search->deadline_us - now_us) / PARTS_OF_TIME + 1;
    narrow(search, demands, count);
    search->trials++;
    if (!ncm_solve(&solution, search->part, &options, &ignored))
        return UNKNOWN;
    ncm_plan_free(&solution.plan);
    return isfinite(solution.state.cost) ? SERVED : solution.state.proven ? UNSERVED : UNKNOWN;
}

/* Drops each run of so many demands that the rest conflict without. Returns whether all stay. */
static bool drop_runs(struct search *search, struct ncm_conflict *conflict, unsigned run)
{
    struct ncm_conflict_demand *demands = conflict->demands;
    unsigned before = conflict->count;

    conflict->leanness = NCM_IRREDUCIBLE;
    for (unsigned at = 0; at < conflict->count && run < conflict->count;) {
        unsigned end = NCM_MIN(at + run, conflict->count), count = conflict->count - (end - at);
        enum outcome outcome;

        memcpy(search->trial, demands, at * sizeof *demands);
        memcpy(search->trial + at, demands + end, (count - at) * sizeof *demands);
        outcome = try_set(search, search->scheme, search->trial, count);
        if (outcome == UNSERVED) {
            memcpy(demands, search->trial, count * sizeof *demands);
            conflict->count = count;
            continue;
        }
        if (outcome == UNKNOWN)
            conflict->leanness = NCM_UNFINISHED;
        if (!goes_on(search, NULL))
            break;
        at = end;
    }
    if (!goes_on(search, NULL))
        conflict->leanness = NCM_UNFINISHED;
    return conflict->count == before;
}

/* Whether all sets of this size could be tried, at the pace so far. */
static bool has_time_for(const struct search *search, unsigned size)
{
    double sets = 1, now_us = (double)clock_now_us();

    for (unsigned i = 0; i < size; i++)
        sets = sets * (search->n_all - i) / (i + 1);
    return now_us + sets * (now_us - (double)search->start_us) / NCM_MAX(search->trials, 1) <
           (double)search->deadline_us;
}

/* Steps to the next rising list of `size` numbers below `limit`. False after the last. */
static bool next_choice(unsigned *chosen, unsigned size, unsigned limit)
{
    unsigned i = size;

    while (i > 0 && chosen[i - 1] == limit - size + i - 1)
        i--;
    if (i == 0)
        return false;
    for (chosen[i - 1]++; i < size; i++)
        chosen[i] = chosen[i - 1] + 1;
    return true;
}

/* SERVED if every set of this size is. The first that conflicts is left in `trial`. */
static enum outcome try_size(struct search *search, unsigned size)
{
    unsigned *chosen = ncm_alloc(size, sizeof *chosen);
    enum outcome outcome;

    for (unsigned i = 0; i < size; i++)
        chosen[i] = i;
    do {
        for (unsigned i = 0; i < size; i++)
            search->trial[i] = search->all[chosen[i]];
        outcome = try_set(search, search->scheme, search->trial, size);
    } while (outcome == SERVED && next_choice(chosen, size, search->n_all));
    free(chosen);
    return outcome;
}

static void try_smaller_sets(struct search *search, struct ncm_conflict *conflict)
{
    for (unsigned size = 1; size < conflict->count; size++) {
        enum outcome outcome = has_time_for(search, size) ? try_size(search, size) : UNKNOWN;

        if (outcome == UNKNOWN)
            return;
        if (outcome == UNSERVED) {
            memcpy(conflict->demands, search->trial, size * sizeof *search->trial);
            conflict->count = size;
        }
    }
    conflict->leanness = NCM_SMALLEST;
}

static void try_schemes(struct search *search, const struct ncm_conflict_demand *demands,
                        unsigned count, bool serves[NCM_SCHEMES])
{
    for (enum ncm_scheme scheme = 0; scheme < NCM_SCHEMES; scheme++)
        serves[scheme] =
            scheme != search->scheme && try_set(search, scheme, demands, count) == SERVED;
}

static void list_demands(struct search *search)
{
    const struct ncm_network *network = search->network;

    search->all = ncm_alloc((size_t)network->n_terminals * network->n_flows, sizeof *search->all);
    for (unsigned t = 0; t < network->n_terminals; t++)
        for (unsigned flow = 0; flow < network->n_flows; flow++)
            if (ncm_flows_has(network->terminals[t].demands, network->flows[flow].first_unit))
                search->all[search->n_all++] =
                    (struct ncm_conflict_demand){network->terminals[t].node, flow};
}

void ncm_find_conflict(struct ncm_conflict *conflict, const struct ncm_network *network,
                       enum ncm_scheme scheme, uint64_t deadline_us, bool (*stopped)(void))
{
    uint64_t now_us = clock_now_us();
    uint64_t quarter_us = (deadline_us - NCM_MIN(now_us, deadline_us)) / 4;
    struct search search = {.network = network,
                            .part = ncm_copy(network, 1, sizeof *network),
                            .scheme = scheme,
                            .start_us = now_us,
                            .deadline_us = deadline_us - quarter_us, /* the last is for schemes */
                            .stopped = stopped};

    list_demands(&search);
    search.trial = ncm_alloc(search.n_all, sizeof *search.trial);
    *conflict = (struct ncm_conflict){
        .demands = ncm_copy(search.all, search.n_all, sizeof *search.all), .count = search.n_all};
    for (unsigned run = conflict->count / 2; run > 1; run /= 2)
        drop_runs(&search, conflict, run);
    while (!drop_runs(&search, conflict, 1))
        continue;
    try_smaller_sets(&search, conflict);
    search.deadline_us = deadline_us;
    try_schemes(&search, conflict->demands, conflict->count, conflict->serves);
    try_schemes(&search, search.all, search.n_all, conflict->serves_all);
    free(search.all);
    free(search.trial);
    free(search.part);
}
