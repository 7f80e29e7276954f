/*
 * What addresses, as they are written, tell of sockets that would meet: two listeners on one port,
 * or a sink that delivers into a source. No name is looked up, and only "localhost" is known.
 */
#pragma once

#include "model/address.h"

bool ncm_address_is_wildcard(const struct ncm_address *address);
bool ncm_address_is_loopback(const struct ncm_address *address);
bool ncm_address_is_group(const struct ncm_address *address);

/* Whether only a look-up would tell what it is. */
bool ncm_address_is_name(const struct ncm_address *address);

/* Whether two listeners would want the same port of the same address. */
bool ncm_addresses_clash(const struct ncm_address *a, const struct ncm_address *b);

/* The same for two sources, which may share a group and port if they join it differently. */
bool ncm_sources_clash(const struct ncm_address *a, const struct ncm_join *a_join,
                       const struct ncm_address *b, const struct ncm_join *b_join);

/* Where a source of a flow listens, or where a sink of it delivers. */
struct ncm_flow_end {
    const char *flow, *node;
    const struct ncm_address *address;
    const struct ncm_address *host; /* the node's own address, which tells machines apart */
    const char *interface, *sender; /* either may be empty; a sink has no sender */
};

/*
 * A sink may deliver into the source of another flow, but if that leads back to its own, one
 * datagram goes round for ever. Returns a sink on such a loop, and describes the loop; or NULL.
 */
const struct ncm_flow_end *ncm_find_loop(const struct ncm_flow_end *sources, unsigned n_sources,
                                         const struct ncm_flow_end *sinks, unsigned n_sinks,
                                         struct ncm_error *error);
