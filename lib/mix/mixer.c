#include "mix/mixer.h"

#include "gf/gf.h"
#include "mix/ticks.h"

#include <string.h>

/* 20 ms of skew at 400,000 full packets a second. */
#define MAX_HELD_BYTES ((size_t)12 << 20)

/* A skew counts for one to two of these. */
#define SKEW_PERIOD_US NCM_SECOND

/* Assumed in a plan's first period, so that it mixes from the start. */
#define FIRST_SKEW_US (50 * NCM_MS)

/* Held beyond the measured skew, for the jitter of timers. */
#define MARGIN_US NCM_MS

/* Waiting pays if at least one slot in this many is joined. That holds up to rates of 2 to 1. */
#define RARELY 5
/* A wait costs little where another path goes too. This holds up to rates of about 6 to 1. */
#define RARELY_IF_EXPENDABLE 12

/* How many slots ahead to look for one that a piece should have arrived before. */
#define OVERTAKERS 3

struct slot {
    struct ncm_table_entry entry;
    uint64_t opened_us; /* when its first piece was due here */
    struct sum *sum;    /* NULL once sent */
};

/* The part of a packet that has arrived. */
struct sum {
    struct ncm_heap_item due;
    struct ncm_mixer_edge *edge;
    struct slot *slot;
    uint64_t terms;
    uint64_t held_since_us; /* counting the holds upstream, modulo 2^64 */
    struct ncm_piece piece;
    uint8_t vector[NCM_MAX_MIXED];
    uint8_t body[];
};

/* The most that all the mixers on a path may delay a piece. The rest is left for repair. */
static uint64_t budget_us(const struct ncm_mixer_edge *edge)
{
    return edge->plan->latency_us / 2;
}

static void age(struct ncm_recent *recent, uint64_t period_us, uint64_t now_us)
{
    if (now_us < recent->ends_us)
        return;
    recent->before = now_us < recent->ends_us + period_us ? recent->now : 0;
    recent->now = 0;
    recent->ends_us = now_us + period_us;
}

static uint64_t hold_us(const struct ncm_mixer_edge *edge)
{
    uint64_t skew_us = NCM_MAX(edge->skew_us.now, edge->skew_us.before);

    return skew_us + skew_us / 4 + MARGIN_US;
}

/* Adds a term's piece to all of `total` but the body. `vector` is that of `total`. */
static void add_head(struct ncm_piece *total, uint8_t *vector, const struct ncm_mixer_term *term,
                     const struct ncm_piece *piece)
{
    for (unsigned i = 0; i < piece->width; i++)
        vector[term->places[i]] ^= ncm_gf_mul(term->alpha, piece->vector[i]);
    total->held = NCM_MAX(total->held, piece->held);
    total->length = NCM_MAX(total->length, piece->length);
}

/* The body, in one pass. `to` may be the base's own. */
static void add_bodies(uint8_t *to, const struct ncm_piece *base, const struct ncm_piece *piece,
                       uint8_t alpha)
{
    size_t both = base ? NCM_MIN(base->length, piece->length) : 0;

    if (base) {
        ncm_gf_dot(to, (const uint8_t *[]){base->body, piece->body}, (uint8_t[]){1, alpha}, 2,
                   both);
        if (to != base->body)
            memcpy(to + both, base->body + both, base->length - both);
    }
    if (alpha == 1)
        memcpy(to + both, piece->body + both, piece->length - both);
    else
        ncm_gf_scale(to + both, piece->body + both, alpha, piece->length - both);
}

