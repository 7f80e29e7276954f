#include "control/draft.h"

#include <stdlib.h>
#include <string.h>

#include "gf/gf.h"
#include "link/links.h"

/* A coding vector, as a note has it. */
struct vector {
    uint32_t count;                  /* of the flows in the edge's x; 0: it is not known yet */
    uint32_t entries[NCM_MAX_MIXED]; /* each 256 * flow + coefficient */
};

struct strand {
    unsigned edge;
    struct vector vector;
};

struct ncm_draft {
    struct ncm_site *site;
    bool plain;
    struct ncm_code code;
    struct strand *inputs, *outputs; /* beside those of the code */
    ncm_flowset unknowns;            /* the flows whose paths end here */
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
    return &code->outputs[code->n_outputs++];
}

static void learn_input(struct ncm_draft *draft, unsigned index, const struct vector *vector)
{
    if (draft->inputs[index].vector.count || vector->count > NCM_MAX_MIXED)
        return;
    for (unsigned i = 0; i < vector->count; i++)
        if (vector->entries[i] / 256 >= draft->site->catalog->n_units)
            return;
    draft->inputs[index].vector = *vector;
    for (unsigned i = 0; i < vector->count; i++)
        ncm_flows_add(&draft->code.inputs[index].x, vector->entries[i] / 256);
}

static struct vector unit_vector(unsigned flow)
{
    return (struct vector){1, {256 * flow + 1}};
}

static void add_hop(struct ncm_draft *draft, struct ncm_hop hop)
{
    struct ncm_code_term term = {.own = hop.in == NCM_NO_EDGE};
    struct ncm_code_output *output;

    term.index = term.own ? ncm_pair_flow(hop.pair) : input_for(draft, hop.in);
    if (draft->plain && !term.own) {
        struct vector vector = unit_vector(ncm_pair_flow(hop.pair));

        learn_input(draft, term.index, &vector);
    }
    if (hop.out == NCM_NO_EDGE) {
        ncm_flows_add(&draft->unknowns, ncm_pair_flow(hop.pair));
        draft->code.inputs[term.index].decode = true;
        return;
    }
    output = output_for(draft, hop.out);
    for (unsigned i = 0; i < output->n_terms; i++)
        if (output->terms[i].own == term.own && output->terms[i].index == term.index)
            return;
    *NCM_APPEND(output->terms, output->n_terms) = term;
}

/* Draws an output's alphas. Its vector stays unknown if a faulty node has made its x too wide. */
static void draw_output(struct ncm_draft *draft, struct ncm_code_output *output,
                        struct vector *vector)
{
    uint8_t sum[NCM_MAX_FLOWS] = {0};

    for (unsigned i = 0; i < output->n_terms; i++) {
        struct ncm_code_term *term = &output->terms[i];
        struct vector from =
            term->own ? unit_vector(term->index) : draft->inputs[term->index].vector;

        term->alpha =
            (uint8_t)(output->n_terms > 1 ? 1 + ncm_rng_below(&draft->site->rng, 255) : 1);
        for (unsigned k = 0; k < from.count; k++) {
            sum[from.entries[k] / 256] ^= ncm_gf_mul(term->alpha, (uint8_t)from.entries[k]);
            ncm_flows_add(&output->x, from.entries[k] / 256);
        }
    }
    if (ncm_flows_count(output->x) <= NCM_MAX_MIXED)
        NCM_EACH_FLOW (flow, output->x)
            vector->entries[vector->count++] = 256 * flow + sum[flow];
}

/* True once the output's vector is known. */
static bool send_if_ready(struct ncm_draft *draft, unsigned index)
{
    struct ncm_code_output *output = &draft->code.outputs[index];
    struct strand *strand = &draft->outputs[index];

    if (strand->vector.count)
        return true;
    for (unsigned i = 0; i < output->n_terms; i++)
        if (!output->terms[i].own && !draft->inputs[output->terms[i].index].vector.count)
            return false;
    draw_output(draft, output, &strand->vector);
    if (strand->vector.count && !draft->plain)
        ncm_site_post(draft->site, draft->site->out[strand->edge], NCM_NOTE_VECTOR, 0,
                      &strand->vector, sizeof strand->vector);
    return strand->vector.count;
}

/* The terminal knows its own flows, so only the others take a column. */
static bool has_full_rank(const struct ncm_draft *draft)
{
    const struct ncm_code *code = &draft->code;
    ncm_flowset solvable = ncm_flows_union(draft->unknowns, draft->site->sourced);
    uint16_t column[NCM_MAX_FLOWS] = {0};
    unsigned rows = 0, columns = 0;
    uint8_t *matrix;
    bool full = true;

    NCM_EACH_FLOW (flow, draft->unknowns)
        column[flow] = (uint16_t)columns++;
    matrix = ncm_alloc(code->n_inputs * columns, 1);
    for (unsigned i = 0; i < code->n_inputs; i++) {
        const struct vector *vector = &draft->inputs[i].vector;

        if (!code->inputs[i].decode)
            continue;
        full &= ncm_flows_within(code->inputs[i].x, solvable);
        for (unsigned k = 0; k < vector->count; k++)
            if (ncm_flows_has(draft->unknowns, vector->entries[k] / 256))
                matrix[rows * columns + column[vector->entries[k] / 256]] =
                    (uint8_t)vector->entries[k];
        rows++;
    }
    full &= ncm_gf_rank(matrix, rows, columns) == columns;
    free(matrix);
    return full;
}

static void confirm_rank(struct ncm_draft *draft)
{
    struct ncm_site *site = draft->site;

    if (!ncm_flows_any(draft->unknowns) || site->terminal == NCM_NO_TERMINAL ||
        !has_full_rank(draft))
        return;
    draft->code.decodes = draft->unknowns;
    NCM_EACH_FLOW (flow, draft->unknowns) {
        if (!draft->plain)
            ncm_report_add(&site->report, NCM_ITEM_DECODED, 0, ncm_pair(site->terminal, flow));
        if (ncm_set_has(&site->catalog->wanted, ncm_pair(site->terminal, flow)))
            ncm_flows_add(&draft->code.delivers, flow);
    }
}

struct ncm_draft *ncm_draft_create(struct ncm_site *site, const struct ncm_routes *routes,
                                   bool plain)
{
    struct ncm_draft *draft = ncm_alloc(1, sizeof *draft);

    draft->site = site;
    draft->plain = plain;
    NCM_EACH_HOP (hop, routes)
        add_hop(draft, *hop);
    return draft;
}

void ncm_draft_destroy(struct ncm_draft *draft)
{
    if (!draft)
        return;
    for (unsigned i = 0; i < draft->code.n_outputs; i++)
        free(draft->code.outputs[i].terms);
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
    struct vector vector;

    ncm_note_read(note, &vector, sizeof vector);
    for (unsigned i = 0; note->kind == NCM_NOTE_VECTOR && i < draft->code.n_inputs; i++)
        if (draft->inputs[i].edge == edge)
            learn_input(draft, i, &vector);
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
        known &= draft->inputs[i].vector.count > 0;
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
