/*
 * A cut that rules out every plan. Part the nodes into a near side and a far one. A flow that
 * starts on the near side, and that some terminal on the far side demands, must cross. Mixing does
 * not help there: n lanes carry at most n independent units.
 */
#pragma once

#include "model/network.h"

struct ncm_cut_way {
    unsigned link;
    bool backward; /* from the link's `to` to its `from` */
};

struct ncm_narrow_cut {
    struct ncm_cut_way *crossings; /* every way from the near side to the far one; for free() */
    unsigned n_crossings, lanes;
    ncm_flowset units; /* that must cross */
};

/*
 * Looks for a cut with more units than lanes, and with as few links as it can find by the deadline.
 * `stopped` is asked ten times a second. After a failure the cut is zeroed.
 */
bool ncm_find_narrow_cut(struct ncm_narrow_cut *cut, const struct ncm_network *network,
                         uint64_t deadline_us, bool (*stopped)(void));
