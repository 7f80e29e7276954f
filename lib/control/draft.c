#include "control/draft.h"

#include <stdlib.h>
#include <string.h>

#include "control/strand.h"
#include "link/links.h"

/*
 * A protected terminal needs full rank under each of many failures. Most draws that would fail it
 * cancel a flow where two ways of it merge, and that node can see it and draw again.
 */
#define LOCAL_DRAWS 16

struct port {
    unsigned edge;
    struct ncm_strand strand;
    bool protects; /* a protected path ends on it */
};

struct ncm_draft {
    struct ncm_site *site;
    bool plain;
    struct ncm_code code;
    struct port *inputs, *outputs; /* beside those of the code */
    ncm_flowset unknowns;          /* the flows whose paths end here */
    ncm_flowset protected;         /* those of them that have a spare */
    uint64_t secret;               /* for the tags of risks */
};

static unsigned input_for(struct ncm_draft *draft, unsigned edge)
{
    const struct ncm_site *site = draft->site;
    struct ncm_code *code = &draft->code;

    for (unsigned i = 0; i < code->n_inputs; i++)
        if (draft->inputs[i].edge == edge)
            return i;
    draft->inputs = ncm_grow(draft->inputs, code->n_inputs, sizeof *draft->inputs);
    code->inputs = ncm_grow(code->inputs, code->n_inputs, sizeof *code->inputs);
    draft->inputs[code->n_inputs].edge = edge;
    code->inputs[code->n_inputs].link = site->adjacent[site->in[edge].adj].link;
    code->inputs[code->n_inputs].lane = site->in[edge].lane;
    return code->n_inputs++;
}

static struct ncm_code_output *output_for(struct ncm_draft *draft, unsigned edge)
{
    const struct ncm_site *site = draft->site;
    struct ncm_code *code = &draft->code;

    for (unsigned i = 0; i < code->n_outputs; i++)
        if (draft->outputs[i].edge == edge)
            return &code->outputs[i];
    draft->outputs = ncm_grow(draft->outputs, code->n_outputs, sizeof *draft->outputs);
    code->outputs = ncm_grow(code->outputs, code->n_outputs, sizeof *code->outputs);
    draft->outputs[code->n_outputs].edge = edge;
    code->outputs[code->n_outputs].link = site->adjacent[site->out[edge].adj].link;
    code->outputs[code->n_outputs].lane = site->out[edge].lane;
    code->outputs[code->n_outputs].expendable = true;
    return &code->outputs[code->n_outputs++];
}

/* The risk of a link, or with NCM_NO_ADJ of the node. */
static struct ncm_risk risk_of(const struct ncm_draft *draft, unsigned adj)
{
    bool is_source = adj == NCM_NO_ADJ && ncm_flows_any(draft->site->sourced);

    return (struct ncm_risk){ncm_rng_next(&(struct ncm_rng){draft->secret ^ adj}),
                             is_source ? ncm_flows_first(draft->site->sourced) : NCM_MAX_FLOWS};
}

static bool needs_variants(const struct ncm_draft *draft, const struct ncm_strand *strand)
{
    return ncm_flows_any(ncm_flows_common(strand->x, draft->code.spared));
}

/* A link fails both ways at once, so it has one tag: that of the end with the lower name. */
static void add_link_risk(const struct ncm_draft *draft, struct ncm_strand *strand, unsigned adj)
{
    if (strcmp(draft->site->name, draft->site->adjacent[adj].id.neighbor) < 0)
        ncm_strand_add_risk(strand, risk_of(draft, adj));
}

static void add_hop(struct ncm_draft *draft, struct ncm_hop hop)
{
    struct ncm_code_term term = {.own = hop.in == NCM_NO_EDGE};
    bool protects = !draft->plain && ncm_site_protects(draft->site, 0, hop.pair);
    struct ncm_code_output *output;

    term.index = term.own ? ncm_pair_flow(hop.pair) : input_for(draft, hop.in);
    if (draft->plain && !term.own && !draft->inputs[term.index].strand.vector.count) {
        draft->inputs[term.index].strand = ncm_strand_of(ncm_pair_flow(hop.pair));
        draft->code.inputs[term.index].x = draft->inputs[term.index].strand.x;
    }
    if (hop.out == NCM_NO_EDGE) {
        ncm_flows_add(&draft->unknowns, ncm_pair_flow(hop.pair));
        draft->code.inputs[term.index].decode = true;
        draft->inputs[term.index].protects |= protects;
        if (protects)
            ncm_flows_add(&draft->protected, ncm_pair_flow(hop.pair));
        return;
    }
    output = output_for(draft, hop.out);
    output->expendable &= protects;
    for (unsigned i = 0; i < output->n_terms; i++)
        if (output->terms[i].own == term.own && output->terms[i].index == term.index)
            return;
    *NCM_APPEND(output->terms, output->n_terms) = term;
}

