/* Protobuf to control messages. A neighbour may be faulty, so every value is checked here. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "control.pb-c.h"
#include "control/message.h"

/* protobuf-c spends tens of bytes on each byte of unknown fields. A full catalogue needs 5 MB. */
#define MAX_DECODED_SIZE (8 << 20)

#define MOST_COST (NCM_MAX_COST * NCM_MAX_NODES * NCM_MAX_LINKS * NCM_MAX_LANES)

/* Most messages fit the first block, which is on the stack. */
struct arena {
    _Alignas(max_align_t) uint8_t first[16384];
    size_t used, spilled;
};

struct decoder {
    struct arena arena;
    struct ncm_message message;
    struct ncm_catalog catalog;
    struct ncm_order order;
    struct ncm_report report;
};

static void *arena_alloc(void *context, size_t size)
{
    struct arena *arena = context;
    size_t rounded = (size / sizeof(max_align_t) + 1) * sizeof(max_align_t);

    if (size > MAX_DECODED_SIZE || arena->spilled > MAX_DECODED_SIZE)
        return NULL;
    if (rounded <= sizeof arena->first - arena->used) {
        arena->used += rounded;
        return arena->first + arena->used - rounded;
    }
    arena->spilled += rounded;
    return malloc(rounded);
}

static void arena_free(void *context, void *memory)
{
    struct arena *arena = context;

    if ((uintptr_t)memory - (uintptr_t)arena->first >= sizeof arena->first)
        free(memory);
}

static bool read_name(char to[NCM_NAME_SIZE], const char *from)
{
    return ncm_name_valid(from) && ncm_copy_text(to, NCM_NAME_SIZE, from);
}

static bool read_flow_name(char to[NCM_NAME_SIZE], const char *from)
{
    return ncm_flow_name_valid(from) && ncm_copy_text(to, NCM_NAME_SIZE, from);
}

static bool is_amount(double value)
{
    return isfinite(value) && value >= 0;
}

static bool read_hello(struct ncm_hello *to, const Ncm__Pb__Hello *from)
{
    const Ncm__Pb__Settings *settings = from->settings;

    if (!settings || from->direction < NCM_IN || from->direction > NCM_BOTH ||
        from->epoch >= NCM_MAX_EPOCH || settings->algorithm >= NCM_ALGORITHMS ||
        settings->scheme >= NCM_SCHEMES)
        return false;
    to->direction = from->direction;
    to->lanes_in = from->lanes_in;
    to->lanes_out = from->lanes_out;
    to->withdrawn = from->withdrawn;
    to->epoch = from->epoch;
    NCM_COPY_SETTINGS(&to->settings, settings);
    return true;
}

static bool read_epoch(struct ncm_epoch_id *to, uint64_t number, const char *root)
{
    to->number = number;
    return number > 0 && number < NCM_MAX_EPOCH && read_name(to->root, root);
}

static bool read_offer(struct ncm_offer *to, const Ncm__Pb__Catalog__Offer *from)
{
    *to = (struct ncm_offer){.units = from->units,
                             .stream = from->stream,
                             .age_us = from->age_us,
                             .waiting = from->waiting,
                             .contested = from->contested};
    return read_flow_name(to->flow, from->flow) && read_name(to->source, from->source) &&
           to->units >= 1 && to->units <= NCM_MAX_FLOWS;
}

static bool read_demand(struct ncm_demand *to, const Ncm__Pb__Catalog__Demand *from, bool is_first)
{
    if (!is_first && !from->terminal[0])
        *to = to[-1];
    else if (read_name(to->terminal, from->terminal))
        to->inlets = from->inlets;
    else
        return false;
    to->age_us = from->age_us;
    to->protect = from->protect;
    to->waiting = from->waiting;
    return read_flow_name(to->flow, from->flow);
}

static bool read_catalog(struct decoder *decoder, const Ncm__Pb__Catalog *from)
{
    struct ncm_catalog *to = &decoder->catalog;

    if (!from || from->n_offers > NCM_MAX_OFFERS || from->n_demands > NCM_MAX_DEMANDS ||
        from->nodes > NCM_MAX_NODES + 1 || !is_amount(from->cost))
        return false;
    for (size_t i = 0; i < from->n_offers; i++)
        if (!read_offer(NCM_APPEND(to->offers, to->n_offers), from->offers[i]))
            return false;
    for (size_t i = 0; i < from->n_demands; i++)
        if (!read_demand(NCM_APPEND(to->demands, to->n_demands), from->demands[i], i == 0))
            return false;
    to->totals = (struct ncm_totals){from->nodes,   from->ways,       from->cost,
                                     from->b_given, from->offers_cut, from->demands_cut};
    decoder->message.catalog = to;
    return true;
}

