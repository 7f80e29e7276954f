#include "cli/generate/node_keys.h"

#include <errno.h>
#include <sodium.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "cli/generate/keygen.h"
#include "config/config.h"

struct cli_key_path cli_node_key_path(const struct cli_deployment *deployment, unsigned node)
{
    struct cli_key_path path;

    snprintf(path.text, sizeof path.text, "%s/%s%s" CLI_PRIVATE_KEY_SUFFIX, deployment->folder,
             deployment->layout == CLI_COMPOSE ? CLI_PRIVATE_FOLDER "/" : "",
             deployment->network->nodes[node].name);
    return path;
}

static bool has_file(const struct cli_deployment *deployment, unsigned node)
{
    struct stat status;

    return lstat(cli_node_key_path(deployment, node).text, &status) == 0;
}

enum cli_exit cli_node_keys_prepare(struct cli_deployment *deployment)
{
    unsigned n_nodes = deployment->network->n_nodes;
    struct cli_node_keys *keys = deployment->keys = ncm_alloc(n_nodes, sizeof *keys);
    struct ncm_error error;

    for (unsigned i = 0; i < n_nodes; i++) {
        struct cli_key_path path = cli_node_key_path(deployment, i);

        keys[i].is_new = !has_file(deployment, i);
        if (keys[i].is_new)
            cli_private_key_make(&keys[i].private_key);
        else if (!ncm_private_key_load(&keys[i].private_key, path.text, &error))
            return cli_fail(CLI_BAD_INPUT, "%s", error.text);
        keys[i].public_key = ncm_node_key_public(&keys[i].private_key);
        for (unsigned other = 0; other < i && !keys[i].is_new; other++)
            if (ncm_node_key_equal(&keys[i].public_key, &keys[other].public_key))
                return cli_fail(CLI_BAD_INPUT,
                                "%s is the key of %s too; remove it, and a new one will be made",
                                path.text, deployment->network->nodes[other].name);
    }
    return CLI_DONE;
}

enum cli_exit cli_node_keys_write(const struct cli_deployment *deployment)
{
    enum cli_exit status = CLI_DONE;
    struct cli_key_path folder;

    snprintf(folder.text, sizeof folder.text, "%s/" CLI_PRIVATE_FOLDER, deployment->folder);
    if (deployment->layout == CLI_COMPOSE && mkdir(folder.text, S_IRWXU) != 0 && errno != EEXIST)
        return cli_cannot_write(folder.text);
    for (unsigned i = 0; status == CLI_DONE && i < deployment->network->n_nodes; i++)
        if (deployment->keys[i].is_new)
            status = cli_key_write(cli_node_key_path(deployment, i).text,
                                   deployment->keys[i].private_key.bytes);
    return status;
}

void cli_node_keys_warn_if_unused(const struct cli_deployment *deployment)
{
    for (unsigned i = 0; i < deployment->network->n_nodes; i++) {
        if (has_file(deployment, i)) {
            cli_fail(CLI_DONE,
                     "warning: the new files do not use node keys such as %s; to go on using them, "
                     "run \"ncmix generate\" with --node-keys",
                     cli_node_key_path(deployment, i).text);
            return;
        }
    }
}

void cli_node_keys_free(struct cli_deployment *deployment)
{
    if (deployment->keys)
        sodium_memzero(deployment->keys, deployment->network->n_nodes * sizeof *deployment->keys);
    free(deployment->keys);
    deployment->keys = NULL;
}
