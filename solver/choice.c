#include "choice.h"

#include <stdlib.h>
#include <string.h>

void ncm_choice_add(struct ncm_choice *choice, unsigned edge, unsigned terminal, unsigned flow,
                    bool spare)
{
    *NCM_APPEND(choice->hops, choice->n_hops) =
        (struct ncm_choice_hop){edge, (uint16_t)terminal, (uint16_t)flow, spare};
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
    unsigned n_terminals = problem->network->n_terminals;

    *mixture = (struct ncm_mixture){.place = ncm_alloc(problem->n_edges, sizeof *mixture->place),
                                    .served = ncm_alloc(n_terminals, sizeof *mixture->served),
                                    .missing = ncm_alloc(n_terminals, sizeof *mixture->missing),
                                    .unspared = ncm_alloc(n_terminals, sizeof *mixture->unspared)};
}

void ncm_mixture_free(struct ncm_mixture *mixture)
{
    free(mixture->used);
    free(mixture->place);
    free(mixture->served);
    free(mixture->missing);
    free(mixture->unspared);
}

static void clear(struct ncm_mixture *mixture, const struct ncm_problem *problem)
{
    size_t size = problem->network->n_terminals * sizeof(ncm_flowset);

    while (mixture->n_used > 0)
        mixture->place[mixture->used[--mixture->n_used].edge] = 0;
    memset(mixture->served, 0, size);
    memcpy(mixture->missing, problem->demands, size);
    if (problem->protects)
        memcpy(mixture->unspared, problem->spared, size);
    mixture->weight = 0;
}

/* Takes an edge into use, if it is not yet. */
static struct ncm_edge_mixture *use(struct ncm_mixture *mixture, const struct ncm_problem *problem,
                                    unsigned edge)
{
    struct ncm_edge_mixture *mixed = ncm_mixture_on(mixture, edge);

    if (mixed)
        return mixed;
    if (mixture->n_used == mixture->room)
        mixture->used = ncm_grow(mixture->used, mixture->room++, sizeof *mixture->used);
    mixed = &mixture->used[mixture->n_used++];
    mixed->x = mixed->refused = NCM_NO_FLOWS;
    mixed->edge = edge;
    mixed->last_hop = mixed->unmixed = 0;
    mixture->place[edge] = mixture->n_used;
    mixture->weight += problem->arcs[problem->arc_of[edge]].weight;
    return mixed;
}

static struct ncm_edge_mixture *under(const struct ncm_mixture *mixture,
                                      const struct ncm_choice *choice, unsigned hop)
{
    return &mixture->used[mixture->place[choice->hops[hop].edge] - 1];
}

/*
 * Runs x downstream and `refused` upstream, and returns whether beta has no cycle. `earlier` links
 * the hops on one edge, as `last_hop` starts them. `order` has room for the used edges.
 */
static bool spread(struct ncm_mixture *mixture, const struct ncm_choice *choice,
                   const unsigned *earlier, unsigned *order)
{
    unsigned count = 0;

    for (unsigned i = 0; i < mixture->n_used; i++)
        if (!mixture->used[i].unmixed)
            order[count++] = i;
    for (unsigned done = 0; done < count; done++) {
        const struct ncm_edge_mixture *edge = &mixture->used[order[done]];

        for (unsigned next = edge->last_hop; next; next = earlier[next - 1]) {
            struct ncm_edge_mixture *onward;

            if (!ncm_choice_turn(choice, next))
                continue;
            onward = under(mixture, choice, next);
            ncm_flows_unite(&onward->x, edge->x);
            if (--onward->unmixed == 0)
                order[count++] = (unsigned)(onward - mixture->used);
        }
    }
    for (unsigned left = count; left > 0; left--) {
        struct ncm_edge_mixture *edge = &mixture->used[order[left - 1]];

        for (unsigned next = edge->last_hop; next; next = earlier[next - 1])
            if (ncm_choice_turn(choice, next))
                ncm_flows_unite(&edge->refused, under(mixture, choice, next)->refused);
    }
    return count == mixture->n_used;
}

