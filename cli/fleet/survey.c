#include "cli/fleet/survey.h"

#include <stdlib.h>

#include "cli/fleet/topology.h"
#include "status/json.h"

/* Neighbours that have both run this long, and have no link, are not about to get one. */
#define STARTING_MS 3000

/* Daemons repeat each other, and a terminal knows best. */
static void add_unserved(struct cli_survey *survey, const struct ncm_demand_status *demand,
                         bool first_hand)
{
    char key[2 * NCM_NAME_SIZE];
    json_t *place;

    snprintf(key, sizeof key, "%s %s", demand->terminal, demand->flow);
    place = json_object_get(survey->places, key);
    if (!place) {
        json_object_set_new_nocheck(survey->places, key, json_integer(survey->n_unserved));
        *NCM_APPEND(survey->unserved, survey->n_unserved) = *demand;
    } else if (first_hand) {
        survey->unserved[json_integer_value(place)].state = demand->state;
    }
}

static void gather_demands(struct cli_survey *survey, const char *node,
                           const struct ncm_demand_status *demands, unsigned count)
{
    survey->served |= count > 0;
    for (unsigned i = 0; i < count; i++)
        if (demands[i].state != NCM_DEMAND_SERVED)
            add_unserved(survey, &demands[i], !strcmp(demands[i].terminal, node));
}

/* Whether the two ends of a link are in one epoch, or soon will be. */
static bool joins(const struct ncm_neighbor_status *link, const struct ncm_status *one,
                  const struct ncm_status *other)
{
    return link->state == NCM_LINK_UP || (link->state == NCM_LINK_DOWN &&
                                          NCM_MIN(one->uptime_ms, other->uptime_ms) < STARTING_MS);
}

/*
 * Agreement is asked of neighbours, not of all, because a network may be in separate pieces. Two
 * may agree by way of other links while their own has yet to come up, and to change the plan.
 */
static void judge(struct cli_survey *survey, const struct cli_fleet *fleet,
                  const struct ncm_status *status)
{
    const struct ncm_agent_status *ours = &status->agent;

    survey->settled &= ours->state == NCM_STATE_SETTLED;
    survey->refused &= ours->state == NCM_STATE_REFUSED;
    survey->current &=
        ours->plan_number ? ours->plan_epoch == ours->epoch : ours->state == NCM_STATE_SETTLED;
    for (unsigned i = 0; i < status->n_neighbors; i++) {
        const struct ncm_neighbor_status *link = &status->neighbors[i];
        const struct ncm_status *other = cli_fleet_status(fleet, link->config.link.neighbor);

        if (!other || !joins(link, status, other))
            continue;
        survey->current &=
            ours->epoch == other->agent.epoch && !strcmp(ours->root, other->agent.root);
        survey->current &= link->state == NCM_LINK_UP || link->link.downs;
        if (link->state == NCM_LINK_UP)
            survey->one_plan &= ours->plan_number == other->agent.plan_number &&
                                ours->plan_epoch == other->agent.plan_epoch;
    }
}

/* Each piece of the network runs a plan of its own number. */
static void add_piece(struct cli_survey *survey, const struct ncm_status *first,
                      const struct ncm_status *status)
{
    const struct ncm_agent_status *sample = &survey->sample->agent, *agent = &status->agent;

    if (!survey->sample->name[0] ||
        (agent->plan_number && (!sample->plan_number || agent->n_nodes > sample->n_nodes)))
        survey->sample = status;
    while (first->agent.plan_number != agent->plan_number)
        first++;
    survey->cost += first == status ? agent->plan_cost : 0;
}

void cli_survey_take(struct cli_survey *survey, struct cli_fleet *fleet)
{
    unsigned answered = cli_fleet_ask_status(fleet);

    cli_survey_free(survey);
    survey->places = json_object();
    survey->answered = answered;
    survey->complete = answered == fleet->count;
    survey->sample = fleet->statuses;
    survey->one_plan = survey->current = survey->settled = survey->refused = answered > 0;
    for (unsigned i = 0; i < fleet->count; i++) {
        const struct cli_member *member = &fleet->members[i];
        const struct ncm_status *status = &fleet->statuses[i];

        if (!member->reply) {
            gather_demands(survey, member->name, member->demands, member->n_demands);
            continue;
        }
        gather_demands(survey, member->name, status->agent.demands, status->agent.n_demands);
        judge(survey, fleet, status);
        add_piece(survey, fleet->statuses, status);
    }
    cli_protection_gather(&survey->protection, fleet);
    survey->current &= survey->one_plan;
    survey->served &= survey->n_unserved == 0;
}

