#include "search/path/path.h"

#include "search/path/discover.h"

static void follow(struct ncm_search *search, const struct ncm_path *path)
{
    if (ncm_routes_add(&search->routes, path->hop) && path->hop.out != NCM_NO_EDGE)
        ncm_site_post_down(search->site, path->hop.out, NCM_NOTE_SIGNAL)->path.at_receiver =
            path->downstream;
}

static void start_selectors(struct ncm_search *search)
{
    struct ncm_path_cfl *path = search->path;

    while (path->n_selectors)
        ncm_cfl_free(&path->selectors[--path->n_selectors].cfl);
    NCM_EACH_PAIR (pair, &search->site->order.goal) {
        unsigned count = 0;

        for (unsigned i = 0; i < path->n_paths; i++)
            count += path->paths[i].hop.pair == pair && path->paths[i].hop.in == NCM_NO_EDGE;
        if (count) {
            struct ncm_selector *selector = NCM_APPEND(path->selectors, path->n_selectors);

            selector->pair = pair;
            ncm_cfl_start(&selector->cfl, count);
        }
    }
}

static void select_path(struct ncm_search *search, struct ncm_selector *selector)
{
    const struct ncm_path *path = search->path->paths;

    for (unsigned skip = ncm_cfl_draw(&selector->cfl, &search->site->rng);; path++)
        if (path->hop.pair == selector->pair && path->hop.in == NCM_NO_EDGE && skip-- == 0)
            break;
    selector->refused = false;
    follow(search, path);
}

static void enter_signal(struct ncm_search *search)
{
    const struct ncm_site *site = search->site;
    struct ncm_path_cfl *path = search->path;
    bool fresh = site->order.flags & NCM_ORDER_FRESH;

    search->routes.n_hops = 0;
    if (!path)
        return;
    if (fresh)
        start_selectors(search);
    for (unsigned i = 0; i < path->n_selectors; i++) {
        struct ncm_selector *selector = &path->selectors[i];

        if (!fresh)
            ncm_cfl_learn(&selector->cfl, !selector->refused, site->settings.a, site->settings.b);
        select_path(search, selector);
    }
}

static void note_signal(struct ncm_search *search, unsigned adj, const struct ncm_note *note)
{
    const struct ncm_path_cfl *path = search->path;

    if (path && note->kind == NCM_NOTE_SIGNAL && note->path.at_receiver < path->n_paths &&
        path->paths[note->path.at_receiver].hop.in == ncm_site_in(search->site, adj, note->lane))
        follow(search, &path->paths[note->path.at_receiver]);
}

const struct ncm_step ncm_step_signal = {true, enter_signal, note_signal, NULL};

static void refuse_path(struct ncm_search *search, const struct ncm_hop *hop)
{
    if (hop->in != NCM_NO_EDGE)
        ncm_site_post_up(search->site, hop->in, NCM_NOTE_NAK)->pair = hop->pair;
    for (unsigned i = 0; i < search->path->n_selectors; i++)
        search->path->selectors[i].refused |= search->path->selectors[i].pair == hop->pair;
}

/* An unwanted flow came along x, so x leads back to its source. */
static void refuse_flow(struct ncm_search *search, unsigned flow)
{
    struct ncm_path_cfl *path = search->path;

    if (ncm_flows_has(path->refused_flows, flow))
        return;
    ncm_flows_add(&path->refused_flows, flow);
    for (unsigned i = 0; i < path->n_selectors; i++)
        path->selectors[i].refused |= ncm_pair_flow(path->selectors[i].pair) == flow;
    for (unsigned e = 0; e < search->site->n_in; e++)
        if (ncm_flows_has(ncm_flows_minus(search->in[e].x, search->site->sourced), flow))
            ncm_site_post_up(search->site, e, NCM_NOTE_NAK_FLOW)->flow = flow;
}

/* Step 5: against (17). */
static bool shares_edge(const struct ncm_routes *routes, const struct ncm_hop *hop)
{
    for (const struct ncm_hop *other = routes->hops; other < routes->hops + routes->n_hops; other++)
        if (other != hop && hop->out != NCM_NO_EDGE && other->out == hop->out &&
            ncm_pair_terminal(other->pair) == ncm_pair_terminal(hop->pair))
            return true;
    return false;
}

static void enter_nak(struct ncm_search *search)
{
    const struct ncm_routes *routes = &search->routes;
    const struct ncm_hop *end;
    ncm_flowset unwanted = NCM_NO_FLOWS;
    bool on_cycle = false;

    if (!search->path || !routes->n_hops)
        return;
    search->path->refused_flows = NCM_NO_FLOWS;
    end = routes->hops + routes->n_hops;
    for (const struct ncm_hop *hop = routes->hops; hop < end; hop++) {
        if (hop->out == NCM_NO_EDGE) { /* step 9: against (21) */
            ncm_flows_unite(&unwanted,
                            ncm_flows_minus(search->in[hop->in].x,
                                            ncm_site_tolerated(search->site, hop->pair)));
            on_cycle |= !search->in[hop->in].x_known;
        }
    }
    for (const struct ncm_hop *hop = routes->hops; hop < end; hop++)
        if (hop->out == NCM_NO_EDGE ? ncm_flows_any(unwanted) || on_cycle
                                    : shares_edge(routes, hop))
            refuse_path(search, hop);
    NCM_EACH_FLOW (flow, unwanted)
        refuse_flow(search, flow);
}

static void note_nak(struct ncm_search *search, unsigned adj, const struct ncm_note *note)
{
    const struct ncm_hop *hop = ncm_routes_find(&search->routes, note->pair);

    if (!search->path)
        return;
    if (note->kind == NCM_NOTE_NAK && hop &&
        hop->out == ncm_site_out(search->site, adj, note->lane))
        refuse_path(search, hop);
    if (note->kind == NCM_NOTE_NAK_FLOW && note->flow < NCM_MAX_FLOWS)
        refuse_flow(search, note->flow);
}

const struct ncm_step ncm_step_nak = {true, enter_nak, note_nak, NULL};
