/*
 * What every node does to put a plan in place. Each step ends everywhere before the next begins,
 * so no packet of a plan leaves before all nodes have installed it, and no node reports a plan
 * before all sources have moved to it.
 */
#include "control/draft.h"
#include "node/agent_state.h"

static void set_clock(struct ncm_agent *agent, uint64_t offset_us)
{
    agent->clock.offset_us = offset_us;
    if (agent->running.current && agent->hooks.align)
        agent->hooks.align(agent->hooks.context, agent->running.number, offset_us);
    for (unsigned port = 0; port < agent->site.n_ports; port++)
        if (agent->site.ports[port].child)
            ncm_site_post(&agent->site, port, NCM_NOTE_POLL);
}

/* As in NTP, the parent is taken to have read its clock halfway through the round trip. */
static void note_clock(struct ncm_agent *agent, unsigned port, const struct ncm_note *note)
{
    struct ncm_site *site = &agent->site;

    if (note->kind == NCM_NOTE_POLL && port == site->parent) {
        ncm_site_post(site, port, NCM_NOTE_ASK)->mine = agent->now_us;
    } else if (note->kind == NCM_NOTE_ASK && site->ports[port].child) {
        struct ncm_note *answer = ncm_site_post(site, port, NCM_NOTE_TIME);

        answer->mine = agent->now_us + agent->clock.offset_us;
        answer->yours = note->mine;
    } else if (note->kind == NCM_NOTE_TIME && port == site->parent) {
        set_clock(agent, note->mine - (note->yours + (agent->now_us - note->yours) / 2));
    }
}

static void install(struct ncm_agent *agent)
{
    const struct ncm_code *code = agent->draft ? ncm_draft_code(agent->draft) : NULL;

    ncm_share_free(&agent->installed);
    if (!code || !code->plan)
        return;
    ncm_share_fill(&agent->installed, &agent->site, ncm_search_best(agent->search), code);
    agent->installed.epoch = agent->epoch.number;
    if (agent->hooks.install) {
        agent->hooks.install(agent->hooks.context, code, &agent->installed, agent->now_us);
        agent->hooks.align(agent->hooks.context, code->plan, agent->clock.offset_us);
    }
}

static bool is_installed(const struct ncm_agent *agent)
{
    return agent->installed.number && agent->installed.number == agent->site.order.plan;
}

static void announce_plan(struct ncm_agent *agent)
{
    struct ncm_share *running = &agent->running;
    struct ncm_pairs served = agent->installed.goal;

    ncm_share_free(running);
    *running = agent->installed;
    agent->installed = (struct ncm_share){0};
    running->current = true;
    agent->plans++;
    ncm_pairs_intersect(&served, &running->catalog.wanted);
    ncm_log(&agent->hooks.logger, ncm_pairs_count(&served) ? NCM_LOG_INFO : NCM_LOG_DEBUG,
            "plan %08x runs: cost %g, %u of %u paths, %u edges from here", running->number,
            running->cost, ncm_pairs_count(&served), ncm_pairs_count(&running->catalog.wanted),
            running->plan.n_edges);
}

static void tell(struct ncm_agent *agent)
{
    const struct ncm_order *order = &agent->site.order;
    char refusal[200];

    if (is_installed(agent))
        announce_plan(agent);
    agent->reachable = order->pairs;
    if (order->count >= NCM_OUTLOOKS || order->count == agent->outlook)
        return;
    agent->outlook = order->count;
    ncm_agent_refusal(agent, refusal, sizeof refusal);
    if (agent->outlook > NCM_OUTLOOK_RESTING)
        ncm_log(&agent->hooks.logger, NCM_LOG_ERROR, "%s", refusal);
    else if (agent->outlook == NCM_OUTLOOK_RESTING && ncm_pairs_count(&order->pairs))
        ncm_log(&agent->hooks.logger, NCM_LOG_INFO, "the search rests after %llu iterations",
                (unsigned long long)order->iteration);
}

void ncm_commit_enter(struct ncm_agent *agent)
{
    switch (agent->site.order.kind) {
    case NCM_STEP_CLOCK:
        if (agent->site.parent == NCM_NO_PORT)
            set_clock(agent, 0);
        break;
    case NCM_STEP_PREPARE:
        ncm_draft_destroy(agent->draft);
        agent->draft = ncm_draft_create(&agent->site, ncm_search_best(agent->search));
        break;
    case NCM_STEP_INSTALL:
        install(agent);
        break;
    case NCM_STEP_ACTIVATE:
        if (is_installed(agent) && agent->hooks.activate)
            agent->hooks.activate(agent->hooks.context, agent->installed.number, agent->now_us);
        break;
    default:
        tell(agent);
    }
}

void ncm_commit_note(struct ncm_agent *agent, unsigned port, const struct ncm_note *note)
{
    if (agent->site.order.kind == NCM_STEP_CLOCK)
        note_clock(agent, port, note);
    else if (agent->site.order.kind == NCM_STEP_PREPARE)
        ncm_draft_note(agent->draft, port, note);
}
