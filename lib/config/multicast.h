/* What both kinds of file share of multicast: a source's `interface` and `sender`, and `ttl`. */
#pragma once

#include "config/sections.h"
#include "model/address.h"

/* The keys of a section whose struct has a struct ncm_join at this offset. */
/* clang-format off */
#define NCM_JOIN_PROPERTIES(at)                                                                    \
    {"interface", NCM_PROPERTY_INTERFACE, .offset = (at) + offsetof(struct ncm_join, interface),   \
     .meaning = "where the multicast group is joined"},                                            \
    {"sender", NCM_PROPERTY_HOST_IP, .offset = (at) + offsetof(struct ncm_join, sender),           \
     .meaning = "the one host whose datagrams to the group are taken"}

/* The same for a sink's, which are at these offsets. */
#define NCM_DELIVERY_PROPERTIES(interface_at, ttl_at)                                              \
    {"interface", NCM_PROPERTY_INTERFACE, .offset = (interface_at),                                \
     .meaning = "where delivered datagrams leave the host"},                                       \
    {"ttl", NCM_PROPERTY_COUNT, .offset = (ttl_at), .min = 1, .max = 255,                          \
     .meaning = "the hops that a delivered datagram may make; 1 keeps it on the local network"}
/* clang-format on */

/* Sees that a section's `interface` and `sender` suit its `listen`, as far as the text tells. */
bool ncm_ini_check_join(const struct ncm_ini *ini, const struct ncm_section *section,
                        const struct ncm_address *listen, const struct ncm_join *join);

/* Whether what leaves by an interface can arrive: no other leads to loopback. It may be empty. */
bool ncm_interface_reaches(const char *interface, const struct ncm_address *deliver);

/* Fails if the section has an `interface`, as one that reaches nothing that it delivers to. */
bool ncm_ini_refuse_interface(const struct ncm_ini *ini, const struct ncm_section *section);
