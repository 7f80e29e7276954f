#include "control/draft.h"

#include <stdlib.h>
#include <string.h>

#include "gf/gf.h"
#include "link/links.h"

struct vector {
    unsigned edge;
    bool known;
    uint8_t of[NCM_MAX_FLOWS];
};

struct ncm_draft {
    struct ncm_site *site;
    struct ncm_code code;
    struct vector *inputs, *outputs; /* beside those of the code */
};

static unsigned input_for(struct ncm_draft *draft, unsigned edge)
{
    const struct ncm_site *site = draft->site;
    struct ncm_code *code = &draft->code;

    for (unsigned i = 0; i < code->n_inputs; i++)
        if (draft->inputs[i].edge == edge)
            return i;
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
    draft->outputs[code->n_outputs].edge = edge;
    code->outputs[code->n_outputs].link = site->adjacent[site->out[edge].adj].link;
    code->outputs[code->n_outputs].lane = site->out[edge].lane;
    return &code->outputs[code->n_outputs++];
}

static void add_hop(struct ncm_draft *draft, struct ncm_hop hop)
{
    struct ncm_code_term term = {.own = hop.in == NCM_NO_EDGE};
    struct ncm_code_output *output;

    term.index = term.own ? ncm_pair_flow(hop.pair) : input_for(draft, hop.in);
    if (hop.out == NCM_NO_EDGE) {
        draft->code.inputs[term.index].decode = true;
        return;
    }
    output = output_for(draft, hop.out);
    for (unsigned i = 0; i < output->n_terms; i++)
        if (output->terms[i].own == term.own && output->terms[i].index == term.index)
            return;
    *NCM_APPEND(output->terms, output->n_terms) = term;
}

static void send_if_ready(struct ncm_draft *draft, unsigned index)
{
    struct ncm_code_output *output = &draft->code.outputs[index];
    struct vector *vector = &draft->outputs[index];
    struct ncm_note *down;

    for (unsigned i = 0; i < output->n_terms; i++)
        if (!output->terms[i].own && !draft->inputs[output->terms[i].index].known)
            return;
    for (unsigned i = 0; i < output->n_terms; i++) {
        struct ncm_code_term *term = &output->terms[i];

        term->alpha =
            (uint8_t)(1 + ncm_rng_below(&draft->site->rng, output->n_terms > 1 ? 255 : 1));
        if (term->own) {
            vector->of[term->index] ^= term->alpha;
            ncm_flows_add(&output->x, term->index);
        } else {
            ncm_gf_mul_add(vector->of, draft->inputs[term->index].of, term->alpha, NCM_MAX_FLOWS);
            ncm_flows_unite(&output->x, draft->code.inputs[term->index].x);
        }
    }
    vector->known = true;
    down = ncm_site_post_down(draft->site, vector->edge, NCM_NOTE_VECTOR);
    down->flows = output->x;
    down->length = draft->site->catalog.n_units;
    memcpy(down->data, vector->of, down->length);
}

static void check_rank(struct ncm_draft *draft)
{
    struct ncm_site *site = draft->site;
    ncm_flowset decodes = ncm_site_decodes(site);
    uint8_t matrix[NCM_MAX_FLOWS * NCM_MAX_FLOWS];
    size_t rows = 0;

    for (unsigned i = 0; i < draft->code.n_inputs; i++) {
        if (!draft->code.inputs[i].decode)
            continue;
        if (!draft->inputs[i].known || !ncm_flows_within(draft->code.inputs[i].x, decodes) ||
            rows == NCM_MAX_FLOWS)
            return;
        memcpy(matrix + NCM_MAX_FLOWS * rows++, draft->inputs[i].of, NCM_MAX_FLOWS);
    }
    if (rows && ncm_gf_rank(matrix, (unsigned)rows, NCM_MAX_FLOWS) == ncm_flows_count(decodes)) {
        draft->code.decodes = decodes;
        ncm_pairs_add_flows(&site->report.found, site->terminal, decodes);
    }
}

static void advance(struct ncm_draft *draft)
{
    for (unsigned i = 0; i < draft->code.n_outputs; i++)
        if (!draft->outputs[i].known)
            send_if_ready(draft, i);
    check_rank(draft);
}

struct ncm_draft *ncm_draft_create(struct ncm_site *site, const struct ncm_routes *routes)
{
    struct ncm_draft *draft = ncm_alloc(1, sizeof *draft);

    draft->site = site;
    draft->code.flows = ncm_alloc(site->catalog.n_units, sizeof *draft->code.flows);
    draft->inputs = ncm_alloc(site->n_in, sizeof *draft->inputs);
    draft->outputs = ncm_alloc(site->n_out, sizeof *draft->outputs);
    draft->code.inputs = ncm_alloc(site->n_in, sizeof *draft->code.inputs);
    draft->code.outputs = ncm_alloc(site->n_out, sizeof *draft->code.outputs);
    for (unsigned i = 0; i < routes->n_hops; i++)
        add_hop(draft, routes->hops[i]);
    advance(draft);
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
    ncm_flowset x = ncm_flows_common(note->flows, ncm_flows_range(0, draft->site->catalog.n_units));

    for (unsigned i = 0;
         note->kind == NCM_NOTE_VECTOR && ncm_flows_any(x) && i < draft->code.n_inputs; i++) {
        struct vector *vector = &draft->inputs[i];

        if (vector->edge != edge || vector->known)
            continue;
        for (unsigned p = 0; p < NCM_MIN(note->length, NCM_MAX_FLOWS); p++)
            vector->of[p] = ncm_flows_has(x, p) ? note->data[p] : 0;
        vector->known = true;
        draft->code.inputs[i].x = x;
        advance(draft);
    }
}

const struct ncm_code *ncm_draft_code(struct ncm_draft *draft)
{
    const struct ncm_site *site = draft->site;
    struct ncm_code *code = &draft->code;

    for (unsigned i = 0; i < code->n_inputs; i++)
        if (!draft->inputs[i].known)
            return NULL;
    for (code->n_flows = 0; code->n_flows < site->catalog.n_units; code->n_flows++) {
        const struct ncm_offer *offer = site->catalog.units[code->n_flows];
        struct ncm_code_flow *flow = &code->flows[code->n_flows];

        memcpy(flow->name, offer->flow, sizeof flow->name);
        flow->unit = ncm_catalog_unit(&site->catalog, code->n_flows);
        flow->units = offer->units;
        flow->stream = offer->stream;
    }
    code->plan = site->order.plan;
    code->mixed = ncm_flows_common(site->order.mixed, ncm_flows_range(0, code->n_flows));
    code->widest = NCM_MAX(ncm_flows_count(code->mixed), 1);
    if (ncm_flows_any(code->decodes))
        code->delivers = ncm_flows_common(code->decodes, site->catalog.wanted.of[site->terminal]);
    code->rate_bps = site->settings.rate_bps;
    code->latency_us = site->settings.latency_us;
    code->packet_max = ncm_links_payload_max(site->settings.mtu);
    return code;
}
