/* The formats of a payload packet and of the symbols in it: docs/internals/payload.md. */
#pragma once

#include "model/settings.h"

enum {
    NCM_PACKET_HEADER = 11, /* before the coding vector */
    NCM_SLOT_BITS = 40,
    NCM_HELD_STEPS = 256, /* `held` counts in this many parts of `latency` */
    NCM_HELD_NEVER = 255, /* but for this, which no mixer holds, or waits for */
    NCM_SYMBOL_HEADER = 14,
    NCM_SYMBOL_MAX = 16384,
    NCM_DATAGRAM_HEADER = 2,
};

/* A linear combination of the symbols of one slot. Bytes past `length` count as zero. */
struct ncm_piece {
    uint64_t slot;
    uint8_t held;          /* how long mixers have delayed it so far */
    unsigned width;        /* how many flows its edge carries: 1 to NCM_MAX_MIXED */
    const uint8_t *vector; /* a coefficient for each of them, lowest flow first */
    const uint8_t *body;
    size_t length;
};

/* One key for a slot of an edge or a group, each of which has its own `owner`. */
static inline uint64_t ncm_slot_key(uint64_t owner, uint64_t slot)
{
    return owner << NCM_SLOT_BITS | (slot & ((UINT64_C(1) << NCM_SLOT_BITS) - 1));
}

/* Where the body starts on an edge that carries `width` flows. */
static inline size_t ncm_packet_body_at(unsigned width)
{
    return NCM_PACKET_HEADER + width;
}

/* How many flows are in a piece: those whose coefficient is not 0. */
static inline unsigned ncm_piece_flows(const struct ncm_piece *piece)
{
    unsigned count = 0;

    for (unsigned i = 0; i < piece->width; i++)
        count += piece->vector[i] != 0;
    return count;
}

/* Reads which edge a packet is on; false if it is too short. */
bool ncm_packet_read_edge(const uint8_t *packet, size_t length, uint32_t *plan, unsigned *lane);

/* Reads the rest, given that edge's width; false if malformed. The piece points into it. */
bool ncm_packet_read(struct ncm_piece *piece, const uint8_t *packet, size_t length, unsigned width);

/* Writes all but the body. */
void ncm_packet_write(uint8_t *packet, uint32_t plan, unsigned lane, const struct ncm_piece *piece);

/* A cut from a flow's datagrams, each of which has its length in front. */
struct ncm_symbol {
    uint64_t sequence;  /* runs from 0 across units and plans */
    uint32_t datagrams; /* how many began before this symbol */
    bool first_plan;    /* no other plan has carried the stream */
    size_t continued;   /* how much of the data belongs to a datagram that began before */
    size_t length;
    const uint8_t *data;
};

/* False if malformed. Padding may follow the symbol, which points into `body`. */
bool ncm_symbol_read(struct ncm_symbol *symbol, const uint8_t *body, size_t length);

/* Writes the header. */
void ncm_symbol_write(uint8_t *body, const struct ncm_symbol *symbol);
