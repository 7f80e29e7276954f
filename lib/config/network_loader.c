#include "config/network_loader.h"

#include <search.h>

#include "config/text.h"

static bool find_node(const struct ncm_loader *loader, const char *name, unsigned *node)
{
    const char ***found = tfind(&name, &loader->by_name, ncm_names_compare);

    *node = found ? (unsigned)(*found - loader->names) : loader->network->n_nodes;
    return found != NULL;
}

bool ncm_loader_add_node(struct ncm_loader *loader, unsigned line, const char *name, unsigned *node)
{
    struct ncm_network *network = loader->network;

    if (find_node(loader, name, node))
        return true;
    if (network->n_nodes == NCM_MAX_NODES)
        return ncm_ini_fail(&loader->ini, line, "too many nodes: the limit is %d", NCM_MAX_NODES);
    ncm_copy_text(NCM_APPEND(network->nodes, network->n_nodes)->name, NCM_NAME_SIZE, name);
    loader->names[*node] = name;
    return tsearch(&loader->names[*node], &loader->by_name, ncm_names_compare) ||
           ncm_ini_fail(&loader->ini, line, "out of memory");
}

bool ncm_loader_require_node(const struct ncm_loader *loader, unsigned line, const char *name,
                             unsigned *node)
{
    struct ncm_guess guess = {.typed = name};

    if (find_node(loader, name, node))
        return true;
    for (unsigned i = 0; i < loader->network->n_nodes; i++)
        ncm_guess_offer(&guess, loader->network->nodes[i].name);
    return ncm_ini_fail(&loader->ini, line, "unknown node \"%.64s\": no link has it%s", name,
                        guess.best ? guess.hint : "; name it in a [link FROM TO]");
}

bool ncm_loader_add_flow(struct ncm_loader *loader, unsigned line, struct ncm_network_flow flow)
{
    struct ncm_network *network = loader->network;

    if (network->n_units + flow.units > NCM_MAX_FLOWS)
        return ncm_ini_fail(&loader->ini, line,
                            "too many flows: the limit is %d units in all%s; remove flows, or give "
                            "them fewer units and a higher rate",
                            NCM_MAX_FLOWS, flow.tunnel ? ", and a tunnel is a flow each way" : "");
    flow.first_unit = network->n_units;
    network->flows[network->n_flows++] = flow;
    network->n_units += flow.units;
    return true;
}

bool ncm_loader_count_demand(struct ncm_loader *loader, unsigned line, unsigned units)
{
    loader->n_pairs += units;
    return loader->n_pairs <= NCM_MAX_PAIRS_WANTED ||
           ncm_ini_fail(
               &loader->ini, line,
               "too many demands: the limit is %d in all, and each counts once for each unit of "
               "its flow%s; remove demands, or give flows fewer units and a higher rate",
               NCM_MAX_PAIRS_WANTED,
               loader->network->n_tunnels ? ", as does each end of a tunnel" : "");
}

struct ncm_network_terminal *ncm_loader_terminal(struct ncm_loader *loader, unsigned line,
                                                 unsigned node)
{
    struct ncm_network *network = loader->network;
    unsigned t = ncm_network_find_terminal(network, node);

    if (t == NCM_MAX_TERMINALS) {
        ncm_ini_fail(&loader->ini, line,
                     "too many terminals: the limit is %d%s; remove some, or split the network",
                     NCM_MAX_TERMINALS,
                     network->n_tunnels ? ", and each end of a tunnel is one" : "");
        return NULL;
    }
    if (t == network->n_terminals)
        network->terminals[network->n_terminals++] = (struct ncm_network_terminal){.node = node};
    return &network->terminals[t];
}

void ncm_loader_free(struct ncm_loader *loader)
{
    for (unsigned i = 0; i < loader->network->n_nodes; i++)
        tdelete(&loader->names[i], &loader->by_name, ncm_names_compare);
    ncm_ini_free(&loader->ini);
}
