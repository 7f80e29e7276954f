/* A Compose project: a container for each node, sender and receiver; a network for each pair. */
#pragma once

#include <stdio.h>

#include "cli/generate/deployment.h"

#define CLI_COMPOSE_FILE "docker-compose.yml"
#define CLI_COMPOSE_NODE_KEY_FOLDER "/var/lib/ncmix-node"
#define CLI_COMPOSE_KEY_FOLDER "/var/lib/ncmix"

/* Names the services, and points each sink at its receiver. Release it with cli_compose_free(). */
bool cli_compose_prepare(struct cli_deployment *deployment, struct ncm_error *error);
void cli_compose_free(struct cli_compose *compose);

/* A node's service, which is also its host name. */
const char *cli_compose_service(const struct cli_compose *compose, unsigned node);

/* The Docker network of a wire, and the host name that reaches a node by that wire. */
const char *cli_compose_network(const struct cli_compose *compose, unsigned wire);
const char *cli_compose_host(const struct cli_compose *compose, unsigned node, unsigned wire);

void cli_compose_write(FILE *out, const struct cli_deployment *deployment);
