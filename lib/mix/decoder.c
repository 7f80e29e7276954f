#include "mix/decoder.h"

#include "gf/gf.h"

#include <stdlib.h>
#include <string.h>

/* Twice what a mixer holds: a symbol may have to outwait both that and a longer path. */
#define MAX_ROW_BYTES ((size_t)24 << 20)

/* Paths may differ by more than `latency`, and a sink never notices if all of a flow is late. */
#define EXTRA_KEEP_US (2 * NCM_SECOND)

/* A slot of a group no wider than this needs no allocation of its own. */
#define NARROW 3

/* An equation with 1 at its pivot, and 0 at the pivots of the slot's other rows. */
struct row {
    struct row *next; /* in the slot's list that it is on */
    unsigned pivot;
    bool solved;
    uint8_t *others; /* its coefficients by column, but with 0 for the pivot; after the body */
    uint8_t body[];
};

/* What a slot knows of one column. */
struct unknown {
    struct row *row; /* whose pivot it is, or NULL */
    bool seen;       /* some row has had it */
};

struct slot {
    struct ncm_table_entry entry;
    uint64_t group;
    struct row *solved, *unsolved;
    struct unknown *unknowns; /* by column; NULL once no wanted flow is missing */
    unsigned width;
    uint16_t missing;
    bool has_spare; /* as its group */
    size_t length;  /* of each row's body */
    struct unknown narrow[NARROW];
};

/* Returns how many there were. */
static unsigned give_rows(struct ncm_slot_decoder *decoder, struct row **list)
{
    unsigned count = 0;

    for (struct row *row; (row = *list); count++) {
        *list = row->next;
        ncm_pool_give(&decoder->row_pool, row);
    }
    return count;
}

/* Gives back all but the slot's entry, and returns how many of its rows were unsolved. */
static unsigned release(struct ncm_slot_decoder *decoder, struct slot *slot)
{
    if (slot->unknowns && slot->unknowns != slot->narrow) {
        decoder->unknown_bytes -= slot->width * sizeof *slot->unknowns;
        free(slot->unknowns);
    }
    slot->unknowns = NULL;
    give_rows(decoder, &slot->solved);
    return give_rows(decoder, &slot->unsolved);
}

/* Where there are spare equations, one may come after its slot was solved and forgotten. */
static void give_up(struct ncm_slot_decoder *decoder, struct slot *slot)
{
    unsigned unsolved = release(decoder, slot);

    if (!slot->has_spare)
        decoder->common->drops[NCM_MIX_DROP_UNDECODABLE] += unsolved;
    ncm_table_remove(&decoder->slots, &slot->entry);
}

static void expire(struct ncm_slot_decoder *decoder, uint64_t now_us)
{
    struct slot *slot;

    while ((slot = (struct slot *)decoder->slots.oldest) &&
           (slot->entry.expires_us <= now_us || decoder->slots.count >= NCM_MIX_MAX_SLOTS ||
            decoder->row_pool.used_bytes + decoder->unknown_bytes >= MAX_ROW_BYTES))
        give_up(decoder, slot);
}

static struct slot *enter(struct ncm_slot_decoder *decoder, const struct ncm_plan_params *plan,
                          const struct ncm_group *group, uint64_t number, uint64_t now_us)
{
    uint64_t key = ncm_slot_key(group->id, number);

    expire(decoder, now_us);

    struct slot *slot = ncm_table_find(&decoder->slots, key);

    if (slot && slot->group == group->id)
        return slot;
    if (slot) /* a key has only the low bits of an id */
        give_up(decoder, slot);
    slot = ncm_table_add(&decoder->slots, key, sizeof *slot,
                         now_us + 2 * plan->latency_us + EXTRA_KEEP_US);
    slot->group = group->id;
    slot->solved = slot->unsolved = NULL;
    slot->width = group->width;
    slot->missing = (uint16_t)group->n_wanted;
    slot->has_spare = group->has_spare;
    slot->length = 0;
    if (slot->width <= NARROW) {
        slot->unknowns = memset(slot->narrow, 0, sizeof slot->narrow);
    } else {
        slot->unknowns = ncm_alloc(slot->width, sizeof *slot->unknowns);
        decoder->unknown_bytes += slot->width * sizeof *slot->unknowns;
    }
    return slot;
}

static void pad_rows(struct slot *slot, size_t length)
{
    if (length <= slot->length)
        return;
    for (struct row *row = slot->solved; row; row = row->next)
        memset(row->body + slot->length, 0, length - slot->length);
    for (struct row *row = slot->unsolved; row; row = row->next)
        memset(row->body + slot->length, 0, length - slot->length);
    slot->length = length;
}

/* Whether a piece has a flow that the slot has not solved. */
static bool has_news(const struct slot *slot, const struct ncm_placement *placement,
                     const struct ncm_piece *piece)
{
    for (unsigned i = 0; i < piece->width; i++) {
        const struct row *row = slot->unknowns[placement->columns[i]].row;

        if (piece->vector[i] && !(row && row->solved))
            return true;
    }
    return false;
}

/*
 * A column that is new to the slot is in no other row, so none has to change. That keeps a long
 * chain of pairs from costing its length for each piece. The slot's width if the row is all zero.
 */
static unsigned choose_pivot(const struct row *row, const struct slot *slot,
                             const struct ncm_placement *placement, const struct ncm_piece *piece)
{
    unsigned column = 0;

    for (unsigned i = 0; i < piece->width; i++)
        if (piece->vector[i] && !slot->unknowns[placement->columns[i]].seen)
            return placement->columns[i];
    while (column < slot->width && !row->others[column])
        column++;
    return column;
}

