#include <inttypes.h>
#include <sodium.h>
#include <stdlib.h>

#include "config/config.h"
#include "config/value.h"
#include "daemon.h"

struct setup *setup_load(const struct daemon_options *options, struct ncm_error *error)
{
    struct setup *setup = ncm_alloc(1, sizeof *setup);
    struct ncm_node_config *config = &setup->config;

    if (ncm_node_config_load(config, options->file, error)) {
        if (options->key_file)
            ncm_copy_text(config->key_file, sizeof config->key_file, options->key_file);
        if (!config->key_file[0])
            ncm_fail(error, "%s: no key; set \"key_file\" in [node], or give --key-file",
                     options->file);
        else if (ncm_key_load(setup->key, config->key_file, error))
            return setup;
    }
    setup_free(setup);
    return NULL;
}

void setup_free(struct setup *setup)
{
    sodium_memzero(setup->key, sizeof setup->key);
    free(setup);
}

static void describe_settings(FILE *out, const struct ncm_settings *settings)
{
    fprintf(out, "network: algorithm %s, scheme %s, ", ncm_algorithm_name(settings->algorithm),
            ncm_scheme_name(settings->scheme));
    if (settings->rate_bps)
        fprintf(out, "rate %" PRIu64 " bit/s a unit\n", settings->rate_bps);
    else
        fputs("not paced\n", out);
    fprintf(out, "  latency %g ms, timeout %g ms, mtu %u\n", (double)settings->latency_us / NCM_MS,
            (double)settings->timeout_us / NCM_MS, settings->mtu);
    fprintf(out, "  a %g, b %g, prune %s, patience ", settings->a, settings->b,
            settings->prune ? "yes" : "no");
    if (settings->patience)
        fprintf(out, "%u\n", settings->patience);
    else
        fputs("as the algorithm chooses\n", out);
}

void setup_describe(FILE *out, const struct ncm_node_config *config)
{
    char text[NCM_ADDRESS_TEXT_SIZE];

    fprintf(out, "node %s: listens on %s, offload %s\n", config->name,
            ncm_format_address(text, &config->listen), config->offload ? "on" : "off");
    fprintf(out, "  key file %s\n  control socket %s\n", config->key_file, config->control);
    fprintf(out, "  metrics %s\n",
            config->metrics.host[0] ? ncm_format_address(text, &config->metrics) : "off");
    describe_settings(out, &config->settings);
    for (unsigned i = 0; i < config->n_neighbors; i++) {
        const struct ncm_neighbor_config *neighbor = &config->neighbors[i];

        fprintf(out, "neighbour %s: at %s, direction %s, cost %g, capacity %u\n", neighbor->name,
                ncm_format_address(text, &neighbor->address),
                ncm_direction_name(neighbor->direction), neighbor->cost, neighbor->capacity);
    }
    for (unsigned i = 0; i < config->n_sources; i++)
        fprintf(out, "source %s: takes datagrams sent to %s, units %u\n", config->sources[i].flow,
                ncm_format_address(text, &config->sources[i].listen), config->sources[i].units);
    for (unsigned i = 0; i < config->n_sinks; i++)
        fprintf(out, "sink %s: delivers to %s\n", config->sinks[i].flow,
                ncm_format_address(text, &config->sinks[i].deliver));
}
