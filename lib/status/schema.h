/*
 * Each field of a status, once: where it lies in the snapshot, its JSON key, and its metric if it
 * has one. A field added to schema.c is written, read back and exported with no other change.
 */
#pragma once

#include "status/status.h"

enum ncm_item_type {
    NCM_ITEM_TEXT,
    NCM_ITEM_WORD,   /* an enum, shown by its name; as a metric, a line for each name */
    NCM_ITEM_PHRASE, /* likewise, but for people, and never read back */
    NCM_ITEM_FLAG,
    NCM_ITEM_COUNT,    /* unsigned, of 32 or 64 bits */
    NCM_ITEM_MS,       /* a count that a metric gives in seconds */
    NCM_ITEM_US,       /* likewise */
    NCM_ITEM_BPS,      /* bits a second, which a metric gives in bytes */
    NCM_ITEM_US_IN_MS, /* microseconds, which JSON gives in milliseconds */
    NCM_ITEM_SHARE,    /* a double */
    NCM_ITEM_COST,     /* a double, with no ".0" if it is whole */
};

struct ncm_status_item {
    const char *key; /* NULL ends a list of items */
    enum ncm_item_type type;
    size_t at, size;           /* within a record */
    const char *metric, *help; /* a counter if it ends in _total, else a gauge */
    const char *const *words;
};

/* The fields of one JSON object, or of each in an array. */
struct ncm_status_part {
    const char *key; /* "": the top; NULL ends the list of parts */
    const struct ncm_status_item *items;
    /* Of an array. Otherwise the record is the status itself. */
    size_t list_at, count_at, stride;
    /* Of its metrics. Their values are the first items, and the second is left out if empty. */
    const char *labels[2];
};

extern const struct ncm_status_part ncm_status_parts[];
extern const struct ncm_status_item ncm_demand_items[];

/* A part's record of this index; NULL past the last, and for the plan until there is one. */
const char *ncm_status_record(const struct ncm_status *status, const struct ncm_status_part *part,
                              unsigned index);

/* A record to fill in: for an array, a new one. */
char *ncm_status_new_record(struct ncm_status *status, const struct ncm_status_part *part);

/* The value of a count, a flag or an enum. */
uint64_t ncm_item_integer(const struct ncm_status_item *item, const char *record);
