#include "cli/web/state.h"

#include <math.h>

#include "status/json.h"
#include "status/plan_json.h"

static json_t *count(uint64_t value)
{
    return json_integer((json_int_t)value);
}

/* `status` is NULL if the daemon does not answer. */
static json_t *link_json(const struct ncm_neighbor_config *config,
                         const struct ncm_neighbor_status *status)
{
    json_t *link = json_pack("{so so si}", "to", ncm_json_text(config->link.neighbor), "link",
                             ncm_json_text(config->link.name), "lanes",
                             (int)ncm_neighbor_lanes(config, NCM_OUT));

    if (status)
        json_object_update_new(
            link, json_pack("{ss so so so}", "state", ncm_link_state_names[status->state], "tx_bps",
                            count(status->tx_bps), "rx_bps", count(status->rx_bps), "loss",
                            ncm_json_number(round(status->link.loss * 1000) / 1000)));
    return link;
}

static json_t *links_json(const struct cli_fleet *fleet, unsigned member)
{
    const struct ncm_neighbor_config *config;
    json_t *links = json_array();

    for (unsigned i = 0; (config = cli_outline_neighbor(fleet, member, i)); i++)
        json_array_append_new(links, link_json(config, fleet->members[member].reply
                                                           ? &fleet->statuses[member].neighbors[i]
                                                           : NULL));
    return links;
}

static void add_end(json_t *ends, const char *flow, uint64_t rate_bps, uint64_t lost,
                    const char *detail)
{
    json_array_append_new(ends, json_pack("{so so so so}", "flow", ncm_json_text(flow), "rate_bps",
                                          count(rate_bps), "lost", count(lost), "detail",
                                          ncm_json_text(detail)));
}

static void add_running_ends(json_t *sources, json_t *sinks, const struct ncm_status *status)
{
    for (unsigned i = 0; i < status->n_sources; i++) {
        const struct ncm_source_status *source = &status->sources[i];

        add_end(sources, source->flow, source->rate_bps, source->counters.dropped,
                source->detail.text);
    }
    for (unsigned i = 0; i < status->n_sinks; i++) {
        const struct ncm_sink_status *sink = &status->sinks[i];

        add_end(sinks, sink->flow, sink->rate_bps, sink->counters.lost + sink->dropped,
                sink->detail.text);
    }
    for (unsigned i = 0; i < status->n_tunnels; i++) {
        const struct ncm_tunnel_status *tunnel = &status->tunnels[i];

        add_end(sources, tunnel->tx_flow, tunnel->tx_bps, tunnel->tx.dropped, NULL);
        add_end(sinks, tunnel->rx_flow, tunnel->rx_bps, tunnel->rx_lost, NULL);
    }
}

static json_t *member_json(const struct cli_fleet *fleet, unsigned index, const char *name)
{
    const struct cli_member *member = &fleet->members[index];
    const struct ncm_status *status = &fleet->statuses[index];
    json_t *sources = json_array(), *sinks = json_array();
    const char *state = member->silent ? "silent" : "stopped";

    if (member->reply) {
        state = status->leaving ? "leaving" : "running";
        add_running_ends(sources, sinks, status);
    }
    for (unsigned i = 0; !member->reply && i < member->n_sources; i++)
        add_end(sources, member->sources[i].flow, 0, 0, NULL);
    for (unsigned i = 0; !member->reply && i < member->n_demands; i++)
        add_end(sinks, member->demands[i].flow, 0, 0, NULL);
    return json_pack("{so ss so so so so so}", "name", ncm_json_text(name), "state", state,
                     "detail", ncm_json_text(member->reply ? NULL : member->error.text), "links",
                     links_json(fleet, index), "sources", sources, "sinks", sinks, "edges",
                     ncm_plan_json_edges(&status->agent.plan));
}

/* Only the root of the largest piece has them. */
static json_t *improvements_json(const struct cli_survey *survey, const struct cli_fleet *fleet)
{
    const struct ncm_status *root = cli_fleet_status(fleet, survey->sample->agent.root);
    const struct ncm_agent_status *agent = root ? &root->agent : &survey->sample->agent;
    json_t *list = json_array();

    for (unsigned i = 0; i < agent->n_improvements; i++)
        json_array_append_new(list, json_pack("[oob]", count(agent->improvements[i].iteration),
                                              ncm_json_number(agent->improvements[i].cost),
                                              agent->improvements[i].complete));
    return list;
}

static json_t *search_json(const struct cli_survey *survey, const struct cli_fleet *fleet)
{
    const struct ncm_status *sample = survey->sample;
    enum ncm_search_state state = sample->agent.state;
    /* While the daemons change plans, the survey takes the old and the new for two pieces. */
    double cost = survey->one_plan ? survey->cost : sample->agent.plan_cost;

    if (!survey->answered)
        return json_null();
    if (state == NCM_STATE_SETTLED && !(survey->settled && survey->current))
        state = NCM_STATE_SEARCHING;
    return json_pack("{ss ss ss so so so}", "state", ncm_search_state_names[state], "algorithm",
                     ncm_algorithm_name(sample->settings.algorithm), "scheme",
                     ncm_scheme_name(sample->settings.scheme), "iterations",
                     count(sample->agent.iterations), "cost",
                     sample->agent.plan_number ? ncm_json_number(cost) : json_null(),
                     "improvements", improvements_json(survey, fleet));
}

/* The demands that ask for protection, as their own terminals see them. */
static json_t *protected_json(const struct cli_fleet *fleet)
{
    json_t *all = json_array();

    for (const struct ncm_status *at = fleet->statuses; at < fleet->statuses + fleet->count; at++)
        for (unsigned i = 0; i < at->agent.n_demands; i++) {
            const struct ncm_demand_status *demand = &at->agent.demands[i];

            if (demand->protection != NCM_PROTECTION_OFF && !strcmp(demand->terminal, at->name)) {
                json_t *one = ncm_demands_json(demand, 1);

                json_array_extend(all, one);
                json_decref(one);
            }
        }
    return all;
}

json_t *cli_state_json(const struct cli_survey *survey, const struct cli_fleet *fleet,
                       const struct cli_outline *outline)
{
    json_t *nodes = json_array();

    for (unsigned i = 0; i < fleet->count; i++)
        json_array_append_new(nodes, member_json(fleet, i, outline->nodes[i].name));
    return json_pack("{so so so so so}", "search", search_json(survey, fleet), "nodes", nodes,
                     "unserved", cli_survey_unserved_json(survey), "protected",
                     protected_json(fleet), "hints", cli_survey_hints(fleet));
}

json_t *cli_state_status_json(const struct ncm_status *status)
{
    json_t *json = ncm_status_json(status);

    json_object_del(json, "public_key");
    return json;
}
