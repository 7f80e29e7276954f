#include "config/property.h"

#include <string.h>
#include <strings.h>

#include "config/key.h"
#include "config/value.h"
#include "model/node_config.h"

#define SETTING(member) .offset = offsetof(struct ncm_settings, member)

const struct ncm_property ncm_settings_properties[] = {
    {"rate", NCM_PROPERTY_RATE, SETTING(rate_bps),
     .meaning = "the bits a second of one unit, and is left out for no limit"},
    {"algorithm", NCM_PROPERTY_ALGORITHM, SETTING(algorithm)},
    {"scheme", NCM_PROPERTY_SCHEME, SETTING(scheme)},
    {"latency", NCM_PROPERTY_DURATION, SETTING(latency_us), .min = NCM_MS, .max = 60 * NCM_SECOND},
    {"timeout", NCM_PROPERTY_DURATION, SETTING(timeout_us), .min = 50 * NCM_MS,
     .max = 600 * NCM_SECOND},
    {"mtu", NCM_PROPERTY_COUNT, SETTING(mtu), .min = NCM_MIN_MTU, .max = NCM_MAX_MTU,
     .meaning = "the bytes of the largest IP packet, such as 1500"},
    {"congestion", NCM_PROPERTY_BOOLEAN, SETTING(congestion)},
    {"dscp", NCM_PROPERTY_DSCP, SETTING(dscp)},
    {"a", NCM_PROPERTY_DECIMAL, SETTING(a), .min = 1e-9, .max = 1},
    {"b", NCM_PROPERTY_POSITIVE, SETTING(b), .min = 1e-9, .max = 1},
    {"prune", NCM_PROPERTY_BOOLEAN, SETTING(prune)},
    {"patience", NCM_PROPERTY_COUNT, SETTING(patience), .max = 1e9,
     .meaning = "a count of the search's iterations, not a time"},
    {0},
};

const struct ncm_property *ncm_property_find(const struct ncm_property *properties, const char *key)
{
    while (properties->key && strcasecmp(properties->key, key) != 0)
        properties++;
    return properties->key ? properties : NULL;
}

static bool parse_count(const struct ncm_property *property, const char *text, unsigned *count,
                        struct ncm_error *error)
{
    uint64_t value;

    if (!ncm_parse_integer(text, (uint64_t)property->min, (uint64_t)property->max, &value, error))
        return false;
    *count = (unsigned)value;
    return true;
}

static bool parse_duration(const struct ncm_property *property, const char *text,
                           uint64_t *duration_us, struct ncm_error *error)
{
    uint64_t min_us = (uint64_t)property->min, max_us = (uint64_t)property->max;
    char min[NCM_NUMBER_TEXT_SIZE], max[NCM_NUMBER_TEXT_SIZE];

    if (!ncm_parse_duration(text, duration_us, error))
        return false;
    if (*duration_us < min_us || *duration_us > max_us)
        return ncm_fail(error, "%.64s is out of range: it must be from %s to %s", text,
                        ncm_format_duration(min, min_us), ncm_format_duration(max, max_us));
    return true;
}

bool ncm_property_parse(const struct ncm_property *property, const char *text, void *object,
                        struct ncm_error *error)
{
    void *member = (char *)object + property->offset;

