/* Loads a node file and its keys aside, so that a faulty one leaves the running node alone. */
#include <sodium.h>
#include <stdlib.h>

#include "config/config.h"
#include "daemon.h"

/* Keys all look alike, and one in the wrong place would protect nothing, or give a secret away. */
static bool check_keys(const struct setup *setup, const char *file, struct ncm_error *error)
{
    const struct ncm_node_config *config = &setup->config;
    const struct ncm_keys *keys = &setup->keys;
    struct ncm_node_key own = ncm_node_key_public(&keys->private_key);

    if (sodium_memcmp(keys->private_key.bytes, keys->network, NCM_KEY_SIZE) == 0)
        return ncm_fail(error,
                        "%s: is the network key, which every node has; make this node its own with "
                        "\"ncmix keygen --node\"",
                        config->private_key_file);
    for (unsigned i = 0; i < config->n_neighbors; i++) {
        const struct ncm_node_key *key = &config->neighbors[i].public_key;
        const char *mistake =
            ncm_node_key_equal(key, &own)                 ? "this node's own"
            : ncm_node_key_equal(key, &keys->private_key) ? "this node's private key"
            : key->given && !sodium_memcmp(key->bytes, keys->network, NCM_KEY_SIZE)
                ? "the network key"
                : NULL;

        if (mistake)
            return ncm_fail(error,
                            "%s: the public_key of %s is %s; give what \"ncmix keygen --node\" "
                            "printed on that neighbour",
                            file, ncm_link_label(&config->neighbors[i].link).text, mistake);
    }
    return true;
}

static bool load_keys(struct setup *setup, const struct daemon_options *options,
                      struct ncm_error *error)
{
    struct ncm_node_config *config = &setup->config;

    if (options->key_file)
        ncm_copy_text(config->key_file, sizeof config->key_file, options->key_file);
    if (!ncm_key_load(setup->keys.network, config->key_file, error))
        return false;
    if (!config->private_key_file[0])
        return true;
    if (options->private_key_file)
        ncm_copy_text(config->private_key_file, sizeof config->private_key_file,
                      options->private_key_file);
    return ncm_private_key_load(&setup->keys.private_key, config->private_key_file, error) &&
           check_keys(setup, options->file, error);
}

struct setup *setup_load(const struct daemon_options *options, struct ncm_error *error)
{
    struct setup *setup = ncm_alloc(1, sizeof *setup);

    if (ncm_node_config_load(&setup->config, options->file, error) &&
        load_keys(setup, options, error))
        return setup;
    setup_free(setup);
    return NULL;
}

void setup_free(struct setup *setup)
{
    sodium_memzero(&setup->keys, sizeof setup->keys);
    free(setup);
}
