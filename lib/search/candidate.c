#include "search/candidate.h"

#include <stdlib.h>

/* What `x` has beyond NCM_MAX_MIXED says only that the edge is unsatisfied. */
#define MOST_TOLD (NCM_MAX_MIXED + 1)

struct x_note {
    uint32_t count, flows[MOST_TOLD];
};

struct height_note {
    uint32_t height, rises, mark;
};

static unsigned count_sides(const struct ncm_site *site)
{
    return site->n_in + site->n_out;
}

void ncm_paths_free(struct ncm_paths *paths)
{
    ncm_routes_free(&paths->routes);
    free(paths->heights);
    paths->heights = NULL;
}

void ncm_paths_copy(struct ncm_paths *to, const struct ncm_paths *from, const struct ncm_site *site)
{
    ncm_routes_copy(&to->routes, &from->routes);
    if (!to->heights)
        to->heights = ncm_alloc(count_sides(site), sizeof *to->heights);
    for (unsigned side = 0; side < count_sides(site); side++)
        to->heights[side] = from->heights ? from->heights[side] : 0;
}

struct ncm_candidate *ncm_candidate_create(struct ncm_site *site, unsigned index)
{
    struct ncm_candidate *candidate = ncm_alloc(1, sizeof *candidate);

    candidate->site = site;
    candidate->index = index;
    candidate->secret = (uint32_t)ncm_rng_next(&site->rng);
    candidate->paths.heights = ncm_alloc(count_sides(site), sizeof *candidate->paths.heights);
    candidate->memory = ncm_alloc(site->n_adjacent, sizeof *candidate->memory);
    candidate->load_at = ncm_alloc(count_sides(site), sizeof *candidate->load_at);
    return candidate;
}

void ncm_candidate_destroy(struct ncm_candidate *candidate)
{
    if (!candidate)
        return;
    ncm_paths_free(&candidate->paths);
    ncm_set_free(&candidate->turns);
    ncm_twins_free(&candidate->twins);
    free(candidate->memory);
    free(candidate->loads);
    free(candidate->load_at);
    free(candidate);
}

static void find(struct ncm_candidate *candidate, enum ncm_item_kind kind, uint32_t value)
{
    ncm_report_add(&candidate->site->report, kind, candidate->index, value);
}

static void report_cost(struct ncm_candidate *candidate, unsigned out)
{
    struct ncm_site *site = candidate->site;

    site->report.costs[candidate->index] += site->adjacent[site->out[out].adj].cost;
    site->report.n_costs = NCM_MAX(site->report.n_costs, candidate->index + 1);
}

/* True if the flow is new to the edge. */
static bool carry(struct ncm_load *load, unsigned flow)
{
    if (ncm_flows_has(load->x, flow))
        return false;
    ncm_flows_add(&load->x, flow);
    load->width++;
    load->sketch |= ncm_sketch(flow);
    return load->unjudged = true;
}

static struct ncm_load *use(struct ncm_candidate *candidate, unsigned side, uint32_t pair,
                            uint64_t tolerated)
{
    struct ncm_load *load = ncm_candidate_load(candidate, side);

    if (!load) {
        if (candidate->n_loads == candidate->loads_room) {
            candidate->loads_room = 2 * candidate->n_loads + 2;
            candidate->loads =
                ncm_resize(candidate->loads, candidate->loads_room, sizeof *candidate->loads);
        }
        load = &candidate->loads[candidate->n_loads++];
        *load = (struct ncm_load){.side = side, .accepts = UINT64_MAX, .fresh = true};
        candidate->load_at[side] = (uint16_t)candidate->n_loads;
    }
    carry(load, ncm_pair_flow(pair));
    load->accepts &= tolerated;
    load->unjudged = true;
    return load;
}

static void lay(struct ncm_candidate *candidate, const struct ncm_hop *hop)
{
    const struct ncm_site *site = candidate->site;
    uint64_t tolerated = ncm_site_tolerated(site, candidate->index, hop->pair);
    unsigned n_turns = candidate->turns.n;

    if (hop->in != NCM_NO_EDGE)
        use(candidate, hop->in, hop->pair, tolerated);
    ncm_set_add(&candidate->turns, (uint32_t)hop->in << 16 | hop->out);
    if (hop->out != NCM_NO_EDGE)
        use(candidate, ncm_side_out(site, hop->out), hop->pair, tolerated)->n_terms +=
            candidate->turns.n - n_turns;
    if (ncm_site_protects(site, candidate->index, hop->pair))
        ncm_twins_lay(&candidate->twins, site, *hop);
    candidate->changed = true;
}

void ncm_candidate_reload(struct ncm_candidate *candidate)
{
    while (candidate->n_loads)
        candidate->load_at[candidate->loads[--candidate->n_loads].side] = 0;
    candidate->turns.n = candidate->twins.n_paths = 0;
    NCM_EACH_HOP (hop, &candidate->paths.routes)
        lay(candidate, hop);
    for (unsigned side = 0; side < count_sides(candidate->site); side++)
        if (!candidate->load_at[side])
            candidate->paths.heights[side] = 0;
}

