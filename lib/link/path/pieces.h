/*
 * A body that is too long for the path goes in equal pieces, and is put together at the far end.
 * Nothing above sees this. A lost piece loses the body, which repair makes good like any other.
 */
#pragma once

#include "link/format.h"
#include "util/table.h"

/* How many packets a body takes, if one holds a body of `room` bytes. */
static inline unsigned ncm_pieces_count(size_t length, size_t room)
{
    return length <= room ? 1 : (unsigned)((length - 1) / (room - NCM_PIECE_AT_DATA) + 1);
}

/* A body on its way out. */
struct ncm_split {
    unsigned index, count; /* of the next piece, and of all */
    uint64_t first;        /* the packet number of the first */
    struct ncm_bytes body;
};

/* Writes the next piece, for packet `number`, and returns its length. */
size_t ncm_pieces_write(struct ncm_split *split, uint8_t *piece, uint64_t number);

/* The bodies of which some pieces have come. All zero is empty. */
struct ncm_pieces {
    struct ncm_table bodies;
    struct ncm_pool pool;
};

/* A body that has been put together, under the packet number of its first piece. */
struct ncm_whole {
    uint64_t number;
    size_t length; /* 0: some piece is still to come */
    uint8_t body[NCM_BODY_MAX];
};

/* Takes the piece in packet `number`. False if it is malformed. */
bool ncm_pieces_take(struct ncm_pieces *pieces, const uint8_t *piece, size_t length,
                     uint64_t number, struct ncm_whole *whole);

/* Forgets them all, and frees their memory. */
void ncm_pieces_clear(struct ncm_pieces *pieces);
