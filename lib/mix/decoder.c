#include "mix/decoder.h"

#include "gf/gf.h"

#include <string.h>

/* Twice what a mixer holds: a symbol may have to outwait both that and a longer path. */
#define MAX_ROW_BYTES ((size_t)24 << 20)

/* Paths may differ by more than `latency`, and a sink never notices if all of a flow is late. */
#define EXTRA_KEEP_US (2 * NCM_SECOND)

/* An equation with 1 at its pivot, and 0 at the pivots of the slot's other rows. */
struct row {
    struct row *next;
    unsigned pivot;
    uint8_t vector[NCM_MAX_FLOWS];
    uint8_t body[];
};

struct slot {
    struct ncm_table_entry entry;
    struct row *rows; /* given back once every unknown is solved */
    ncm_flowset solved;
    uint32_t length; /* of each row's body */
};

static void release_rows(struct ncm_slot_decoder *decoder, struct slot *slot)
{
    while (slot->rows) {
        struct row *row = slot->rows;

        slot->rows = row->next;
        if (!ncm_flows_has(slot->solved, row->pivot))
            decoder->common->drops[NCM_MIX_DROP_UNDECODABLE]++;
        ncm_pool_give(&decoder->row_pool, row);
    }
}

static void expire(struct ncm_slot_decoder *decoder, uint64_t now_us)
{
    struct slot *slot;

    while ((slot = (struct slot *)decoder->slots.oldest) &&
           (slot->entry.expires_us <= now_us || decoder->slots.count >= NCM_MIX_MAX_SLOTS ||
            decoder->row_pool.used_bytes >= MAX_ROW_BYTES)) {
        release_rows(decoder, slot);
        ncm_table_remove(&decoder->slots, &slot->entry);
    }
}

static struct slot *enter(struct ncm_slot_decoder *decoder, const struct ncm_plan_params *plan,
                          uint64_t number, uint64_t now_us)
{
    uint64_t key = ncm_slot_key(plan->order, number);

    expire(decoder, now_us);

    struct slot *slot = ncm_table_find(&decoder->slots, key);

    if (!slot) {
        slot = ncm_table_add(&decoder->slots, key, sizeof *slot,
                             now_us + 2 * plan->latency_us + EXTRA_KEEP_US);
        *slot = (struct slot){.entry = slot->entry};
    }
    return slot;
}

static void pad_rows(struct slot *slot, size_t length)
{
    if (length <= slot->length)
        return;
    for (struct row *row = slot->rows; row; row = row->next)
        memset(row->body + slot->length, 0, length - slot->length);
    slot->length = (uint32_t)length;
}

/* Makes `row` the piece less the slot's rows, in one pass; false if nothing is left. */
static bool reduce(struct row *row, struct slot *slot, const struct ncm_piece *piece,
                   ncm_flowset unknowns)
{
    const uint8_t *from[1 + NCM_MAX_FLOWS] = {piece->body};
    uint8_t c[1 + NCM_MAX_FLOWS] = {1};
    size_t count = 1;

    memcpy(row->vector, piece->vector, sizeof row->vector);
    for (const struct row *other = slot->rows; other; other = other->next) {
        c[count] = piece->vector[other->pivot];
        if (c[count]) {
            ncm_vector_mul_add(row->vector, other->vector, unknowns, c[count]);
            from[count++] = other->body;
        }
    }

    ncm_flowset left = ncm_vector_flows(row->vector, unknowns);

    if (!ncm_flows_any(left))
        return false;
    row->pivot = ncm_flows_first(left);
    if (row->vector[row->pivot] != 1) {
        uint8_t inverse = ncm_gf_inv(row->vector[row->pivot]);

        ncm_gf_scale(row->vector, row->vector, inverse, sizeof row->vector);
        ncm_gf_scale(c, c, inverse, count);
    }
    pad_rows(slot, piece->length);
    ncm_gf_dot(row->body, from, c, count, piece->length);
    for (size_t i = 1; i < count; i++)
        from[i] += piece->length;
    ncm_gf_dot(row->body + piece->length, from + 1, c + 1, count - 1, slot->length - piece->length);
    return true;
}

static void eliminate(struct ncm_slot_decoder *decoder, const struct ncm_decoding *decoding,
                      const struct ncm_piece *piece, uint64_t now_us)
{
    struct slot *slot = enter(decoder, decoding->plan, piece->slot, now_us);

    if (ncm_flows_within(piece->flows, slot->solved))
        return;

    struct row *new = ncm_pool_take(&decoder->row_pool, sizeof *new + decoding->plan->body_max);

    if (!reduce(new, slot, piece, decoding->unknowns)) {
        ncm_pool_give(&decoder->row_pool, new);
        return;
    }
    new->next = slot->rows;
    slot->rows = new;
    for (struct row *row = new; row; row = row->next) {
        uint8_t c = row->vector[new->pivot];

        if (!c)
            continue;
        if (row != new) {
            ncm_vector_mul_add(row->vector, new->vector, decoding->unknowns, c);
            ncm_gf_mul_add(row->body, new->body, c, slot->length);
        }
        if (ncm_flows_equal(ncm_vector_flows(row->vector, decoding->unknowns),
                            ncm_flows_one(row->pivot))) {
            ncm_flows_add(&slot->solved, row->pivot);
            decoding->solved(decoding->context, row->pivot, row->body, slot->length, now_us);
        }
    }
    if (ncm_flows_equal(slot->solved, decoding->unknowns))
        release_rows(decoder, slot);
}

/* A flow that is mixed with no other on its way here needs no slot. */
static void pass(struct ncm_slot_decoder *decoder, const struct ncm_decoding *decoding,
                 const struct ncm_piece *piece, uint64_t now_us)
{
    unsigned flow = ncm_flows_first(piece->flows);

    if (piece->vector[flow] == 1) {
        decoding->solved(decoding->context, flow, piece->body, piece->length, now_us);
        return;
    }

    uint8_t *body =
        ncm_pool_take(&decoder->row_pool, sizeof(struct row) + decoding->plan->body_max);

    ncm_gf_scale(body, piece->body, ncm_gf_inv(piece->vector[flow]), piece->length);
    decoding->solved(decoding->context, flow, body, piece->length, now_us);
    ncm_pool_give(&decoder->row_pool, body);
}

void ncm_slot_decoder_take(struct ncm_slot_decoder *decoder, const struct ncm_decoding *decoding,
                           const struct ncm_piece *piece, uint64_t now_us)
{
    if (ncm_flows_overlap(piece->flows, decoding->unknowns))
        eliminate(decoder, decoding, piece, now_us);
    else
        pass(decoder, decoding, piece, now_us);
}

void ncm_slot_decoder_init(struct ncm_slot_decoder *decoder, struct ncm_mix_common *common)
{
    *decoder = (struct ncm_slot_decoder){
        .common = common,
        .slots = {.pool = &decoder->slot_pool, .salt = common->salt},
    };
}

bool ncm_slot_decoder_tidy(struct ncm_slot_decoder *decoder, uint64_t now_us)
{
    expire(decoder, now_us);
    if (!ncm_table_trim(&decoder->slots))
        return false;
    ncm_pool_trim(&decoder->slot_pool);
    ncm_pool_trim(&decoder->row_pool);
    return true;
}
