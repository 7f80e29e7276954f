#include "search/path/path.h"

#include "search/measure.h"
#include "search/path/discover.h"

static const struct ncm_routes *routes_of(struct ncm_search *search)
{
    return &ncm_search_candidate(search, 0)->paths.routes;
}

static void post_up(struct ncm_site *site, unsigned in, enum ncm_note_kind kind, uint32_t word)
{
    ncm_site_post(site, site->in[in], kind, 0, &word, sizeof word);
}

static void follow(struct ncm_search *search, const struct ncm_path *path)
{
    struct ncm_hop hop = path->hop;

    if (ncm_candidate_add(search->candidates[0], hop.pair, hop.in, hop.out) &&
        hop.out != NCM_NO_EDGE)
        ncm_site_post(search->site, search->site->out[hop.out], NCM_NOTE_SIGNAL, 0,
                      &path->downstream, sizeof path->downstream);
}

static void start_selectors(struct ncm_search *search)
{
    struct ncm_path_cfl *path = search->path;

    while (path->n_selectors)
        ncm_cfl_free(&path->selectors[--path->n_selectors].cfl);
    NCM_EACH_MEMBER (pair, &path->goal) {
        unsigned count = 0;

        for (unsigned i = 0; i < path->n_paths; i++)
            count += path->paths[i].hop.pair == pair && path->paths[i].hop.in == NCM_NO_EDGE;
        if (count && ncm_site_aims_at(search->site, 0, pair)) {
            struct ncm_selector *selector = NCM_APPEND(path->selectors, path->n_selectors);

            selector->pair = pair;
            ncm_cfl_start(&selector->cfl, count, NULL);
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

    if (!path)
        return;
    if (fresh)
        start_selectors(search);
    for (unsigned i = 0; i < path->n_selectors; i++) {
        struct ncm_selector *selector = &path->selectors[i];

        if (!fresh)
            ncm_cfl_learn(&selector->cfl, !selector->refused, site->settings.a,
                          ncm_settings_b(&site->settings), NULL);
        select_path(search, selector);
    }
}

static void note_signal(struct ncm_search *search, unsigned adj, const struct ncm_note *note)
{
    const struct ncm_path_cfl *path = search->path;

    if (path && note->kind == NCM_NOTE_SIGNAL && ncm_note_word(note) < path->n_paths &&
        path->paths[ncm_note_word(note)].hop.in == ncm_site_in(search->site, adj, note->lane))
        follow(search, &path->paths[ncm_note_word(note)]);
}

const struct ncm_step ncm_step_signal = {enter_signal, note_signal, NULL};

static void refuse_path(struct ncm_search *search, const struct ncm_hop *hop)
{
    if (hop->in != NCM_NO_EDGE)
        post_up(search->site, hop->in, NCM_NOTE_NAK, hop->pair);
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
    for (unsigned e = 0; !ncm_flows_has(search->site->sourced, flow) && e < search->site->n_in;
         e++) {
        const struct ncm_load *load = ncm_candidate_load(ncm_search_candidate(search, 0), e);

        if (load && ncm_flows_has(load->x, flow))
            post_up(search->site, e, NCM_NOTE_NAK_FLOW, flow);
    }
}

/* Step 5: against (17). */
static bool shares_edge(const struct ncm_routes *routes, const struct ncm_hop *hop)
{
    NCM_EACH_HOP (other, routes)
        if (other != hop && hop->out != NCM_NO_EDGE && other->out == hop->out &&
            ncm_pair_terminal(other->pair) == ncm_pair_terminal(hop->pair))
            return true;
    return false;
}

/* Step 9: against (21). */
static ncm_flowset find_unwanted(struct ncm_search *search)
{
    ncm_flowset unwanted = NCM_NO_FLOWS;

    NCM_EACH_HOP (hop, routes_of(search)) {
        const struct ncm_load *last =
            hop->out == NCM_NO_EDGE ? ncm_candidate_load(search->candidates[0], hop->in) : NULL;

        NCM_EACH_FLOW (flow, last ? last->x : NCM_NO_FLOWS)
            if (!ncm_site_tolerates(search->site, 0, hop->pair, flow))
                ncm_flows_add(&unwanted, flow);
    }
    return unwanted;
}

/* The root names the paths that must go for another reason, such as a cycle of beta. */
static void enter_nak(struct ncm_search *search)
{
    const struct ncm_routes *routes = routes_of(search);
    ncm_flowset unwanted = find_unwanted(search);

    if (!search->path)
        return;
    search->path->refused_flows = NCM_NO_FLOWS;
    NCM_EACH_HOP (hop, routes)
        if (hop->out != NCM_NO_EDGE
                ? shares_edge(routes, hop)
                : ncm_flows_any(unwanted) || ncm_set_has(&search->site->order.items,
                                                         ncm_item(NCM_ITEM_DROP, 0, hop->pair)))
            refuse_path(search, hop);
    NCM_EACH_FLOW (flow, unwanted)
        refuse_flow(search, flow);
}

static void note_nak(struct ncm_search *search, unsigned adj, const struct ncm_note *note)
{
    const struct ncm_hop *hop = ncm_routes_find(routes_of(search), ncm_note_word(note));

    if (!search->path)
        return;
    if (note->kind == NCM_NOTE_NAK && hop &&
        hop->out == ncm_site_out(search->site, adj, note->lane))
        refuse_path(search, hop);
    if (note->kind == NCM_NOTE_NAK_FLOW && ncm_note_word(note) < search->site->catalog->n_units)
        refuse_flow(search, ncm_note_word(note));
}

const struct ncm_step ncm_step_nak = {enter_nak, note_nak, NULL};
