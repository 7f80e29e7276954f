#include "mix/wiring.h"

#include <stdlib.h>
#include <string.h>

/* What only the making of a wiring needs. */
struct making {
    const struct ncm_code *code;
    struct ncm_group_index *groups;
    uint16_t unit_of[NCM_MAX_FLOWS]; /* for a flow that starts here */
    uint8_t place_of[NCM_MAX_FLOWS]; /* for a flow of the output in hand */
};

static void solved(void *context, const struct ncm_column *column, const uint8_t *body,
                   size_t length, uint64_t now_us)
{
    struct ncm_wiring *plan = context;
    const struct ncm_delivery *delivery = &plan->deliveries[column - plan->groups.columns];

    if (delivery->sink)
        ncm_sink_take(delivery->sink, &plan->params, delivery->flow.stream, body, length, now_us);
}

static void index_lane(struct ncm_lane_index *index, unsigned link, unsigned lane, unsigned edge)
{
    while (index->n_links <= link)
        index->at = ncm_grow(index->at, index->n_links++, sizeof *index->at);
    index->at[link][lane] = (uint16_t)(edge + 1);
}

static unsigned look_up_lane(const struct ncm_lane_index *index, unsigned link, unsigned lane)
{
    return link < index->n_links && lane < NCM_MAX_LANES ? index->at[link][lane] : 0;
}

static ncm_flowset own_flows(const struct ncm_code *code)
{
    ncm_flowset own = NCM_NO_FLOWS;

    for (unsigned e = 0; e < code->n_outputs; e++)
        for (unsigned t = 0; t < code->outputs[e].n_terms; t++)
            if (code->outputs[e].terms[t].own)
                ncm_flows_add(&own, code->outputs[e].terms[t].index);
    return own;
}

static void wire_decoder(struct ncm_wiring *plan, struct making *making, ncm_flowset own)
{
    const struct ncm_code *code = making->code;

    plan->decoding =
        (struct ncm_decoding){.plan = &plan->params, .solved = solved, .context = plan};
    making->groups = ncm_groups_init(&plan->groups, code, own, &plan->stages->decoder.groups);
    plan->deliveries = ncm_alloc(plan->groups.n_columns, sizeof *plan->deliveries);
    for (unsigned i = 0; i < plan->groups.n_columns; i++)
        plan->deliveries[i].flow = code->flows[plan->groups.columns[i].flow];
}

static void wire_units(struct ncm_wiring *plan, struct making *making, ncm_flowset own)
{
    plan->units = ncm_alloc(ncm_flows_count(own), sizeof *plan->units);
    NCM_EACH_FLOW (flow, own) {
        struct ncm_unit *unit = &plan->units[plan->n_units];

        unit->flow = making->code->flows[flow];
        unit->mixed = ncm_flows_has(making->code->mixed, flow);
        unit->spared = ncm_flows_has(making->code->spared, flow);
        /* It has a group if it comes back mixed with a wanted flow, and then helps to decode that.
         */
        unit->feed = (struct ncm_feed){
            .width = 1, .placement = ncm_groups_place(making->groups, ncm_flows_one(flow))};
        if (!plan->n_units || strcmp(unit[-1].flow.name, unit->flow.name) != 0)
            ncm_directory_add(&plan->first_units, unit->flow.name, unit);
        making->unit_of[flow] = (uint16_t)plan->n_units++;
    }
    ncm_directory_sort(&plan->first_units);
}

static void wire_inputs(struct ncm_wiring *plan, const struct making *making)
{
    plan->n_inputs = making->code->n_inputs;
    plan->inputs = ncm_alloc(plan->n_inputs, sizeof *plan->inputs);
    for (unsigned i = 0; i < plan->n_inputs; i++) {
        const struct ncm_code_input *input = &making->code->inputs[i];

        index_lane(&plan->input_at, input->link, input->lane, i);
        plan->inputs[i].width = ncm_flows_count(input->x);
        if (input->decode)
            plan->inputs[i].placement = ncm_groups_place(making->groups, input->x);
    }
}

static void wire_term(struct ncm_wiring *plan, const struct making *making, unsigned e, unsigned t)
{
    const struct ncm_code *code = making->code;
    const struct ncm_code_term *term = &code->outputs[e].terms[t];
    struct ncm_mixer_edge *edge = &plan->edges[e];
    struct ncm_feed *feed =
        term->own ? &plan->units[making->unit_of[term->index]].feed : &plan->inputs[term->index];
    uint8_t *place = ncm_alloc(feed->width, sizeof *place);

    *NCM_APPEND(feed->terms, feed->n_terms) = (struct ncm_mixer_term){edge, t, term->alpha, place};
    NCM_EACH_FLOW (flow, ncm_code_term_flows(code, term))
        *place++ = making->place_of[flow];
}