    switch (property->type) {
    case NCM_PROPERTY_NAME:
        return ncm_parse_name(text, member, error);
    case NCM_PROPERTY_PATH:
        return ncm_copy_text(member, NCM_PATH_SIZE, text) ||
               ncm_fail(error, "the path is longer than %d bytes", NCM_PATH_SIZE - 1);
    case NCM_PROPERTY_ADDRESS:
        return ncm_parse_address(text, member, error);
    case NCM_PROPERTY_LOCAL_ADDRESS:
        return ncm_parse_local_address(text, member, error);
    case NCM_PROPERTY_HOST_IP:
        return ncm_parse_host_ip(text, member, error);
    case NCM_PROPERTY_INTERFACE:
        return ncm_parse_interface(text, member, error);
    case NCM_PROPERTY_DEVICE:
        return ncm_parse_device(text, member, error);
    case NCM_PROPERTY_PUBLIC_KEY:
        return ncm_parse_public_key(text, member, error);
    case NCM_PROPERTY_DSCP:
        return ncm_parse_dscp(text, member, error);
    case NCM_PROPERTY_COUNT:
        return parse_count(property, text, member, error);
    case NCM_PROPERTY_DECIMAL:
    case NCM_PROPERTY_POSITIVE:
        return ncm_parse_decimal(text, property->min, property->max, member, error);
    case NCM_PROPERTY_COORDINATE:
        ((struct ncm_coordinate *)member)->given = true;
        return ncm_parse_decimal(text, property->min, property->max,
                                 &((struct ncm_coordinate *)member)->value, error);
    case NCM_PROPERTY_SHARE:
        return ncm_parse_share(text, member, error);
    case NCM_PROPERTY_RATE:
        return ncm_parse_rate(text, member, error);
    case NCM_PROPERTY_DURATION:
        return parse_duration(property, text, member, error);
    case NCM_PROPERTY_BOOLEAN:
        return ncm_parse_boolean(text, member, error);
    case NCM_PROPERTY_ALGORITHM:
        return ncm_parse_keyword(text, ncm_algorithm_names, NCM_ALGORITHMS, member, error);
    case NCM_PROPERTY_SCHEME:
        return ncm_parse_keyword(text, ncm_scheme_names, NCM_SCHEMES, member, error);
    case NCM_PROPERTY_DIRECTION:
        return ncm_parse_direction(text, member, error);
    case NCM_PROPERTY_TEXT:
        break;
    }
    return true;
}

/* A member as text, in `room` if it needs any; empty if it is not set. */
static const char *format(enum ncm_property_type type, const void *member,
                          char room[NCM_ADDRESS_TEXT_SIZE])
{
    switch (type) {
    case NCM_PROPERTY_NAME:
    case NCM_PROPERTY_PATH:
    case NCM_PROPERTY_HOST_IP:
    case NCM_PROPERTY_DEVICE:
    case NCM_PROPERTY_INTERFACE:
        return member;
    case NCM_PROPERTY_ADDRESS:
    case NCM_PROPERTY_LOCAL_ADDRESS:
        return ncm_format_address(room, member);
    case NCM_PROPERTY_PUBLIC_KEY:
        ncm_key_encode(room, ((const struct ncm_node_key *)member)->bytes);
        return ((const struct ncm_node_key *)member)->given ? room : "";
    case NCM_PROPERTY_DSCP:
    case NCM_PROPERTY_COUNT:
        return *(const unsigned *)member ? ncm_format_decimal(room, *(const unsigned *)member) : "";
    case NCM_PROPERTY_POSITIVE:
        return *(const double *)member > 0 ? ncm_format_decimal(room, *(const double *)member) : "";
    case NCM_PROPERTY_DECIMAL:
    case NCM_PROPERTY_SHARE:
        return ncm_format_decimal(room, *(const double *)member);
    case NCM_PROPERTY_COORDINATE:
        ncm_format_decimal(room, ((const struct ncm_coordinate *)member)->value);
        return ((const struct ncm_coordinate *)member)->given ? room : "";
    case NCM_PROPERTY_RATE:
        return *(const uint64_t *)member ? ncm_format_rate(room, *(const uint64_t *)member) : "";
    case NCM_PROPERTY_DURATION:
        return ncm_format_duration(room, *(const uint64_t *)member);
    case NCM_PROPERTY_BOOLEAN:
        return *(const bool *)member ? "yes" : "no";
    case NCM_PROPERTY_ALGORITHM:
        return ncm_algorithm_name(*(const enum ncm_algorithm *)member);
    case NCM_PROPERTY_SCHEME:
        return ncm_scheme_name(*(const enum ncm_scheme *)member);
    case NCM_PROPERTY_DIRECTION:
        return ncm_direction_name(*(const enum ncm_direction *)member);
    case NCM_PROPERTY_TEXT:
        break;
    }
    return "";
}

void ncm_properties_write(FILE *out, const struct ncm_property *properties, const void *object)
{
    for (const struct ncm_property *property = properties; property->key; property++) {
        char room[NCM_ADDRESS_TEXT_SIZE];
        const char *text = format(property->type, (const char *)object + property->offset, room);
        const char *quote = !strpbrk(text, " ;#") ? "" : strchr(text, '"') ? "'" : "\"";

        if (text[0])
            fprintf(out, "%s = %s%s%s\n", property->key, quote, text, quote);
    }
}
