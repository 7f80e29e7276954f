/* Whether the interface and the address that a link must leave by are there, and fit for use. */
#pragma once

#include <ifaddrs.h>

#include "io/endpoint.h"

struct interface {
    unsigned index;                    /* 0: none is named */
    struct ncm_endpoint addresses[32]; /* with no port */
    unsigned n_addresses;
};

/* Looks an egress up in a list from getifaddrs(). If it is not usable, the error says why. */
bool interface_find(struct interface *interface, const struct ncm_egress *egress,
                    const struct ifaddrs *all, struct ncm_error *error);

bool interface_has(const struct interface *interface, const uint8_t ip[16]);

/* Whether it has an address that a packet to `remote` could come from. */
bool interface_reaches(const struct interface *interface, const struct ncm_endpoint *remote);
