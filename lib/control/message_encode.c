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
    uint8_t small[16384], *bytes;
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
    hello.lanes_in = from->lanes_in;
    hello.lanes_out = from->lanes_out;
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
    catalog.demands = ncm_alloc(from->n_demands, sizeof(void *));
    for (unsigned i = 0; i < from->n_offers; i++) {
        ncm__pb__catalog__offer__init(&offers[i]);
        offers[i].flow = LEND(from->offers[i].flow);
        offers[i].source = LEND(from->offers[i].source);
        offers[i].units = from->offers[i].units;
        offers[i].stream = from->offers[i].stream;
        offers[i].contested = from->offers[i].contested;
        offers[i].age_us = from->offers[i].age_us;
        offers[i].waiting = from->offers[i].waiting;
        catalog.offers[catalog.n_offers++] = &offers[i];
    }
    for (unsigned i = 0; i < from->n_demands; i++) {
        ncm__pb__catalog__demand__init(&demands[i]);
        if (!i || strcmp(from->demands[i].terminal, from->demands[i - 1].terminal) != 0) {
            demands[i].terminal = LEND(from->demands[i].terminal);
            demands[i].inlets = from->demands[i].inlets;
        }
        demands[i].protect = from->demands[i].protect;
        demands[i].waiting = from->demands[i].waiting;
        demands[i].flow = LEND(from->demands[i].flow);
        demands[i].age_us = from->demands[i].age_us;
        catalog.demands[catalog.n_demands++] = &demands[i];
    }
    catalog.nodes = from->totals.nodes;
    catalog.ways = from->totals.ways;
    catalog.cost = from->totals.cost;
    catalog.b_given = from->totals.b_given;
    catalog.offers_cut = from->totals.offers_cut;
    catalog.demands_cut = from->totals.demands_cut;
    echo.epoch = message->epoch.number;
    echo.root = LEND(message->epoch.root);
    echo.catalog = &catalog;
    if (message->kind == NCM_ECHO)
        pack(NCM__PB__CONTROL__BODY_ECHO, &echo, courier);
    else
        pack(NCM__PB__CONTROL__BODY_CATALOG, &catalog, courier);
    free(catalog.offers);
    free(catalog.demands);
    free(offers);
    free(demands);
}

static void fill_order(Ncm__Pb__Order *to, const struct ncm_order *from)
{
    ncm__pb__order__init(to);
    NCM_COPY_ORDER(to, from);
    to->candidates = from->n_candidates;
    to->items = from->items.at;
    to->n_items = from->items.n;
}

static void fill_report(Ncm__Pb__Report *to, const struct ncm_report *from)
{
    ncm__pb__report__init(to);
    to->sum = from->sum;
    to->failed = from->failed;
    to->items = from->items.at;
    to->n_items = from->items.n;
    to->costs = LEND(from->costs);
    to->n_costs = from->n_costs;
    to->unsatisfied = LEND(from->unsatisfied);
    to->n_unsatisfied = from->n_iterations;
}

static void encode_step(const struct ncm_step_message *from, const struct ncm_courier *courier)
{
    Ncm__Pb__Step step = NCM__PB__STEP__INIT;
    Ncm__Pb__Order order;
    Ncm__Pb__Report report;

    step.number = from->number;
    step.wants_ack = from->wants_ack;
    step.acks = from->acks;
    step.notes = LEND(from->notes);
    step.n_notes = from->n_words;
    if (from->order)
        fill_order(step.order = &order, from->order);
    if (from->report)
        fill_report(step.report = &report, from->report);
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
