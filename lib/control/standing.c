#include "control/standing.h"

#include <stdlib.h>

const char *const ncm_search_state_names[] = {"joining", "searching", "settled", "refused", NULL};

const char *const ncm_demand_state_names[] = {
    "served",     "no_such_flow", "two_sources", "source_unreachable",
    "over_limit", "no_plan",      "no_answer",   NULL};

const char *const ncm_demand_state_texts[] = {
    [NCM_DEMAND_SERVED] = "",
    [NCM_DEMAND_NO_SUCH_FLOW] = "no such flow: no connected node sources it",
    [NCM_DEMAND_TWO_SOURCES] = "two nodes source a flow of this name",
    [NCM_DEMAND_UNREACHABLE] = "source unreachable: no directed path leads from it",
    [NCM_DEMAND_OVER_LIMIT] = "waiting for room: the network is at its limit on flows or terminals",
    [NCM_DEMAND_NO_PLAN] = "no plan found",
    [NCM_DEMAND_NO_ANSWER] = "the terminal's daemon does not answer",
};

const char *const ncm_protection_names[] = {"off", "protected", "searching", "unprotected", NULL};

struct ncm_error ncm_demand_cause(const struct ncm_demand_status *demand)
{
    const char *end = demand->terminal;
    char peer[NCM_NAME_SIZE];
    bool tunnel = ncm_tunnel_flow_source(demand->flow, peer);
    struct ncm_error line;

    if (tunnel && demand->state == NCM_DEMAND_NO_SUCH_FLOW)
        ncm_fail(&line,
                 "the tunnel has no far end: %s is down or cut off, or its file lacks [tunnel %s]; "
                 "start it, or add that and reload it",
                 peer, end);
    else if (tunnel && demand->state == NCM_DEMAND_TWO_SOURCES)
        ncm_fail(&line, "the tunnel has two far ends: two nodes are named %s; rename one", peer);
    else if (tunnel && demand->state == NCM_DEMAND_UNREACHABLE)
        ncm_fail(&line,
                 "no directed path leads from %s to %s, and a tunnel needs one each way; make the "
                 "links between them duplex",
                 peer, end);
    else if (tunnel && demand->state == NCM_DEMAND_NO_PLAN)
        ncm_fail(&line,
                 "no plan found for the tunnel from %s; if that lasts, give the links more "
                 "capacity, or the tunnel fewer units",
                 peer);
    else if (tunnel && demand->state == NCM_DEMAND_NO_ANSWER)
        ncm_fail(&line, "the daemon at this end of the tunnel does not answer; start %s", end);
    else
        ncm_fail(&line, "%s", ncm_demand_state_texts[demand->state]);
    return line;
}

struct ncm_error ncm_demand_exposure(const struct ncm_demand_status *demand)
{
    struct ncm_error line;

    ncm_fail(&line, "flow %s to %s is served but unprotected: ", demand->flow, demand->terminal);
    if (demand->hangs_on[0])
        ncm_error_add(&line, "it hangs on %s, and ", demand->hangs_on);
    if (demand->protection == NCM_PROTECTION_SOUGHT)
        ncm_error_add(&line, "the search for a spare path goes on");
    else if (!demand->cut)
        ncm_error_add(&line, "no room for a spare path was found; add a link or a lane");
    else if (demand->hangs_on[0])
        ncm_error_add(&line, "no path from the source avoids that; add one");
    else
        ncm_error_add(&line, "one link or node lies on every path; the status of %s names it",
                      demand->terminal);
    return line;
}

void ncm_agent_status_free(struct ncm_agent_status *status)
{
    ncm_plan_free(&status->plan);
    free(status->demands);
    free(status->improvements);
    status->demands = NULL;
    status->improvements = NULL;
    status->n_demands = status->n_improvements = 0;
}
