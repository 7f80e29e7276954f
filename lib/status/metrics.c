/* Label values need no escapes: they are our own words, or the names of nodes, links and flows. */
#include "status/metrics.h"

#include "status/schema.h"

static void write_head(FILE *out, const char *name, const char *help)
{
    const char *end = strrchr(name, '_');

    fprintf(out, "# HELP ncmix_%s %s\n# TYPE ncmix_%s %s\n", name, help, name,
            end && !strcmp(end, "_total") ? "counter" : "gauge");
}

static double value_of(const struct ncm_status_item *item, const char *record)
{
    if (item->type == NCM_ITEM_SHARE || item->type == NCM_ITEM_COST)
        return *(const double *)(record + item->at);
    return (double)ncm_item_integer(item, record) / (item->type == NCM_ITEM_US    ? 1e6
                                                     : item->type == NCM_ITEM_MS  ? 1e3
                                                     : item->type == NCM_ITEM_BPS ? 8
                                                                                  : 1);
}

/* A series up to the end of the labels that tell its record from the others. */
static void open_series(FILE *out, const char *metric, const struct ncm_status_part *part,
                        const char *record)
{
    fprintf(out, "ncmix_%s{%s=\"%s\"", metric, part->labels[0], record + part->items[0].at);
    if (part->labels[1] && record[part->items[1].at])
        fprintf(out, ",%s=\"%s\"", part->labels[1], record + part->items[1].at);
}

/* The label is called as the key. */
static void write_words(FILE *out, const struct ncm_status_part *part,
                        const struct ncm_status_item *item, const char *record)
{
    for (unsigned i = 0; item->words[i]; i++) {
        open_series(out, item->metric, part, record);
        fprintf(out, ",%s=\"%s\"} %d\n", item->key, item->words[i],
                i == ncm_item_integer(item, record));
    }
}

static void write_item(FILE *out, const struct ncm_status *status,
                       const struct ncm_status_part *part, const struct ncm_status_item *item)
{
    const char *record;

    write_head(out, item->metric, item->help);
    for (unsigned i = 0; (record = ncm_status_record(status, part, i)); i++) {
        if (item->type == NCM_ITEM_WORD) {
            write_words(out, part, item, record);
        } else if (part->labels[0]) {
            open_series(out, item->metric, part, record);
            fprintf(out, "} %.15g\n", value_of(item, record));
        } else {
            fprintf(out, "ncmix_%s %.15g\n", item->metric, value_of(item, record));
        }
    }
}

static void write_states(FILE *out, const struct ncm_status *status)
{
    const struct ncm_agent_status *agent = &status->agent;

    write_head(out, "info", "The node's name, version and settings.");
    fprintf(out, "ncmix_info{node=\"%s\",version=\"%s\",algorithm=\"%s\",scheme=\"%s\"} 1\n",
            status->name, status->version, ncm_algorithm_name(status->settings.algorithm),
            ncm_scheme_name(status->settings.scheme));
    write_head(out, "search_state", "1 for the state that the search is in.");
    for (unsigned i = 0; ncm_search_state_names[i]; i++)
        fprintf(out, "ncmix_search_state{state=\"%s\"} %d\n", ncm_search_state_names[i],
                i == agent->state);
    write_head(out, "link_up", "1 if the link is up and both ends agree on it.");
    for (unsigned i = 0; i < status->n_neighbors; i++) {
        const struct ncm_neighbor_status *neighbor = &status->neighbors[i];

        fprintf(out, "ncmix_link_up{neighbor=\"%s\"", neighbor->config.link.neighbor);
        if (neighbor->config.link.name[0])
            fprintf(out, ",link=\"%s\"", neighbor->config.link.name);
        fprintf(out, "} %d\n", neighbor->state == NCM_LINK_UP);
    }
    write_head(out, "demand_served", "1 if the running plan serves this node's demand.");
    for (unsigned i = 0; i < agent->n_demands; i++)
        if (!strcmp(agent->demands[i].terminal, status->name))
            fprintf(out, "ncmix_demand_served{flow=\"%s\"} %d\n", agent->demands[i].flow,
                    agent->demands[i].state == NCM_DEMAND_SERVED);
}

static bool asks_protection(const struct ncm_status *status, const struct ncm_demand_status *demand)
{
    return demand->protection != NCM_PROTECTION_OFF && !strcmp(demand->terminal, status->name);
}

static void write_protection(FILE *out, const struct ncm_status *status)
{
    const struct ncm_demand_status *demands = status->agent.demands;

    write_head(out, "demand_protected", "1 if this node's demand has the spares that it asks for.");
    for (unsigned i = 0; i < status->agent.n_demands; i++)
        if (asks_protection(status, &demands[i]))
            fprintf(out, "ncmix_demand_protected{flow=\"%s\"} %d\n", demands[i].flow,
                    demands[i].protection == NCM_PROTECTED);
    write_head(out, "demand_hangs_on", "1 for the link or node that an unprotected demand needs.");
    for (unsigned i = 0; i < status->agent.n_demands; i++)
        if (asks_protection(status, &demands[i]) && demands[i].hangs_on[0])
            fprintf(out, "ncmix_demand_hangs_on{flow=\"%s\",risk=\"%s\"} 1\n", demands[i].flow,
                    demands[i].hangs_on);
}

void ncm_status_write_metrics(FILE *out, const struct ncm_status *status)
{
    write_states(out, status);
    write_protection(out, status);
    for (const struct ncm_status_part *part = ncm_status_parts; part->key; part++)
        for (const struct ncm_status_item *item = part->items; item->key; item++)
            if (item->metric)
                write_item(out, status, part, item);
    write_head(out, "drops_total", "Packets, datagrams and messages dropped.");
    for (unsigned i = 0; i < status->n_drops; i++)
        fprintf(out, "ncmix_drops_total{reason=\"%s\"} %llu\n", status->drops[i].reason,
                (unsigned long long)status->drops[i].count);
}
