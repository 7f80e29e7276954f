#include "mix/wiring.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

static void solved(void *context, unsigned flow, const uint8_t *body, size_t length,
                   uint64_t now_us)
{
    struct ncm_wiring *plan = context;
    struct ncm_sink *sink = plan->sinks[flow];

    if (!sink)
        return;
    ncm_sink_take(sink, &plan->params, plan->flows[flow].stream, body, length, now_us);
    if (sink->reorder.count)
        ncm_flows_add(&plan->stages->waiting_sinks, sink->index);
}

static void wire_inputs(struct ncm_wiring *plan, const struct ncm_code *code)
{
    plan->decoding =
        (struct ncm_decoding){.plan = &plan->params, .solved = solved, .context = plan};
    plan->n_inputs = code->n_inputs;
    plan->inputs = ncm_alloc(code->n_inputs, sizeof *plan->inputs);
    for (unsigned i = 0; i < code->n_inputs; i++) {
        const struct ncm_code_input *input = &code->inputs[i];

        assert(input->link < NCM_MAX_LINKS && input->lane < NCM_MAX_LANES);
        plan->input_at[input->link][input->lane] = (uint16_t)(i + 1);
        plan->inputs[i] = (struct ncm_feed){.x = input->x, .decode = input->decode};
        if (input->decode && ncm_flows_several(input->x))
            ncm_flows_unite(&plan->decoding.unknowns, input->x);
    }
    /* A flow that starts here may come back mixed with another, and then helps to decode it. */
    for (unsigned flow = 0; flow < NCM_MAX_FLOWS; flow++)
        plan->units[flow].feed.decode = ncm_flows_has(plan->decoding.unknowns, flow);
}

static void wire_outputs(struct ncm_wiring *plan, const struct ncm_code *code, uint64_t now_us)
{
    plan->n_edges = code->n_outputs;
    plan->edges = ncm_alloc(code->n_outputs, sizeof *plan->edges);
    for (unsigned e = 0; e < code->n_outputs; e++) {
        const struct ncm_code_output *output = &code->outputs[e];

        ncm_mixer_open(&plan->stages->mixer, &plan->edges[e], &plan->params, output, now_us);
        for (unsigned t = 0; t < output->n_terms; t++) {
            const struct ncm_code_term *term = &output->terms[t];

            assert(term->index < (term->own ? code->n_flows : code->n_inputs));

            struct ncm_feed *feed =
                term->own ? &plan->units[term->index].feed : &plan->inputs[term->index];

            *NCM_APPEND(feed->terms, feed->n_terms) =
                (struct ncm_mixer_term){&plan->edges[e], t, term->alpha};
            if (!term->own)
                *NCM_APPEND(plan->edges[e].feeders, plan->edges[e].n_feeders) =
                    (struct ncm_lane_id){code->inputs[term->index].link,
                                         code->inputs[term->index].lane};
        }
    }
}

struct ncm_wiring *ncm_wiring_create(struct ncm_stages *stages, const struct ncm_code *code,
                                     uint64_t order, uint64_t now_us)
{
    struct ncm_wiring *plan = ncm_alloc(1, sizeof *plan);
    /* No edge carries more flows than are mixed anywhere. */
    size_t header = ncm_packet_body_at(ncm_flows_any(code->mixed) ? code->mixed : ncm_flows_one(0));

    assert(code->packet_max > header + NCM_SYMBOL_HEADER + NCM_DATAGRAM_HEADER);
    plan->params = (struct ncm_plan_params){
        .number = code->plan,
        .order = order,
        .latency_us = NCM_MAX(code->latency_us, 1),
        .paced = code->rate_bps != 0,
        .packet_max = code->packet_max,
        .body_max = NCM_MIN(code->packet_max - header, NCM_SYMBOL_MAX),
    };
    plan->stages = stages;
    plan->rate_bps = code->rate_bps;
    plan->used_us = now_us;
    ncm_ticks_init(&plan->ticks, code->rate_bps, code->latency_us,
                   plan->params.body_max - NCM_SYMBOL_HEADER);
    for (unsigned flow = 0; flow < code->n_flows; flow++)
        plan->flows[flow] = code->flows[flow];
    plan->n_flows = code->n_flows;
    plan->mixed = code->mixed;
    plan->delivers = code->delivers;
    wire_inputs(plan, code);
    wire_outputs(plan, code, now_us);
    return plan;
}

