/* A network file that loads must give every node a view, whose tunnels load as a node file. */
#include "fuzz.h"

#include <assert.h>
#include <stdlib.h>

#include "config/config.h"
#include "config/text.h"

static void expect_tunnels_load(struct ncm_node_config *config)
{
    unsigned n_routes = config->n_routes;
    struct ncm_error error;
    size_t length;
    char *text;
    FILE *out = ncm_text_open(&text, &length);

    config->n_neighbors = config->n_sources = config->n_sinks = 0; /* they have no addresses yet */
    config->settings = ncm_settings_default();
    ncm_node_config_write(out, config);
    fclose(out);
    bool loads = ncm_node_config_parse(config, text, length, "/node.ini", &error);

    assert(loads && config->n_routes == n_routes);
    free(text);
}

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
        sources += config.n_sources + config.n_tunnels;
        if (config.device.n_ips)
            expect_tunnels_load(&config);
    }
    assert(sources == network.n_flows);
    ncm_network_free(&network);
    return 0;
}