/* Draws an output's alphas. Its strand stays unknown if a faulty node has made its x too wide. */
static void draw_output(struct ncm_draft *draft, struct ncm_code_output *output,
                        struct ncm_strand *sum)
{
    struct ncm_strand *terms = ncm_alloc(output->n_terms, sizeof *terms); /* borrowed */
    uint8_t *alphas = ncm_alloc(output->n_terms, 1);

    for (unsigned i = 0; i < output->n_terms; i++)
        terms[i] = output->terms[i].own ? ncm_strand_of(output->terms[i].index)
                                        : draft->inputs[output->terms[i].index].strand;
    for (unsigned draws = 0; draws < LOCAL_DRAWS; draws++) {
        for (unsigned i = 0; i < output->n_terms; i++)
            alphas[i] = output->terms[i].alpha =
                (uint8_t)(output->n_terms > 1 ? 1 + ncm_rng_below(&draft->site->rng, 255) : 1);
        if (ncm_strand_sum(sum, terms, alphas, output->n_terms) || !sum->n_variants)
            break;
    }
    output->x = sum->x;
    free(terms);
    free(alphas);
}

/* True once the output's strand is known. */
static bool send_if_ready(struct ncm_draft *draft, unsigned index)
{
    struct ncm_code_output *output = &draft->code.outputs[index];
    struct ncm_strand *strand = &draft->outputs[index].strand;
    unsigned edge = draft->outputs[index].edge;

    if (strand->vector.count)
        return true;
    for (unsigned i = 0; i < output->n_terms; i++)
        if (!output->terms[i].own && !draft->inputs[output->terms[i].index].strand.vector.count)
            return false;
    draw_output(draft, output, strand);
    if (!strand->vector.count || draft->plain)
        return strand->vector.count;
    if (needs_variants(draft, strand)) {
        ncm_strand_add_risk(strand, risk_of(draft, NCM_NO_ADJ));
        add_link_risk(draft, strand, draft->site->out[edge].adj);
    }
    ncm_strand_post(strand, draft->site, edge);
    return true;
}

/* A flow whose source fails is not missed, and is in no equation. */
static bool survives(const struct ncm_draft *draft, const struct ncm_strand *rows, unsigned n_rows,
                     const struct ncm_risk *risk)
{
    const struct ncm_catalog *catalog = draft->site->catalog;
    ncm_flowset left = draft->protected;

    if (risk->tag == risk_of(draft, NCM_NO_ADJ).tag)
        return true;
    if (risk->flow != NCM_MAX_FLOWS)
        ncm_flows_subtract(&left,
                           ncm_catalog_sourced(catalog, catalog->units[risk->flow].offer->source));
    return ncm_strands_yield(rows, n_rows, left, risk);
}

/*
 * Whether the terminal can solve for its flows; or for the protected ones, from their paths alone
 * and whatever fails. It knows its own flows already.
 */
static bool has_full_rank(const struct ncm_draft *draft, bool protected)
{
    ncm_flowset unknowns = protected ? draft->protected : draft->unknowns;
    ncm_flowset solvable = ncm_flows_union(unknowns, draft->site->sourced);
    struct ncm_strand *rows = ncm_alloc(draft->code.n_inputs, sizeof *rows); /* borrowed */
    struct ncm_risk *risks = NULL;
    unsigned n_rows = 0, n_risks = 0;
    bool full = true;

    for (unsigned i = 0; i < draft->code.n_inputs; i++) {
        if (protected ? !draft->inputs[i].protects : !draft->code.inputs[i].decode)
            continue;
        rows[n_rows] = draft->inputs[i].strand;
        full &= ncm_flows_within(rows[n_rows++].x, solvable);
    }
    full &= ncm_strands_yield(rows, n_rows, unknowns, NULL);
    if (protected)
        risks = ncm_strands_risks(rows, n_rows, &n_risks);
    for (unsigned i = 0; full && i < n_risks; i++)
        full = survives(draft, rows, n_rows, &risks[i]);
    free(risks);
    free(rows);
    return full;
}

