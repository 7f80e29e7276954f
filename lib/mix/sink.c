#include "mix/sink.h"

#include "mix/packet.h"
#include "util/bytes.h"

#include <stdlib.h>
#include <string.h>

/* For all of a node's sinks: the default `latency` at 350,000 full packets a second. */
#define MAX_EARLY_BYTES ((size_t)64 << 20)

/* Holds and repair may use up one `latency`, and a spare path may be longer by another. */
#define PROTECTED_WAITS 2

/* A deadline that has passed by this much shows that the node was not run. */
#define STALL_US (2 * NCM_MS)
/* What is missing may then be lying unread, and has this much longer. */
#define GRACE_US (30 * NCM_MS)

/* A symbol that waits for those before it. */
struct early {
    struct ncm_table_entry entry;
    struct ncm_heap_item item;
    struct ncm_symbol symbol;
    uint8_t data[];
};

void ncm_sink_deliver(struct ncm_sink *sink, const uint8_t *datagram, size_t length)
{
    sink->status.datagrams++;
    sink->status.bytes += length;
    sink->common->hooks.deliver(sink->common->hooks.context, sink->index, datagram, length);
}

/* Takes the next bytes of the datagram that spans symbols. */
static void gather(struct ncm_sink *sink, const uint8_t *data, size_t length)
{
    if (!sink->partial)
        sink->partial = ncm_alloc(1, NCM_MAX_DATAGRAM);
    memcpy(sink->partial + sink->have, data, length);
    sink->have += length;
    sink->need -= length;
    if (!sink->need) {
        sink->accounted++;
        ncm_sink_deliver(sink, sink->partial, sink->have);
    }
}

/* Delivers the datagrams that begin in a symbol, and keeps the last if it ends in a later one. */
static void unpack(struct ncm_sink *sink, const uint8_t *at, size_t left)
{
    while (left >= NCM_DATAGRAM_HEADER && ncm_get16(at) <= NCM_MAX_DATAGRAM) {
        size_t length = ncm_get16(at);

        at += NCM_DATAGRAM_HEADER;
        left -= NCM_DATAGRAM_HEADER;
        if (length > left) {
            sink->have = 0;
            sink->need = length;
            gather(sink, at, left);
            return;
        }
        sink->accounted++;
        ncm_sink_deliver(sink, at, length);
        at += length;
        left -= length;
    }
    if (left)
        sink->common->drops[NCM_MIX_DROP_BAD_PACKET]++;
}

/* Takes the earliest symbol that is left, and gives up on any before it. */
static void consume(struct ncm_sink *sink, const struct ncm_symbol *symbol)
{
    bool continues = sink->need && symbol->sequence == sink->next &&
                     symbol->continued == NCM_MIN(sink->need, symbol->length);

    if (symbol->sequence != sink->next)
        sink->skipped_to = symbol->sequence;
    sink->next = symbol->sequence + 1;
    if (continues) {
        gather(sink, symbol->data, symbol->continued);
    } else {
        if (sink->counting)
            sink->status.lost += symbol->datagrams - sink->accounted;
        sink->counting = true;
        sink->accounted = symbol->datagrams;
        sink->need = 0;
    }
    unpack(sink, symbol->data + symbol->continued, symbol->length - symbol->continued);
}

static struct early *earliest(const struct ncm_sink *sink)
{
    struct ncm_heap_item *item = ncm_heap_least(&sink->by_sequence);

    return item ? NCM_HEAP_OWNER(item, struct early, item) : NULL;
}

static void forget(struct ncm_sink *sink, struct early *early)
{
    ncm_heap_remove(&sink->by_sequence, &early->item);
    ncm_table_remove(&sink->reorder, &early->entry);
}

/* Consumes the symbols that are next in turn; with `skip`, after passing over the first gap. */
static void drain(struct ncm_sink *sink, bool skip)
{
    struct early *early;

    while ((early = earliest(sink)) && (skip || early->symbol.sequence == sink->next)) {
        consume(sink, &early->symbol);
        forget(sink, early);
        skip = false;
    }
}

