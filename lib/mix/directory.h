/* Finds a source or a sink by the name of its flow. */
#pragma once

#include "util/base.h"

struct ncm_listing {
    const char *flow;
    void *item;
};

/* All zero is empty. Free `listings` with free(). */
struct ncm_directory {
    struct ncm_listing *listings;
    unsigned count;
};

/* The name is not copied. Sort after the last addition, and before the first search. */
void ncm_directory_add(struct ncm_directory *directory, const char *flow, void *item);
void ncm_directory_sort(struct ncm_directory *directory);

/* NULL if there is none. */
void *ncm_directory_find(const struct ncm_directory *directory, const char *flow);

/* The same, and leaves NULL as the listing's item. */
void *ncm_directory_take(struct ncm_directory *directory, const char *flow);
