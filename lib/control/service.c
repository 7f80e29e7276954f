#include "control/service.h"

#include <stdio.h>

void ncm_service_free(struct ncm_service *service)
{
    ncm_catalog_free(&service->own);
    ncm_catalog_release(service->known);
    ncm_set_free(&service->unreachable);
}

static const struct ncm_catalog *known_to(const struct ncm_service *service)
{
    static const struct ncm_catalog nothing;

    return service->known ? service->known : &nothing;
}

/* The pair of a demand's first unit, if the catalogue wants a path for it; else NCM_NO_PAIR. */
static uint32_t wanted_pair(const struct ncm_catalog *catalog, const struct ncm_demand *demand)
{
    const struct ncm_offer *offer = ncm_catalog_offer(catalog, demand->flow);
    unsigned t = ncm_catalog_terminal(catalog, demand->terminal);

    if (!offer || !offer->numbered || t == NCM_NO_TERMINAL ||
        !ncm_set_has(&catalog->wanted, ncm_pair(t, offer->first)))
        return NCM_NO_PAIR;
    return ncm_pair(t, offer->first);
}

static bool same_ends(const struct ncm_catalog *a, const struct ncm_catalog *b)
{
    if (a->totals.nodes != b->totals.nodes || a->n_offers != b->n_offers ||
        a->n_demands != b->n_demands)
        return false;
    for (unsigned i = 0; i < a->n_offers; i++)
        if (strcmp(a->offers[i].flow, b->offers[i].flow) != 0 ||
            a->offers[i].units != b->offers[i].units || a->offers[i].stream != b->offers[i].stream)
            return false;
    for (unsigned i = 0; i < a->n_demands; i++)
        if (strcmp(a->demands[i].flow, b->demands[i].flow) != 0 ||
            a->demands[i].protect != b->demands[i].protect)
            return false;
    return true;
}

bool ncm_service_configure(struct ncm_service *service, const struct ncm_node_config *config,
                           const uint64_t *streams)
{
    const struct ncm_catalog *old = ncm_service_own(service);
    struct ncm_catalog own = {.totals.nodes = 1};
    bool changed;

    for (unsigned i = 0; i < config->n_sources; i++) {
        const struct ncm_offer *before = ncm_catalog_offer(old, config->sources[i].flow);
        struct ncm_offer *offer = NCM_APPEND(own.offers, own.n_offers);

        ncm_copy_text(offer->flow, sizeof offer->flow, config->sources[i].flow);
        ncm_copy_text(offer->source, sizeof offer->source, service->self->name);
        offer->units = config->sources[i].units;
        offer->stream = streams[i];
        offer->age_us = before ? before->age_us : 0;
    }
    for (unsigned i = 0; i < config->n_sinks; i++) {
        const struct ncm_demand *before =
            ncm_catalog_demand(old, service->self->name, config->sinks[i].flow);
        struct ncm_demand *demand = NCM_APPEND(own.demands, own.n_demands);

        ncm_copy_text(demand->terminal, sizeof demand->terminal, service->self->name);
        ncm_copy_text(demand->flow, sizeof demand->flow, config->sinks[i].flow);
        demand->protect = config->sinks[i].protect;
        demand->age_us = before ? before->age_us : 0;
    }
    ncm_catalog_sort(&own);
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
    const struct ncm_catalog *known = known_to(service);
    struct ncm_catalog *own = &service->own;
    uint64_t elapsed_us = service->self->now_us - service->aged_us;

    for (unsigned i = 0; i < own->n_offers; i++) {
        struct ncm_offer *offer = &own->offers[i];
        const struct ncm_offer *listed = ncm_catalog_offer(known, offer->flow);

        offer->age_us = listed && listed->numbered >= offer->units ? offer->age_us + elapsed_us : 0;
    }
    for (unsigned i = 0; i < own->n_demands; i++)
        own->demands[i].age_us = wanted_pair(known, &own->demands[i]) != NCM_NO_PAIR
                                     ? own->demands[i].age_us + elapsed_us
                                     : 0;
    service->aged_us = service->self->now_us;
    return own;
}

static void find_refusal(const struct ncm_service *service, char *text, size_t size)
{
    struct ncm_error why;

    text[0] = '\0';
    if (service->activity == NCM_TOO_MANY_NODES)
        snprintf(text, size, "the network has more than %d nodes; split it", NCM_MAX_NODES);
    else if (service->activity == NCM_TOO_MANY_VALUES)
        snprintf(text, size,
                 "algorithm \"edge\" needs more than %d values on an edge, or %d at a node, or "
                 "has more than %d unit flows; use algorithm = guided",
                 NCM_MAX_EDGE_VALUES, NCM_MAX_NODE_VALUES, NCM_SKETCH_FLOWS);
    else if (service->activity == NCM_TOO_MANY_PATHS)
        snprintf(text, size,
                 "algorithm \"path\" found more than %d paths through a node, or one of more "
                 "than %d hops; use algorithm = guided",
                 NCM_MAX_PATHS, NCM_MAX_PATH_HOPS);
    else if (service->activity == NCM_CANNOT_PROTECT &&
             !ncm_settings_can_protect(&service->settings, &why))
        ncm_copy_text(text, size, why.text);
    else if (known_to(service)->totals.offers_cut)
        snprintf(text, size,
                 "the network has more than %d unit flows in demand, or %d flows; the newest wait "
                 "until others are removed",
                 NCM_MAX_FLOWS, NCM_MAX_OFFERS);
    else if (known_to(service)->totals.demands_cut)
        snprintf(
            text, size,
            "the network has more than %d terminals, or %d demands for a unit flow; the newest "
            "wait until others are removed",
            NCM_MAX_TERMINALS, NCM_MAX_PAIRS_WANTED);
}

