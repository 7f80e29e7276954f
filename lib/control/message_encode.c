/* Control messages to protobuf. What the structs hold is lent to protobuf-c, not copied. */
#include <stdlib.h>

#include "control.pb-c.h"
#include "control/message.h"

/* protobuf-c has one struct for both directions, so what it only reads is not const. */
#define LEND(pointer) ((void *)(pointer))

/* Sends a body of the given kind. All the members of the union are pointers. */
static void pack(Ncm__Pb__Control__BodyCase kind, void *body, const struct ncm_courier *courier)
{
    Ncm__Pb__Control control = NCM__PB__CONTROL__INIT;
    uint8_t small[2048], *bytes;
    size_t length;

    control.body_case = kind;
    control.hello = body;
    length = ncm__pb__control__get_packed_size(&control);
    bytes = length <= sizeof small ? small : ncm_alloc(length, 1);
    courier->send(courier->context, courier->link, bytes, ncm__pb__control__pack(&control, bytes));
    if (bytes != small)
        free(bytes);
}

static void encode_hello(const struct ncm_hello *from, const struct ncm_courier *courier)
{
    Ncm__Pb__Hello hello = NCM__PB__HELLO__INIT;
    Ncm__Pb__Settings settings = NCM__PB__SETTINGS__INIT;

    NCM_COPY_SETTINGS(&settings, &from->settings);
    hello.direction = from->direction;
    hello.capacity = from->capacity;
    hello.withdrawn = from->withdrawn;
    hello.epoch = from->epoch;
    hello.settings = &settings;
    pack(NCM__PB__CONTROL__BODY_HELLO, &hello, courier);
}

static void encode_explore(const struct ncm_epoch_id *epoch, const struct ncm_courier *courier)
{
    Ncm__Pb__Explore explore = NCM__PB__EXPLORE__INIT;

    explore.epoch = epoch->number;
    explore.root = LEND(epoch->root);
    pack(NCM__PB__CONTROL__BODY_EXPLORE, &explore, courier);
}

static void encode_catalog(const struct ncm_message *message, const struct ncm_courier *courier)
{
    const struct ncm_catalog *from = message->catalog;
    Ncm__Pb__Echo echo = NCM__PB__ECHO__INIT;
    Ncm__Pb__Catalog catalog = NCM__PB__CATALOG__INIT;
    Ncm__Pb__Catalog__Offer *offers = ncm_alloc(from->n_offers, sizeof *offers);
    Ncm__Pb__Catalog__Demand *demands = ncm_alloc(from->n_demands, sizeof *demands);

    catalog.offers = ncm_alloc(from->n_offers, sizeof(void *));
    catalog.waiting = ncm_alloc(from->n_offers, sizeof(void *));
    catalog.demands = ncm_alloc(from->n_demands, sizeof(void *));
    for (unsigned i = 0; i < from->n_offers; i++) {
        ncm__pb__catalog__offer__init(&offers[i]);
        offers[i].flow = LEND(from->offers[i].flow);
        offers[i].source = LEND(from->offers[i].source);
        offers[i].units = from->offers[i].units;
        offers[i].stream = from->offers[i].stream;
        offers[i].contested = from->offers[i].contested;
        offers[i].age_us = from->offers[i].age_us;
        if (from->offers[i].waiting)
            catalog.waiting[catalog.n_waiting++] = &offers[i];
        else
            catalog.offers[catalog.n_offers++] = &offers[i];
    }
    for (unsigned i = 0; i < from->n_demands; i++) {
        ncm__pb__catalog__demand__init(&demands[i]);
        demands[i].terminal = LEND(from->demands[i].terminal);
        demands[i].flow = LEND(from->demands[i].flow);
        demands[i].age_us = from->demands[i].age_us;
        catalog.demands[catalog.n_demands++] = &demands[i];
    }
    catalog.nodes = from->n_nodes;
    catalog.offers_cut = from->offers_cut;
    catalog.demands_cut = from->demands_cut;
    echo.epoch = message->epoch.number;
    echo.root = LEND(message->epoch.root);
    echo.catalog = &catalog;
    if (message->kind == NCM_ECHO)
        pack(NCM__PB__CONTROL__BODY_ECHO, &echo, courier);
    else
        pack(NCM__PB__CONTROL__BODY_CATALOG, &catalog, courier);
    free(catalog.offers);
    free(catalog.waiting);
    free(catalog.demands);
    free(offers);
    free(demands);
}

