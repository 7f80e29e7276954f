/* The installed interface, which keeps the library's own structs free to change. */
#include "../../include/ncmix.h"

#include <assert.h>
#include <locale.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "config/config.h"
#include "config/property.h"
#include "gf/gf.h"
#include "sim/search_run.h"

struct ncmix_network {
    struct ncm_network network;
};

struct ncmix_plan {
    struct ncm_search_result result;
};

/* Returns `succeeded`, and if it is false hands the message to the caller. */
static bool conclude(bool succeeded, const struct ncm_error *why, char *error)
{
    if (!succeeded && error)
        ncm_copy_text(error, NCMIX_ERROR_SIZE, why->text);
    return succeeded;
}

/* Numbers in files have a decimal point, whatever locale the calling program has chosen. */
static locale_t enter_c_locale(void)
{
    return uselocale(newlocale(LC_ALL_MASK, "C", NULL));
}

static void leave_c_locale(locale_t callers)
{
    freelocale(uselocale(callers));
}

const char *ncmix_version(void)
{
    return NCM_VERSION;
}

/* Parses `text`, or without one reads `path`. */
static struct ncmix_network *read_network(const char *path, const char *text, size_t length,
                                          char *error)
{
    struct ncmix_network *network = ncm_alloc(1, sizeof *network);
    locale_t callers = enter_c_locale();
    struct ncm_error why;
    bool valid = text ? ncm_network_parse(&network->network, text, length, path, &why)
                      : ncm_network_load(&network->network, path, &why);

    leave_c_locale(callers);
    if (conclude(valid, &why, error))
        return network;
    free(network);
    return NULL;
}

struct ncmix_network *ncmix_network_load(const char *path, char *error)
{
    return read_network(path, NULL, 0, error);
}

struct ncmix_network *ncmix_network_parse(const char *text, size_t length, char *error)
{
    return read_network("text", length ? text : "", length, error);
}

bool ncmix_network_set(struct ncmix_network *network, const char *key, const char *value,
                       char *error)
{
    struct ncm_settings settings = network->network.settings;
    const struct ncm_property *property = ncm_property_find(ncm_settings_properties, key);
    locale_t callers = enter_c_locale();
    struct ncm_error why;
    bool valid;

    valid = property ? ncm_property_parse(property, value, &settings, &why)
                     : ncm_fail(&why, "unknown key \"%.64s\" in [network]", key);
    leave_c_locale(callers);
    if (valid)
        network->network.settings = settings;
    return conclude(valid, &why, error);
}

void ncmix_network_free(struct ncmix_network *network)
{
    if (network)
        ncm_network_free(&network->network);
    free(network);
}

struct ncmix_plan *ncmix_search(const struct ncmix_network *network, uint64_t seed,
                                uint64_t iterations, char *error)
{
    struct ncm_search_run run = {.seed = seed, .iterations = iterations};
    struct ncmix_plan *plan = ncm_alloc(1, sizeof *plan);
    struct ncm_error why;

    ncm_search_simulate(&network->network, &run, &plan->result);
    if (!plan->result.refusal[0])
        return plan;
    conclude(ncm_fail(&why, "%s", plan->result.refusal), &why, error);
    ncmix_plan_free(plan);
    return NULL;
}

void ncmix_plan_free(struct ncmix_plan *plan)
{
    if (plan)
        ncm_search_result_free(&plan->result);
    free(plan);
}

bool ncmix_plan_check(const struct ncmix_plan *plan, const struct ncmix_network *network,
                      char *error)
{
    struct ncm_error why;
    bool whole = ncm_plan_check(&plan->result.plan, &network->network, true, &why) &&
                 ncm_plan_protects(&plan->result.plan, &network->network, &why);

    return conclude(whole, &why, error);
}

double ncmix_plan_cost(const struct ncmix_plan *plan)
{
    return ncm_plan_cost(&plan->result.plan);
}

size_t ncmix_plan_flow_count(const struct ncmix_plan *plan)
{
    return plan->result.plan.n_flows;
}

size_t ncmix_plan_terminal_count(const struct ncmix_plan *plan)
{
    return plan->result.plan.n_terminals;
}

size_t ncmix_plan_edge_count(const struct ncmix_plan *plan)
{
    return plan->result.plan.n_edges;
}

const char *ncmix_plan_flow_name(const struct ncmix_plan *plan, size_t flow)
{
    assert(flow < ncmix_plan_flow_count(plan));
    return plan->result.plan.flows[flow];
}

const char *ncmix_plan_terminal_name(const struct ncmix_plan *plan, size_t terminal)
{
    assert(terminal < ncmix_plan_terminal_count(plan));
    return plan->result.plan.terminals[terminal];
}

static const struct ncm_plan_edge *edge_at(const struct ncmix_plan *plan, size_t edge)
{
    assert(edge < ncmix_plan_edge_count(plan));
    return &plan->result.plan.edges[edge];
}

const char *ncmix_plan_edge_from(const struct ncmix_plan *plan, size_t edge)
{
    return edge_at(plan, edge)->from;
}

const char *ncmix_plan_edge_to(const struct ncmix_plan *plan, size_t edge)
{
    return edge_at(plan, edge)->to;
}

unsigned ncmix_plan_edge_lane(const struct ncmix_plan *plan, size_t edge)
{
    return edge_at(plan, edge)->lane;
}

const char *ncmix_plan_edge_link(const struct ncmix_plan *plan, size_t edge)
{
    return edge_at(plan, edge)->link;
}

bool ncmix_plan_x(const struct ncmix_plan *plan, size_t edge, size_t flow)
{
    assert(flow < ncmix_plan_flow_count(plan));
    return ncm_flows_has(edge_at(plan, edge)->x, (unsigned)flow);
}

bool ncmix_plan_f(const struct ncmix_plan *plan, size_t edge, size_t terminal, size_t flow)
{
    assert(terminal < ncmix_plan_terminal_count(plan) && flow < ncmix_plan_flow_count(plan));
    return ncm_plan_served(edge_at(plan, edge), (unsigned)terminal) == flow;
}

bool ncmix_plan_spare(const struct ncmix_plan *plan, size_t edge, size_t terminal, size_t flow)
{
    assert(terminal < ncmix_plan_terminal_count(plan) && flow < ncmix_plan_flow_count(plan));
    return ncm_plan_has_spare(edge_at(plan, edge), (unsigned)terminal, (unsigned)flow);
}

bool ncmix_plan_beta(const struct ncmix_plan *plan, size_t edge, size_t input)
{
    const struct ncm_plan_edge *out = edge_at(plan, edge), *in = edge_at(plan, input);

    return strcmp(in->to, out->from) == 0 && ncm_plan_has_input(out, in->from, in->link, in->lane);
}

uint8_t ncmix_gf_mul(uint8_t a, uint8_t b)
{
    return ncm_gf_mul(a, b);
}

uint8_t ncmix_gf_inv(uint8_t a)
{
    return ncm_gf_inv(a);
}

void ncmix_gf_dot(uint8_t *to, const uint8_t *const *from, const uint8_t *c, size_t count,
                  size_t length)
{
    ncm_gf_dot(to, from, c, count, length);
}

unsigned ncmix_gf_rank(uint8_t *matrix, unsigned rows, unsigned columns)
{
    return ncm_gf_rank(matrix, rows, columns);
}
