#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "node/agent_state.h"

const char *ncm_search_state_name(enum ncm_search_state state)
{
    static const char *const names[] = {"joining", "searching", "settled", "refused"};

    return names[state];
}

static const struct {
    const char *name, *text;
} demand_states[] = {
    [NCM_DEMAND_SERVED] = {"served", "served"},
    [NCM_DEMAND_NO_SUCH_FLOW] = {"no_such_flow", "no such flow: no connected node sources it"},
    [NCM_DEMAND_TWO_SOURCES] = {"two_sources", "two nodes source a flow of this name"},
    [NCM_DEMAND_UNREACHABLE] = {"source_unreachable",
                                "source unreachable: no directed path leads from it"},
    [NCM_DEMAND_OVER_LIMIT] = {"over_limit", "past the limit on flows or terminals"},
    [NCM_DEMAND_NO_PLAN] = {"no_plan", "no plan found"},
};

const char *ncm_demand_state_name(enum ncm_demand_state state)
{
    return demand_states[state].name;
}

const char *ncm_demand_state_text(enum ncm_demand_state state)
{
    return demand_states[state].text;
}

void ncm_agent_refusal(const struct ncm_agent *agent, char *text, size_t size)
{
    text[0] = '\0';
    if (agent->outlook == NCM_OUTLOOK_TOO_MANY_NODES)
        snprintf(text, size, "the network has more than %d nodes; split it", NCM_MAX_NODES);
    else if (agent->outlook == NCM_OUTLOOK_TOO_MANY_VALUES)
        snprintf(text, size,
                 "algorithm \"edge\" needs more than %d values on an edge, or %d at a node; "
                 "use algorithm = guided",
                 NCM_MAX_EDGE_VALUES, NCM_MAX_NODE_VALUES);
    else if (agent->outlook == NCM_OUTLOOK_TOO_MANY_PATHS)
        snprintf(text, size,
                 "algorithm \"path\" found more than %d paths through a node, or one of more "
                 "than %d hops; use algorithm = guided",
                 NCM_MAX_PATHS, NCM_MAX_PATH_HOPS);
    else if (agent->known.offers_cut)
        snprintf(text, size,
                 "the network has more than %d unit flows in demand, or %d flows; those last by "
                 "name are not served",
                 NCM_MAX_FLOWS, NCM_MAX_OFFERS);
    else if (agent->known.demands_cut)
        snprintf(text, size,
                 "the network has more than %d terminals; those last by name are not served",
                 NCM_MAX_TERMINALS);
}

static enum ncm_demand_state judge(const struct ncm_agent *agent, const struct ncm_demand *demand)
{
    const struct ncm_catalog *known = &agent->known;
    const struct ncm_offer *offer = ncm_catalog_offer(known, demand->flow);
    unsigned t = ncm_catalog_terminal(known, demand->terminal);

    if (!offer)
        return known->n_offers == NCM_MAX_OFFERS ? NCM_DEMAND_OVER_LIMIT : NCM_DEMAND_NO_SUCH_FLOW;
    if (offer->contested)
        return NCM_DEMAND_TWO_SOURCES;
    if (!strcmp(offer->source, demand->terminal))
        return NCM_DEMAND_SERVED;
    if (t == NCM_MAX_TERMINALS ? known->demands_cut : !offer->number && known->offers_cut)
        return NCM_DEMAND_OVER_LIMIT;
    if (t < NCM_MAX_TERMINALS && (offer->number & known->wanted.of[t] & ~agent->reachable.of[t]))
        return NCM_DEMAND_UNREACHABLE;
    if (ncm_share_serves(&agent->running, demand->terminal, offer))
        return NCM_DEMAND_SERVED;
    return NCM_DEMAND_NO_PLAN;
}

static void list_demands(const struct ncm_agent *agent, struct ncm_agent_status *status,
                         const struct ncm_catalog *catalog)
{
    for (unsigned i = 0; i < catalog->n_demands; i++) {
        const struct ncm_demand *demand = &catalog->demands[i];
        struct ncm_demand_status *entry;

        if (catalog != &agent->own && !strcmp(demand->terminal, agent->name))
            continue;
        entry = NCM_APPEND(status->demands, status->n_demands);
        memcpy(entry->terminal, demand->terminal, sizeof entry->terminal);
        memcpy(entry->flow, demand->flow, sizeof entry->flow);
        entry->state = judge(agent, demand);
    }
}

static enum ncm_search_state search_state(const struct ncm_agent *agent)
{
    if (agent->phase != NCM_EPOCH_OPEN || agent->change_us != NCM_NEVER)
        return NCM_STATE_JOINING;
    if (agent->outlook == NCM_OUTLOOK_SEARCHING)
        return NCM_STATE_SEARCHING;
    return agent->outlook == NCM_OUTLOOK_RESTING ? NCM_STATE_SETTLED : NCM_STATE_REFUSED;
}

void ncm_agent_status(const struct ncm_agent *agent, struct ncm_agent_status *status)
{
    const struct ncm_site *site = &agent->site;

    *status = (struct ncm_agent_status){
        .state = search_state(agent),
        .epoch = agent->epoch.number,
        .n_nodes = agent->known.n_nodes,
        .iterations = site->order.iteration,
        .messages_sent = agent->sent,
        .messages_received = agent->received,
        .messages_rejected = agent->rejected,
        .plan_number = agent->running.number,
        .plan_epoch = agent->running.epoch,
        .plans = agent->plans,
        .plan_cost = agent->running.cost,
    };
    ncm_agent_refusal(agent, status->refusal, sizeof status->refusal);
    memcpy(status->root, agent->epoch.root, sizeof status->root);
    if (site->parent < site->n_ports)
        memcpy(status->parent, site->ports[site->parent].name, sizeof status->parent);
    status->plan.scheme = agent->settings.scheme;
    if (agent->running.number)
        ncm_plan_absorb(&status->plan, &agent->running.plan);
    list_demands(agent, status, &agent->own);
    list_demands(agent, status, &agent->known);
}

void ncm_agent_status_free(struct ncm_agent_status *status)
{
    ncm_plan_free(&status->plan);
    free(status->demands);
    status->demands = NULL;
    status->n_demands = 0;
}
