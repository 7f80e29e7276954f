#include "link/path/pieces.h"

/* The oldest makes way, so a piece may be overtaken by this many bodies that are incomplete. */
#define MOST_BODIES 128
#define MOST_PIECES 32

struct partial {
    struct ncm_table_entry entry;
    size_t length;
    unsigned count;
    uint64_t have; /* a bit for each piece */
    uint8_t body[];
};

/* All but the last are this long. */
static size_t part_size(size_t length, unsigned count)
{
    return (length + count - 1) / count;
}

size_t ncm_pieces_write(struct ncm_split *split, uint8_t *piece, uint64_t number)
{
    size_t length = split->body.length, at = split->index * part_size(length, split->count);
    size_t part = NCM_MIN(part_size(length, split->count), length - at);

    if (split->index == 0)
        split->first = number;
    piece[0] = NCM_BODY_PIECE;
    piece[NCM_PIECE_AT_INDEX] = (uint8_t)split->index++;
    piece[NCM_PIECE_AT_COUNT] = (uint8_t)split->count;
    ncm_put16(piece + NCM_PIECE_AT_DISTANCE, (uint16_t)(number - split->first));
    ncm_put16(piece + NCM_PIECE_AT_TOTAL, (uint16_t)length);
    memcpy(piece + NCM_PIECE_AT_DATA, split->body.at + at, part);
    return NCM_PIECE_AT_DATA + part;
}

static struct partial *find_or_add(struct ncm_pieces *pieces, uint64_t first, size_t length,
                                   unsigned count)
{
    struct partial *partial = ncm_table_find(&pieces->bodies, first);

    if (partial)
        return partial;
    if (pieces->bodies.count == MOST_BODIES)
        ncm_table_remove(&pieces->bodies, pieces->bodies.oldest);
    pieces->bodies.pool = &pieces->pool;
    partial = ncm_table_add(&pieces->bodies, first, sizeof *partial + length, 0);
    *partial = (struct partial){partial->entry, length, count, 0};
    return partial;
}

bool ncm_pieces_take(struct ncm_pieces *pieces, const uint8_t *piece, size_t length,
                     uint64_t number, struct ncm_whole *whole)
{
    whole->length = 0;
    if (length <= NCM_PIECE_AT_DATA)
        return false;
    unsigned index = piece[NCM_PIECE_AT_INDEX], count = piece[NCM_PIECE_AT_COUNT];
    unsigned distance = ncm_get16(piece + NCM_PIECE_AT_DISTANCE);
    size_t total = ncm_get16(piece + NCM_PIECE_AT_TOTAL), part = length - NCM_PIECE_AT_DATA;

    if (index >= count || count > MOST_PIECES || distance >= number || total > NCM_BODY_MAX)
        return false;
    size_t at = index * part_size(total, count);

    if (at >= total || part != NCM_MIN(part_size(total, count), total - at))
        return false;
    struct partial *partial = find_or_add(pieces, number - distance, total, count);

    if (partial->length != total || partial->count != count)
        return false;
    memcpy(partial->body + at, piece + NCM_PIECE_AT_DATA, part);
    partial->have |= UINT64_C(1) << index;
    if (partial->have == (UINT64_C(1) << count) - 1) {
        whole->number = number - distance;
        whole->length = total;
        memcpy(whole->body, partial->body, total);
        ncm_table_remove(&pieces->bodies, &partial->entry);
    }
    return true;
}

void ncm_pieces_clear(struct ncm_pieces *pieces)
{
    while (pieces->bodies.oldest)
        ncm_table_remove(&pieces->bodies, pieces->bodies.oldest);
    ncm_table_trim(&pieces->bodies);
    ncm_pool_trim(&pieces->pool);
}
