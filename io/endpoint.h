/* Addresses as users write them, as the node holds them, and as the kernel takes them. */
#pragma once

#include <netinet/in.h>

#include "model/address.h"

#define ENDPOINT_TEXT_SIZE 80

union socket_address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

/* Whether a socket bound to `local` can send to `remote`. */
bool endpoint_reaches(const struct ncm_endpoint *local, const struct ncm_endpoint *remote);

bool endpoint_is_group(const struct ncm_endpoint *endpoint);
/* In 127.0.0.0/8, or [::1]. */
bool endpoint_is_loopback(const struct ncm_endpoint *endpoint);

/* Whether this host has the address, ready for use. The second says what to do if not. */
bool endpoint_is_local(const struct ncm_endpoint *endpoint);
bool endpoint_check_local(const struct ncm_endpoint *endpoint, struct ncm_error *error);

/* Whether it is an IPv6 address that means something only on one link, or one interface. */
bool endpoint_needs_zone(const struct ncm_endpoint *endpoint);
/* The endpoint on the interface of this index, if it needs one. */
struct ncm_endpoint endpoint_in_zone(const struct ncm_endpoint *endpoint, unsigned interface);

/* The interface in an address such as [fe80::1%eth0]:7400; empty if it names none. */
const char *address_zone(const struct ncm_address *address);
struct ncm_address address_without_zone(const struct ncm_address *address);

void endpoint_map_v4(uint8_t ip[16], struct in_addr v4);
struct ncm_endpoint endpoint_from_socket(const union socket_address *address);

/* The form that a socket of `family` takes. Returns its length. */
socklen_t endpoint_to_socket(const struct ncm_endpoint *endpoint, int family,
                             union socket_address *address);

/* Returns `text`. */
const char *endpoint_text(char text[ENDPOINT_TEXT_SIZE], const struct ncm_endpoint *endpoint);

/* False if the host is a name. Never blocks. */
bool endpoint_parse(const struct ncm_address *address, struct ncm_endpoints *list);

/* The same for an IP address with no port. */
bool endpoint_of_ip(struct ncm_endpoint *endpoint, const char *ip);

/* What a link's socket binds, where the node's is bound to `port`. */
struct ncm_endpoint endpoint_of_egress(const struct ncm_endpoint *port,
                                       const struct ncm_egress *egress);

/* Blocks while a name is looked up. On success the list is not empty. */
bool endpoint_lookup(const struct ncm_address *address, struct ncm_endpoints *list,
                     struct ncm_error *error);

/*
 * A non-blocking socket bound to `address`, and listening if `type` is SOCK_STREAM; or -1.
 * [::] takes IPv4 too, and only that on a host without IPv6. `replaced` is a socket of ours that
 * will be closed in favour of this one and may overlap it until then, or -1. If `early`, the
 * host need not have the address yet.
 */
int endpoint_bind(const struct ncm_address *address, int type, int replaced, bool early,
                  struct ncm_error *error);

/*
 * A non-blocking UDP socket that shares its port with our socket `first`, and with others made
 * here; or -1. Unless `interface` is 0, it uses only the interface of that index.
 */
int endpoint_bind_beside(const struct ncm_endpoint *endpoint, unsigned interface, int first,
                         struct ncm_error *error);

/* Binds a socket, with `replaced` as above. Returns 0, or an errno. */
int endpoint_bind_socket(int fd, const struct ncm_endpoint *endpoint, int replaced);

bool socket_option(int fd, int level, int name, int value);