void ncm_wiring_destroy(struct ncm_wiring *plan)
{
    for (unsigned e = 0; e < plan->n_edges; e++) {
        ncm_mixer_close(&plan->stages->mixer, &plan->edges[e]);
        free(plan->edges[e].feeders);
    }
    for (unsigned i = 0; i < plan->n_inputs; i++)
        free(plan->inputs[i].terms);
    for (unsigned flow = 0; flow < NCM_MAX_FLOWS; flow++)
        free(plan->units[flow].feed.terms);
    free(plan->inputs);
    free(plan->edges);
    free(plan);
}

void ncm_wiring_connect(struct ncm_wiring *plan, struct ncm_sink *const *sinks, unsigned n_sinks)
{
    for (unsigned flow = 0; flow < plan->n_flows; flow++) {
        plan->sinks[flow] = NULL;
        for (unsigned i = 0; i < n_sinks && ncm_flows_has(plan->delivers, flow); i++)
            if (!sinks[i]->local && strcmp(sinks[i]->flow, plan->flows[flow].name) == 0)
                plan->sinks[flow] = sinks[i];
    }
}

enum ncm_limit ncm_wiring_limit(const struct ncm_wiring *plan, const struct ncm_feed *feed,
                                unsigned *link, uint64_t now_us)
{
    const struct ncm_mix_hooks *hooks = &plan->stages->common.hooks;
    unsigned silent = 0;

    for (unsigned t = 0; t < feed->n_terms; t++) {
        const struct ncm_mixer_edge *edge = feed->terms[t].edge;
        enum ncm_limit limit = hooks->limit(hooks->context, edge->link, edge->lane, now_us);

        /* One silent neighbour does not hold the others up. */
        if (limit && (limit != NCM_LIMIT_SILENCE || ++silent == feed->n_terms)) {
            *link = edge->link;
            return limit;
        }
    }
    return NCM_LIMIT_NONE;
}

const struct ncm_lane_id *ncm_wiring_feeders(const struct ncm_wiring *plan, unsigned link,
                                             unsigned lane, unsigned *count)
{
    for (unsigned e = 0; plan && e < plan->n_edges; e++) {
        if (plan->edges[e].link == link && plan->edges[e].lane == lane) {
            *count = plan->edges[e].n_feeders;
            return plan->edges[e].feeders;
        }
    }
    *count = 0;
    return NULL;
}

void ncm_wiring_pass(struct ncm_wiring *plan, const struct ncm_feed *feed,
                     const struct ncm_piece *piece, uint64_t now_us)
{
    plan->used_us = now_us;
    for (unsigned t = 0; t < feed->n_terms; t++)
        ncm_mixer_take(&plan->stages->mixer, &feed->terms[t], piece, now_us);
    if (feed->decode)
        ncm_slot_decoder_take(&plan->stages->decoder, &plan->decoding, piece, now_us);
}

bool ncm_wiring_receive(struct ncm_wiring *plan, unsigned link, unsigned lane,
                        const uint8_t *packet, size_t length, uint64_t now_us)
{
    if (link >= NCM_MAX_LINKS || lane >= NCM_MAX_LANES || !plan->input_at[link][lane])
        return false;

    const struct ncm_feed *feed = &plan->inputs[plan->input_at[link][lane] - 1];
    struct ncm_piece piece;

    if (!ncm_packet_read(&piece, packet, length, feed->x) || piece.length > plan->params.body_max)
        return false;
    ncm_wiring_pass(plan, feed, &piece, now_us);
    return true;
}
