/* What the files of `ncmix generate` share. */
#pragma once

#include <jansson.h>
#include <stdio.h>

#include "cli/generate/generate.h"

enum cli_layout {
    CLI_LOOPBACK,
    CLI_HOSTS,
    CLI_SUBNETS,
    CLI_COMPOSE,
    CLI_LAYOUTS,
};

#define CLI_SUBNET_PREFIX 30
#define CLI_COMPOSE_FILE "docker-compose.yml"
#define CLI_COMPOSE_KEY_FOLDER "/var/lib/ncmix"

struct cli_compose;

/* A network, and where each part of it runs. */
struct cli_deployment {
    const struct ncm_network *network;
    enum cli_layout layout;
    const char *folder;
    struct cli_ports ports;
    struct cli_compose *compose; /* in that layout */
};

/* generate_layout.c */

const char *cli_layout_name(enum cli_layout layout);

/* `hosts` if the file gives any node an address, else `loopback`. */
enum cli_layout cli_layout_default(const struct ncm_network *network);

/* Fills in the ports, which the caller frees whether or not it succeeds. See generate.h for 0. */
bool cli_layout_assign(struct cli_deployment *deployment, uint16_t base_port,
                       struct ncm_error *error);

void cli_layout_node(const struct cli_deployment *deployment, unsigned node,
                     struct ncm_node_config *config);

/* Opposite links share a wire, which has the number of the first of them. */
unsigned cli_layout_wire(const struct ncm_network *network, unsigned link);

/* In `subnets`, the address of a node on a wire. */
struct ncm_address cli_layout_subnet_address(const struct ncm_network *network, unsigned wire,
                                             unsigned node);

/* generate_compose.c */

/* Names the services, and points each sink at its receiver. Release it with cli_compose_free(). */
bool cli_compose_prepare(struct cli_deployment *deployment, struct ncm_error *error);
void cli_compose_free(struct cli_compose *compose);

/* A node's service, which is also its host name. */
const char *cli_compose_service(const struct cli_compose *compose, unsigned node);

void cli_compose_write(FILE *out, const struct cli_deployment *deployment);

/* generate_folder.c */

struct cli_file {
    char name[NCM_NAME_SIZE + 8];
    char *text;
};

/*
 * Makes the folder hold these files, and no others that it wrote before. With `key` it also makes
 * a key, unless there is one. Changes nothing if somebody else's file is in the way.
 */
enum cli_exit cli_folder_update(const char *folder, const struct cli_file *files, unsigned count,
                                bool key);

/* generate_report.c */

json_t *cli_deployment_json(const struct cli_deployment *deployment);
void cli_deployment_print(const struct cli_deployment *deployment);
