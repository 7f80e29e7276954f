#include "support/rig.h"

#include <math.h>
#include <string.h>

#include "control/share.h"

#define POLL_US (10 * NCM_MS)
#define PATIENCE_US (600 * NCM_SECOND)

/* Terminals that are cut off have no say in which flows `two-step` may mix. */
static bool is_valid(const struct ncm_plan *plan, const struct ncm_catalog *catalog,
                     const struct ncm_network *whole, struct ncm_error *error)
{
    struct ncm_network part = *whole;

    part.n_terminals = 0;
    for (unsigned t = 0; t < whole->n_terminals; t++)
        if (ncm_catalog_terminal(catalog, whole->nodes[whole->terminals[t].node].name) !=
            NCM_NO_TERMINAL)
            part.terminals[part.n_terminals++] = whole->terminals[t];
    return ncm_plan_check(plan, &part, false, error);
}

void rig_on_activated(void *context, unsigned node, const struct ncm_share *share)
{
    struct rig *rig = context;
    struct rig_plan *plan = NULL;
    struct ncm_error error, unread;

    for (unsigned i = 0; i < rig->n_plans; i++)
        if (rig->plans[i].number == share->number)
            plan = &rig->plans[i];
    if (!plan)
        plan = NCM_APPEND(rig->plans, rig->n_plans);
    plan->number = share->number;
    RIG_EXPECT(rig, ncm_plan_absorb(&plan->plan, &share->plan), "%s has other names in plan %08x",
               rig_name(rig, node), plan->number);
    if (++plan->n_shares < share->catalog->totals.nodes || rig->unchecked)
        return;
    RIG_EXPECT(
        rig,
        is_valid(&plan->plan, share->catalog, &rig->network, &error) ||
            (rig->former.n_nodes && is_valid(&plan->plan, share->catalog, &rig->former, &unread)),
        "plan %08x is invalid: %s", plan->number, error.text);
    RIG_EXPECT(rig, fabs(ncm_plan_cost(&plan->plan) - share->cost) < 1e-6,
               "plan %08x costs %g, not %g", plan->number, ncm_plan_cost(&plan->plan), share->cost);
    rig->n_checked++;
}

static const struct ncm_status *status_of(const struct rig *rig, unsigned node)
{
    static struct ncm_status status;

    RIG_EXPECT(rig, ncm_sim_node(rig->sim, node), "%s does not run", rig_name(rig, node));
    ncm_status_free(&status);
    ncm_node_status(ncm_sim_node(rig->sim, node), &status);
    return &status;
}

const struct ncm_status *rig_status(const struct rig *rig, const char *node)
{
    return status_of(rig, rig_node(rig, node));
}

const struct ncm_neighbor_status *rig_link_status(const struct rig *rig, const char *node,
                                                  const char *neighbor, const char *link)
{
    const struct ncm_status *status = rig_status(rig, node);
    struct ncm_link_id id = ncm_link_id_named(neighbor, link);

    for (unsigned i = 0; i < status->n_neighbors; i++)
        if (ncm_link_id_equal(&status->neighbors[i].config.link, &id))
            return &status->neighbors[i];
    rig_fail(rig, __FILE__, __LINE__, "%s has no link to %s", node, ncm_link_label(&id).text);
}

static bool is_served(const struct rig *rig, unsigned node)
{
    const struct ncm_agent_status *status = &status_of(rig, node)->agent;

    for (unsigned i = 0; i < status->n_demands; i++)
        if (!strcmp(status->demands[i].terminal, rig_name(rig, node)) &&
            status->demands[i].state != NCM_DEMAND_SERVED)
            return false;
    return status->state != NCM_STATE_JOINING && status->plan_epoch == status->epoch;
}

static bool seeks_no_spare(const struct rig *rig, unsigned node)
{
    const struct ncm_agent_status *status = &status_of(rig, node)->agent;

    for (unsigned i = 0; i < status->n_demands; i++)
        if (status->demands[i].protection == NCM_PROTECTION_SOUGHT)
            return false;
    return status->state != NCM_STATE_JOINING;
}