/* Sends base + alpha * piece, where `total` has all of that but the body. `base` may be NULL. */
static void emit(struct ncm_mixer *mixer, const struct ncm_mixer_edge *edge,
                 const struct ncm_piece *total, const struct ncm_piece *base,
                 const struct ncm_piece *piece, uint8_t alpha, uint64_t now_us)
{
    struct ncm_mix_common *common = mixer->common;
    size_t body_at = ncm_packet_body_at(edge->width), length = body_at + total->length;
    unsigned flows = ncm_piece_flows(total);

    if (!flows) /* one flow came by two ways, and cancelled itself */
        return;
    if (length > edge->plan->packet_max) {
        common->drops[NCM_MIX_DROP_BAD_PACKET]++;
        return;
    }

    uint8_t *packet = common->hooks.reserve(common->hooks.context, edge->link, length, now_us);

    if (!packet)
        return;
    ncm_packet_write(packet, edge->plan->number, edge->lane, total);
    add_bodies(packet + body_at, base, piece, alpha);
    common->hooks.commit(common->hooks.context, edge->link, edge->lane, length, now_us);
    if (flows > 1)
        common->mixed_packets++;
    else
        common->plain_packets++;
}

/* Sends a term's piece, added to `base` unless that is NULL. */
static void send(struct ncm_mixer *mixer, const struct ncm_mixer_term *term,
                 const struct ncm_piece *base, const struct ncm_piece *piece, uint64_t now_us)
{
    uint8_t vector[NCM_MAX_MIXED] = {0};
    struct ncm_piece total = {.slot = piece->slot, .width = term->edge->width};

    if (base) {
        total = *base;
        memcpy(vector, base->vector, sizeof vector);
    }
    total.vector = vector;
    add_head(&total, vector, term, piece);
    emit(mixer, term->edge, &total, base, piece, term->alpha, now_us);
}

static void set_timer(struct ncm_mixer *mixer, struct ncm_mixer_edge *edge)
{
    ncm_timer_set(&mixer->timers, &edge->timer, ncm_timers_next_us(&edge->sums));
}

static void discard(struct ncm_mixer *mixer, struct sum *sum)
{
    sum->slot->sum = NULL;
    ncm_heap_remove(&sum->edge->sums, &sum->due);
    set_timer(mixer, sum->edge);
    ncm_pool_give(&mixer->sum_pool, sum);
}

/* The sum as a piece that leaves now. */
static const struct ncm_piece *stamp(struct sum *sum, uint64_t now_us)
{
    uint64_t held = (now_us - sum->held_since_us) * NCM_HELD_STEPS / sum->edge->plan->latency_us;

    sum->piece.held = (uint8_t)NCM_MIN(held, NCM_HELD_NEVER - 1);
    return &sum->piece;
}

static void flush(struct ncm_mixer *mixer, struct sum *sum, uint64_t now_us)
{
    const struct ncm_piece *piece = stamp(sum, now_us);

    emit(mixer, sum->edge, piece, NULL, piece, 1, now_us);
    discard(mixer, sum);
}

static struct sum *first_due(const struct ncm_mixer_edge *edge)
{
    return (struct sum *)ncm_heap_least(&edge->sums);
}

static void expire(struct ncm_mixer *mixer, uint64_t now_us)
{
    struct slot *slot;

    while ((slot = (struct slot *)mixer->slots.oldest) &&
           (slot->entry.expires_us <= now_us || mixer->slots.count >= NCM_MIX_MAX_SLOTS)) {
        if (slot->sum)
            flush(mixer, slot->sum, now_us);
        ncm_table_remove(&mixer->slots, &slot->entry);
    }
}

/* A piece that later slots have overtaken was delayed by repair, which shortens its hold. */
static struct slot *open_slot(struct ncm_mixer *mixer, const struct ncm_mixer_edge *edge,
                              uint64_t number, uint64_t now_us)
{
    const struct slot *later = NULL;

    expire(mixer, now_us);
    for (unsigned i = 1; i <= OVERTAKERS && !later; i++)
        later = ncm_table_find(&mixer->slots, ncm_slot_key(edge->id, number + i));

    struct slot *slot = ncm_table_add(&mixer->slots, ncm_slot_key(edge->id, number), sizeof *slot,
                                      now_us + 2 * edge->plan->latency_us);

    slot->opened_us = later ? later->opened_us : now_us;
    slot->sum = NULL;
    return slot;
}

