#include "mix/directory.h"

#include <stdlib.h>
#include <string.h>

static int compare(const void *a, const void *b)
{
    return strcmp(((const struct ncm_listing *)a)->flow, ((const struct ncm_listing *)b)->flow);
}

static struct ncm_listing *search(const struct ncm_directory *directory, const char *flow)
{
    struct ncm_listing key = {.flow = flow};

    if (!directory->count)
        return NULL;
    return bsearch(&key, directory->listings, directory->count, sizeof key, compare);
}

void ncm_directory_add(struct ncm_directory *directory, const char *flow, void *item)
{
    *NCM_APPEND(directory->listings, directory->count) = (struct ncm_listing){flow, item};
}

void ncm_directory_sort(struct ncm_directory *directory)
{
    if (directory->count)
        qsort(directory->listings, directory->count, sizeof *directory->listings, compare);
}

void *ncm_directory_find(const struct ncm_directory *directory, const char *flow)
{
    const struct ncm_listing *listing = search(directory, flow);

    return listing ? listing->item : NULL;
}

void *ncm_directory_take(struct ncm_directory *directory, const char *flow)
{
    struct ncm_listing *listing = search(directory, flow);
    void *item = listing ? listing->item : NULL;

    if (listing)
        listing->item = NULL;
    return item;
}
