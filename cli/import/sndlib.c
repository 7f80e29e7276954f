#include "cli/import/sndlib.h"

#include <math.h>
#include <strings.h>

#include "config/value.h"

#define MAX_NUMBER 1e15

bool cli_sndlib_number(const struct cli_source *source, unsigned line, const char *text,
                       double *number)
{
    struct ncm_error why;

    *number = NAN;
    return !text[0] || ncm_parse_decimal(text, -MAX_NUMBER, MAX_NUMBER, number, &why) ||
           cli_source_fail(source, line, "%s", why.text);
}

bool cli_sndlib_capacity(const struct cli_source *source, struct cli_graph_edge *edge,
                         const char *text, bool installed)
{
    enum cli_speed_source kind = installed ? CLI_SPEED_BARE : CLI_SPEED_OF_MODULE;
    double capacity = NAN;

    if (strcasecmp(text, "UNLIMITED") != 0 &&
        !cli_sndlib_number(source, edge->ends.line, text, &capacity))
        return false;
    if (capacity > 0 &&
        (kind > edge->speed_source || (kind == edge->speed_source && capacity < edge->speed))) {
        edge->speed = capacity;
        edge->speed_source = kind;
    }
    return true;
}

/* Most files have 0 throughout, which is no weight. */
bool cli_sndlib_routing_cost(const struct cli_source *source, struct cli_graph_edge *edge,
                             const char *text)
{
    double cost;

    if (!cli_sndlib_number(source, edge->ends.line, text, &cost))
        return false;
    if (cost > 0 && cost <= NCM_MAX_COST)
        edge->weight = cost;
    return true;
}

void cli_sndlib_unit(struct cli_graph *graph, const char *text)
{
    static const char *const units[] = {"BITPERSEC", "KBITPERSEC", "MBITPERSEC", "GBITPERSEC"};

    for (unsigned i = 0; i < NCM_COUNT(units); i++)
        if (strcasecmp(text, units[i]) == 0)
            graph->unit_bps = pow(1000, i);
}

bool cli_sndlib_place_on_earth(struct cli_graph *graph)
{
    bool any = false;

    for (unsigned i = 0; i < graph->n_nodes; i++) {
        if (fabs(graph->nodes[i].x) > 180 || fabs(graph->nodes[i].y) > 90)
            return false;
        any |= !isnan(graph->nodes[i].x);
    }
    for (unsigned i = 0; i < graph->n_nodes; i++) {
        struct cli_graph_node *node = &graph->nodes[i];

        node->longitude = node->x;
        node->latitude = node->y;
        node->x = node->y = NAN;
    }
    return any;
}
