/* Loads a node file and its key aside, so that a faulty one leaves the running node alone. */
#include <sodium.h>
#include <stdlib.h>

#include "config/config.h"
#include "daemon.h"

struct setup *setup_load(const struct daemon_options *options, struct ncm_error *error)
{
    struct setup *setup = ncm_alloc(1, sizeof *setup);
    struct ncm_node_config *config = &setup->config;

    if (ncm_node_config_load(config, options->file, error)) {
        if (options->key_file)
            ncm_copy_text(config->key_file, sizeof config->key_file, options->key_file);
        if (ncm_key_load(setup->key, config->key_file, error))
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
