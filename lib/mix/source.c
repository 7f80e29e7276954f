#include "mix/source.h"

#include "util/bytes.h"

#include <stdlib.h>
#include <string.h>

#define PLANLESS_BYTES ((size_t)4 << 20)

/* A fast paced source sends in batches, rather than wake for every slot. */
#define MIN_SLEEP_US 250

/* However long `latency` is, a symbol waits only briefly to be filled. */
#define MAX_FILL_US (50 * NCM_MS)

/* So many datagrams of one length in a row are no accident. */
#define STEADY_RUN 8

/* So many symbols in the queue are a burst, and not just a batch of a fast stream. */
#define BURST_SYMBOLS 256

static size_t queued(const struct ncm_source *source)
{
    return ncm_queue_length(&source->queue);
}

static void count_drop(struct ncm_source *source, enum ncm_mix_drop drop)
{
    /* A flow that only this node wants has no plan, and loses nothing by that. */
    if (source->local && !source->plan)
        return;
    source->status.dropped++;
    source->common->drops[drop]++;
}

/* Notes what decides whether a symbol is worth filling. */
static void observe(struct ncm_source *source, size_t length, uint64_t now_us)
{
    if (!source->queue.taken)
        source->gap_us = NCM_NEVER;
    else if (now_us != source->submitted_us)
        source->gap_us = now_us - source->submitted_us;
    if (source->queue.taken && length != source->last_length)
        source->uneven = STEADY_RUN;
    else if (source->uneven)
        source->uneven--;
    if (!queued(source))
        source->waiting_since_us = now_us;
    source->submitted_us = now_us;
    source->last_length = length;
}

/* Drops the datagrams that came before a time, as far as that leaves some bytes. */
static void drop_before(struct ncm_source *source, uint64_t time_us, size_t kept_bytes,
                        enum ncm_mix_drop drop)
{
    while (ncm_queue_oldest_us(&source->queue) < time_us &&
           queued(source) - ncm_queue_oldest_size(&source->queue) >= kept_bytes) {
        ncm_queue_drop_oldest(&source->queue);
        count_drop(source, drop);
    }
}

void ncm_source_submit(struct ncm_source *source, const uint8_t *datagram, size_t length,
                       uint64_t now_us)
{
    enum ncm_mix_drop drop = source->plan ? NCM_MIX_DROP_OVERLOAD : NCM_MIX_DROP_NO_PLAN;
    size_t most = ncm_queue_limit(&source->queue);

    source->status.datagrams++;
    source->status.bytes += length;
    if (length > NCM_MAX_DATAGRAM) {
        count_drop(source, drop);
        return;
    }
    if (source->local)
        ncm_sink_deliver(source->local, datagram, length);
    /* What a plan left behind may be more than the bound without one. That does not grow. */
    if (!source->plan)
        most = NCM_MIN(most, NCM_MAX(PLANLESS_BYTES, queued(source)));
    while (queued(source) + NCM_DATAGRAM_HEADER + length > most) {
        ncm_queue_drop_oldest(&source->queue);
        count_drop(source, drop);
    }
    observe(source, length, now_us);
    ncm_queue_add(&source->queue, datagram, length, now_us);
    source->status.queued_bytes = queued(source);
}

/* Without a plan, a datagram waits long enough for a link that was dark for `latency` to return. */
static uint64_t expire(struct ncm_source *source, uint64_t now_us)
{
    struct ncm_queue *queue = &source->queue;
    uint64_t wait_us = 7 * source->latency_us / 4;

    source->overload = (struct ncm_overload){0};
    source->blocked = false;
    source->status.limit = NCM_LIMIT_NONE;
    if (!source->planless_us)
        source->planless_us = now_us;
    if (now_us < source->planless_us + wait_us)
        return queued(source) ? source->planless_us + wait_us : NCM_NEVER;
    if (queue->continued) {
        ncm_queue_advance(queue, queue->continued, 0, 0);
        count_drop(source, NCM_MIX_DROP_NO_PLAN);
    }
    drop_before(source, now_us - wait_us, 0, NCM_MIX_DROP_NO_PLAN);
    /* A little late, so that one wake-up drops many. */
    return queued(source) ? ncm_queue_oldest_us(queue) + wait_us + wait_us / 16 + 1 : NCM_NEVER;
}

static size_t room(const struct ncm_source *source)
{
    return source->plan->params.body_max - NCM_SYMBOL_HEADER;
}

/* To meet its partner, a mixed symbol takes a power of two, and starts on a multiple of that. */
static uint64_t slots_for(const struct ncm_source *source, size_t length)
{
    uint64_t slots = ncm_ticks_slots_for(&source->plan->ticks, length, room(source));

    while (source->mixed && slots & (slots - 1))
        slots++;
    return slots;
}

/*
 * A mixed packet is as long as its longest symbol, so the symbols of a mixed flow should be alike:
 * full, unless each datagram nearly fills one by itself. Even those are cut unevenly when they
 * wait for a slot, and a spare would carry the longest of several.
 */
