#include "search/measure.h"

#include <math.h>

#define MEMORY_KEPT 0.98 /* share of h that outlasts a sweep */

double ncm_edge_memory(struct ncm_search *search, unsigned out)
{
    struct ncm_memory *memory = &search->memory[out];
    uint64_t now = search->site->order.iteration;

    if (memory->h > 0 && now > memory->iteration)
        memory->h *= pow(MEMORY_KEPT, (double)(now - memory->iteration));
    memory->iteration = now;
    return memory->h;
}

static void remember(struct ncm_search *search, unsigned out)
{
    search->memory[out].h = ncm_edge_memory(search, out) + 1;
}

static void add_pairs_over(struct ncm_pairs *set, const struct ncm_routes *routes, unsigned out)
{
    for (unsigned i = 0; i < routes->n_hops; i++)
        if (routes->hops[i].out == out)
            ncm_pairs_add(set, routes->hops[i].pair);
}

static void sample(struct ncm_search *search, const struct ncm_routes *routes)
{
    struct ncm_site *site = search->site;
    bool seen[NCM_MAX_LINKS * NCM_MAX_LANES] = {0};

    for (unsigned i = 0; i < routes->n_hops; i++) {
        unsigned out = routes->hops[i].out;
        struct ncm_sample *place;

        if (out == NCM_NO_EDGE || seen[out])
            continue;
        seen[out] = true;
        place = ncm_report_sample(&site->report, search->memory[out].tag, site->step);
        if (place)
            add_pairs_over(&place->pairs, routes, out);
    }
}

static void reset(struct ncm_load *loads, unsigned count)
{
    for (unsigned e = 0; e < count; e++)
        loads[e] = (struct ncm_load){.accepts = NCM_ALL_FLOWS};
}

static void begin(struct ncm_search *search)
{
    struct ncm_site *site = search->site;

    reset(search->in, site->n_in);
    reset(search->out, site->n_out);
    for (unsigned i = 0; i < search->routes.n_hops; i++) {
        struct ncm_hop hop = search->routes.hops[i];

        if (hop.in != NCM_NO_EDGE) {
            search->in[hop.in].used = true;
            ncm_flows_intersect(&search->in[hop.in].accepts, ncm_site_tolerated(site, hop.pair));
        }
        if (hop.out != NCM_NO_EDGE) {
            struct ncm_load *out = &search->out[hop.out];

            if (!out->used)
                site->report.cost += site->adjacent[site->out[hop.out].adj].cost;
            out->used = true;
            ncm_flows_add(&out->x, ncm_pair_flow(hop.pair));
            ncm_flows_intersect(&out->accepts, ncm_site_tolerated(site, hop.pair));
            ncm_terminals_add(&out->serves, ncm_pair_terminal(hop.pair));
        }
    }
}

static void enter_measure(struct ncm_search *search)
{
    begin(search);
    sample(search, &search->routes);
}

static void enter_revise(struct ncm_search *search)
{
    const struct ncm_order *order = &search->site->order;

    for (unsigned e = 0; e < search->site->n_out; e++) {
        const struct ncm_load *load = &search->out[e];

        /* Only now is it certain that the last measurement left the edge on a cycle. */
        if (load->used && !load->x_known && !load->accepts_known)
            remember(search, e);
        if (order->flags & (NCM_ORDER_ACCEPT | NCM_ORDER_REVERT))
            search->memory[e].surcharged = false;
        for (unsigned i = 0; i < order->n_tags; i++)
            search->memory[e].surcharged |= order->tags[i] == search->memory[e].tag;
    }
    if (order->flags & NCM_ORDER_ACCEPT)
        ncm_routes_copy(&search->accepted, &search->routes);
    if (order->flags & NCM_ORDER_REVERT)
        ncm_routes_copy(&search->routes, &search->accepted);
    ncm_routes_release(&search->routes, &order->pairs);
    begin(search);
    sample(search, &search->accepted);
}