static void wire_outputs(struct ncm_wiring *plan, struct making *making, uint64_t now_us)
{
    plan->n_edges = making->code->n_outputs;
    plan->edges = ncm_alloc(plan->n_edges, sizeof *plan->edges);
    for (unsigned e = 0; e < plan->n_edges; e++) {
        const struct ncm_code_output *output = &making->code->outputs[e];
        uint8_t place = 0;

        index_lane(&plan->edge_at, output->link, output->lane, e);
        ncm_mixer_open(&plan->stages->mixer, &plan->edges[e], &plan->params, output, now_us);
        NCM_EACH_FLOW (flow, output->x)
            making->place_of[flow] = place++;
        for (unsigned t = 0; t < output->n_terms; t++)
            wire_term(plan, making, e, t);
    }
}

struct ncm_wiring *ncm_wiring_create(struct ncm_stages *stages, const struct ncm_code *code,
                                     uint64_t order, uint64_t now_us)
{
    struct ncm_wiring *plan = ncm_alloc(1, sizeof *plan);
    size_t header = ncm_packet_body_at(NCM_MAX(code->widest, 1));
    struct making making = {.code = code};
    ncm_flowset own = own_flows(code);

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
    ncm_ticks_init(&plan->ticks, code, plan->params.body_max - NCM_SYMBOL_HEADER);
    wire_decoder(plan, &making, own);
    wire_units(plan, &making, own);
    wire_inputs(plan, &making);
    wire_outputs(plan, &making, now_us);
    ncm_laggards_init(&plan->laggards, &stages->common, code, plan->edges);
    free(making.groups);
    return plan;
}

static void free_feed(struct ncm_feed *feed)
{
    for (unsigned t = 0; t < feed->n_terms; t++)
        free(feed->terms[t].places);
    free(feed->terms);
    free(feed->placement.columns);
}

void ncm_wiring_destroy(struct ncm_wiring *plan)
{
    ncm_laggards_free(&plan->laggards);
    for (unsigned e = 0; e < plan->n_edges; e++)
        ncm_mixer_close(&plan->stages->mixer, &plan->edges[e]);
    for (unsigned i = 0; i < plan->n_inputs; i++)
        free_feed(&plan->inputs[i]);
    for (unsigned i = 0; i < plan->n_units; i++)
        free_feed(&plan->units[i].feed);
    ncm_groups_free(&plan->groups);
    free(plan->deliveries);
    free(plan->units);
    free(plan->first_units.listings);
    free(plan->inputs);
    free(plan->edges);
    free(plan->input_at.at);
    free(plan->edge_at.at);
    free(plan);
}

void ncm_wiring_connect(struct ncm_wiring *plan, const struct ncm_directory *sinks)
{
    for (unsigned i = 0; i < plan->groups.n_columns; i++) {
        struct ncm_sink *sink = ncm_directory_find(sinks, plan->deliveries[i].flow.name);

        plan->deliveries[i].sink = sink && !sink->local ? sink : NULL;
    }
}

struct ncm_unit *ncm_wiring_units(const struct ncm_wiring *plan, const char *flow, uint64_t stream,
                                  unsigned *count)
{
    struct ncm_unit *first = ncm_directory_find(&plan->first_units, flow);

    *count = 0;
    while (first && first + *count < plan->units + plan->n_units &&
           first[*count].flow.stream == stream && strcmp(first[*count].flow.name, flow) == 0)
        ++*count;
    return first;
}

struct ncm_feeders ncm_wiring_feeders(struct ncm_wiring *plan, unsigned link, unsigned lane,
                                      const struct ncm_backlog *backlog)
{
    unsigned at = plan ? look_up_lane(&plan->edge_at, link, lane) : 0;

    return at ? ncm_laggards_note(&plan->laggards, at - 1, backlog) : (struct ncm_feeders){0};
}

void ncm_wiring_pass(struct ncm_wiring *plan, const struct ncm_feed *feed,
                     const struct ncm_piece *piece, uint64_t now_us)
{
    plan->used_us = now_us;
    for (unsigned t = 0; t < feed->n_terms; t++)
        ncm_mixer_take(&plan->stages->mixer, &feed->terms[t], piece, now_us);
    if (feed->placement.group)
        ncm_slot_decoder_take(&plan->stages->decoder, &plan->decoding, &feed->placement, piece,
                              now_us);
}

bool ncm_wiring_receive(struct ncm_wiring *plan, unsigned link, unsigned lane,
                        const uint8_t *packet, size_t length, uint64_t now_us)
{
    unsigned at = look_up_lane(&plan->input_at, link, lane);

    if (!at)
        return false;

    const struct ncm_feed *feed = &plan->inputs[at - 1];
    struct ncm_piece piece;

    if (!ncm_packet_read(&piece, packet, length, feed->width) ||
        piece.length > plan->params.body_max)
        return false;
    ncm_wiring_pass(plan, feed, &piece, now_us);
    return true;
}
