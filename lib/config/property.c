#include "config/field.h"

#include <string.h>

#include "config/value.h"
#include "model/node_config.h"

#define SETTING(member) .offset = offsetof(struct ncm_settings, member)

const struct ncm_field ncm_settings_fields[] = {
    {"rate", NCM_FIELD_RATE, SETTING(rate_bps)},
    {"algorithm", NCM_FIELD_ALGORITHM, SETTING(algorithm)},
    {"scheme", NCM_FIELD_SCHEME, SETTING(scheme)},
    {"latency", NCM_FIELD_DURATION, SETTING(latency_us), .min = NCM_MS, .max = 60 * NCM_SECOND},
    {"timeout", NCM_FIELD_DURATION, SETTING(timeout_us), .min = 50 * NCM_MS,
     .max = 600 * NCM_SECOND},
    {"mtu", NCM_FIELD_COUNT, SETTING(mtu), .min = 576, .max = 9000},
    {"a", NCM_FIELD_DECIMAL, SETTING(a), .min = 1e-9, .max = 1},
    {"b", NCM_FIELD_DECIMAL, SETTING(b), .min = 1e-9, .max = 1},
    {"prune", NCM_FIELD_BOOLEAN, SETTING(prune)},
    {"patience", NCM_FIELD_COUNT, SETTING(patience), .max = 1e9},
    {0},
};

static bool parse_count(const struct ncm_field *field, const char *text, unsigned *count,
                        struct ncm_error *error)
{
    uint64_t value;

    if (!ncm_parse_integer(text, (uint64_t)field->min, (uint64_t)field->max, &value, error))
        return false;
    *count = (unsigned)value;
    return true;
}

static bool parse_duration(const struct ncm_field *field, const char *text, uint64_t *duration_us,
                           struct ncm_error *error)
{
    uint64_t min_us = (uint64_t)field->min, max_us = (uint64_t)field->max;
    char min[NCM_NUMBER_TEXT_SIZE], max[NCM_NUMBER_TEXT_SIZE];

    if (!ncm_parse_duration(text, duration_us, error))
        return false;
    if (*duration_us < min_us || *duration_us > max_us)
        return ncm_fail(error, "%.64s is out of range: it must be from %s to %s", text,
                        ncm_format_duration(min, min_us), ncm_format_duration(max, max_us));
    return true;
}

bool ncm_field_parse(const struct ncm_field *field, const char *text, void *object,
                     struct ncm_error *error)
{
    void *member = (char *)object + field->offset;

    switch (field->type) {
    case NCM_FIELD_NAME:
        return ncm_parse_name(text, member, error);
    case NCM_FIELD_PATH:
        return ncm_copy_text(member, NCM_PATH_SIZE, text) ||
               ncm_fail(error, "the path is longer than %d bytes", NCM_PATH_SIZE - 1);
    case NCM_FIELD_ADDRESS:
        return ncm_parse_address(text, member, error);
    case NCM_FIELD_LOCAL_ADDRESS:
        return ncm_parse_local_address(text, member, error);
    case NCM_FIELD_COUNT:
        return parse_count(field, text, member, error);
    case NCM_FIELD_DECIMAL:
        return ncm_parse_decimal(text, field->min, field->max, member, error);
    case NCM_FIELD_SHARE:
        return ncm_parse_share(text, member, error);
    case NCM_FIELD_RATE:
        return ncm_parse_rate(text, member, error);
    case NCM_FIELD_DURATION:
        return parse_duration(field, text, member, error);
    case NCM_FIELD_BOOLEAN:
        return ncm_parse_boolean(text, member, error);
    case NCM_FIELD_ALGORITHM:
        return ncm_parse_algorithm(text, member, error);
    case NCM_FIELD_SCHEME:
        return ncm_parse_scheme(text, member, error);
    case NCM_FIELD_DIRECTION:
        return ncm_parse_direction(text, member, error);
    case NCM_FIELD_TEXT:
        break;
    }
    return true;
}

/* A member as text, in `room` if it needs any; empty if it is not set. */
static const char *format(enum ncm_field_type type, const void *member,
                          char room[NCM_ADDRESS_TEXT_SIZE])
{
    switch (type) {
    case NCM_FIELD_NAME:
    case NCM_FIELD_PATH:
        return member;
    case NCM_FIELD_ADDRESS:
    case NCM_FIELD_LOCAL_ADDRESS:
        return ((const struct ncm_address *)member)->host[0] ? ncm_format_address(room, member)
                                                             : "";
    case NCM_FIELD_COUNT:
        return *(const unsigned *)member ? ncm_format_decimal(room, *(const unsigned *)member) : "";
    case NCM_FIELD_DECIMAL:
    case NCM_FIELD_SHARE:
        return ncm_format_decimal(room, *(const double *)member);
    case NCM_FIELD_RATE:
        return *(const uint64_t *)member ? ncm_format_rate(room, *(const uint64_t *)member) : "";
    case NCM_FIELD_DURATION:
        return ncm_format_duration(room, *(const uint64_t *)member);
    case NCM_FIELD_BOOLEAN:
        return *(const bool *)member ? "yes" : "no";
    case NCM_FIELD_ALGORITHM:
        return ncm_algorithm_name(*(const enum ncm_algorithm *)member);
    case NCM_FIELD_SCHEME:
        return ncm_scheme_name(*(const enum ncm_scheme *)member);
    case NCM_FIELD_DIRECTION:
        return ncm_direction_name(*(const enum ncm_direction *)member);
    case NCM_FIELD_TEXT:
        break;
    }
    return "";
}

void ncm_fields_write(FILE *out, const struct ncm_field *fields, const void *object)
{
    for (const struct ncm_field *field = fields; field->key; field++) {
        char room[NCM_ADDRESS_TEXT_SIZE];
        const char *text = format(field->type, (const char *)object + field->offset, room);
        const char *quote = !strpbrk(text, " ;#") ? "" : strchr(text, '"') ? "'" : "\"";

        if (text[0])
            fprintf(out, "%s = %s%s%s\n", field->key, quote, text, quote);
    }
}
