#include "mix/source.h"

#include <stdlib.h>

/* A fast paced source sends in batches, rather than wake for every slot. */
#define MIN_SLEEP_US 250

/* So many symbols in the queue are a burst, and not just a batch of a fast stream. */
#define BURST_SYMBOLS 256

static size_t queued(const struct ncm_source *source)
{
    return ncm_queue_length(&source->intake.queue);
}

static void count(struct ncm_source *source, struct ncm_fair_toll toll)
{
    /* A flow that only this node wants has no plan, and loses nothing by that. */
    if (source->local && !source->plan)
        return;
    source->status.dropped += toll.dropped;
    source->status.marked += toll.marked;
    source->common->drops[source->plan ? NCM_MIX_DROP_OVERLOAD : NCM_MIX_DROP_NO_PLAN] +=
        toll.dropped;
}

void ncm_source_submit(struct ncm_source *source, const uint8_t *datagram, size_t length,
                       uint64_t now_us)
{
    struct ncm_intake *intake = &source->intake;

    source->status.datagrams++;
    source->status.bytes += length;
    if (length > NCM_MAX_DATAGRAM) {
        count(source, (struct ncm_fair_toll){.dropped = 1});
        return;
    }
    if (source->local)
        ncm_sink_deliver(source->local, datagram, length);
    count(source, source->tunnel
                      ? ncm_intake_add_packet(intake, datagram, length, now_us)
                      : ncm_intake_add_datagram(intake, datagram, length, source->plan, now_us));
    source->status.queued_bytes = ncm_intake_length(intake);
}

/* Without a plan, a datagram waits long enough for a link that was dark for `latency` to return. */
static uint64_t expire(struct ncm_source *source, uint64_t now_us)
{
    uint64_t wait_us = 7 * source->latency_us / 4, oldest_us;

    source->overload = (struct ncm_overload){0};
    source->blocked = false;
    source->status.limit = NCM_LIMIT_NONE;
    if (!source->planless_us)
        source->planless_us = now_us;
    if (now_us < source->planless_us + wait_us)
        return ncm_intake_length(&source->intake) ? source->planless_us + wait_us : NCM_NEVER;
    count(source, ncm_intake_expire(&source->intake, now_us - wait_us, &oldest_us));
    /* A little late, so that one wake-up drops many. */
    return oldest_us == NCM_NEVER ? NCM_NEVER : oldest_us + wait_us + wait_us / 16 + 1;
}

static size_t room(const struct ncm_source *source)
{
    return source->carriage.room;
}

/* To meet its partner, a mixed symbol takes a power of two, and starts on a multiple of that. */
static uint64_t slots_for(const struct ncm_source *source, size_t length)
{
    uint64_t slots = ncm_ticks_slots_for(&source->plan->ticks, length, room(source));

    while (source->carriage.mixed && slots & (slots - 1))
        slots++;
    return slots;
}

/*
 * Prompt symbols count their slots apart, half the range away. So a flow's others stay level with
 * their partners, however many acknowledgements go between. Under `rate` each still takes its time.
 */
static uint64_t take_slot(const struct ncm_source *source, struct ncm_unit *unit, size_t length,
                          bool prompt)
{
    uint64_t slot = unit->next_slot;

    if (!prompt || source->carriage.paced)
        unit->next_slot += slots_for(source, length);
    if (!prompt)
        return slot;
    if (!unit->has_prompted || (int64_t)(slot - unit->next_prompt_slot) > 0)
        unit->next_prompt_slot = slot;
    unit->has_prompted = true;
    return unit->next_prompt_slot++ ^ UINT64_C(1) << (NCM_SLOT_BITS - 1);
}

