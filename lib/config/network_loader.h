/* What the readers of a network file's sections share. */
#pragma once

#include "config/sections.h"
#include "model/network.h"

struct ncm_loader {
    struct ncm_ini ini;
    struct ncm_network *network;
    unsigned n_pairs; /* of a terminal and a unit flow that needs a path to it */
    uint8_t n_neighbors[NCM_MAX_NODES];
    const char *names[NCM_MAX_NODES]; /* of the nodes, in `ini` */
    void *by_name; /* a tsearch() tree of those, since a large file names each very often */
    const struct ncm_section *node_sections[NCM_MAX_NODES]; /* NULL for a node with none */
};

/* Frees all but the network. */
void ncm_loader_free(struct ncm_loader *loader);

/* Each of these fails with a message about `line`. The first finds the node if it is not new. */
bool ncm_loader_add_node(struct ncm_loader *loader, unsigned line, const char *name,
                         unsigned *node);
bool ncm_loader_require_node(const struct ncm_loader *loader, unsigned line, const char *name,
                             unsigned *node);
bool ncm_loader_add_flow(struct ncm_loader *loader, unsigned line, struct ncm_network_flow flow);
bool ncm_loader_count_demand(struct ncm_loader *loader, unsigned line, unsigned units);

/* The terminal at a node, which is added if it is new; NULL if there is no room. */
struct ncm_network_terminal *ncm_loader_terminal(struct ncm_loader *loader, unsigned line,
                                                 unsigned node);