static void arrive(struct ncm_search *search, unsigned in)
{
    struct ncm_report *report = &search->site->report;

    for (unsigned i = 0; i < search->routes.n_hops; i++) {
        struct ncm_hop hop = search->routes.hops[i];

        if (hop.in == in && hop.out == NCM_NO_EDGE) {
            ncm_pairs_add(&report->found, hop.pair);
            ncm_pairs_add_flows(
                &report->heard, ncm_pair_terminal(hop.pair),
                ncm_flows_minus(search->in[in].x, ncm_flows_one(ncm_pair_flow(hop.pair))));
        }
    }
}

static void note(struct ncm_search *search, unsigned adj, const struct ncm_note *note)
{
    unsigned in = ncm_site_in(search->site, adj, note->lane);
    unsigned out = ncm_site_out(search->site, adj, note->lane);

    if (note->kind == NCM_NOTE_X && in != NCM_NO_EDGE) {
        search->in[in].x = note->flows;
        search->in[in].x_known = true;
        arrive(search, in);
    }
    if (note->kind == NCM_NOTE_ACCEPTS && out != NCM_NO_EDGE) {
        search->out[out].accepts = note->flows;
        search->out[out].accepts_known = true;
    }
}

/* An edge is unsatisfied if it serves a terminal twice, or is the first to spoil a path. */
static bool satisfied(const struct ncm_search *search, unsigned out)
{
    struct ncm_terminals served = {0};

    for (unsigned i = 0; i < search->routes.n_hops; i++) {
        struct ncm_hop hop = search->routes.hops[i];
        ncm_flowset tolerated = ncm_site_tolerated(search->site, hop.pair);

        if (hop.out != out)
            continue;
        if (ncm_terminals_has(&served, ncm_pair_terminal(hop.pair)))
            return false;
        ncm_terminals_add(&served, ncm_pair_terminal(hop.pair));
        if (!ncm_flows_within(search->out[out].x, tolerated) &&
            (hop.in == NCM_NO_EDGE || ncm_flows_within(search->in[hop.in].x, tolerated)))
            return false;
    }
    return true;
}

static void send_x(struct ncm_search *search, unsigned out)
{
    struct ncm_site *site = search->site;
    ncm_flowset x = search->out[out].x;

    search->out[out].x_known = true;
    ncm_site_post_down(site, out, NCM_NOTE_X)->flows = x;
    if (ncm_flows_several(x))
        ncm_flows_unite(&site->report.mixed, x);
    if (satisfied(search, out))
        return;
    site->report.n_unsatisfied_edges++;
    add_pairs_over(&site->report.blamed, &search->routes, out);
    if (site->order.kind == NCM_STEP_MEASURE)
        remember(search, out);
}

static bool drain(struct ncm_search *search)
{
    struct ncm_site *site = search->site;

    for (unsigned i = 0; i < search->routes.n_hops; i++) {
        struct ncm_hop hop = search->routes.hops[i];

        if (hop.in == NCM_NO_EDGE || hop.out == NCM_NO_EDGE)
            continue;
        ncm_flows_unite(&search->out[hop.out].x, search->in[hop.in].x);
        search->out[hop.out].blocked |= !search->in[hop.in].x_known;
        ncm_flows_intersect(&search->in[hop.in].accepts, search->out[hop.out].accepts);
        search->in[hop.in].blocked |= !search->out[hop.out].accepts_known;
    }
    for (unsigned e = 0; e < site->n_out; e++) {
        struct ncm_load *out = &search->out[e];

        if (out->used && !out->x_known && !out->blocked)
            send_x(search, e);
        out->blocked = false;
    }
    for (unsigned e = 0; e < site->n_in; e++) {
        struct ncm_load *in = &search->in[e];

        if (in->used && !in->accepts_known && !in->blocked) {
            in->accepts_known = true;
            ncm_site_post_up(site, e, NCM_NOTE_ACCEPTS)->flows = in->accepts;
        }
        in->blocked = false;
    }
    return false;
}

const struct ncm_step ncm_step_revise = {true, enter_revise, note, drain};
const struct ncm_step ncm_step_measure = {false, enter_measure, note, drain};
