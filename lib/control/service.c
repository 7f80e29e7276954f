#include "control/service.h"

#include <stdio.h>

void ncm_service_free(struct ncm_service *service)
{
    ncm_catalog_free(&service->own);
    ncm_catalog_free(&service->known);
}

static bool same_ends(const struct ncm_catalog *a, const struct ncm_catalog *b)
{
    if (a->n_nodes != b->n_nodes || a->n_offers != b->n_offers || a->n_demands != b->n_demands)
        return false;
    for (unsigned i = 0; i < a->n_offers; i++)
        if (strcmp(a->offers[i].flow, b->offers[i].flow) != 0 ||
            a->offers[i].units != b->offers[i].units || a->offers[i].stream != b->offers[i].stream)
            return false;
    for (unsigned i = 0; i < a->n_demands; i++)
        if (strcmp(a->demands[i].flow, b->demands[i].flow) != 0)
            return false;
    return true;
}

bool ncm_service_configure(struct ncm_service *service, const struct ncm_node_config *config,
                           const uint64_t *streams)
{
    const struct ncm_catalog *old = ncm_service_own(service);
    struct ncm_catalog listed = {.n_nodes = 1}, own = {0};
    bool changed;

    for (unsigned i = 0; i < config->n_sources; i++) {
        const struct ncm_offer *before = ncm_catalog_offer(old, config->sources[i].flow);
        struct ncm_offer *offer = NCM_APPEND(listed.offers, listed.n_offers);

        ncm_copy_text(offer->flow, sizeof offer->flow, config->sources[i].flow);
        ncm_copy_text(offer->source, sizeof offer->source, service->self->name);
        offer->units = config->sources[i].units;
        offer->stream = streams[i];
        offer->age_us = before ? before->age_us : 0;
    }
    for (unsigned i = 0; i < config->n_sinks; i++) {
        struct ncm_demand *demand = NCM_APPEND(listed.demands, listed.n_demands);

        ncm_copy_text(demand->terminal, sizeof demand->terminal, service->self->name);
        ncm_copy_text(demand->flow, sizeof demand->flow, config->sinks[i].flow);
        demand->age_us = old->n_demands ? old->demands[0].age_us : 0;
    }
    ncm_catalog_merge(&own, &listed);
    ncm_catalog_free(&listed);
    changed = !same_ends(&own, old);
    ncm_catalog_free(&service->own);
    service->own = own;
    return changed;
}

/*
 * What had a number in the last epoch grows older. The rest starts again from 0, and so does a flow
 * that wants more units, lest it push out one that runs.
 */
const struct ncm_catalog *ncm_service_own(struct ncm_service *service)
{
    const struct ncm_catalog *known = &service->known;
    struct ncm_catalog *own = &service->own;
    uint64_t elapsed_us = service->self->now_us - service->aged_us;
    unsigned t = ncm_catalog_terminal(known, service->self->name);
    bool is_terminal = t < NCM_MAX_TERMINALS && ncm_flows_any(known->wanted.of[t]);

    for (unsigned i = 0; i < own->n_offers; i++) {
        struct ncm_offer *offer = &own->offers[i];
        const struct ncm_offer *listed = ncm_catalog_offer(known, offer->flow);

        offer->age_us = listed && ncm_flows_count(listed->number) >= offer->units
                            ? offer->age_us + elapsed_us
                            : 0;
    }
    for (unsigned i = 0; i < own->n_demands; i++)
        own->demands[i].age_us = is_terminal ? own->demands[i].age_us + elapsed_us : 0;
    service->aged_us = service->self->now_us;
    return own;
}

