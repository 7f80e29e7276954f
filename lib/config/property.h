/* A key of an INI section, tied to a member of a struct, so that one list reads and writes it. */
#pragma once

#include <stdio.h>

#include "util/base.h"

enum ncm_property_type {
    NCM_PROPERTY_NAME,          /* char[NCM_NAME_SIZE] */
    NCM_PROPERTY_PATH,          /* char[NCM_PATH_SIZE] */
    NCM_PROPERTY_ADDRESS,       /* struct ncm_address */
    NCM_PROPERTY_LOCAL_ADDRESS, /* the same, and a port alone will do */
    NCM_PROPERTY_HOST_IP,       /* char[NCM_IP_TEXT_SIZE] */
    NCM_PROPERTY_INTERFACE,     /* char[NCM_INTERFACE_SIZE] */
    NCM_PROPERTY_DEVICE,        /* the same, of one that we make */
    NCM_PROPERTY_PUBLIC_KEY,    /* struct ncm_node_key */
    NCM_PROPERTY_DSCP,          /* unsigned */
    NCM_PROPERTY_COUNT,         /* unsigned, from min to max */
    NCM_PROPERTY_DECIMAL,       /* double, from min to max */
    NCM_PROPERTY_POSITIVE,      /* a decimal that is 0 only if it is not given */
    NCM_PROPERTY_COORDINATE,    /* struct ncm_coordinate, from min to max */
    NCM_PROPERTY_SHARE,         /* double */
    NCM_PROPERTY_RATE,          /* uint64_t */
    NCM_PROPERTY_DURATION,      /* uint64_t, from min to max */
    NCM_PROPERTY_BOOLEAN,
    NCM_PROPERTY_ALGORITHM,
    NCM_PROPERTY_SCHEME,
    NCM_PROPERTY_DIRECTION,
    NCM_PROPERTY_TEXT, /* no member: the section's own reader takes it */
};

/* An array of properties ends with one that has no key. */
struct ncm_property {
    const char *key;
    enum ncm_property_type type;
    size_t offset;
    double min, max;
    bool required;
    const char *meaning; /* for messages, where the type does not say what to write; or NULL */
};

/* Of keys that both kinds of file have. */
#define NCM_COST_MEANING "a plain number, the price of using one lane"
#define NCM_CAPACITY_MEANING                                                                       \
    "a count of lanes, not a speed: a lane carries one unit, whose speed is \"rate\" in "          \
    "[network]; a link's own is \"bandwidth\""
#define NCM_BANDWIDTH_MEANING "the most bits a second to send on the link, such as 20mbit"
#define NCM_UNITS_MEANING                                                                          \
    "a count of the lanes that the flow needs; a unit's speed is \"rate\" in [network]"
#define NCM_BIND_MEANING "one of the host's own addresses"
#define NCM_EGRESS_MEANING "the link's way out of the host; an address goes in \"bind\""
#define NCM_LISTEN_MEANING "the UDP port, or HOST:PORT, that applications send the flow to"

/* [network], which both kinds of file have: struct ncm_settings. */
extern const struct ncm_property ncm_settings_properties[];

/* In any letter case; NULL if there is none. */
const struct ncm_property *ncm_property_find(const struct ncm_property *properties,
                                             const char *key);

bool ncm_property_parse(const struct ncm_property *property, const char *text, void *object,
                        struct ncm_error *error);

/* Writes "key = value" for each property of an array that is set. */
void ncm_properties_write(FILE *out, const struct ncm_property *properties, const void *object);