static bool wants_full_symbols(const struct ncm_source *source)
{
    size_t size = NCM_DATAGRAM_HEADER + source->last_length;

    if (source->mixed && source->spared && source->plan->rate_bps)
        return true;
    return source->mixed && (source->uneven || size > room(source) || size < room(source) * 3 / 4);
}

/* Until when the rest of the queue waits for more to fill its symbol. */
static uint64_t fill_until_us(const struct ncm_source *source)
{
    uint64_t fill_us = NCM_MIN(source->plan->params.latency_us / 4, MAX_FILL_US);

    if (queued(source) + NCM_DATAGRAM_HEADER > room(source) || source->gap_us > fill_us ||
        !wants_full_symbols(source))
        return 0;
    return source->waiting_since_us + fill_us;
}

/*
 * Takes the next symbol off the queue, where its bytes stay until the next datagram comes. A
 * datagram that fits a symbol is cut only where full symbols pay.
 */
static struct ncm_symbol cut(struct ncm_source *source)
{
    struct ncm_queue *queue = &source->queue;
    size_t most = NCM_MIN(room(source), queued(source)), end = queue->continued;
    bool fill = source->plan->rate_bps || wants_full_symbols(source);
    unsigned begun = 0;
    struct ncm_symbol symbol = {
        .sequence = source->sequence++,
        .datagrams = source->datagrams,
        .first_plan = source->first_plan_order == source->plan->params.order,
        .continued = NCM_MIN(queue->continued, most),
        .data = queue->bytes + queue->head,
    };

    for (; end + NCM_DATAGRAM_HEADER <= most; begun++) {
        size_t size = NCM_DATAGRAM_HEADER + (size_t)ncm_get16(symbol.data + end);

        if (end + size > most && size <= room(source) && !fill)
            break;
        end += size;
    }
    symbol.length = NCM_MIN(end, most);
    source->datagrams += begun;
    ncm_queue_advance(queue, symbol.length, begun, end - symbol.length);
    return symbol;
}

static void send_symbol(struct ncm_source *source, struct ncm_unit *unit, uint64_t now_us)
{
    uint8_t *body = source->queue.bytes + source->queue.head - NCM_SYMBOL_HEADER;

    if (!source->first_plan_order)
        source->first_plan_order = source->plan->params.order;

    struct ncm_symbol symbol = cut(source);
    struct ncm_piece piece = {
        .slot = unit->next_slot,
        .width = 1,
        .vector = (const uint8_t[]){1},
        .body = body,
        .length = NCM_SYMBOL_HEADER + symbol.length,
    };

    unit->next_slot += slots_for(source, symbol.length);
    ncm_symbol_write(body, &symbol);
    ncm_wiring_pass(source->plan, &unit->feed, &piece, now_us);
    source->waiting_since_us = source->submitted_us;
}

/* Moves a unit on to the present tick, and says whether its next slot may be used yet. */
static bool has_slot(const struct ncm_source *source, struct ncm_unit *unit,
                     struct ncm_moment moment)
{
    const struct ncm_ticks *ticks = &source->plan->ticks;
    uint64_t floor = moment.first;

    /*
     * A source that waits for slots keeps those that it woke too late for, up to a tick's worth.
     * In a new plan it has none to catch up on: it spent that time in the old one.
     */
    if (source->backlogged)
        floor = moment.last - (unit->started ? ticks->slots : 0);
    if (!unit->started || (int64_t)(floor - unit->next_slot) > 0)
        unit->next_slot = floor;
    if (ticks->parts > 1 && source->mixed)
        unit->next_slot +=
            -unit->next_slot & (slots_for(source, NCM_MIN(queued(source), room(source))) - 1);
    unit->started = true;
    return !ticks->paced || (int64_t)(moment.last - unit->next_slot) >= 0;
}

/*
 * A unit that goes on without one edge is paced by its others, whose links do not see what waits to
 * be mixed. So they may hold only a little of a burst.
 */
static void show_burst(const struct ncm_source *source, const struct ncm_unit *unit,
                       uint64_t now_us)
{
    if (source->plan->rate_bps || queued(source) < BURST_SYMBOLS * room(source))
        return;
    for (unsigned t = 0; t < unit->feed.n_terms; t++)
        ncm_mixer_hurry(&source->plan->stages->mixer, unit->feed.terms[t].edge, BURST_SYMBOLS,
                        now_us);
}