void ncm_candidate_report(struct ncm_candidate *candidate)
{
    ncm_twins_report(&candidate->twins);
    for (unsigned i = 0; i < candidate->n_loads; i++) {
        struct ncm_load *load = &candidate->loads[i];

        load->fresh = load->blamed = load->looped = false;
        load->unjudged = candidate->changed = true;
        if (load->side >= candidate->site->n_in)
            report_cost(candidate, load->side - candidate->site->n_in);
    }
}

bool ncm_candidate_add(struct ncm_candidate *candidate, uint32_t pair, unsigned in, unsigned out)
{
    if (!ncm_routes_add(&candidate->paths.routes, pair, in, out))
        return false;
    if (out != NCM_NO_EDGE && !candidate->load_at[ncm_side_out(candidate->site, out)])
        report_cost(candidate, out);
    lay(candidate, &(struct ncm_hop){pair, (uint16_t)in, (uint16_t)out});
    return true;
}

static void note_from_tail(struct ncm_candidate *candidate, unsigned in,
                           const struct ncm_note *note)
{
    struct ncm_load *load = ncm_candidate_load(candidate, in);
    struct x_note x;

    ncm_note_read(note, &x, sizeof x);
    for (unsigned i = 0; load && i < NCM_MIN(x.count, MOST_TOLD); i++)
        if (x.flows[i] < candidate->site->catalog->n_units)
            carry(load, x.flows[i]);
}

static void note_from_head(struct ncm_candidate *candidate, unsigned side,
                           const struct ncm_note *note)
{
    struct ncm_load *load = ncm_candidate_load(candidate, side);
    struct height_note rise;
    struct ncm_wide accepts;

    if (note->kind == NCM_NOTE_HEIGHT) {
        ncm_note_read(note, &rise, sizeof rise);
        candidate->paths.heights[side] = rise.height;
        if (load) {
            load->rises = rise.rises;
            load->mark = rise.mark;
        }
    } else if (load) {
        ncm_note_read(note, &accepts, sizeof accepts);
        load->accepts &= ncm_wide_join(accepts);
    }
}

void ncm_candidate_note(struct ncm_candidate *candidate, unsigned adj, const struct ncm_note *note)
{
    const struct ncm_site *site = candidate->site;
    unsigned in = ncm_site_in(site, adj, note->lane), out = ncm_site_out(site, adj, note->lane);

    if (note->kind == NCM_NOTE_X && in != NCM_NO_EDGE)
        note_from_tail(candidate, in, note);
    else if ((note->kind == NCM_NOTE_ACCEPTS || note->kind == NCM_NOTE_HEIGHT) &&
             out != NCM_NO_EDGE)
        note_from_head(candidate, ncm_side_out(site, out), note);
    else if (note->kind == NCM_NOTE_MEETS || note->kind == NCM_NOTE_RIVALS)
        ncm_twins_note(&candidate->twins, note);
    else
        return;
    candidate->changed = true;
}

/* Names the paths over an outgoing edge. */
static void blame(struct ncm_candidate *candidate, struct ncm_load *load, enum ncm_item_kind kind)
{
    struct ncm_site *site = candidate->site;
    unsigned out = load->side - site->n_in;

    NCM_EACH_HOP (hop, &candidate->paths.routes)
        if (hop->out == out)
            find(candidate, kind, hop->pair);
    if (load->blamed)
        return;
    load->blamed = true;
    site->report.n_unsatisfied += candidate->index == 0;
    if (site->order.kind == NCM_STEP_CHOOSE)
        candidate->memory[site->out[out].adj]++;
}

/*
 * A rise is marked anew after 1, 2, 4 and so on edges, as in Brent's method. So on a cycle it soon
 * bears the mark of an edge of that cycle, for long enough to come back to it.
 */
static void raise_height(struct ncm_candidate *candidate, struct ncm_load *in, struct ncm_load *out)
{
    uint32_t *heights = candidate->paths.heights, own = (candidate->secret + 2 * in->side) | 1;

    if (!heights[out->side] || heights[in->side] > heights[out->side] || out->looped)
        return;
    if (out->mark == own) {
        out->looped = true;
        blame(candidate, out, NCM_ITEM_LOST);
        return;
    }
    heights[in->side] = heights[out->side] + 1;
    in->rises = out->rises + 1;
    in->mark = in->rises & (in->rises - 1) ? out->mark : own;
    in->height_untold = true;
}

