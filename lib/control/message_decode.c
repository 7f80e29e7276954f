/* Protobuf to control messages. A neighbour may be faulty, so every value is checked here. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "control.pb-c.h"
#include "control/message.h"

/* protobuf-c spends tens of bytes on each byte of unknown fields. A full catalogue needs 1 MB. */
#define MAX_DECODED_SIZE (4 << 20)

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
    struct ncm_note notes[NCM_MAX_NOTES];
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
    to->capacity = from->capacity;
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

static bool read_catalog(struct decoder *decoder, const Ncm__Pb__Catalog *from)
{
    struct ncm_catalog *to = &decoder->catalog;

    if (!from || from->n_offers + from->n_waiting > NCM_MAX_OFFERS ||
        from->n_demands > NCM_MAX_DEMANDS || from->nodes > NCM_MAX_NODES + 1)
        return false;
    for (size_t i = 0; i < from->n_offers + from->n_waiting; i++) {
        bool waiting = i >= from->n_offers;
        const Ncm__Pb__Catalog__Offer *sent =
            waiting ? from->waiting[i - from->n_offers] : from->offers[i];
        struct ncm_offer *offer = NCM_APPEND(to->offers, to->n_offers);

        *offer = (struct ncm_offer){.units = sent->units,
                                    .stream = sent->stream,
                                    .age_us = sent->age_us,
                                    .waiting = waiting,
                                    .contested = sent->contested};
        if (!read_name(offer->flow, sent->flow) || !read_name(offer->source, sent->source) ||
            offer->units < 1 || offer->units > NCM_MAX_FLOWS)
            return false;
    }
    for (size_t i = 0; i < from->n_demands; i++) {
        struct ncm_demand *demand = NCM_APPEND(to->demands, to->n_demands);

        demand->age_us = from->demands[i]->age_us;
        if (!read_name(demand->terminal, from->demands[i]->terminal) ||
            !read_name(demand->flow, from->demands[i]->flow))
            return false;
    }
    to->n_nodes = from->nodes;
    to->offers_cut = from->offers_cut;
    to->demands_cut = from->demands_cut;
    decoder->message.catalog = to;
    return true;
}

static bool read_words(uint32_t *to, unsigned *count, size_t limit, const uint32_t *from, size_t n)
{
    if (n > limit)
        return false;
    for (*count = 0; *count < n; ++*count)
        to[*count] = from[*count];
    return true;
}

static bool read_pairs(struct ncm_pairs *to, const uint32_t *masks, size_t count)
{
    for (to->n = 0; to->n < count && to->n < NCM_MAX_TERMINALS; to->n++)
        to->of[to->n] = ncm_flows_from_wire(masks[to->n]);
    return count <= NCM_MAX_TERMINALS;
}

static bool read_order(struct ncm_order *to, const Ncm__Pb__Order *from)
{
    *to = (struct ncm_order){
        .kind = from->kind,
        .iteration = from->iteration,
        .flags = from->flags,
        .plan_cost = from->cost,
        .batch = from->batch_or_activity,
        .plan = from->plan,
        .mixed = ncm_flows_from_wire(from->mixed),
    };
    return from->kind < NCM_STEPS && is_amount(from->cost) && from->iteration < NCM_MAX_EPOCH &&
           read_pairs(&to->goal, from->goal, from->n_goal) &&
           read_pairs(&to->pairs, from->pairs, from->n_pairs) &&
           read_words(to->tags, &to->n_tags, NCM_MAX_SAMPLES, from->tags, from->n_tags);
}

static bool read_note(struct ncm_note *to, const Ncm__Pb__Note *from)
{
    if (from->kind >= NCM_NOTES || from->pair >= NCM_MAX_PAIRS || !is_amount(from->price) ||
        from->data.len > sizeof to->data)
        return false;
    *to = (struct ncm_note){
        .kind = from->kind,
        .lane = from->lane,
        .pair = from->pair,
        .flows = ncm_flows_from_wire(from->flows),
        .price = from->price,
        .words = {from->word0, from->word1},
        .length = (unsigned)from->data.len,
    };
    if (to->length)
        memcpy(to->data, from->data.data, to->length);
    return true;
}

static bool read_report(struct ncm_report *to, const Ncm__Pb__Report *from)
{
    *to = (struct ncm_report){.cost = from->cost,
                              .sum = from->sum,
                              .failed = from->failed,
                              .mixed = ncm_flows_from_wire(from->mixed)};
    if (from->n_samples > NCM_MAX_SAMPLES)
        return false;
    for (; to->n_samples < from->n_samples; to->n_samples++) {
        const Ncm__Pb__Report__Sample *sample = from->samples[to->n_samples];

        to->samples[to->n_samples].tag = sample->tag;
        if (!read_pairs(&to->samples[to->n_samples].pairs, sample->pairs, sample->n_pairs))
            return false;
    }
    return is_amount(from->cost) &&
           from->cost <= NCM_MAX_COST * NCM_MAX_NODES * NCM_MAX_LINKS * NCM_MAX_LANES &&
           read_pairs(&to->found, from->found, from->n_found) &&
           read_pairs(&to->blamed, from->blamed, from->n_blamed) &&
           read_pairs(&to->heard, from->heard, from->n_heard) &&
           read_pairs(&to->inlets, from->inlets, from->n_inlets) &&
           read_words(to->unsatisfied, &to->n_unsatisfied, NCM_MAX_BATCH, from->unsatisfied,
                      from->n_unsatisfied);
}

static bool read_step(struct decoder *decoder, const Ncm__Pb__Step *from)
{
    if (from->n_notes > NCM_MAX_NOTES)
        return false;
    decoder->message.step = (struct ncm_step_message){
        .number = from->number,
        .order = from->order ? &decoder->order : NULL,
        .notes = decoder->notes,
        .n_notes = (unsigned)from->n_notes,
        .acks = from->acks,
        .report = from->report ? &decoder->report : NULL,
    };
    for (size_t i = 0; i < from->n_notes; i++)
        if (!read_note(&decoder->notes[i], from->notes[i]))
            return false;
    return (!from->order || read_order(&decoder->order, from->order)) &&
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
    ncm_catalog_free(&decoder.catalog);
    return taken;
}
