/* Gauss-Jordan elimination within each slot, as its pieces arrive. */
#pragma once

#include "mix/common.h"
#include "mix/packet.h"
#include "util/table.h"

struct ncm_slot_decoder {
    struct ncm_mix_common *common;
    struct ncm_table slots; /* of every plan */
    struct ncm_pool slot_pool, row_pool;
};

/* What one plan asks of the decoder. */
struct ncm_decoding {
    const struct ncm_plan_params *plan;
    ncm_flowset unknowns; /* flows that may arrive mixed with another */
    /* Takes a flow's symbol, perhaps with padding. It holds for the call only. */
    void (*solved)(void *context, unsigned flow, const uint8_t *body, size_t length,
                   uint64_t now_us);
    void *context;
};

void ncm_slot_decoder_init(struct ncm_slot_decoder *decoder, struct ncm_mix_common *common);

/* Forgets the slots that have expired, and says whether none is left; if so, frees all memory. */
bool ncm_slot_decoder_tidy(struct ncm_slot_decoder *decoder, uint64_t now_us);

/* The piece is no longer than the plan's body_max. */
void ncm_slot_decoder_take(struct ncm_slot_decoder *decoder, const struct ncm_decoding *decoding,
                           const struct ncm_piece *piece, uint64_t now_us);