static void keep(struct ncm_sink *sink, const struct ncm_plan_params *plan,
                 const struct ncm_symbol *symbol, uint64_t now_us)
{
    if (ncm_table_find(&sink->reorder, symbol->sequence))
        return;

    uint64_t wait_us = plan->latency_us * (sink->protect ? PROTECTED_WAITS : 1) + sink->rtt_us;
    struct early *early = ncm_table_add(&sink->reorder, symbol->sequence,
                                        sizeof *early + plan->body_max, now_us + wait_us);

    early->symbol = *symbol;
    early->symbol.data = memcpy(early->data, symbol->data, symbol->length);
    ncm_heap_add(&sink->by_sequence, &early->item, symbol->sequence);
    if (sink->reorder.pool->used_bytes >= MAX_EARLY_BYTES)
        drain(sink, true);
}

/* Hands over what is left of the old stream before anything of the new. */
static void restart(struct ncm_sink *sink, uint64_t stream)
{
    while (earliest(sink))
        drain(sink, true);
    sink->status.lost += sink->need != 0;
    sink->stream = stream;
    sink->counting = false;
    sink->next = sink->skipped_to = sink->need = sink->accounted = 0;
}

static void set_timer(struct ncm_sink *sink)
{
    uint64_t due_us = sink->reorder.oldest ? sink->reorder.oldest->expires_us : NCM_NEVER;

    ncm_timer_set(&sink->all->timers, &sink->timer, sink->grace_us ? sink->grace_us : due_us);
}

void ncm_sink_take(struct ncm_sink *sink, const struct ncm_plan_params *plan, uint64_t stream,
                   const uint8_t *body, size_t length, uint64_t now_us)
{
    uint64_t *drops = sink->common->drops;
    struct ncm_symbol symbol;

    if (!ncm_symbol_read(&symbol, body, length)) {
        drops[NCM_MIX_DROP_BAD_PACKET]++;
        return;
    }
    if (stream != sink->stream) {
        if (plan->order <= sink->plan_order) {
            drops[NCM_MIX_DROP_LATE]++;
            return;
        }
        restart(sink, stream);
    }
    sink->plan_order = NCM_MAX(sink->plan_order, plan->order);
    /* A sink that the stream's first plan was made for is owed all of it. */
    sink->counting |= symbol.first_plan && plan->order > sink->older_plans;
    if (symbol.sequence == sink->next) {
        consume(sink, &symbol);
        drain(sink, false);
    } else if (symbol.sequence > sink->next) {
        keep(sink, plan, &symbol, now_us);
    } else if (symbol.sequence < sink->skipped_to) {
        drops[NCM_MIX_DROP_LATE]++; /* any other is a second copy, from two paths that met */
    }
    set_timer(sink);
}

static void skip_gaps(struct ncm_sink *sink, uint64_t now_us)
{
    if (!sink->grace_us && sink->reorder.oldest &&
        sink->reorder.oldest->expires_us + STALL_US <= now_us)
        sink->grace_us = now_us + GRACE_US;
    if (sink->grace_us > now_us)
        return;
    sink->grace_us = 0;
    while (sink->reorder.oldest && sink->reorder.oldest->expires_us <= now_us)
        drain(sink, true);
}

uint64_t ncm_sinks_run(struct ncm_sinks *all, uint64_t now_us)
{
    while (all->timers.count && ncm_timers_next_us(&all->timers) <= now_us) {
        struct ncm_sink *sink = NCM_TIMERS_FIRST(&all->timers, struct ncm_sink);

        skip_gaps(sink, now_us);
        set_timer(sink);
    }
    return ncm_timers_next_us(&all->timers);
}

void ncm_sink_tidy(struct ncm_sink *sink)
{
    if (ncm_table_trim(&sink->reorder))
        ncm_heap_free(&sink->by_sequence);
    if (!sink->need) {
        free(sink->partial);
        sink->partial = NULL;
    }
}

struct ncm_sink *ncm_sink_create(struct ncm_mix_common *common, struct ncm_sinks *all,
                                 const char *flow, uint64_t plans)
{
    struct ncm_sink *sink = ncm_alloc(1, sizeof *sink);

    sink->common = common;
    sink->all = all;
    ncm_copy_text(sink->flow, sizeof sink->flow, flow);
    sink->older_plans = plans;
    sink->reorder = (struct ncm_table){.pool = &all->pool, .salt = common->salt};
    return sink;
}

void ncm_sink_destroy(struct ncm_sink *sink)
{
    while (earliest(sink))
        forget(sink, earliest(sink));
    ncm_timer_set(&sink->all->timers, &sink->timer, NCM_NEVER);
    ncm_table_trim(&sink->reorder);
    ncm_heap_free(&sink->by_sequence);
    free(sink->partial);
    free(sink);
}
