#include "util/set.h"

#include <stdlib.h>
#include <string.h>

void ncm_set_free(struct ncm_set *set)
{
    free(set->at);
    *set = (struct ncm_set){0};
}

static void make_room(struct ncm_set *set, unsigned more)
{
    if (set->at && set->n + more <= set->room)
        return;
    set->room = 2 * (set->n + more) + 8;
    set->at = ncm_resize(set->at, set->room, sizeof *set->at);
}

void ncm_set_append(struct ncm_set *set, uint32_t member)
{
    make_room(set, 1);
    set->at[set->n++] = member;
}

void ncm_set_append_all(struct ncm_set *set, const struct ncm_set *more)
{
    if (!more->n)
        return;
    make_room(set, more->n);
    memcpy(set->at + set->n, more->at, more->n * sizeof *set->at);
    set->n += more->n;
}

static int compare(const void *a, const void *b)
{
    return NCM_COMPARE(*(const uint32_t *)a, *(const uint32_t *)b);
}

void ncm_set_sort(struct ncm_set *set)
{
    unsigned kept = 1;

    while (kept < set->n && set->at[kept - 1] < set->at[kept])
        kept++;
    if (kept >= set->n)
        return;
    qsort(set->at, set->n, sizeof *set->at, compare);
    kept = 1;
    for (unsigned i = 1; i < set->n; i++)
        if (set->at[i] != set->at[kept - 1])
            set->at[kept++] = set->at[i];
    set->n = kept;
}

unsigned ncm_set_place(const struct ncm_set *set, uint32_t member)
{
    unsigned low = 0, high = set->n;

    while (low < high) {
        unsigned middle = (low + high) / 2;

        if (set->at[middle] < member)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

bool ncm_set_has(const struct ncm_set *set, uint32_t member)
{
    unsigned place = ncm_set_place(set, member);

    return place < set->n && set->at[place] == member;
}

/* As ncm_set_has(), for members that rise from call to call. `place` starts at 0. */
static bool comes_to(const struct ncm_set *set, unsigned *place, uint32_t member)
{
    while (*place < set->n && set->at[*place] < member)
        ++*place;
    return *place < set->n && set->at[*place] == member;
}

unsigned ncm_set_shared(const struct ncm_set *a, const struct ncm_set *b)
{
    unsigned count = 0, place = 0;

    NCM_EACH_MEMBER (member, a)
        count += comes_to(b, &place, member);
    return count;
}

void ncm_set_add(struct ncm_set *set, uint32_t member)
{
    unsigned place = ncm_set_place(set, member);

    if (place < set->n && set->at[place] == member)
        return;
    make_room(set, 1);
    memmove(set->at + place + 1, set->at + place, (set->n++ - place) * sizeof *set->at);
    set->at[place] = member;
}

void ncm_set_copy(struct ncm_set *set, const struct ncm_set *other)
{
    set->n = 0;
    ncm_set_append_all(set, other);
}

void ncm_set_unite(struct ncm_set *set, const struct ncm_set *other)
{
    ncm_set_append_all(set, other);
    ncm_set_sort(set);
}

static void keep(struct ncm_set *set, const struct ncm_set *other, bool inside)
{
    unsigned kept = 0, place = 0;

    for (unsigned i = 0; i < set->n; i++)
        if (comes_to(other, &place, set->at[i]) == inside)
            set->at[kept++] = set->at[i];
    set->n = kept;
}

void ncm_set_intersect(struct ncm_set *set, const struct ncm_set *other)
{
    keep(set, other, true);
}

void ncm_set_subtract(struct ncm_set *set, const struct ncm_set *other)
{
    keep(set, other, false);
}
