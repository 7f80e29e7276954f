/*
 * Gauss-Jordan elimination within each slot of each group, as its pieces arrive. The node's own
 * symbols enter as equations too, which is how it cancels them from what comes back mixed.
 */
#pragma once

#include "mix/common.h"
#include "mix/groups.h"
#include "mix/packet.h"
#include "util/table.h"

struct ncm_slot_decoder {
    struct ncm_mix_common *common;
    struct ncm_table slots; /* of every plan */
    struct ncm_pool slot_pool, row_pool;
    size_t unknown_bytes; /* what the slots of wide groups hold besides rows */
    uint64_t groups;      /* ever made */
};

/* What one plan asks of the decoder. */
struct ncm_decoding {
    const struct ncm_plan_params *plan;
    /* Takes a wanted flow's symbol, perhaps with padding. It holds for the call only. */
    void (*solved)(void *context, const struct ncm_column *column, const uint8_t *body,
                   size_t length, uint64_t now_us);
    void *context;
};

void ncm_slot_decoder_init(struct ncm_slot_decoder *decoder, struct ncm_mix_common *common);

/* Forgets the slots that have expired, and says whether none is left; if so, frees all memory. */
bool ncm_slot_decoder_tidy(struct ncm_slot_decoder *decoder, uint64_t now_us);

/* The piece is no longer than the plan's body_max, and its placement has a group. */
void ncm_slot_decoder_take(struct ncm_slot_decoder *decoder, const struct ncm_decoding *decoding,
                           const struct ncm_placement *placement, const struct ncm_piece *piece,
                           uint64_t now_us);