/* The set borrows the words. */
static bool read_items(struct ncm_set *to, uint32_t *items, size_t count)
{
    bool rising = true;

    *to = (struct ncm_set){.at = items, .n = (unsigned)count};
    for (size_t i = 1; i < count; i++)
        rising &= items[i - 1] < items[i];
    return rising && count <= NCM_MAX_ITEMS;
}

static bool read_order(struct ncm_order *to, const Ncm__Pb__Order *from)
{
    NCM_COPY_ORDER(to, from);
    to->n_candidates = from->candidates;
    return from->kind < NCM_STEPS && from->iteration < NCM_MAX_EPOCH && from->candidates >= 1 &&
           from->candidates <= NCM_MAX_CANDIDATES && from->keep <= NCM_MAX_CANDIDATES &&
           from->widest <= NCM_MAX_MIXED && is_amount(from->plan_cost) && is_amount(from->lean) &&
           is_amount(from->b) && from->b <= 1 && read_items(&to->items, from->items, from->n_items);
}

static bool read_report(struct ncm_report *to, const Ncm__Pb__Report *from)
{
    if (from->n_costs > NCM_MAX_CANDIDATES || from->n_unsatisfied > NCM_MAX_BATCH)
        return false;
    *to = (struct ncm_report){.sum = from->sum, .failed = from->failed};
    for (; to->n_costs < from->n_costs; to->n_costs++) {
        if (!is_amount(from->costs[to->n_costs]) || from->costs[to->n_costs] > MOST_COST)
            return false;
        to->costs[to->n_costs] = from->costs[to->n_costs];
    }
    for (; to->n_iterations < from->n_unsatisfied; to->n_iterations++)
        to->unsatisfied[to->n_iterations] = from->unsatisfied[to->n_iterations];
    return read_items(&to->items, from->items, from->n_items);
}

static bool read_step(struct decoder *decoder, const Ncm__Pb__Step *from)
{
    size_t end = 0;

    while (end < from->n_notes)
        end += ncm_note_span(from->notes[end]);
    decoder->message.step = (struct ncm_step_message){
        .number = from->number,
        .order = from->order ? &decoder->order : NULL,
        .notes = from->notes,
        .n_words = (unsigned)from->n_notes,
        .wants_ack = from->wants_ack,
        .acks = from->acks,
        .report = from->report ? &decoder->report : NULL,
    };
    return end == from->n_notes && end <= NCM_MAX_MESSAGE_WORDS &&
           (!from->order || read_order(&decoder->order, from->order)) &&
           (!from->report || read_report(&decoder->report, from->report));
}

static bool read_control(struct decoder *decoder, const Ncm__Pb__Control *from)
{
    struct ncm_message *to = &decoder->message;

    switch (from->body_case) {
    case NCM__PB__CONTROL__BODY_HELLO:
        to->kind = NCM_HELLO;
        return read_hello(&to->hello, from->hello);
    case NCM__PB__CONTROL__BODY_EXPLORE:
        to->kind = NCM_EXPLORE;
        return read_epoch(&to->epoch, from->explore->epoch, from->explore->root);
    case NCM__PB__CONTROL__BODY_ECHO:
        to->kind = NCM_ECHO;
        return read_epoch(&to->epoch, from->echo->epoch, from->echo->root) &&
               read_catalog(decoder, from->echo->catalog);
    case NCM__PB__CONTROL__BODY_CATALOG:
        to->kind = NCM_CATALOG;
        return read_catalog(decoder, from->catalog);
    case NCM__PB__CONTROL__BODY_STEP:
        to->kind = NCM_STEP;
        return read_step(decoder, from->step);
    default:
        return false;
    }
}

bool ncm_message_is_catalog(const uint8_t *bytes, size_t length)
{
    return length &&
           bytes[0] == (NCM__PB__CONTROL__BODY_CATALOG << 3 | PROTOBUF_C_WIRE_TYPE_LENGTH_PREFIXED);
}

bool ncm_message_decode(const uint8_t *bytes, size_t length,
                        bool (*take)(void *context, const struct ncm_message *message),
                        void *context)
{
    struct decoder decoder; /* large, so only what is read before it is written is zeroed */
    ProtobufCAllocator allocator = {arena_alloc, arena_free, &decoder.arena};
    Ncm__Pb__Control *control;
    bool taken;

    decoder.arena.used = decoder.arena.spilled = 0;
    control = ncm__pb__control__unpack(&allocator, length, bytes);
    if (!control)
        return false;
    decoder.message = (struct ncm_message){0};
    decoder.catalog = (struct ncm_catalog){0};
    taken = read_control(&decoder, control) && take(context, &decoder.message);
    ncm__pb__control__free_unpacked(control, &allocator);
    if (decoder.catalog.offers || decoder.catalog.demands)
        ncm_catalog_free(&decoder.catalog);
    return taken;
}