static void find_refusal(const struct ncm_service *service, char *text, size_t size)
{
    text[0] = '\0';
    if (service->activity == NCM_TOO_MANY_NODES)
        snprintf(text, size, "the network has more than %d nodes; split it", NCM_MAX_NODES);
    else if (service->activity == NCM_TOO_MANY_VALUES)
        snprintf(text, size,
                 "algorithm \"edge\" needs more than %d values on an edge, or %d at a node; "
                 "use algorithm = guided",
                 NCM_MAX_EDGE_VALUES, NCM_MAX_NODE_VALUES);
    else if (service->activity == NCM_TOO_MANY_PATHS)
        snprintf(text, size,
                 "algorithm \"path\" found more than %d paths through a node, or one of more "
                 "than %d hops; use algorithm = guided",
                 NCM_MAX_PATHS, NCM_MAX_PATH_HOPS);
    else if (service->known.offers_cut)
        snprintf(text, size,
                 "the network has more than %d unit flows in demand, or %d flows; the newest wait "
                 "until others are removed",
                 NCM_MAX_FLOWS, NCM_MAX_OFFERS);
    else if (service->known.demands_cut)
        snprintf(text, size,
                 "the network has more than %d terminals; the newest wait until others are removed",
                 NCM_MAX_TERMINALS);
}

static enum ncm_demand_state judge(const struct ncm_service *service,
                                   const struct ncm_share *running, const struct ncm_demand *demand)
{
    const struct ncm_catalog *known = &service->known;
    const struct ncm_offer *offer = ncm_catalog_offer(known, demand->flow);
    unsigned t = ncm_catalog_terminal(known, demand->terminal);

    if (!offer)
        return known->n_offers == NCM_MAX_OFFERS ? NCM_DEMAND_OVER_LIMIT : NCM_DEMAND_NO_SUCH_FLOW;
    if (offer->contested)
        return NCM_DEMAND_TWO_SOURCES;
    if (!strcmp(offer->source, demand->terminal))
        return NCM_DEMAND_SERVED;
    if (t == NCM_MAX_TERMINALS ? known->demands_cut
                               : !ncm_flows_any(offer->number) && known->offers_cut)
        return NCM_DEMAND_OVER_LIMIT;
    if (t < NCM_MAX_TERMINALS &&
        !ncm_flows_within(ncm_flows_common(offer->number, known->wanted.of[t]),
                          service->reachable.of[t]))
        return NCM_DEMAND_UNREACHABLE;
    if (ncm_share_serves(running, demand->terminal, offer))
        return NCM_DEMAND_SERVED;
    return NCM_DEMAND_NO_PLAN;
}

static void list_demands(const struct ncm_service *service, const struct ncm_share *running,
                         struct ncm_agent_status *status, const struct ncm_catalog *catalog)
{
    for (unsigned i = 0; i < catalog->n_demands; i++) {
        const struct ncm_demand *demand = &catalog->demands[i];
        struct ncm_demand_status *entry;

        if (catalog != &service->own && !strcmp(demand->terminal, service->self->name))
            continue;
        entry = NCM_APPEND(status->demands, status->n_demands);
        memcpy(entry->terminal, demand->terminal, sizeof entry->terminal);
        memcpy(entry->flow, demand->flow, sizeof entry->flow);
        entry->state = judge(service, running, demand);
    }
}

static void log_refusal(const struct ncm_service *service, enum ncm_log_level level)
{
    char refusal[200];

    find_refusal(service, refusal, sizeof refusal);
    if (refusal[0])
        ncm_log(&service->self->hooks.logger, level, "%s", refusal);
}

void ncm_service_open(struct ncm_service *service, const struct ncm_catalog *catalog)
{
    ncm_service_own(service);
    ncm_catalog_copy(&service->known, catalog);
    service->reachable = catalog->wanted;
    service->activity = NCM_SEARCHING;
    log_refusal(service, NCM_LOG_WARNING);
}

void ncm_service_tell(struct ncm_service *service, const struct ncm_order *order)
{
    service->reachable = order->pairs;
    if (order->activity >= NCM_ACTIVITIES || order->activity == service->activity)
        return;
    service->activity = order->activity;
    if (service->activity > NCM_RESTING)
        log_refusal(service, NCM_LOG_ERROR);
    else if (service->activity == NCM_RESTING && ncm_pairs_count(&order->pairs))
        ncm_log(&service->self->hooks.logger, NCM_LOG_INFO,
                "the search rests after %llu iterations", (unsigned long long)order->iteration);
}

void ncm_service_status(const struct ncm_service *service, const struct ncm_share *running,
                        struct ncm_agent_status *status)
{
    find_refusal(service, status->refusal, sizeof status->refusal);
    status->n_nodes = service->known.n_nodes;
    list_demands(service, running, status, &service->own);
    list_demands(service, running, status, &service->known);
}