static bool rests(const struct rig *rig, unsigned node)
{
    enum ncm_search_state state = status_of(rig, node)->agent.state;

    return state == NCM_STATE_SETTLED || state == NCM_STATE_REFUSED;
}

static bool is_linked(const struct rig *rig, unsigned node)
{
    for (unsigned i = 0; i < ncm_sim_config(rig->sim, node)->n_neighbors; i++)
        if (!ncm_node_link_arrived(ncm_sim_node(rig->sim, node), i))
            return false;
    return true;
}

static void await(struct rig *rig, bool (*holds)(const struct rig *, unsigned), const char *what)
{
    uint64_t start_us = rig_now(rig);

    for (unsigned n = 0; n < rig->n_nodes;) {
        if (!ncm_sim_node(rig->sim, n) || holds(rig, n)) {
            n++;
            continue;
        }
        RIG_EXPECT(rig, rig_now(rig) < start_us + PATIENCE_US, "%s is still not %s",
                   rig_name(rig, n), what);
        rig_run(rig, POLL_US);
        n = 0;
    }
}

/* A link is up a moment before its ends have greeted each other. */
void rig_await_links(struct rig *rig)
{
    await(rig, is_linked, "linked to all its neighbours");
    rig_run(rig, 10 * POLL_US);
}

void rig_await_service(struct rig *rig)
{
    await(rig, is_served, "served");
}

void rig_await_rest(struct rig *rig)
{
    await(rig, rests, "at rest");
}

void rig_await_spares(struct rig *rig)
{
    await(rig, seeks_no_spare, "done looking for spares");
}

struct rig *rig_settled(uint64_t seed, const char *conf, const char *text)
{
    struct rig *rig = rig_create(seed, conf, text);

    rig_start(rig);
    rig_await_rest(rig);
    return rig;
}

struct rig *rig_busy(uint64_t seed, const char *conf, const char *text)
{
    struct rig *rig = rig_settled(seed, conf, text);

    rig_send_all(rig, RIG_MIXED_SIZES);
    rig_run(rig, 200 * NCM_MS);
    return rig;
}

bool rig_uses(const struct rig *rig, const char *from, const char *to)
{
    const struct ncm_plan *plan = &rig_status(rig, from)->agent.plan;

    for (unsigned i = 0; i < plan->n_edges; i++)
        if (!strcmp(plan->edges[i].to, to))
            return true;
    return false;
}

void rig_expect_cost(const struct rig *rig, double cost)
{
    uint32_t number = 0;
    double sum = 0;

    for (unsigned n = 0; n < rig->n_nodes; n++) {
        const struct ncm_agent_status *status;

        if (!ncm_sim_node(rig->sim, n))
            continue;
        status = &status_of(rig, n)->agent;
        number = number ? number : status->plan_number;
        RIG_EXPECT(rig, number && status->plan_number == number && status->plan_cost == cost,
                   "%s runs plan %08x at cost %g, not %08x at %g", rig_name(rig, n),
                   status->plan_number, status->plan_cost, number, cost);
        sum += ncm_plan_cost(&status->plan);
    }
    RIG_EXPECT(rig, sum == cost, "the edges cost %g, not %g", sum, cost);
}

const struct ncm_demand_status *rig_demand(const struct rig *rig, const char *node,
                                           const char *terminal, const char *flow)
{
    const struct ncm_agent_status *status = &rig_status(rig, node)->agent;

    for (unsigned i = 0; i < status->n_demands; i++)
        if (!strcmp(status->demands[i].terminal, terminal) &&
            !strcmp(status->demands[i].flow, flow))
            return &status->demands[i];
    return NULL;
}

void rig_expect_demand(const struct rig *rig, const char *node, const char *terminal,
                       const char *flow, enum ncm_demand_state state)
{
    const struct ncm_demand_status *demand = rig_demand(rig, node, terminal, flow);
    const char *found = demand ? ncm_demand_state_name(demand->state) : "unknown";

    RIG_EXPECT(rig, !strcmp(found, ncm_demand_state_name(state)), "at %s, %s for %s is %s, not %s",
               node, flow, terminal, found, ncm_demand_state_name(state));
}
