/* The keys that say where a node is drawn, which both kinds of file have. */
#pragma once

#include "config/sections.h"
#include "model/place.h"

#define NCM_COORDINATE_PROPERTY(place, member, most, what)                                         \
    {                                                                                              \
#member, NCM_PROPERTY_COORDINATE, .offset = (place) + offsetof(struct ncm_place, member),  \
                                          .min = -(most), .max = (most), .meaning = (what)         \
    }

/* `place` is the offset of a struct ncm_place. */
#define NCM_PLACE_PROPERTIES(place)                                                                \
    NCM_COORDINATE_PROPERTY(place, latitude, 90, "degrees north, such as -33.87"),                 \
        NCM_COORDINATE_PROPERTY(place, longitude, 360, "degrees east, such as 151.21"),            \
        NCM_COORDINATE_PROPERTY(place, x, NCM_MAX_COORDINATE, NULL),                               \
        NCM_COORDINATE_PROPERTY(place, y, NCM_MAX_COORDINATE, NULL)

/* Refuses half of a pair. */
bool ncm_ini_check_place(const struct ncm_ini *ini, const struct ncm_section *section,
                         const struct ncm_place *place);