static void confirm_rank(struct ncm_draft *draft)
{
    struct ncm_site *site = draft->site;

    if (!ncm_flows_any(draft->unknowns) || site->terminal == NCM_NO_TERMINAL ||
        !has_full_rank(draft, false))
        return;
    draft->code.decodes = draft->unknowns;
    NCM_EACH_FLOW (flow, draft->unknowns) {
        if (!draft->plain)
            ncm_report_add(&site->report, NCM_ITEM_DECODED, 0, ncm_pair(site->terminal, flow));
        if (ncm_set_has(&site->catalog->wanted, ncm_pair(site->terminal, flow)))
            ncm_flows_add(&draft->code.delivers, flow);
    }
    if (ncm_flows_any(draft->protected) && has_full_rank(draft, true))
        NCM_EACH_FLOW (flow, draft->protected)
            ncm_report_add(&site->report, NCM_ITEM_DECODED, 0,
                           ncm_pair_twin(ncm_pair(site->terminal, flow)));
}

static void find_spared(struct ncm_draft *draft)
{
    struct ncm_set goal = {0};

    ncm_site_goal(draft->site, &goal);
    NCM_EACH_MEMBER (pair, &goal)
        if (ncm_pair_is_spare(pair))
            ncm_flows_add(&draft->code.spared, ncm_pair_flow(pair));
    ncm_set_free(&goal);
    draft->secret = ncm_rng_next(&draft->site->rng);
}

struct ncm_draft *ncm_draft_create(struct ncm_site *site, const struct ncm_routes *routes,
                                   bool plain)
{
    struct ncm_draft *draft = ncm_alloc(1, sizeof *draft);

    draft->site = site;
    draft->plain = plain;
    if (!plain && site->catalog->n_spares)
        find_spared(draft);
    NCM_EACH_HOP (hop, routes)
        add_hop(draft, *hop);
    return draft;
}

void ncm_draft_destroy(struct ncm_draft *draft)
{
    if (!draft)
        return;
    for (unsigned i = 0; i < draft->code.n_outputs; i++) {
        free(draft->code.outputs[i].terms);
        ncm_strand_free(&draft->outputs[i].strand);
    }
    for (unsigned i = 0; i < draft->code.n_inputs; i++)
        ncm_strand_free(&draft->inputs[i].strand);
    free(draft->code.flows);
    free(draft->code.inputs);
    free(draft->code.outputs);
    free(draft->inputs);
    free(draft->outputs);
    free(draft);
}

void ncm_draft_note(struct ncm_draft *draft, unsigned adj, const struct ncm_note *note)
{
    unsigned edge = ncm_site_in(draft->site, adj, note->lane);

    if (note->kind != NCM_NOTE_VECTOR && note->kind != NCM_NOTE_VARIANT)
        return;
    for (unsigned i = 0; i < draft->code.n_inputs; i++) {
        struct ncm_strand *strand = &draft->inputs[i].strand;

        if (draft->inputs[i].edge != edge ||
            !ncm_strand_note(strand, note, draft->site->catalog->n_units))
            continue;
        draft->code.inputs[i].x = strand->x;
        if (needs_variants(draft, strand))
            add_link_risk(draft, strand, adj);
    }
}

static void describe_plan(struct ncm_code *code, const struct ncm_site *site)
{
    code->plan = site->order.plan;
    code->flows = ncm_alloc(site->catalog->n_units, sizeof *code->flows);
    for (; code->n_flows < site->catalog->n_units; code->n_flows++) {
        const struct ncm_offer *offer = site->catalog->units[code->n_flows].offer;
        struct ncm_code_flow *flow = &code->flows[code->n_flows];

        memcpy(flow->name, offer->flow, sizeof flow->name);
        flow->unit = ncm_catalog_unit(site->catalog, code->n_flows);
        flow->units = offer->units;
        flow->stream = offer->stream;
    }
    NCM_EACH_ITEM (flow, &site->order.items, NCM_ITEM_MIXED, 0)
        ncm_flows_add(&code->mixed, flow);
    code->widest = NCM_MAX(site->order.widest, 1);
    code->rate_bps = site->settings.rate_bps;
    code->latency_us = site->settings.latency_us;
    code->packet_max = ncm_links_payload_max(site->settings.mtu);
}

const struct ncm_code *ncm_draft_finish(struct ncm_draft *draft)
{
    bool known = true;

    for (unsigned i = 0; i < draft->code.n_outputs; i++)
        known &= send_if_ready(draft, i);
    for (unsigned i = 0; i < draft->code.n_inputs; i++)
        known &= draft->inputs[i].strand.vector.count > 0;
    if (known && !draft->code.flows) {
        confirm_rank(draft);
        describe_plan(&draft->code, draft->site);
    }
    return known ? &draft->code : NULL;
}

const struct ncm_code *ncm_draft_code(const struct ncm_draft *draft)
{
    return &draft->code;
}
