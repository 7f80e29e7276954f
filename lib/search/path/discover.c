#include "search/path/discover.h"

#include <stdlib.h>

#include "search/reach.h"

struct probe_note {
    uint32_t flow;
    uint32_t stem; /* its number at the sender */
    uint32_t n_marks, marks[NCM_MAX_PATH_HOPS];
};

struct path_note {
    uint32_t pair;
    uint32_t stem; /* its number at the receiver */
    uint32_t path; /* and at the sender */
};

void ncm_path_cfl_destroy(struct ncm_path_cfl *path)
{
    if (!path)
        return;
    for (unsigned i = 0; i < path->n_selectors; i++)
        ncm_cfl_free(&path->selectors[i].cfl);
    ncm_set_free(&path->goal);
    free(path->selectors);
    free(path->stems);
    free(path->paths);
    free(path);
}

/* The mark that this node would put after the first `count` of a probe. */
static uint32_t mark(const struct ncm_path_cfl *path, const struct probe_note *probe,
                     unsigned count)
{
    struct ncm_rng hash = {path->secret + probe->flow};

    if (count)
        hash.state ^= (uint64_t)probe->marks[count - 1] << 32;
    return (uint32_t)ncm_rng_next(&hash);
}

static bool has_passed(const struct ncm_path_cfl *path, const struct probe_note *probe)
{
    for (unsigned i = 0; i < probe->n_marks; i++)
        if (probe->marks[i] == mark(path, probe, i))
            return true;
    return false;
}

static void add_path(struct ncm_search *search, const struct ncm_stem *stem, uint32_t pair,
                     unsigned out, uint32_t downstream)
{
    struct ncm_site *site = search->site;
    struct ncm_path_cfl *path = search->path;
    struct path_note up = {pair, stem->upstream, path->n_paths};

    if (path->n_paths == NCM_MAX_PATHS) {
        site->report.failed = true;
        return;
    }
    *NCM_APPEND(path->paths, path->n_paths) =
        (struct ncm_path){{pair, (uint16_t)stem->in, (uint16_t)out}, downstream};
    if (stem->in == NCM_NO_EDGE)
        site->report.n_paths++;
    else
        ncm_site_post(site, site->in[stem->in], NCM_NOTE_PATH, 0, &up, sizeof up);
}

static bool worth_probing(const struct ncm_search *search, unsigned adj, unsigned flow)
{
    const struct ncm_set *goal = &search->path->goal;

    for (unsigned i = ncm_set_place(goal, ncm_pair(0, flow));
         i < goal->n && ncm_pair_flow(goal->at[i]) == flow; i++)
        if (ncm_reach_leads(search, adj, goal->at[i]))
            return true;
    return false;
}

static void extend(struct ncm_search *search, unsigned in, const struct probe_note *probe)
{
    struct ncm_site *site = search->site;
    struct ncm_path_cfl *path = search->path;
    struct ncm_stem stem = {probe->flow, in, probe->stem};
    struct probe_note down = *probe;

    if (path->n_stems == NCM_MAX_PATHS) {
        site->report.failed = true;
        return;
    }
    down.stem = path->n_stems;
    *NCM_APPEND(path->stems, path->n_stems) = stem;
    if (in != NCM_NO_EDGE && site->terminal != NCM_NO_TERMINAL &&
        ncm_set_has(&path->goal, ncm_pair(site->terminal, stem.flow)))
        add_path(search, &stem, ncm_pair(site->terminal, stem.flow), NCM_NO_EDGE, 0);
    if (probe->n_marks < NCM_MAX_PATH_HOPS)
        down.marks[down.n_marks++] = mark(path, probe, probe->n_marks);
    for (unsigned e = 0; e < site->n_out; e++) {
        if ((in != NCM_NO_EDGE && site->out[e].adj == site->in[in].adj) ||
            !worth_probing(search, site->out[e].adj, stem.flow))
            continue;
        if (probe->n_marks == NCM_MAX_PATH_HOPS)
            site->report.failed = true;
        else
            ncm_site_post(site, site->out[e], NCM_NOTE_PROBE, 0, &down, sizeof down);
    }
}

static void enter(struct ncm_search *search)
{
    ncm_path_cfl_destroy(search->path);
    search->path = ncm_alloc(1, sizeof *search->path);
    search->path->secret = ncm_rng_next(&search->site->rng);
    ncm_site_goal(search->site, &search->path->goal);
    NCM_EACH_FLOW (flow, search->site->sourced)
        extend(search, NCM_NO_EDGE, &(struct probe_note){.flow = flow});
}

static void note(struct ncm_search *search, unsigned adj, const struct ncm_note *note)
{
    const struct ncm_path_cfl *path = search->path;
    unsigned in = ncm_site_in(search->site, adj, note->lane);
    unsigned out = ncm_site_out(search->site, adj, note->lane);
    struct probe_note probe;
    struct path_note found;

    ncm_note_read(note, &probe, sizeof probe);
    ncm_note_read(note, &found, sizeof found);
    if (note->kind == NCM_NOTE_PROBE && in != NCM_NO_EDGE &&
        probe.flow < search->site->catalog->n_units && probe.n_marks <= NCM_MAX_PATH_HOPS &&
        !has_passed(path, &probe))
        extend(search, in, &probe);
    if (note->kind == NCM_NOTE_PATH && out != NCM_NO_EDGE && found.stem < path->n_stems &&
        path->stems[found.stem].flow == ncm_pair_flow(found.pair) &&
        ncm_set_has(&path->goal, found.pair))
        add_path(search, &path->stems[found.stem], found.pair, out, found.path);
}

const struct ncm_step ncm_step_discover = {enter, note, NULL};