static size_t lend_pairs(uint32_t **masks, const struct ncm_pairs *set)
{
    static _Thread_local uint32_t lent[16][NCM_MAX_TERMINALS];
    static _Thread_local unsigned turn;
    size_t count = set->n;

    while (count && !ncm_flows_any(set->of[count - 1]))
        count--;
    *masks = lent[turn++ % 16];
    for (size_t t = 0; t < count; t++)
        (*masks)[t] = ncm_flows_to_wire(set->of[t]);
    return count;
}

static void fill_order(Ncm__Pb__Order *to, const struct ncm_order *from)
{
    ncm__pb__order__init(to);
    to->kind = from->kind;
    to->iteration = from->iteration;
    to->n_goal = lend_pairs(&to->goal, &from->goal);
    to->n_pairs = lend_pairs(&to->pairs, &from->pairs);
    to->flags = from->flags;
    to->tags = LEND(from->tags);
    to->n_tags = from->n_tags;
    to->cost = from->plan_cost;
    to->batch_or_activity = from->batch;
    to->plan = from->plan;
    to->mixed = ncm_flows_to_wire(from->mixed);
}

static void fill_note(Ncm__Pb__Note *to, const struct ncm_note *from)
{
    ncm__pb__note__init(to);
    to->kind = from->kind;
    to->lane = from->lane;
    to->pair = from->pair;
    to->flows = ncm_flows_to_wire(from->flows);
    to->price = from->price;
    to->word0 = from->words[0];
    to->word1 = from->words[1];
    to->data = (ProtobufCBinaryData){from->length, LEND(from->data)};
}

struct report {
    Ncm__Pb__Report body;
    Ncm__Pb__Report__Sample samples[NCM_MAX_SAMPLES], *list[NCM_MAX_SAMPLES];
};

static void fill_report(struct report *report, const struct ncm_report *from)
{
    Ncm__Pb__Report *to = &report->body;

    ncm__pb__report__init(to);
    to->cost = from->cost;
    to->sum = from->sum;
    to->failed = from->failed;
    to->mixed = ncm_flows_to_wire(from->mixed);
    to->n_found = lend_pairs(&to->found, &from->found);
    to->n_blamed = lend_pairs(&to->blamed, &from->blamed);
    to->n_heard = lend_pairs(&to->heard, &from->heard);
    to->n_inlets = lend_pairs(&to->inlets, &from->inlets);
    to->unsatisfied = LEND(from->unsatisfied);
    to->n_unsatisfied = from->n_unsatisfied;
    to->samples = report->list;
    to->n_samples = from->n_samples;
    for (unsigned i = 0; i < from->n_samples; i++) {
        Ncm__Pb__Report__Sample *sample = report->list[i] = &report->samples[i];

        ncm__pb__report__sample__init(sample);
        sample->tag = from->samples[i].tag;
        sample->n_pairs = lend_pairs(&sample->pairs, &from->samples[i].pairs);
    }
}

static void encode_step(const struct ncm_step_message *from, const struct ncm_courier *courier)
{
    Ncm__Pb__Step step = NCM__PB__STEP__INIT;
    Ncm__Pb__Order order;
    Ncm__Pb__Note notes[NCM_MAX_NOTES], *list[NCM_MAX_NOTES];
    struct report report;

    step.number = from->number;
    step.acks = from->acks;
    if (from->order)
        fill_order(step.order = &order, from->order);
    if (from->report) {
        fill_report(&report, from->report);
        step.report = &report.body;
    }
    for (unsigned i = 0; i < from->n_notes; i++)
        fill_note(list[i] = &notes[i], &from->notes[i]);
    step.notes = list;
    step.n_notes = from->n_notes;
    pack(NCM__PB__CONTROL__BODY_STEP, &step, courier);
}

void ncm_message_encode(const struct ncm_message *message, const struct ncm_courier *courier)
{

    if (message->kind == NCM_HELLO)
        encode_hello(&message->hello, courier);
    else if (message->kind == NCM_EXPLORE)
        encode_explore(&message->epoch, courier);
    else if (message->kind == NCM_STEP)
        encode_step(&message->step, courier);
    else
        encode_catalog(message, courier);
}
