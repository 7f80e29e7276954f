#include "cli/generate/deployment.h"

#include <stdlib.h>

const char *const cli_layout_names[] = {"loopback", "hosts", "subnets", "compose"};

void cli_addresses_free(struct cli_addresses *addresses)
{
    free(addresses->nodes);
    free(addresses->sinks);
    memset(addresses, 0, sizeof *addresses);
}

unsigned cli_wire_between(const struct ncm_network *network, unsigned a, unsigned b)
{
    const struct ncm_network_link *link = network->links;

    while (!(link->from == a && link->to == b) && !(link->from == b && link->to == a))
        link++;
    return (unsigned)(link - network->links);
}