/* Makes `row` the piece less the slot's rows, in one pass; false if nothing is left. */
static bool reduce(struct row *row, struct slot *slot, const struct ncm_placement *placement,
                   const struct ncm_piece *piece)
{
    const uint8_t *from[1 + NCM_MAX_MIXED];
    uint8_t c[1 + NCM_MAX_MIXED];
    size_t count = 1;

    from[0] = piece->body;
    c[0] = 1;
    memset(row->others, 0, slot->width);
    for (unsigned i = 0; i < piece->width; i++) {
        const struct row *other = slot->unknowns[placement->columns[i]].row;

        if (!other) {
            row->others[placement->columns[i]] ^= piece->vector[i];
        } else if (piece->vector[i]) {
            if (!other->solved)
                ncm_gf_mul_add(row->others, other->others, piece->vector[i], slot->width);
            c[count] = piece->vector[i];
            from[count++] = other->body;
        }
    }
    row->pivot = choose_pivot(row, slot, placement, piece);
    if (row->pivot == slot->width)
        return false;
    if (row->others[row->pivot] != 1) {
        uint8_t inverse = ncm_gf_inv(row->others[row->pivot]);

        ncm_gf_scale(row->others, row->others, inverse, slot->width);
        ncm_gf_scale(c, c, inverse, count);
    }
    row->others[row->pivot] = 0;
    pad_rows(slot, piece->length);
    ncm_gf_dot(row->body, from, c, count, piece->length);
    for (size_t i = 1; i < count; i++)
        from[i] += piece->length;
    ncm_gf_dot(row->body + piece->length, from + 1, c + 1, count - 1, slot->length - piece->length);
    return true;
}

/* Puts a row that is new or has changed on its list, and passes its symbol on if it is solved. */
static void file_row(struct row *row, struct slot *slot, const struct ncm_decoding *decoding,
                     const struct ncm_group *group, uint64_t now_us)
{
    const struct ncm_column *column = &group->columns[row->pivot];

    row->solved = !row->others[0] && memcmp(row->others, row->others + 1, slot->width - 1) == 0;

    struct row **list = row->solved ? &slot->solved : &slot->unsolved;

    row->next = *list;
    *list = row;
    if (row->solved && column->wanted) {
        slot->missing--;
        decoding->solved(decoding->context, column, row->body, slot->length, now_us);
    }
}

/* Takes a new row's pivot out of the others. Returns those that changed, taken off their list. */
static struct row *substitute(struct slot *slot, const struct row *new)
{
    struct row *changed = NULL;

    for (struct row **at = &slot->unsolved, *row; (row = *at);) {
        uint8_t c = row->others[new->pivot];

        if (!c) {
            at = &row->next;
            continue;
        }
        row->others[new->pivot] = 0;
        ncm_gf_mul_add(row->others, new->others, c, slot->width);
        ncm_gf_mul_add(row->body, new->body, c, slot->length);
        *at = row->next;
        row->next = changed;
        changed = row;
    }
    return changed;
}

static void eliminate(struct ncm_slot_decoder *decoder, const struct ncm_decoding *decoding,
                      const struct ncm_placement *placement, const struct ncm_piece *piece,
                      uint64_t now_us)
{
    struct slot *slot = enter(decoder, decoding->plan, placement->group, piece->slot, now_us);
    size_t body_max = decoding->plan->body_max;

    if (!slot->missing || !has_news(slot, placement, piece))
        return;

    struct row *new = ncm_pool_take(&decoder->row_pool, sizeof *new + body_max + slot->width);

    new->others = new->body + body_max;
    if (!reduce(new, slot, placement, piece)) {
        ncm_pool_give(&decoder->row_pool, new);
        return;
    }
    new->next = slot->unknowns[new->pivot].seen ? substitute(slot, new) : NULL;
    slot->unknowns[new->pivot].row = new;
    for (unsigned i = 0; i < piece->width; i++)
        slot->unknowns[placement->columns[i]].seen |= piece->vector[i] != 0;
    for (struct row *row = new, *next; row; row = next) {
        next = row->next;
        file_row(row, slot, decoding, placement->group, now_us);
    }
    if (!slot->missing)
        release(decoder, slot);
}

/* A flow that is mixed with no other on its way here needs no slot. */
static void pass(struct ncm_slot_decoder *decoder, const struct ncm_decoding *decoding,
                 const struct ncm_column *column, const struct ncm_piece *piece, uint64_t now_us)
{
    if (piece->vector[0] == 1) {
        decoding->solved(decoding->context, column, piece->body, piece->length, now_us);
        return;
    }

    uint8_t *body =
        ncm_pool_take(&decoder->row_pool, sizeof(struct row) + decoding->plan->body_max);

    ncm_gf_scale(body, piece->body, ncm_gf_inv(piece->vector[0]), piece->length);
    decoding->solved(decoding->context, column, body, piece->length, now_us);
    ncm_pool_give(&decoder->row_pool, body);
}

void ncm_slot_decoder_take(struct ncm_slot_decoder *decoder, const struct ncm_decoding *decoding,
                           const struct ncm_placement *placement, const struct ncm_piece *piece,
                           uint64_t now_us)
{
    if (placement->group->width > 1)
        eliminate(decoder, decoding, placement, piece, now_us);
    else
        pass(decoder, decoding, placement->group->columns, piece, now_us);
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
    ncm_pool_tidy(&decoder->slot_pool);
    ncm_pool_tidy(&decoder->row_pool);
    if (!ncm_table_trim(&decoder->slots))
        return false;
    ncm_pool_trim(&decoder->slot_pool);
    ncm_pool_trim(&decoder->row_pool);
    return true;
}