/* Sends one symbol on the first unit in turn that can take it; or says why none can. */
static enum ncm_limit send_in_turn(struct ncm_source *source, struct ncm_moment moment,
                                   uint64_t now_us)
{
    enum ncm_limit limit = NCM_LIMIT_RATE;

    for (unsigned tried = 0, at = source->next_unit; tried < source->n_units; tried++) {
        struct ncm_unit *unit = &source->units[at];

        at = at + 1 < source->n_units ? at + 1 : 0;
        if (!has_slot(source, unit, moment))
            continue;

        struct ncm_way way =
            ncm_laggards_way(&source->plan->laggards, unit->feed.terms, unit->feed.n_terms, now_us);

        if (way.limit) {
            limit = way.limit;
            source->status.limit_link = way.link;
            continue;
        }
        /* The unit that sent last. To run ahead of the others would only fill their spare. */
        if (way.excuses && tried && tried + 1 == source->n_units)
            break;
        source->next_unit = at;
        send_symbol(source, unit, now_us);
        if (way.excuses)
            show_burst(source, unit, now_us);
        return NCM_LIMIT_NONE;
    }
    return limit;
}

static bool has_symbol(const struct ncm_source *source, uint64_t now_us)
{
    return queued(source) && fill_until_us(source) <= now_us;
}

bool ncm_source_send_one(struct ncm_source *source, uint64_t now_us)
{
    return source->plan && has_symbol(source, now_us) &&
           !send_in_turn(source, ncm_ticks_read(&source->plan->ticks, now_us), now_us);
}

/* Notes what has stopped the source, if anything. Returns when to look again. */
static uint64_t watch(struct ncm_source *source, enum ncm_limit limit, uint64_t now_us)
{
    const struct ncm_mix_hooks *hooks = &source->common->hooks;
    uint64_t age_us = now_us - NCM_MIN(ncm_queue_oldest_us(&source->queue), now_us);
    bool was_overloaded = source->overload.active;
    uint64_t due_us = ncm_overload_watch(&source->overload, limit, queued(source), age_us,
                                         source->latency_us, now_us);

    if (!source->overload.active && age_us <= ncm_overload_short_us(source->latency_us))
        source->status.limit = NCM_LIMIT_NONE;
    else if (limit)
        source->status.limit = limit;
    if (source->overload.active && !was_overloaded && hooks->overloaded)
        hooks->overloaded(hooks->context, source->flow, &source->status, now_us);
    return due_us;
}

static uint64_t send_all(struct ncm_source *source, uint64_t now_us)
{
    struct ncm_ticks *ticks = &source->plan->ticks;
    struct ncm_moment moment = ncm_ticks_read(ticks, now_us);
    uint64_t short_us = ncm_overload_short_us(source->latency_us);
    enum ncm_limit limit = NCM_LIMIT_NONE;

    /* On a slow link, a short queue still fills a symbol. */
    if (source->overload.active)
        drop_before(source, now_us - NCM_MIN(short_us, now_us), room(source),
                    NCM_MIX_DROP_OVERLOAD);
    while (!limit && has_symbol(source, now_us))
        limit = send_in_turn(source, moment, now_us);
    source->backlogged = limit && ticks->paced;
    source->blocked = limit && limit != NCM_LIMIT_RATE;

    uint64_t watch_us = watch(source, limit, now_us), due_us = NCM_NEVER;

    if (source->backlogged)
        due_us = NCM_MAX(ncm_ticks_next_us(ticks), now_us + MIN_SLEEP_US);
    else if (!limit && queued(source))
        due_us = fill_until_us(source);
    return NCM_MIN(due_us, watch_us);
}

uint64_t ncm_source_run(struct ncm_source *source, uint64_t now_us)
{
    uint64_t due_us = source->plan ? send_all(source, now_us) : expire(source, now_us);

    source->status.queued_bytes = queued(source);
    return due_us;
}

void ncm_source_connect(struct ncm_source *source, struct ncm_wiring *plan)
{
    source->n_units = 0;
    source->units =
        plan ? ncm_wiring_units(plan, source->flow, source->stream, &source->n_units) : NULL;
    source->plan = source->n_units ? plan : NULL;
    source->mixed = source->spared = false;
    for (unsigned i = 0; i < source->n_units; i++) {
        source->mixed |= source->units[i].mixed;
        source->spared |= source->units[i].spared;
    }
    if (source->next_unit >= source->n_units)
        source->next_unit = 0;
    if (source->plan)
        source->planless_us = 0;
}

bool ncm_source_tidy(struct ncm_source *source, uint64_t idle_us, uint64_t now_us)
{
    if (!queued(source) && now_us >= source->submitted_us + idle_us)
        ncm_queue_free(&source->queue);
    else
        ncm_queue_shrink(&source->queue);
    return !source->queue.bytes;
}

struct ncm_source *ncm_source_create(struct ncm_mix_common *common, const char *flow,
                                     uint64_t stream)
{
    struct ncm_source *source = ncm_alloc(1, sizeof *source);

    source->common = common;
    source->queue.all_bytes = &common->queue_bytes;
    ncm_copy_text(source->flow, sizeof source->flow, flow);
    source->stream = stream;
    return source;
}

void ncm_source_destroy(struct ncm_source *source)
{
    const struct ncm_queue *queue = &source->queue;

    for (uint64_t left = queue->taken - queue->left + (queue->continued != 0); left > 0; left--)
        count_drop(source, NCM_MIX_DROP_NO_PLAN);
    ncm_queue_free(&source->queue);
    free(source);
}
