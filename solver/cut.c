/*
 * For one terminal the narrowest cut comes from a maximum flow. For several the problem is NP-hard,
 * and is an integer programme, whose columns are all 0 or 1:
 *
 *     near(v)                                   node v is on the near side
 *     crosses(a) >= near(tail) - near(head)     for each way of each link
 *     spared(p)  >= 1 - near(source)            flow p need not cross
 *     spared(p)  >= 1 - sum of (1 - near(t))    over its terminals t
 *     sum of lanes * crosses + sum of units * spared  <  all units
 *
 * It minimises the links that cross, and then the left side of the last row.
 */
#include "cut.h"

#include <math.h>
#include <stdlib.h>

#include "io/clock.h"
#include "io/worker.h"
#include "model/wrong_way.h"
#include "programme.h"

#define TICK_US (100 * NCM_MS)

/* Once there is a cut, how much longer a simpler one is worth waiting for. */
#define POLISH_US (500 * NCM_MS)

static void measure(struct ncm_narrow_cut *cut, const struct ncm_network *network, const bool *near)
{
    ncm_flowset beyond = NCM_NO_FLOWS;

    free(cut->crossings);
    *cut = (struct ncm_narrow_cut){0};
    for (unsigned i = 0; i < network->n_links; i++) {
        const struct ncm_network_link *link = &network->links[i];

        if (near[link->from] == near[link->to] || (near[link->to] && !link->duplex))
            continue;
        *NCM_APPEND(cut->crossings, cut->n_crossings) = (struct ncm_cut_way){i, near[link->to]};
        cut->lanes += link->capacity;
    }
    for (unsigned t = 0; t < network->n_terminals; t++)
        if (!near[network->terminals[t].node])
            ncm_flows_unite(&beyond, network->terminals[t].demands);
    NCM_EACH_FLOW (unit, beyond)
        if (near[ncm_network_flow_of(network, unit)->source])
            ncm_flows_add(&cut->units, unit);
}

struct search {
    const struct ncm_network *network;
    struct ncm_programme programme; /* near(v) is column v + 1 */
    struct ncm_findings findings;
    unsigned total_row;
    int fd;
};

static void add_way(struct search *search, unsigned tail, unsigned head, unsigned lanes)
{
    struct ncm_programme *programme = &search->programme;
    unsigned crosses = ncm_programme_integer(programme, search->network->n_units + lanes, 1);
    unsigned row = ncm_programme_row(programme, 0, INFINITY);

    ncm_programme_set(programme, row, crosses, 1);
    ncm_programme_set(programme, row, tail + 1, -1);
    ncm_programme_set(programme, row, head + 1, 1);
    ncm_programme_set(programme, search->total_row, crosses, lanes);
}

static void add_flow(struct search *search, const struct ncm_network_flow *flow)
{
    const struct ncm_network *network = search->network;
    struct ncm_programme *programme = &search->programme;
    unsigned spared = ncm_programme_integer(programme, flow->units, 1);
    unsigned source_row = ncm_programme_row(programme, 1, INFINITY);
    unsigned terminals_row = ncm_programme_row(programme, 1, INFINITY);

    ncm_programme_set(programme, search->total_row, spared, flow->units);
    ncm_programme_set(programme, source_row, spared, 1);
    ncm_programme_set(programme, source_row, flow->source + 1, 1);
    ncm_programme_set(programme, terminals_row, spared, 1);
    for (unsigned t = 0; t < network->n_terminals; t++)
        if (ncm_flows_has(ncm_network_remote_demands(network, t), flow->first_unit)) {
            ncm_programme_set(programme, terminals_row, network->terminals[t].node + 1, -1);
            programme->rows[terminals_row - 1].lower--;
        }
}

static bool send_sides(void *context, const double *values)
{
    struct search *search = context;
    bool near[NCM_MAX_NODES];

    search->findings.best = 0;
    for (unsigned i = 0; i < search->programme.n_columns; i++)
        search->findings.best += search->programme.columns[i].weight * round(values[i + 1]);
    for (unsigned v = 0; v < search->network->n_nodes; v++)
        near[v] = values[v + 1] > 0.5;
    worker_write(search->fd, near, search->network->n_nodes * sizeof *near);
    return true;
}

static bool add_no_rows(void *context, const double *values)
{
    (void)context, (void)values;
    return false;
}

static void search_in_worker(void *context, int fd)
{
    struct search *search = context;
    const struct ncm_network *network = search->network;

    search->fd = fd;
    search->total_row = ncm_programme_row(&search->programme, 0, network->n_units - 1.0);
    for (unsigned v = 0; v < network->n_nodes; v++)
        ncm_programme_integer(&search->programme, 0, 1);
    for (unsigned i = 0; i < network->n_links; i++) {
        const struct ncm_network_link *link = &network->links[i];

        add_way(search, link->from, link->to, link->capacity);
        if (link->duplex)
            add_way(search, link->to, link->from, link->capacity);
    }
    for (unsigned i = 0; i < network->n_flows; i++)
        add_flow(search, &network->flows[i]);
    ncm_programme_solve(&search->programme, &(struct ncm_programme_user){
                                                .findings = &search->findings,
                                                .relaxes = true,
                                                .take = send_sides,
                                                .cut = add_no_rows,
                                                .context = search,
                                            });
}

static void search_all_sides(struct ncm_narrow_cut *cut, const struct ncm_network *network,
                             uint64_t deadline_us, bool (*stopped)(void))
{
    struct search search = {network, .findings = {.deadline_us = deadline_us, .best = INFINITY}};
    bool near[NCM_MAX_NODES];
    struct worker worker;

    if (!worker_start(&worker, search_in_worker, &search))
        return;
    while (clock_now_us() < deadline_us && !stopped()) {
        if (!worker_await(&worker, NCM_MIN(clock_now_us() + TICK_US, deadline_us)))
            continue;
        if (!worker_read(&worker, near, network->n_nodes * sizeof *near))
            break;
        measure(cut, network, near);
        deadline_us = NCM_MIN(deadline_us, clock_now_us() + POLISH_US);
    }
    worker_stop(&worker);
}

static bool is_narrow(const struct ncm_narrow_cut *cut)
{
    return ncm_flows_count(cut->units) > cut->lanes;
}

bool ncm_find_narrow_cut(struct ncm_narrow_cut *cut, const struct ncm_network *network,
                         uint64_t deadline_us, bool (*stopped)(void))
{
    struct ncm_obstacle obstacle;

    *cut = (struct ncm_narrow_cut){0};
    for (unsigned t = 0; t < network->n_terminals && !is_narrow(cut); t++)
        if (ncm_find_obstacle(&obstacle, network, network->terminals[t].node,
                              network->terminals[t].demands))
            measure(cut, network, obstacle.near);
    if (!is_narrow(cut))
        search_all_sides(cut, network, deadline_us, stopped);
    if (is_narrow(cut))
        return true;
    free(cut->crossings);
    *cut = (struct ncm_narrow_cut){0};
    return false;
}
