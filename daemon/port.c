#include "port.h"

#include <stdlib.h>

/* False unless it is an address that has a zone, and needs one. */
static bool parse_zoned(const struct ncm_address *listen, struct ncm_endpoint *local)
{
    struct ncm_address bare = address_without_zone(listen);
    struct ncm_endpoints list;

    if (!address_zone(listen)[0] || !endpoint_parse(&bare, &list))
        return false;
    *local = list.at[0];
    return endpoint_needs_zone(local);
}

struct reader *port_open(struct host *host, const struct ncm_address *listen, int replaced,
                         bool early, struct ncm_error *error)
{
    struct ncm_endpoint local;
    struct reader *reader;
    unsigned index;

    if (!parse_zoned(listen, &local))
        return reader_open(listen, replaced, early, error);
    index = host_interface(host, address_zone(listen))->index;
    reader = ncm_alloc(1, sizeof *reader);
    if (udp_open_in_zone(&reader->udp, &local, index ? index : INTERFACE_LOOPBACK, replaced, error))
        return reader;
    free(reader);
    return NULL;
}

struct reader *port_follow(struct host *host, const struct ncm_address *listen,
                           const struct reader *running, struct ncm_error *problem)
{
    const struct interface_state *interface;
    struct ncm_endpoint local;

    if (!parse_zoned(listen, &local)) {
        endpoint_check_local(&running->udp.local, problem);
        return NULL;
    }
    interface = host_interface(host, address_zone(listen));
    *problem = interface->problem;
    if (!problem->text[0])
        interface_check_address(interface, &local, problem);
    if (!interface->index || interface->index == running->udp.local.scope)
        return NULL;
    return port_open(host, listen, -1, false, problem);
}