static enum ncm_demand_state judge(const struct ncm_service *service,
                                   const struct ncm_share *running, const struct ncm_demand *demand)
{
    const struct ncm_catalog *known = known_to(service);
    const struct ncm_offer *offer = ncm_catalog_offer(known, demand->flow);
    uint32_t pair = wanted_pair(known, demand);

    if (!offer)
        return known->n_offers == NCM_MAX_OFFERS ? NCM_DEMAND_OVER_LIMIT : NCM_DEMAND_NO_SUCH_FLOW;
    if (offer->contested)
        return NCM_DEMAND_TWO_SOURCES;
    if (!strcmp(offer->source, demand->terminal))
        return NCM_DEMAND_SERVED;
    if (pair == NCM_NO_PAIR &&
        (known->totals.demands_cut || (offer->waiting && known->totals.offers_cut)))
        return NCM_DEMAND_OVER_LIMIT;
    if (ncm_set_has(&service->unreachable, pair))
        return NCM_DEMAND_UNREACHABLE;
    if (ncm_share_serves(running, demand->terminal, offer))
        return NCM_DEMAND_SERVED;
    return NCM_DEMAND_NO_PLAN;
}

static void judge_protection(const struct ncm_service *service, const struct ncm_commit *commit,
                             const struct ncm_demand *demand, struct ncm_demand_status *entry)
{
    const struct ncm_catalog *known = known_to(service);
    const struct ncm_offer *offer = ncm_catalog_offer(known, demand->flow);
    uint32_t pair = wanted_pair(known, demand), spare = ncm_pair_twin(pair);
    bool is_remote = pair != NCM_NO_PAIR, is_own = !strcmp(demand->terminal, service->self->name);
    bool rests = service->activity != NCM_SEARCHING;

    if (entry->state != NCM_DEMAND_SERVED) {
        entry->protection = rests ? NCM_UNPROTECTED : NCM_PROTECTION_SOUGHT;
    } else if (is_remote && (!commit->running.current || !ncm_set_has(&known->wanted, spare))) {
        entry->protection = NCM_PROTECTION_SOUGHT;
    } else if (!is_remote || ncm_share_protects(&commit->running, ncm_pair_terminal(pair), offer)) {
        entry->protection = NCM_PROTECTED;
    } else {
        if (is_own)
            ncm_copy_text(entry->hangs_on, sizeof entry->hangs_on,
                          ncm_exposures_find(&commit->exposures, offer->first));
        entry->cut = ncm_set_has(&service->unreachable, spare);
        entry->protection = rests || (entry->cut && (!is_own || entry->hangs_on[0]))
                                ? NCM_UNPROTECTED
                                : NCM_PROTECTION_SOUGHT;
    }
}

static void list_demands(const struct ncm_service *service, const struct ncm_commit *commit,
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
        entry->state = judge(service, &commit->running, demand);
        if (demand->protect)
            judge_protection(service, commit, demand, entry);
    }
}

static void log_refusal(const struct ncm_service *service, enum ncm_log_level level)
{
    char refusal[200];

    find_refusal(service, refusal, sizeof refusal);
    if (refusal[0])
        ncm_log(&service->self->hooks.logger, level, "%s", refusal);
}

void ncm_service_open(struct ncm_service *service, const struct ncm_site *site)
{
    ncm_service_own(service);
    ncm_catalog_release(service->known);
    service->known = ncm_catalog_hold(site->catalog);
    service->settings = site->settings;
    service->unreachable.n = 0;
    service->activity = NCM_SEARCHING;
    log_refusal(service, NCM_LOG_WARNING);
}

void ncm_service_tell(struct ncm_service *service, const struct ncm_order *order)
{
    ncm_items_get(&order->items, NCM_ITEM_UNREACHABLE, 0, &service->unreachable);
    if (order->activity >= NCM_ACTIVITIES || order->activity == service->activity)
        return;
    service->activity = order->activity;
    if (service->activity > NCM_RESTING)
        log_refusal(service, NCM_LOG_ERROR);
    else if (service->activity == NCM_RESTING &&
             service->unreachable.n < known_to(service)->wanted.n)
        ncm_log(&service->self->hooks.logger, NCM_LOG_INFO,
                "the search rests after %llu iterations", (unsigned long long)order->iteration);
}

void ncm_service_status(const struct ncm_service *service, const struct ncm_commit *commit,
                        struct ncm_agent_status *status)
{
    find_refusal(service, status->refusal, sizeof status->refusal);
    status->n_nodes = known_to(service)->totals.nodes;
    list_demands(service, commit, status, &service->own);
}

void ncm_service_list_others(const struct ncm_service *service, const struct ncm_commit *commit,
                             struct ncm_agent_status *status)
{
    list_demands(service, commit, status, known_to(service));
}