static void start_sum(struct ncm_mixer *mixer, struct ncm_mixer_edge *edge, struct slot *slot,
                      uint64_t due_us)
{
    struct sum *sum = ncm_pool_take(&mixer->sum_pool, sizeof *sum + edge->plan->body_max);

    sum->edge = edge;
    sum->slot = slot;
    sum->terms = 0;
    sum->held_since_us = slot->opened_us;
    sum->piece = (struct ncm_piece){.slot = ncm_slot_key(0, slot->entry.key),
                                    .width = edge->width,
                                    .vector = memset(sum->vector, 0, sizeof sum->vector),
                                    .body = sum->body};
    ncm_heap_add(&edge->sums, &sum->due, due_us);
    slot->sum = sum;
}

/* Adds a piece to a sum that stays, and brings its deadline within what is left of the budget. */
static void extend_sum(struct sum *sum, const struct ncm_mixer_term *term,
                       const struct ncm_piece *piece, uint64_t now_us)
{
    struct ncm_mixer_edge *edge = sum->edge;
    uint64_t upstream_us = piece->held * edge->plan->latency_us / NCM_HELD_STEPS;
    uint64_t held_us = NCM_MAX(now_us - sum->held_since_us, upstream_us);
    uint64_t due_us = now_us + budget_us(edge) - NCM_MIN(held_us, budget_us(edge));

    add_bodies(sum->body, &sum->piece, piece, term->alpha);
    add_head(&sum->piece, sum->vector, term, piece);
    sum->held_since_us = now_us - held_us;
    if (due_us < sum->due.key) {
        ncm_heap_remove(&edge->sums, &sum->due);
        ncm_heap_add(&edge->sums, &sum->due, due_us);
    }
}

static bool rarely_joined(const struct ncm_mixer_edge *edge)
{
    uint64_t rarely = edge->expendable ? RARELY_IF_EXPENDABLE : RARELY;

    return rarely * edge->joined.before < edge->opened.before &&
           rarely * edge->joined.now < edge->opened.now;
}

/* Whether a slot that this term has just opened should wait for others. */
static bool worth_waiting(struct ncm_mixer_edge *edge, uint64_t term, uint64_t now_us)
{
    if ((edge->heard.now | edge->heard.before) == term)
        return false;
    edge->opened.now++;
    if (edge->lone_term != term) {
        edge->lone_term = term;
        edge->lone_since_us = now_us;
    }
    /* A paced edge has no capacity for what goes unmixed. */
    return edge->plan->paced ||
           (now_us - edge->lone_since_us <= budget_us(edge) && !rarely_joined(edge));
}

/* Finds the piece's slot, or opens it, with a sum if other terms are worth waiting for. */
static struct slot *enter(struct ncm_mixer *mixer, struct ncm_mixer_edge *edge, uint64_t number,
                          uint64_t term, uint64_t now_us)
{
    struct slot *slot = ncm_table_find(&mixer->slots, ncm_slot_key(edge->id, number));

    age(&edge->skew_us, SKEW_PERIOD_US, now_us);
    age(&edge->heard, 2 * edge->plan->latency_us, now_us);
    age(&edge->opened, 2 * edge->plan->latency_us, now_us);
    age(&edge->joined, 2 * edge->plan->latency_us, now_us);
    edge->heard.now |= term;
    edge->lone_term &= term;
    if (slot) {
        if (slot->sum && slot->sum->edge != edge) /* a key has only the low bits of an id */
            flush(mixer, slot->sum, now_us);
        if (now_us - slot->opened_us <= budget_us(edge)) {
            edge->skew_us.now = NCM_MAX(edge->skew_us.now, now_us - slot->opened_us);
            edge->joined.now++;
        }
        return slot;
    }
    slot = open_slot(mixer, edge, number, now_us);
    if (mixer->sum_pool.used_bytes >= MAX_HELD_BYTES && first_due(edge))
        flush(mixer, first_due(edge), now_us);
    if (worth_waiting(edge, term, now_us) && mixer->sum_pool.used_bytes < MAX_HELD_BYTES)
        start_sum(mixer, edge, slot, slot->opened_us + hold_us(edge));
    return slot;
}

