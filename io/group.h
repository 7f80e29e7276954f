/*
 * A socket that reads a multicast group. It takes what its own join asks for, whatever else this
 * host has joined, and shares its port with any program that is willing to.
 */
#pragma once

#include "io/udp.h"

struct group_join {
    struct ncm_endpoint group; /* with its port */
    unsigned interface;        /* an index; 0: the one that the route to the group names */
    const char *sender;        /* the IP address of the only one that is taken; or empty */
};

/* `replaced` is as for endpoint_bind(). */
bool group_open(struct udp *udp, const struct group_join *join, int replaced,
                struct ncm_error *error);

/* In 232/8 or ff3x::/32, where routers forward only from a sender that is named (RFC 4607). */
bool group_is_source_specific(const struct ncm_endpoint *group);
