#include "control/commit.h"

struct clock_note {
    struct ncm_wide asked_us; /* on the child's clock */
    struct ncm_wide time_us;  /* of the answer, on the root's */
};

static void set_clock(struct ncm_commit *commit, uint64_t offset_us)
{
    struct ncm_mix *mix = commit->self->hooks.mix;

    commit->offset_us = offset_us;
    if (mix && commit->running.current)
        ncm_mix_align(mix, commit->running.number, offset_us);
    if (mix && commit->installed)
        ncm_mix_align(mix, commit->installed, offset_us);
    for (unsigned adj = 0; adj < commit->site->n_adjacent; adj++)
        if (commit->site->adjacent[adj].child)
            ncm_site_tell(commit->site, adj, NCM_NOTE_POLL, NULL, 0);
}

/* As in NTP, the parent is taken to have read its clock halfway through the round trip. */
static void note_clock(struct ncm_commit *commit, unsigned adj, const struct ncm_note *note)
{
    struct ncm_site *site = commit->site;
    uint64_t now_us = commit->self->now_us, asked_us;
    struct clock_note body;

    ncm_note_read(note, &body, sizeof body);
    if (note->kind == NCM_NOTE_POLL && adj == site->parent) {
        body.asked_us = ncm_wide_split(now_us);
        ncm_site_tell(site, adj, NCM_NOTE_ASK, &body, sizeof body);
    } else if (note->kind == NCM_NOTE_ASK && site->adjacent[adj].child) {
        body.time_us = ncm_wide_split(now_us + commit->offset_us);
        ncm_site_tell(site, adj, NCM_NOTE_TIME, &body, sizeof body);
    } else if (note->kind == NCM_NOTE_TIME && adj == site->parent) {
        asked_us = ncm_wide_join(body.asked_us);
        set_clock(commit, ncm_wide_join(body.time_us) - (asked_us + (now_us - asked_us) / 2));
    }
}

/* Within an epoch, the root prepares another code only when it will not run the last. */
static void redraft(struct ncm_commit *commit, const struct ncm_routes *routes, bool plain)
{
    if (commit->installed && commit->self->hooks.mix)
        ncm_mix_discard(commit->self->hooks.mix, commit->installed);
    commit->installed = 0;
    ncm_draft_destroy(commit->draft);
    commit->draft = ncm_draft_create(commit->site, routes, plain);
}

static void install_if_ready(struct ncm_commit *commit)
{
    const struct ncm_code *code = commit->installed ? NULL : ncm_draft_finish(commit->draft);
    struct ncm_mix *mix = commit->self->hooks.mix;

    if (!code || !code->plan)
        return;
    commit->installed = code->plan;
    if (mix) {
        ncm_mix_install(mix, code, commit->self->now_us);
        ncm_mix_align(mix, code->plan, commit->offset_us);
    }
}

static void activate(struct ncm_commit *commit, const struct ncm_routes *best)
{
    const struct ncm_agent_hooks *hooks = &commit->self->hooks;

    if (!commit->installed || commit->installed != commit->site->order.plan)
        return;
    commit->installed = 0;
    ncm_share_free(&commit->active);
    ncm_share_fill(&commit->active, commit->site, best, ncm_draft_code(commit->draft));
    commit->active.epoch = commit->epoch;
    if (hooks->activated)
        hooks->activated(hooks->context, &commit->active);
    if (hooks->mix)
        ncm_mix_activate(hooks->mix, commit->active.number, commit->self->now_us);
}

static void announce_plan(struct ncm_commit *commit)
{
    struct ncm_share *running = &commit->running;
    unsigned served;

    if (!commit->active.number || commit->active.number != commit->site->order.plan)
        return;
    ncm_share_free(running);
    *running = commit->active;
    commit->active = (struct ncm_share){0};
    running->current = true;
    commit->plans++;
    served = ncm_set_shared(&running->goal, &running->catalog->wanted);
    ncm_log(&commit->self->hooks.logger, served ? NCM_LOG_INFO : NCM_LOG_DEBUG,
            "plan %08x runs: cost %g, %u of %u paths, %u edges from here", running->number,
            running->cost, served, running->catalog->wanted.n, running->plan.n_edges);
}

static bool aligns(const struct ncm_order *order)
{
    return order->kind == NCM_STEP_CLOCK ||
           (order->kind == NCM_STEP_PREPARE && order->flags & NCM_ORDER_ALIGN);
}

void ncm_commit_enter(struct ncm_commit *commit, const struct ncm_search *search)
{
    const struct ncm_order *order = &commit->site->order;

    if (order->kind == NCM_STEP_PREPARE)
        redraft(commit, ncm_search_best(search), false);
    else if (order->kind == NCM_STEP_ACTIVATE)
        activate(commit, ncm_search_best(search));
    else if (order->kind == NCM_STEP_TELL)
        announce_plan(commit);
    if (order->kind == NCM_STEP_TELL && commit->site->catalog->n_spares)
        ncm_exposures_enter(&commit->exposures, commit->site, search);
    if (aligns(order) && commit->site->parent == NCM_NO_ADJ)
        set_clock(commit, 0);
}

void ncm_commit_note(struct ncm_commit *commit, const struct ncm_search *search, unsigned adj,
                     const struct ncm_note *note)
{
    if (aligns(&commit->site->order))
        note_clock(commit, adj, note);
    if (commit->site->order.kind == NCM_STEP_PREPARE)
        ncm_draft_note(commit->draft, adj, note);
    if (commit->site->order.kind == NCM_STEP_TELL)
        ncm_exposures_note(&commit->exposures, commit->site, search, note);
}

void ncm_commit_drain(struct ncm_commit *commit)
{
    if (commit->site->order.kind == NCM_STEP_PREPARE)
        install_if_ready(commit);
}

/* A later path may still pass this node, which then reports, and so installs, again. */
void ncm_commit_settle(struct ncm_commit *commit, struct ncm_search *search)
{
    if (commit->site->order.kind != NCM_STEP_OPEN || !commit->site->order.plan)
        return;
    redraft(commit, ncm_search_first(search), true);
    install_if_ready(commit);
}

void ncm_commit_open(struct ncm_commit *commit, struct ncm_site *site, uint64_t epoch)
{
    commit->site = site;
    commit->epoch = epoch;
}

void ncm_commit_close(struct ncm_commit *commit)
{
    ncm_draft_destroy(commit->draft);
    ncm_share_free(&commit->active);
    ncm_exposures_free(&commit->exposures);
    commit->running.current = false;
    *commit = (struct ncm_commit){
        .self = commit->self, .running = commit->running, .plans = commit->plans};
}

void ncm_commit_free(struct ncm_commit *commit)
{
    ncm_commit_close(commit);
    ncm_share_free(&commit->running);
}
