/* The root runs one step at a time. This chooses between the search, a commit, and rest. */
#include "node/agent_state.h"

/* Lets one plan drain before the next starts, and spares the early, short-lived ones. */
#define COMMIT_GAP_US (200 * NCM_MS)
/* Clocks 100 ppm apart drift by a millisecond in this time. */
#define ALIGN_GAP_US (10 * NCM_SECOND)
/* While a demand is unserved the search resumes now and then, each rest twice the last. */
#define FIRST_REST_US (30 * NCM_SECOND)
#define LONGEST_REST_US (3600 * NCM_SECOND)

void ncm_conductor_open(struct ncm_agent *agent)
{
    agent->conductor = (struct ncm_conductor){
        .root = ncm_root_create(&agent->site, &agent->hooks.search),
        .next = NCM_STEPS,
        .resume_us = NCM_NEVER,
        .rest_us = FIRST_REST_US,
    };
}

static uint64_t start(struct ncm_agent *agent, const struct ncm_order *order)
{
    agent->conductor.busy = true;
    agent->heard_us = agent->now_us;
    ncm_wave_start(agent, order);
    return NCM_NEVER;
}

static uint64_t start_commit_step(struct ncm_agent *agent, enum ncm_step_kind kind)
{
    struct ncm_conductor *conductor = &agent->conductor;
    const struct ncm_best *best = ncm_root_best(conductor->root);
    struct ncm_order order;

    ncm_root_tell(conductor->root, &order);
    order.kind = kind;
    order.plan = conductor->plan;
    order.goal = best->goal;
    order.cost = best->cost;
    order.flows = best->mixed;
    if (kind == NCM_STEP_TELL && best->version != conductor->committed)
        order.count = NCM_OUTLOOK_SEARCHING;
    return start(agent, &order);
}

static uint64_t rest(struct ncm_agent *agent)
{
    struct ncm_conductor *conductor = &agent->conductor;
    uint64_t align_us = ncm_root_best(conductor->root)->mixed ? conductor->align_us : NCM_NEVER;

    if (conductor->outlook == NCM_OUTLOOK_SEARCHING)
        return start_commit_step(agent, NCM_STEP_TELL);
    if (conductor->resume_us == NCM_NEVER && ncm_root_has_hope(conductor->root)) {
        conductor->resume_us = agent->now_us + conductor->rest_us;
        conductor->rest_us = NCM_MIN(2 * conductor->rest_us, LONGEST_REST_US);
    }
    if (agent->now_us >= conductor->resume_us) {
        conductor->resume_us = NCM_NEVER;
        ncm_root_resume(conductor->root);
        return start_commit_step(agent, NCM_STEP_TELL);
    }
    return NCM_MIN(conductor->resume_us, align_us);
}

uint64_t ncm_conductor_proceed(struct ncm_agent *agent)
{
    struct ncm_conductor *conductor = &agent->conductor;
    const struct ncm_best *best = ncm_root_best(conductor->root);
    const struct ncm_order *order = ncm_root_order(conductor->root);
    bool uncommitted = best->version != conductor->committed;

    if (conductor->next != NCM_STEPS)
        return start_commit_step(agent, conductor->next);
    if (best->mixed && agent->now_us >= conductor->align_us)
        return start_commit_step(agent, NCM_STEP_CLOCK);
    if (uncommitted && agent->now_us >= conductor->commit_us)
        return start_commit_step(agent, NCM_STEP_PREPARE);
    if (order)
        return start(agent, order);
    return uncommitted ? conductor->commit_us : rest(agent);
}

void ncm_conductor_digest(struct ncm_agent *agent)
{
    struct ncm_conductor *conductor = &agent->conductor;
    const struct ncm_site *site = &agent->site;

    conductor->busy = false;
    conductor->next = NCM_STEPS;
    switch (site->order.kind) {
    case NCM_STEP_CLOCK:
        conductor->align_us = agent->now_us + ALIGN_GAP_US;
        break;
    case NCM_STEP_PREPARE:
        /* Where a terminal falls short of full rank, the alphas are drawn again. */
        if (ncm_pairs_cover(&site->report.found, &site->order.goal)) {
            conductor->plan = 1 + ncm_rng_below(&agent->rng, UINT32_MAX);
            conductor->next = NCM_STEP_INSTALL;
        }
        break;
    case NCM_STEP_INSTALL:
        conductor->next = NCM_STEP_ACTIVATE;
        break;
    case NCM_STEP_ACTIVATE:
        conductor->committed = ncm_root_best(conductor->root)->version;
        conductor->commit_us = agent->now_us + COMMIT_GAP_US;
        conductor->next = NCM_STEP_TELL;
        break;
    case NCM_STEP_TELL:
        conductor->outlook = site->order.count;
        break;
    default:
        ncm_root_digest(conductor->root, &site->report);
        if (site->order.kind == NCM_STEP_REACH &&
            !ncm_pairs_cover(&site->report.found, &site->catalog.wanted))
            conductor->next = NCM_STEP_TELL;
    }
}
