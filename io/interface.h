/* Whether an interface or an address that a file names is there, and fit for use. */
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

/* The index of loopback, in every network namespace. */
#define INTERFACE_LOOPBACK 1

struct interface_state {
    char name[NCM_INTERFACE_SIZE];
    unsigned index;           /* 0: there is no such interface */
    struct ncm_error problem; /* why it cannot be used; else empty */
};

/* By its name or its number. `fd` is any socket, so that the answer needs no open file. */
void interface_look_up(struct interface_state *state, int fd, const char *name);

/* Whether the interface has this address, ready for use. */
bool interface_check_address(const struct interface_state *state,
                             const struct ncm_endpoint *address, struct ncm_error *error);
