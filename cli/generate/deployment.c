#include "cli/generate/deployment.h"

#include <stdlib.h>
#include <string.h>

const char *const cli_layout_names[] = {"loopback", "hosts", "subnets", "compose"};

void cli_addresses_free(struct cli_addresses *addresses)
{
    free(addresses->nodes);
    free(addresses->sources);
    free(addresses->sinks);
    memset(addresses, 0, sizeof *addresses);
}

void cli_wiring_make(struct cli_deployment *deployment)
{
    const struct ncm_network *network = deployment->network;

    deployment->wiring = ncm_alloc(network->n_nodes, sizeof *deployment->wiring);
    for (unsigned i = 0; i < network->n_links; i++) {
        const struct ncm_network_link *link = &network->links[i];
        struct cli_wiring *from = &deployment->wiring[link->from],
                          *to = &deployment->wiring[link->to];

        if (cli_wire_of(deployment, i) < i)
            continue;
        *NCM_APPEND(from->ends, from->n_ends) = (struct cli_wire_end){link->to, i};
        *NCM_APPEND(to->ends, to->n_ends) = (struct cli_wire_end){link->from, i};
    }
}

void cli_wiring_free(struct cli_deployment *deployment)
{
    for (unsigned i = 0; deployment->wiring && i < deployment->network->n_nodes; i++)
        free(deployment->wiring[i].ends);
    free(deployment->wiring);
    deployment->wiring = NULL;
}

unsigned cli_wire_of(const struct cli_deployment *deployment, unsigned link)
{
    const struct ncm_network_link *links = deployment->network->links;
    const struct cli_wiring *wiring = &deployment->wiring[links[link].from];

    for (unsigned i = 0; i < wiring->n_ends; i++)
        if (wiring->ends[i].neighbor == links[link].to &&
            strcmp(links[wiring->ends[i].wire].name, links[link].name) == 0)
            return wiring->ends[i].wire;
    return link;
}
