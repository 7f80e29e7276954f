#include "control/commit.h"

static void set_clock(struct ncm_commit *commit, uint64_t offset_us)
{
    commit->offset_us = offset_us;
    if (commit->running.current && commit->self->hooks.mix)
        ncm_mix_align(commit->self->hooks.mix, commit->running.number, offset_us);
    for (unsigned adj = 0; adj < commit->site->n_adjacent; adj++)
        if (commit->site->adjacent[adj].child)
            ncm_site_post(commit->site, adj, NCM_NOTE_POLL);
}

/* As in NTP, the parent is taken to have read its clock halfway through the round trip. */
static void note_clock(struct ncm_commit *commit, unsigned adj, const struct ncm_note *note)
{
    struct ncm_site *site = commit->site;

    if (note->kind == NCM_NOTE_POLL && adj == site->parent) {
        ncm_site_post(site, adj, NCM_NOTE_ASK)->clock.sent_us = commit->self->now_us;
    } else if (note->kind == NCM_NOTE_ASK && site->adjacent[adj].child) {
        struct ncm_note *answer = ncm_site_post(site, adj, NCM_NOTE_TIME);

        answer->clock.sent_us = commit->self->now_us + commit->offset_us;
        answer->clock.asked_us = note->clock.sent_us;
    } else if (note->kind == NCM_NOTE_TIME && adj == site->parent) {
        set_clock(commit,
                  note->clock.sent_us -
                      (note->clock.asked_us + (commit->self->now_us - note->clock.asked_us) / 2));
    }
}

static void install(struct ncm_commit *commit, const struct ncm_routes *best)
{
    const struct ncm_code *code = commit->draft ? ncm_draft_code(commit->draft) : NULL;
    const struct ncm_agent_hooks *hooks = &commit->self->hooks;

    ncm_share_free(&commit->installed);
    if (!code || !code->plan)
        return;
    ncm_share_fill(&commit->installed, commit->site, best, code);
    commit->installed.epoch = commit->epoch;
    if (hooks->mix) {
        ncm_mix_install(hooks->mix, code, commit->self->now_us);
        ncm_mix_align(hooks->mix, code->plan, commit->offset_us);
    }
    if (hooks->installed)
        hooks->installed(hooks->context, &commit->installed);
}

static bool is_installed(const struct ncm_commit *commit)
{
    return commit->installed.number && commit->installed.number == commit->site->order.plan;
}

static void announce_plan(struct ncm_commit *commit)
{
    struct ncm_share *running = &commit->running;
    struct ncm_pairs served = commit->installed.goal;

    ncm_share_free(running);
    *running = commit->installed;
    commit->installed = (struct ncm_share){0};
    running->current = true;
    commit->plans++;
    ncm_pairs_intersect(&served, &running->catalog.wanted);
    ncm_log(&commit->self->hooks.logger, ncm_pairs_count(&served) ? NCM_LOG_INFO : NCM_LOG_DEBUG,
            "plan %08x runs: cost %g, %u of %u paths, %u edges from here", running->number,
            running->cost, ncm_pairs_count(&served), ncm_pairs_count(&running->catalog.wanted),
            running->plan.n_edges);
}

void ncm_commit_enter(struct ncm_commit *commit, const struct ncm_routes *best)
{
    switch (commit->site->order.kind) {
    case NCM_STEP_CLOCK:
        if (commit->site->parent == NCM_NO_ADJ)
            set_clock(commit, 0);
        break;
    case NCM_STEP_PREPARE:
        ncm_draft_destroy(commit->draft);
        commit->draft = ncm_draft_create(commit->site, best);
        break;
    case NCM_STEP_INSTALL:
        install(commit, best);
        break;
    case NCM_STEP_ACTIVATE:
        if (is_installed(commit) && commit->self->hooks.mix)
            ncm_mix_activate(commit->self->hooks.mix, commit->installed.number,
                             commit->self->now_us);
        break;
    default:
        if (is_installed(commit))
            announce_plan(commit);
    }
}

void ncm_commit_note(struct ncm_commit *commit, unsigned adj, const struct ncm_note *note)
{
    if (commit->site->order.kind == NCM_STEP_CLOCK)
        note_clock(commit, adj, note);
    else if (commit->site->order.kind == NCM_STEP_PREPARE)
        ncm_draft_note(commit->draft, adj, note);
}

void ncm_commit_open(struct ncm_commit *commit, struct ncm_site *site, uint64_t epoch)
{
    commit->site = site;
    commit->epoch = epoch;
}

void ncm_commit_close(struct ncm_commit *commit)
{
    ncm_draft_destroy(commit->draft);
    ncm_share_free(&commit->installed);
    commit->running.current = false;
    *commit = (struct ncm_commit){
        .self = commit->self, .running = commit->running, .plans = commit->plans};
}

void ncm_commit_free(struct ncm_commit *commit)
{
    ncm_commit_close(commit);
    ncm_share_free(&commit->running);
}