static void take_turn(struct ncm_candidate *candidate, unsigned in_edge, unsigned out_edge)
{
    struct ncm_load *in = ncm_candidate_load(candidate, in_edge), *out;

    if (out_edge == NCM_NO_EDGE) {
        in->height_untold |= !candidate->paths.heights[in_edge];
        candidate->paths.heights[in_edge] = NCM_MAX(candidate->paths.heights[in_edge], 1);
        return;
    }
    out = ncm_candidate_load(candidate, ncm_side_out(candidate->site, out_edge));
    if (in->width > 1 && (in->unjudged || out->unjudged))
        NCM_EACH_FLOW (flow, in->x)
            out->untold |= carry(out, flow);
    in->untold |= (in->accepts & ~out->accepts) != 0;
    in->accepts &= out->accepts;
    raise_height(candidate, in, out);
}

static bool tolerates_all(const struct ncm_candidate *candidate, uint32_t pair,
                          const struct ncm_load *load)
{
    NCM_EACH_FLOW (flow, load->x)
        if (!ncm_site_tolerates(candidate->site, candidate->index, pair, flow))
            return false;
    return true;
}

/*
 * An edge is unsatisfied if it serves a terminal twice, unless with spares alone, or if it is the
 * first to spoil a path. The hops of working paths come first.
 */
static bool is_satisfied(const struct ncm_candidate *candidate, const struct ncm_load *load)
{
    uint8_t served[NCM_MAX_TERMINALS / 8] = {0};

    NCM_EACH_HOP (hop, &candidate->paths.routes) {
        unsigned t = ncm_pair_terminal(hop->pair);

        if (hop->out != load->side - candidate->site->n_in)
            continue;
        if (served[t / 8] >> t % 8 & 1)
            return false;
        if (!ncm_pair_is_spare(hop->pair))
            served[t / 8] |= (uint8_t)(1U << t % 8);
        if (!tolerates_all(candidate, hop->pair, load) &&
            (hop->in == NCM_NO_EDGE ||
             tolerates_all(candidate, hop->pair, ncm_candidate_load(candidate, hop->in))))
            return false;
    }
    return load->width <= NCM_MAX_MIXED;
}

static void drain_out(struct ncm_candidate *candidate, struct ncm_load *load)
{
    struct ncm_site *site = candidate->site;

    if (load->untold) {
        struct x_note x = {0};

        NCM_EACH_FLOW (flow, load->x)
            if (x.count < MOST_TOLD)
                x.flows[x.count++] = flow;
        ncm_site_post(site, site->out[load->side - site->n_in], NCM_NOTE_X, candidate->index, &x,
                      (1 + x.count) * sizeof x.count);
    }
    if (load->unjudged && (load->n_terms > 1 || load->width > 1))
        find(candidate, NCM_ITEM_TERMS, 0);
    if (!load->unjudged || load->width == 1)
        return;
    find(candidate, NCM_ITEM_WIDTH, load->width);
    NCM_EACH_FLOW (flow, load->x)
        find(candidate, NCM_ITEM_MIXED, flow);
    if (!is_satisfied(candidate, load))
        blame(candidate, load, NCM_ITEM_BLAMED);
}

/* Under `expand`, the root asks what else reaches the terminal where its paths end. */
static void report_heard(struct ncm_candidate *candidate, const struct ncm_load *load)
{
    const struct ncm_site *site = candidate->site;

    NCM_EACH_HOP (hop, &candidate->paths.routes)
        if (hop->in == load->side && hop->out == NCM_NO_EDGE)
            NCM_EACH_FLOW (flow, ncm_flows_minus(load->x, site->sourced))
                if (flow != ncm_pair_flow(hop->pair))
                    find(candidate, NCM_ITEM_HEARD, ncm_pair(ncm_pair_terminal(hop->pair), flow));
}

static void drain_in(struct ncm_candidate *candidate, struct ncm_load *load)
{
    struct ncm_site *site = candidate->site;
    struct ncm_wide accepts = ncm_wide_split(load->accepts);
    struct height_note rise = {candidate->paths.heights[load->side], load->rises, load->mark};

    if (load->untold)
        ncm_site_post(site, site->in[load->side], NCM_NOTE_ACCEPTS, candidate->index, &accepts,
                      sizeof accepts);
    if (load->height_untold)
        ncm_site_post(site, site->in[load->side], NCM_NOTE_HEIGHT, candidate->index, &rise,
                      sizeof rise);
    if (load->unjudged && load->width > 1 && site->settings.scheme == NCM_EXPAND)
        report_heard(candidate, load);
}

void ncm_candidate_drain(struct ncm_candidate *candidate)
{
    if (!candidate->changed)
        return;
    candidate->changed = false;
    ncm_twins_drain(&candidate->twins, candidate->site, candidate->index, candidate->memory);
    NCM_EACH_MEMBER (turn, &candidate->turns)
        if (turn >> 16 != NCM_NO_EDGE)
            take_turn(candidate, turn >> 16, turn & UINT16_MAX);
    for (unsigned i = 0; i < candidate->n_loads; i++) {
        struct ncm_load *load = &candidate->loads[i];

        (load->side < candidate->site->n_in ? drain_in : drain_out)(candidate, load);
        load->untold = load->height_untold = load->unjudged = false;
    }
}
