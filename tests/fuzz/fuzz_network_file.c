/* A network file that loads must give every node a view. */
#include "fuzz.h"

#include <assert.h>

#include "config/config.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct ncm_node_config config;
    struct ncm_network network;
    struct ncm_error error;
    unsigned sources = 0;

    if (!ncm_network_parse(&network, data, size, "/network.ini", &error))
        return 0;
    for (unsigned i = 0; i < network.n_nodes; i++) {
        ncm_node_config_from_network(&config, &network, i);
        assert(ncm_name_valid(config.name));
        sources += config.n_sources;
    }
    assert(sources == network.n_flows);
    ncm_network_free(&network);
    return 0;
}
