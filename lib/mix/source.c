#include "mix/source.h"

#include "util/bytes.h"

#include <stdlib.h>
#include <string.h>

/*
 * A long queue takes a burst, or waits out a neighbour that is not run. One that lasts only adds
 * delay to an overload, and is held to the standing size.
 */
#define BURST_QUEUE_BYTES ((size_t)32 << 20)
#define BURST_US (4 * NCM_SECOND)
#define STANDING_QUEUE_BYTES ((size_t)4 << 20)
#define MAX_CAPACITY (BURST_QUEUE_BYTES + BURST_QUEUE_BYTES / 4)
#define MIN_QUEUE_BYTES ((size_t)2 * (NCM_DATAGRAM_HEADER + NCM_MAX_DATAGRAM))

/* A paced queue takes the bursts of a sender that keeps to `rate` over this many latencies. */
#define QUEUE_LATENCIES 4

/* A fast paced source sends in batches, rather than wake for every slot. */
#define MIN_SLEEP_US 250

/* How soon to ask again about a link that was not ready, if nothing else wakes the node. */
#define RETRY_US NCM_MS

/* However long `latency` is, a symbol waits only briefly to be filled. */
#define MAX_FILL_US (50 * NCM_MS)

/* So many datagrams of one length in a row are no accident. */
#define STEADY_RUN 8

static size_t queued(const struct ncm_source *source)
{
    return source->tail - source->head;
}

static size_t queue_limit(const struct ncm_source *source, uint64_t now_us)
{
    const struct ncm_wiring *plan = source->plan;

    if (!plan)
        return STANDING_QUEUE_BYTES;
    if (!plan->rate_bps)
        return now_us - source->short_us < BURST_US ? BURST_QUEUE_BYTES : STANDING_QUEUE_BYTES;

    double bytes = (double)plan->rate_bps / 8 * ncm_flows_count(source->units) *
                   (double)(QUEUE_LATENCIES * plan->params.latency_us) / NCM_SECOND;

    return (size_t)NCM_MIN(NCM_MAX(bytes, MIN_QUEUE_BYTES), STANDING_QUEUE_BYTES);
}

/*
 * The queue is not a ring, and has space in front of its head, so that a symbol's header can be
 * written there and the symbol sent from where it lies.
 */
static void make_room(struct ncm_source *source, size_t size)
{
    size_t length = queued(source), wanted = NCM_SYMBOL_HEADER + 2 * (length + size);
    uint8_t *old = source->queue;

    if (source->tail + size <= NCM_MIN(source->capacity, NCM_MAX(wanted, STANDING_QUEUE_BYTES)))
        return;
    if (wanted > source->capacity && source->capacity < MAX_CAPACITY) {
        /* A long queue moves once and for all. Only the pages that it uses become resident. */
        source->capacity = wanted < STANDING_QUEUE_BYTES / 2 ? wanted : MAX_CAPACITY;
        source->queue = ncm_alloc(1, source->capacity);
    }
    if (length)
        memmove(source->queue + NCM_SYMBOL_HEADER, old + source->head, length);
    if (old != source->queue)
        free(old);
    source->head = NCM_SYMBOL_HEADER;
    source->tail = NCM_SYMBOL_HEADER + length;
}

static void advance(struct ncm_source *source, size_t length)
{
    source->head += length;
    if (source->head == source->tail)
        source->head = source->tail = NCM_SYMBOL_HEADER;
    source->status.queued_bytes = queued(source);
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
    if (!source->taken)
        source->gap_us = NCM_NEVER;
    else if (now_us != source->submitted_us)
        source->gap_us = now_us - source->submitted_us;
    if (source->taken && length != source->last_length)
        source->uneven = STEADY_RUN;
    else if (source->uneven)
        source->uneven--;
    if (!queued(source))
        source->waiting_since_us = now_us;
    source->submitted_us = now_us;
    source->last_length = length;
}

void ncm_source_submit(struct ncm_source *source, const uint8_t *datagram, size_t length,
                       uint64_t now_us)
{
    size_t size = NCM_DATAGRAM_HEADER + length;

    source->status.datagrams++;
    source->status.bytes += length;
    if (source->local && length <= NCM_MAX_DATAGRAM)
        ncm_sink_deliver(source->local, datagram, length);
    if (queued(source) <= MIN_QUEUE_BYTES)
        source->short_us = now_us;
    if (length > NCM_MAX_DATAGRAM || queued(source) + size > queue_limit(source, now_us)) {
        count_drop(source, source->plan ? NCM_MIX_DROP_OVERLOAD : NCM_MIX_DROP_NO_PLAN);
        return;
    }
    observe(source, length, now_us);
    make_room(source, size);
    ncm_put16(source->queue + source->tail, (uint16_t)length);
    if (length)
        memcpy(source->queue + source->tail + NCM_DATAGRAM_HEADER, datagram, length);
    source->tail += size;
    source->taken++;
    source->status.queued_bytes = queued(source);
}

/* Without a plan, a datagram waits for one to two latencies, which needs no time kept for each. */
static uint64_t expire(struct ncm_source *source, uint64_t now_us)
{
    if (now_us >= source->stale_us) {
        if (source->continued && source->stale_us) {
            advance(source, source->continued);
            source->continued = 0;
            count_drop(source, NCM_MIX_DROP_NO_PLAN);
        }
        for (; source->left < source->stale; source->left++) {
            advance(source, NCM_DATAGRAM_HEADER + (size_t)ncm_get16(source->queue + source->head));
            count_drop(source, NCM_MIX_DROP_NO_PLAN);
        }
        source->stale = source->taken;
        source->stale_us = queued(source) ? now_us + source->latency_us : 0;
    }
    return queued(source) ? source->stale_us : NCM_NEVER;
}

