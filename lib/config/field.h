/* A key of an INI section, tied to a member of a struct, so that one table reads and writes it. */
#pragma once

#include <stdio.h>

#include "util/base.h"

enum ncm_field_type {
    NCM_FIELD_NAME,          /* char[NCM_NAME_SIZE] */
    NCM_FIELD_PATH,          /* char[NCM_PATH_SIZE] */
    NCM_FIELD_ADDRESS,       /* struct ncm_address */
    NCM_FIELD_LOCAL_ADDRESS, /* the same, and a port alone will do */
    NCM_FIELD_COUNT,         /* unsigned, from min to max */
    NCM_FIELD_DECIMAL,       /* double, from min to max */
    NCM_FIELD_SHARE,         /* double */
    NCM_FIELD_RATE,          /* uint64_t */
    NCM_FIELD_DURATION,      /* uint64_t, from min to max */
    NCM_FIELD_BOOLEAN,
    NCM_FIELD_ALGORITHM,
    NCM_FIELD_SCHEME,
    NCM_FIELD_DIRECTION,
    NCM_FIELD_TEXT, /* no member: the section's own reader takes it */
};

/* A table of fields ends with one that has no key. */
struct ncm_field {
    const char *key;
    enum ncm_field_type type;
    size_t offset;
    double min, max;
    bool required;
};

/* [network], which both kinds of file have: struct ncm_settings. */
extern const struct ncm_field ncm_settings_fields[];

bool ncm_field_parse(const struct ncm_field *field, const char *text, void *object,
                     struct ncm_error *error);

/* Writes "key = value" for each field of a table that is set. */
void ncm_fields_write(FILE *out, const struct ncm_field *fields, const void *object);