static void send_symbol(struct ncm_source *source, struct ncm_unit *unit, uint64_t now_us)
{
    struct ncm_intake *intake = &source->intake;
    uint8_t *body = intake->queue.bytes + intake->queue.head - NCM_SYMBOL_HEADER;
    struct ncm_cut cut = ncm_packing_cut(&intake->packing, &intake->queue, &source->carriage,
                                         ncm_intake_pending(intake));
    struct ncm_piece piece = {
        .slot = take_slot(source, unit, cut.symbol.length, cut.prompt),
        .held = cut.prompt ? NCM_HELD_NEVER : 0,
        .width = 1,
        .vector = (const uint8_t[]){1},
        .body = body,
        .length = NCM_SYMBOL_HEADER + cut.symbol.length,
    };

    if (!source->first_plan_order)
        source->first_plan_order = source->plan->params.order;
    cut.symbol.first_plan = source->first_plan_order == source->plan->params.order;
    cut.symbol.sequence = source->sequence++;
    cut.symbol.datagrams = source->datagrams;
    source->datagrams += cut.begun;
    ncm_symbol_write(body, &cut.symbol);
    ncm_wiring_pass(source->plan, &unit->feed, &piece, now_us);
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
    if (ticks->parts > 1 && source->carriage.mixed)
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

static uint64_t filled_us(const struct ncm_source *source)
{
    return ncm_packing_due_us(&source->intake.packing, &source->intake.queue, &source->carriage);
}

static bool has_symbol(struct ncm_source *source, uint64_t now_us)
{
    struct ncm_fair_path path = {source->rtt_us, source->stopped_by == NCM_LIMIT_STARTING};

    if (source->tunnel)
        count(source, ncm_intake_refill(&source->intake, room(source), path, now_us));
    return queued(source) && (ncm_intake_pending(&source->intake) || filled_us(source) <= now_us);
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
    uint64_t age_us = now_us - NCM_MIN(ncm_queue_oldest_us(&source->intake.queue), now_us);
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
        count(source, ncm_intake_shorten(&source->intake, now_us - NCM_MIN(short_us, now_us),
                                         room(source)));
    while (!limit && has_symbol(source, now_us))
        limit = send_in_turn(source, moment, now_us);
    source->backlogged = limit && ticks->paced;
    source->blocked = limit && limit != NCM_LIMIT_RATE;

    source->stopped_by = limit;
    /* A tunnel's backlog is the fair queue's to judge. */
    if (source->tunnel)
        source->status.limit = limit;

    uint64_t watch_us = source->tunnel ? NCM_NEVER : watch(source, limit, now_us);
    uint64_t due_us = NCM_NEVER;

    if (source->backlogged)
        due_us = NCM_MAX(ncm_ticks_next_us(ticks), now_us + MIN_SLEEP_US);
    else if (!limit && queued(source))
        due_us = filled_us(source);
    return NCM_MIN(due_us, watch_us);
}

uint64_t ncm_source_run(struct ncm_source *source, uint64_t now_us)
{
    uint64_t due_us = source->plan ? send_all(source, now_us) : expire(source, now_us);

    source->status.queued_bytes = ncm_intake_length(&source->intake);
    return due_us;
}

void ncm_source_connect(struct ncm_source *source, struct ncm_wiring *plan)
{
    source->n_units = 0;
    source->units =
        plan ? ncm_wiring_units(plan, source->flow, source->stream, &source->n_units) : NULL;
    source->plan = source->n_units ? plan : NULL;
    if (source->next_unit >= source->n_units)
        source->next_unit = 0;
    if (!source->plan)
        return;
    source->planless_us = 0;
    source->carriage = (struct ncm_carriage){.room = plan->params.body_max - NCM_SYMBOL_HEADER,
                                             .latency_us = plan->params.latency_us,
                                             .paced = plan->rate_bps != 0};
    for (unsigned i = 0; i < source->n_units; i++) {
        source->carriage.mixed |= source->units[i].mixed;
        source->carriage.spared |= source->units[i].spared;
    }
}

struct ncm_source *ncm_source_create(struct ncm_mix_common *common, const char *flow,
                                     uint64_t stream)
{
    struct ncm_source *source = ncm_alloc(1, sizeof *source);

    source->common = common;
    ncm_intake_init(&source->intake, common);
    ncm_copy_text(source->flow, sizeof source->flow, flow);
    source->stream = stream;
    return source;
}

void ncm_source_destroy(struct ncm_source *source)
{
    uint64_t oldest_us;

    /* What it holds is lost for want of a plan, unless it has been delivered here and needs none.
     */
    source->local = source->plan ? NULL : source->local;
    source->plan = NULL;
    count(source, ncm_intake_expire(&source->intake, NCM_NEVER, &oldest_us));
    ncm_intake_free(&source->intake);
    free(source);
}