/*
 * Before a slot leaves, so do the sums of earlier ticks, which every term has passed. If they were
 * overtaken and we were then not run, a sink would take them for lost.
 */
static void flush_passed(struct ncm_mixer *mixer, const struct ncm_mixer_edge *edge, uint64_t slot,
                         uint64_t now_us)
{
    struct sum *sum;

    while (!edge->plan->paced && (sum = first_due(edge)) &&
           sum->piece.slot / NCM_UNPACED_SLOTS < slot / NCM_UNPACED_SLOTS)
        flush(mixer, sum, now_us);
}

void ncm_mixer_take(struct ncm_mixer *mixer, const struct ncm_mixer_term *term,
                    const struct ncm_piece *piece, uint64_t now_us)
{
    struct ncm_mixer_edge *edge = term->edge;
    /* Terms past the 64th share a bit, so such an edge may send before all have come. */
    uint64_t bit = UINT64_C(1) << term->index % 64;
    bool may_wait = edge->mixes && piece->held != NCM_HELD_NEVER;
    struct sum *sum = may_wait ? enter(mixer, edge, piece->slot, bit, now_us)->sum : NULL;

    if (!sum) {
        send(mixer, term, NULL, piece, now_us);
        return;
    }
    sum->terms |= bit;
    if ((edge->heard.now | edge->heard.before) & ~sum->terms) {
        extend_sum(sum, term, piece, now_us);
        set_timer(mixer, edge);
        return;
    }
    flush_passed(mixer, edge, sum->piece.slot, now_us);
    send(mixer, term, stamp(sum, now_us), piece, now_us);
    discard(mixer, sum);
}

void ncm_mixer_hurry(struct ncm_mixer *mixer, const struct ncm_mixer_edge *edge, size_t most,
                     uint64_t now_us)
{
    while (edge->sums.count > most)
        flush(mixer, first_due(edge), now_us);
}

uint64_t ncm_mixer_run(struct ncm_mixer *mixer, uint64_t now_us)
{
    while (mixer->timers.count && ncm_timers_next_us(&mixer->timers) <= now_us)
        flush(mixer, first_due(NCM_TIMERS_FIRST(&mixer->timers, struct ncm_mixer_edge)), now_us);
    return ncm_timers_next_us(&mixer->timers);
}

void ncm_mixer_open(struct ncm_mixer *mixer, struct ncm_mixer_edge *edge,
                    const struct ncm_plan_params *plan, const struct ncm_code_output *output,
                    uint64_t now_us)
{
    *edge = (struct ncm_mixer_edge){
        .plan = plan,
        .link = output->link,
        .lane = output->lane,
        .width = ncm_flows_count(output->x),
        .mixes = output->n_terms > 1,
        .expendable = output->expendable,
        .id = mixer->edges++,
    };
    edge->skew_us = (struct ncm_recent){0, FIRST_SKEW_US, now_us + SKEW_PERIOD_US};
}

void ncm_mixer_close(struct ncm_mixer *mixer, struct ncm_mixer_edge *edge)
{
    mixer->common->drops[NCM_MIX_DROP_UNKNOWN_PLAN] += edge->sums.count;
    while (first_due(edge))
        discard(mixer, first_due(edge));
    ncm_heap_free(&edge->sums);
}

void ncm_mixer_init(struct ncm_mixer *mixer, struct ncm_mix_common *common)
{
    *mixer = (struct ncm_mixer){
        .common = common,
        .slots = {.pool = &mixer->slot_pool, .salt = common->salt},
    };
}

bool ncm_mixer_tidy(struct ncm_mixer *mixer, uint64_t now_us)
{
    expire(mixer, now_us);
    ncm_pool_tidy(&mixer->slot_pool);
    ncm_pool_tidy(&mixer->sum_pool);
    if (!ncm_table_trim(&mixer->slots))
        return false;
    ncm_pool_trim(&mixer->slot_pool);
    ncm_pool_trim(&mixer->sum_pool);
    ncm_heap_free(&mixer->timers);
    return true;
}