static size_t room(const struct ncm_source *source)
{
    return source->plan->params.body_max - NCM_SYMBOL_HEADER;
}

/*
 * A mixed packet is as long as its longest symbol, so the symbols of a mixed flow should be alike:
 * full, unless each datagram nearly fills one by itself.
 */
static bool wants_full_symbols(const struct ncm_source *source)
{
    size_t size = NCM_DATAGRAM_HEADER + source->last_length;

    return ncm_flows_overlap(source->units, source->plan->mixed) &&
           (source->uneven || size > room(source) || size < room(source) * 3 / 4);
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

/* Marks off the next symbol. A datagram that fits one is cut only where full symbols pay. */
static struct ncm_symbol cut(struct ncm_source *source)
{
    const uint8_t *data = source->queue + source->head;
    size_t most = NCM_MIN(room(source), queued(source));
    bool fill = source->plan->rate_bps || wants_full_symbols(source);
    struct ncm_symbol symbol = {
        .sequence = source->sequence++,
        .datagrams = source->datagrams,
        .first_plan = source->first_plan_order == source->plan->params.order,
        .continued = NCM_MIN(source->continued, most),
    };
    size_t end = source->continued;

    while (end + NCM_DATAGRAM_HEADER <= most) {
        size_t size = NCM_DATAGRAM_HEADER + (size_t)ncm_get16(data + end);

        if (end + size > most && size <= room(source) && !fill)
            break;
        end += size;
        source->datagrams++;
        source->left++;
    }
    symbol.length = NCM_MIN(end, most);
    source->continued = end - symbol.length;
    return symbol;
}

static void send_symbol(struct ncm_source *source, unsigned flow, uint64_t now_us)
{
    struct ncm_unit *unit = &source->plan->units[flow];
    uint8_t *body = source->queue + source->head - NCM_SYMBOL_HEADER;

    if (!source->first_plan_order)
        source->first_plan_order = source->plan->params.order;

    struct ncm_symbol symbol = cut(source);
    struct ncm_piece piece = {
        .slot = unit->next_slot++,
        .flows = ncm_flows_one(flow),
        .body = body,
        .length = NCM_SYMBOL_HEADER + symbol.length,
    };

    piece.vector[flow] = 1;
    ncm_symbol_write(body, &symbol);
    ncm_wiring_pass(source->plan, &unit->feed, &piece, now_us);
    advance(source, symbol.length);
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
    unit->started = true;
    return !ticks->paced || (int64_t)(moment.last - unit->next_slot) >= 0;
}

/* Sends one symbol on the first unit in turn that can take it, and returns 0; or when to retry. */
static uint64_t send_in_turn(struct ncm_source *source, struct ncm_moment moment, uint64_t now_us)
{
    struct ncm_wiring *plan = source->plan;
    bool link_full = false;

    for (ncm_flowset untried = source->units; ncm_flows_any(untried);) {
        if (!ncm_flows_overlap(source->turn, untried))
            source->turn = untried;

        unsigned flow = ncm_flows_first(ncm_flows_common(source->turn, untried));

        ncm_flows_remove(&untried, flow);
        if (!has_slot(source, &plan->units[flow], moment))
            continue;
        if (ncm_wiring_ready(plan, &plan->units[flow].feed)) {
            ncm_flows_remove(&source->turn, flow);
            send_symbol(source, flow, now_us);
            return 0;
        }
        link_full = true;
    }
    if (link_full)
        return now_us + RETRY_US;
    return NCM_MAX(ncm_ticks_next_us(&plan->ticks), now_us + MIN_SLEEP_US);
}

uint64_t ncm_source_run(struct ncm_source *source, uint64_t now_us)
{
    if (!source->plan)
        return expire(source, now_us);

    struct ncm_moment moment = ncm_ticks_read(&source->plan->ticks, now_us);
    uint64_t retry_us = 0;

    while (!retry_us && queued(source) && fill_until_us(source) <= now_us)
        retry_us = send_in_turn(source, moment, now_us);
    source->backlogged = retry_us && source->plan->ticks.paced;
    if (retry_us)
        return retry_us;
    return queued(source) ? fill_until_us(source) : NCM_NEVER;
}

void ncm_source_connect(struct ncm_source *source, struct ncm_wiring *plan)
{
    source->units = NCM_NO_FLOWS;
    for (unsigned flow = 0; plan && flow < plan->n_flows; flow++)
        if (plan->units[flow].feed.n_terms && plan->flows[flow].stream == source->stream &&
            strcmp(plan->flows[flow].name, source->flow) == 0)
            ncm_flows_add(&source->units, flow);
    source->plan = ncm_flows_any(source->units) ? plan : NULL;
    if (source->plan)
        source->stale = source->stale_us = 0;
}

bool ncm_source_tidy(struct ncm_source *source, uint64_t idle_us, uint64_t now_us)
{
    if (!queued(source) && now_us >= source->submitted_us + idle_us) {
        free(source->queue);
        source->queue = NULL;
        source->capacity = 0;
    }
    return !source->queue;
}

struct ncm_source *ncm_source_create(struct ncm_mix_common *common, const char *flow,
                                     uint64_t stream)
{
    struct ncm_source *source = ncm_alloc(1, sizeof *source);

    source->common = common;
    ncm_copy_text(source->flow, sizeof source->flow, flow);
    source->stream = stream;
    return source;
}

void ncm_source_destroy(struct ncm_source *source)
{
    for (uint64_t left = source->taken - source->left + (source->continued != 0); left > 0; left--)
        count_drop(source, NCM_MIX_DROP_NO_PLAN);
    free(source->queue);
    free(source);
}
