/* How one candidate's paths are priced. The root draws a style for each round. */
#pragma once

#include "search/items.h"

#define NCM_MAX_FLOODS 1024       /* in one step, of all candidates together */
#define NCM_BOUND_UNIT (1.0 / 16) /* of a BOUND, in mean costs */
#define NCM_STYLE_LEVELS 16       /* each number below is less */

struct ncm_style {
    bool grouped;      /* the joining pairs of one flow share a flood of labels */
    bool may_expand;   /* terminals are willing to decode more flows */
    bool surcharge;    /* links with a TAG are dear, rather than just not discounted */
    bool own_noise;    /* each flood sees other costs, rather than all the same */
    unsigned noise;    /* how far costs are blurred; 0: not at all */
    unsigned discount; /* on the links of the accepted plan; the highest makes them nearly free */
    unsigned clash;    /* what an unsatisfied edge asks, in mean costs; 0: it is closed */
};

static inline uint32_t ncm_style_pack(struct ncm_style style)
{
    return style.clash << 12 | style.discount << 8 | style.noise << 4 |
           (uint32_t)(style.own_noise << 3 | style.surcharge << 2 | style.may_expand << 1 |
                      style.grouped);
}

static inline struct ncm_style ncm_style_unpack(uint32_t bits)
{
    return (struct ncm_style){bits & 1,       bits & 2,       bits & 4,       bits & 8,
                              bits >> 4 & 15, bits >> 8 & 15, bits >> 12 & 15};
}