/* x only grows along a path, so what a path tolerates is judged on its last edge. */
bool ncm_mixture_derive(struct ncm_mixture *mixture, const struct ncm_problem *problem,
                        enum ncm_scheme scheme, const struct ncm_choice *choice)
{
    unsigned *earlier = ncm_alloc(2 * (size_t)choice->n_hops, sizeof *earlier);
    ncm_flowset all = NCM_ALL_FLOWS;
    bool valid;

    clear(mixture, problem);
    for (unsigned i = 0; i < choice->n_hops; i++) {
        const struct ncm_choice_hop *hop = &choice->hops[i];
        struct ncm_edge_mixture *edge = use(mixture, problem, hop->edge);

        ncm_flows_add(&edge->x, hop->flow);
        edge->unmixed += ncm_choice_turn(choice, i);
        earlier[i] = edge->last_hop;
        edge->last_hop = i + 1;
        if (ncm_choice_turn(choice, i + 1))
            continue;
        ncm_flows_unite(
            &edge->refused,
            ncm_flows_minus(all, ncm_problem_tolerated(problem, scheme, hop->terminal, hop->flow)));
        if (hop->spare)
            ncm_flows_remove(&mixture->unspared[hop->terminal], hop->flow);
        else
            ncm_flows_add(&mixture->served[hop->terminal], hop->flow);
    }
    valid = spread(mixture, choice, earlier, earlier + choice->n_hops);
    for (unsigned i = 0; i < choice->n_hops; i++) {
        const struct ncm_edge_mixture *edge = under(mixture, choice, i);
        unsigned t = choice->hops[i].terminal;

        if (ncm_choice_turn(choice, i + 1))
            continue;
        valid = valid && !ncm_flows_overlap(edge->x, edge->refused);
        ncm_flows_unite(&mixture->missing[t], ncm_flows_minus(edge->x, problem->own[t]));
        ncm_flows_subtract(&mixture->missing[t], mixture->served[t]);
    }
    free(earlier);
    return valid;
}

/* So that the plan numbers flows and terminals as the network does. */
static void name_plan(struct ncm_plan *plan, const struct ncm_network *network)
{
    char name[NCM_UNIT_NAME_SIZE];

    for (unsigned unit = 0; unit < network->n_units; unit++) {
        ncm_network_unit_name(network, unit, name);
        ncm_plan_flow(plan, name);
    }
    for (unsigned t = 0; t < network->n_terminals; t++)
        ncm_plan_terminal(plan, network->nodes[network->terminals[t].node].name);
}

bool ncm_choice_plan(struct ncm_plan *plan, const struct ncm_problem *problem,
                     enum ncm_scheme scheme, const struct ncm_choice *choice,
                     struct ncm_error *error)
{
    const struct ncm_network_node *nodes = problem->network->nodes;
    struct ncm_mixture mixture;

    *plan = (struct ncm_plan){.scheme = scheme};
    name_plan(plan, problem->network);
    ncm_mixture_init(&mixture, problem);
    ncm_mixture_derive(&mixture, problem, scheme, choice);
    for (unsigned i = 0; i < mixture.n_used; i++) {
        const struct ncm_edge_mixture *used = &mixture.used[i];
        const struct ncm_arc *arc = &problem->arcs[problem->arc_of[used->edge]];
        struct ncm_plan_edge *edge =
            ncm_plan_add_edge(plan, nodes[arc->from].name, nodes[arc->to].name, arc->link,
                              used->edge - arc->first_edge, arc->cost);

        edge->x = used->x;
    }
    for (unsigned i = 0; i < choice->n_hops; i++) {
        const struct ncm_choice_hop *hop = &choice->hops[i];
        struct ncm_plan_edge *edge = &plan->edges[mixture.place[hop->edge] - 1];

        (hop->spare ? ncm_plan_add_spare : ncm_plan_serve)(edge, hop->terminal, hop->flow);
        if (ncm_choice_turn(choice, i)) {
            const struct ncm_plan_edge *input = &plan->edges[mixture.place[hop[-1].edge] - 1];

            ncm_plan_add_input(edge, input->from, input->link, input->lane);
        }
    }
    ncm_mixture_free(&mixture);
    if (ncm_plan_check(plan, problem->network, true, error) &&
        ncm_plan_protects(plan, problem->network, error))
        return true;
    ncm_plan_free(plan);
    return false;
}