void cli_survey_free(struct cli_survey *survey)
{
    free(survey->unserved);
    free(survey->protection.lacking);
    json_decref(survey->places);
    memset(survey, 0, sizeof *survey);
}

bool cli_survey_ready(const struct cli_survey *survey)
{
    return survey->complete && survey->current && survey->served;
}

json_t *cli_survey_unserved_json(const struct cli_survey *survey)
{
    return ncm_demands_json(survey->unserved, survey->n_unserved);
}

/* `hints` is an object, so that each line is in it once. */
NCM_PRINTF(2) static void add_hint(json_t *hints, const char *format, ...)
{
    NCM_FORMAT(line, 640, format);

    json_object_set_new_nocheck(hints, line, ncm_json_text(line));
}

static bool goes_short(const struct ncm_status *status)
{
    for (unsigned i = 0; i < status->agent.n_demands; i++) {
        const struct ncm_demand_status *demand = &status->agent.demands[i];

        if ((demand->state == NCM_DEMAND_UNREACHABLE || demand->state == NCM_DEMAND_NO_PLAN) &&
            !strcmp(demand->terminal, status->name))
            return status->agent.state == NCM_STATE_SETTLED ||
                   demand->state == NCM_DEMAND_UNREACHABLE;
    }
    return false;
}

static void add_wrong_ways(json_t *hints, const struct cli_fleet *fleet)
{
    struct ncm_network *network = ncm_alloc(1, sizeof *network);
    struct ncm_obstacle obstacle;

    cli_topology_read(network, fleet);
    for (unsigned i = 0; i < fleet->count; i++)
        if (goes_short(&fleet->statuses[i]) && cli_topology_blames(&obstacle, network, fleet, i))
            add_hint(hints, "%s; in node files, set \"direction = both\" at both ends",
                     obstacle.why.text);
    ncm_network_free(network);
    free(network);
}

json_t *cli_survey_hints(const struct cli_fleet *fleet)
{
    json_t *hints = json_object(), *lines = json_array();

    for (unsigned i = 0; i < fleet->count; i++) {
        const struct cli_member *member = &fleet->members[i];
        const struct ncm_status *status = &fleet->statuses[i];

        if (!member->reply)
            add_hint(hints, "%s: %s", member->name, member->error.text);
        if (status->agent.refusal[0])
            add_hint(hints, "refused: %s", status->agent.refusal);
        for (unsigned k = 0; k < status->n_neighbors; k++) {
            const struct ncm_neighbor_status *link = &status->neighbors[k];

            if (link->state != NCM_LINK_UP)
                add_hint(hints, "%s: the link to %s is %s: %s", member->name,
                         ncm_link_label(&link->config.link).text, ncm_link_state_names[link->state],
                         link->detail.text);
        }
    }
    if (json_object_size(hints) == 0)
        add_wrong_ways(hints, fleet);
    for (void *at = json_object_iter(hints); at; at = json_object_iter_next(hints, at))
        json_array_append(lines, json_object_iter_value(at));
    json_decref(hints);
    return lines;
}

static void print_hints(FILE *out, const char *lead, const struct cli_fleet *fleet)
{
    json_t *hints = cli_survey_hints(fleet);

    NCM_JSON_EACH (hint, hints)
        fprintf(out, "%s: %s\n", lead, json_string_value(hint));
    json_decref(hints);
}

void cli_survey_explain(FILE *out, const struct cli_survey *survey, const struct cli_fleet *fleet)
{
    for (unsigned i = 0; i < survey->n_unserved; i++)
        fprintf(out, "  flow %s to %s is not served: %s\n", survey->unserved[i].flow,
                survey->unserved[i].terminal, ncm_demand_cause(&survey->unserved[i]).text);
    print_hints(out, "  hint", fleet);
}

void cli_survey_warn(const struct cli_fleet *fleet)
{
    print_hints(stderr, "ncmix: warning", fleet);
}

void cli_survey_plan(struct ncm_plan *plan, const struct cli_survey *survey,
                     const struct cli_fleet *fleet)
{
    const struct ncm_status *sample = survey->sample;
    unsigned left_out = 0;

    for (unsigned i = 0; i < fleet->count; i++)
        left_out += !ncm_plan_absorb(plan, &fleet->statuses[i].agent.plan);
    if (left_out)
        cli_fail(CLI_DONE,
                 "warning: the edges of %u nodes are left out, since one plan holds %d unit flows "
                 "and %d terminals; put the node files of each network in a folder of their own",
                 left_out, NCM_MAX_FLOWS, NCM_MAX_TERMINALS);
    plan->scheme = sample->agent.plan_number ? sample->agent.plan.scheme : sample->settings.scheme;
}
