/* The key of each node, for `generate --node-keys`. A key that the folder has is never replaced. */
#pragma once

#include "cli/common/command.h"
#include "cli/generate/deployment.h"

#define CLI_PRIVATE_KEY_SUFFIX ".private"
/* Where the `compose` layout has them, since every container sees the folder itself. */
#define CLI_PRIVATE_FOLDER "private"

/* Reads the keys that the folder has, and makes the others. Writes nothing. */
enum cli_exit cli_node_keys_prepare(struct cli_deployment *deployment);

/* Writes those that it has made. The folder must exist. */
enum cli_exit cli_node_keys_write(const struct cli_deployment *deployment);

/* For a deployment without node keys: warns if the folder has some, which will go unused. */
void cli_node_keys_warn_if_unused(const struct cli_deployment *deployment);

void cli_node_keys_free(struct cli_deployment *deployment);

struct cli_key_path {
    char text[NCM_PATH_SIZE + NCM_NAME_SIZE + 32];
};

struct cli_key_path cli_node_key_path(const struct cli_deployment *deployment, unsigned node);
