/* Where a node is drawn. Nothing but the live page reads it. */
#pragma once

#include "util/base.h"

struct ncm_coordinate {
    bool given;
    double value;
};

/* Of each pair, both are given or neither. */
struct ncm_place {
    struct ncm_coordinate latitude, longitude; /* degrees north and east */
    struct ncm_coordinate x, y;                /* on a drawing, to the right and down */
};

#define NCM_MAX_COORDINATE 1e9
