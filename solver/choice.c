#include "choice.h"

#include <stdlib.h>
#include <string.h>

void ncm_choice_add(struct ncm_choice *choice, unsigned edge, unsigned terminal, unsigned flow)
{
    *NCM_APPEND(choice->hops, choice->n_hops) =
        (struct ncm_choice_hop){edge, (uint16_t)terminal, (uint16_t)flow};
}

bool ncm_choice_turn(const struct ncm_choice *choice, unsigned i)
{
    return i > 0 && i < choice->n_hops && choice->hops[i].flow == choice->hops[i - 1].flow &&
           choice->hops[i].terminal == choice->hops[i - 1].terminal;
}

bool ncm_choice_simple(const struct ncm_choice *choice, const struct ncm_problem *problem)
{
    unsigned *left_by = ncm_alloc(problem->network->n_nodes, sizeof *left_by), path = 0;
    bool simple = true;

    for (unsigned i = 0; i < choice->n_hops; i++) {
        const struct ncm_arc *arc = &problem->arcs[problem->arc_of[choice->hops[i].edge]];

        path += !ncm_choice_turn(choice, i);
        left_by[arc->from] = path;
        simple = simple && left_by[arc->to] != path;
    }
    free(left_by);
    return simple;
}

void ncm_mixture_init(struct ncm_mixture *mixture, const struct ncm_problem *problem)
{
    mixture->edges = ncm_alloc(problem->n_edges, sizeof *mixture->edges);
    mixture->order = ncm_alloc(problem->n_edges, sizeof *mixture->order);
}

void ncm_mixture_free(struct ncm_mixture *mixture)
{
    free(mixture->edges);
    free(mixture->order);
}

/*
 * Runs x downstream and `refused` upstream, and returns the number of edges that are neither on
 * nor below a cycle. `earlier` links the hops on one edge, as `last_hop` starts them.
 */
static unsigned spread(struct ncm_mixture *mixture, const struct ncm_choice *choice,
                       const unsigned *earlier)
{
    struct ncm_edge_mixture *edges = mixture->edges;
    unsigned count = 0;

    for (unsigned i = 0; i < choice->n_hops; i++)
        if (!earlier[i] && !edges[choice->hops[i].edge].unmixed)
            mixture->order[count++] = choice->hops[i].edge;
    for (unsigned done = 0; done < count; done++) {
        const struct ncm_edge_mixture *edge = &edges[mixture->order[done]];

        for (unsigned next = edge->last_hop; next; next = earlier[next - 1]) {
            if (!ncm_choice_turn(choice, next))
                continue;
            ncm_flows_unite(&edges[choice->hops[next].edge].x, edge->x);
            if (--edges[choice->hops[next].edge].unmixed == 0)
                mixture->order[count++] = choice->hops[next].edge;
        }
    }
    for (unsigned left = count; left > 0; left--) {
        struct ncm_edge_mixture *edge = &edges[mixture->order[left - 1]];

        for (unsigned next = edge->last_hop; next; next = earlier[next - 1])
            if (ncm_choice_turn(choice, next))
                ncm_flows_unite(&edge->refused, edges[choice->hops[next].edge].refused);
    }
    return count;
}

bool ncm_mixture_derive(struct ncm_mixture *mixture, const struct ncm_problem *problem,
                        enum ncm_scheme scheme, const struct ncm_choice *choice)
{
    unsigned *earlier = ncm_alloc(choice->n_hops, sizeof *earlier), used = 0;
    bool valid;

    memset(mixture->edges, 0, problem->n_edges * sizeof *mixture->edges);
    memset(mixture->served, 0, sizeof mixture->served);
    memcpy(mixture->missing, problem->demands, sizeof mixture->missing);
    mixture->weight = 0;
    for (unsigned i = 0; i < choice->n_hops; i++) {
        const struct ncm_choice_hop *hop = &choice->hops[i];
        struct ncm_edge_mixture *edge = &mixture->edges[hop->edge];
        ncm_flowset tolerated = ncm_problem_tolerated(problem, scheme, hop->terminal, hop->flow);

        if (!ncm_flows_any(edge->x)) {
            used++;
            mixture->weight += problem->arcs[problem->arc_of[hop->edge]].weight;
        }
        ncm_flows_add(&edge->x, hop->flow);
        ncm_flows_unite(&edge->refused, ncm_flows_minus(NCM_ALL_FLOWS, tolerated));
        edge->unmixed += ncm_choice_turn(choice, i);
        earlier[i] = edge->last_hop;
        edge->last_hop = i + 1;
        ncm_flows_add(&mixture->served[hop->terminal], hop->flow);
    }
    valid = spread(mixture, choice, earlier) == used;
    for (unsigned i = 0; i < choice->n_hops; i++) {
        const struct ncm_edge_mixture *edge = &mixture->edges[choice->hops[i].edge];
        unsigned t = choice->hops[i].terminal;

        valid = valid && !ncm_flows_overlap(edge->x, edge->refused);
        ncm_flows_unite(&mixture->missing[t], ncm_flows_minus(edge->x, problem->own[t]));
        ncm_flows_subtract(&mixture->missing[t], mixture->served[t]);
    }
    free(earlier);
    return valid;
}

static void name_plan(struct ncm_plan *plan, const struct ncm_network *network)
{
    for (; plan->n_flows < network->n_units; plan->n_flows++) {
        const struct ncm_network_flow *flow = ncm_network_flow_of(network, plan->n_flows);

        ncm_unit_name(plan->flows[plan->n_flows], flow->name, plan->n_flows - flow->first_unit,
                      flow->units);
    }
    for (; plan->n_terminals < network->n_terminals; plan->n_terminals++)
        ncm_copy_text(plan->terminals[plan->n_terminals], NCM_NAME_SIZE,
                      network->nodes[network->terminals[plan->n_terminals].node].name);
}

bool ncm_choice_plan(struct ncm_plan *plan, const struct ncm_problem *problem,
                     enum ncm_scheme scheme, const struct ncm_choice *choice,
                     struct ncm_error *error)
{
    const struct ncm_network_node *nodes = problem->network->nodes;
    unsigned *number = ncm_alloc(problem->n_edges, sizeof *number); /* in the plan, from 1 */
    struct ncm_mixture mixture;

    *plan = (struct ncm_plan){.scheme = scheme};
    name_plan(plan, problem->network);
    ncm_mixture_init(&mixture, problem);
    ncm_mixture_derive(&mixture, problem, scheme, choice);
    for (unsigned i = 0; i < choice->n_hops; i++) {
        const struct ncm_choice_hop *hop = &choice->hops[i];
        const struct ncm_arc *arc = &problem->arcs[problem->arc_of[hop->edge]];
        struct ncm_plan_edge *edge;

        if (!number[hop->edge]) {
            ncm_plan_add_edge(plan, nodes[arc->from].name, nodes[arc->to].name,
                              hop->edge - arc->first_edge, arc->cost);
            number[hop->edge] = plan->n_edges;
        }
        edge = &plan->edges[number[hop->edge] - 1];
        edge->x = mixture.edges[hop->edge].x;
        edge->f[hop->terminal] = (uint8_t)hop->flow;
        if (ncm_choice_turn(choice, i)) {
            const struct ncm_plan_edge *input = &plan->edges[number[hop[-1].edge] - 1];

            ncm_plan_add_input(edge, input->from, input->lane);
        }
    }
    ncm_mixture_free(&mixture);
    free(number);
    if (ncm_plan_check(plan, problem->network, true, error))
        return true;
    ncm_plan_free(plan);
    return false;
}
