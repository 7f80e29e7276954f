#include <stdlib.h>
#include <string.h>

#include "search/path/discover.h"
#include "search/reach.h"
#include "util/bytes.h"

#define MARK_SIZE 4

_Static_assert(NCM_MAX_PATH_HOPS *MARK_SIZE <= sizeof((struct ncm_note *)0)->data,
               "a note holds every mark");

void ncm_path_cfl_destroy(struct ncm_path_cfl *path)
{
    if (!path)
        return;
    for (unsigned i = 0; i < path->n_selectors; i++)
        ncm_cfl_free(&path->selectors[i].cfl);
    free(path->selectors);
    free(path->stems);
    free(path->paths);
    free(path);
}

/* The mark that this node would put after the first `length` bytes of a probe. */
static uint32_t mark(const struct ncm_path_cfl *path, const struct ncm_note *probe, unsigned length)
{
    struct ncm_rng hash = {path->secret + probe->flow};

    if (length)
        hash.state ^= (uint64_t)ncm_get32(probe->data + length - MARK_SIZE) << 32;
    return (uint32_t)ncm_rng_next(&hash);
}

static bool has_passed(const struct ncm_path_cfl *path, const struct ncm_note *probe)
{
    for (unsigned at = 0; at < probe->length; at += MARK_SIZE)
        if (ncm_get32(probe->data + at) == mark(path, probe, at))
            return true;
    return false;
}

static void add_path(struct ncm_search *search, const struct ncm_stem *stem, unsigned pair,
                     unsigned out, uint64_t downstream)
{
    struct ncm_path_cfl *path = search->path;
    struct ncm_note *up;

    if (path->n_paths == NCM_MAX_PATHS) {
        search->site->report.failed = true;
        return;
    }
    *NCM_APPEND(path->paths, path->n_paths) = (struct ncm_path){{pair, stem->in, out}, downstream};
    if (stem->in == NCM_NO_EDGE) {
        search->site->report.n_paths++;
        return;
    }
    up = ncm_site_post_up(search->site, stem->in, NCM_NOTE_PATH);
    up->pair = pair;
    up->path.at_receiver = stem->upstream;
    up->path.at_sender = path->n_paths - 1;
}

static bool worth_probing(const struct ncm_search *search, unsigned adj, unsigned flow)
{
    const struct ncm_pairs *goal = &search->site->order.goal;

    for (unsigned t = 0; t < goal->n; t++)
        if (ncm_flows_has(goal->of[t], flow) && ncm_reach_leads(search, adj, ncm_pair(t, flow)))
            return true;
    return false;
}

static void extend(struct ncm_search *search, unsigned in, const struct ncm_note *probe)
{
    struct ncm_site *site = search->site;
    struct ncm_path_cfl *path = search->path;
    struct ncm_stem stem = {probe->flow, in, probe->path.at_sender};

    if (path->n_stems == NCM_MAX_PATHS) {
        site->report.failed = true;
        return;
    }
    *NCM_APPEND(path->stems, path->n_stems) = stem;
    if (in != NCM_NO_EDGE && ncm_flows_has(ncm_site_decodes(site), stem.flow))
        add_path(search, &stem, ncm_pair(site->terminal, stem.flow), NCM_NO_EDGE, 0);
    for (unsigned e = 0; e < site->n_out; e++) {
        struct ncm_note *down;

        if ((in != NCM_NO_EDGE && site->out[e].adj == site->in[in].adj) ||
            !worth_probing(search, site->out[e].adj, stem.flow))
            continue;
        if (probe->length == NCM_MAX_PATH_HOPS * MARK_SIZE) {
            site->report.failed = true;
            return;
        }
        down = ncm_site_post_down(site, e, NCM_NOTE_PROBE);
        down->flow = stem.flow;
        down->path.at_sender = path->n_stems - 1;
        down->length = probe->length + MARK_SIZE;
        memcpy(down->data, probe->data, probe->length);
        ncm_put32(down->data + probe->length, mark(path, probe, probe->length));
    }
}

static void enter(struct ncm_search *search)
{
    ncm_path_cfl_destroy(search->path);
    search->path = ncm_alloc(1, sizeof *search->path);
    search->path->secret = ncm_rng_next(&search->site->rng);
    NCM_EACH_FLOW (flow, search->site->sourced)
        extend(search, NCM_NO_EDGE, &(struct ncm_note){.flow = flow});
}

static void note(struct ncm_search *search, unsigned adj, const struct ncm_note *note)
{
    const struct ncm_path_cfl *path = search->path;
    unsigned in = ncm_site_in(search->site, adj, note->lane);
    unsigned out = ncm_site_out(search->site, adj, note->lane);

    if (note->kind == NCM_NOTE_PROBE && in != NCM_NO_EDGE && note->flow < NCM_MAX_FLOWS &&
        note->length % MARK_SIZE == 0 && !has_passed(path, note))
        extend(search, in, note);
    if (note->kind == NCM_NOTE_PATH && out != NCM_NO_EDGE &&
        note->path.at_receiver < path->n_stems &&
        path->stems[note->path.at_receiver].flow == ncm_pair_flow(note->pair) &&
        ncm_pairs_has(&search->site->order.goal, note->pair))
        add_path(search, &path->stems[note->path.at_receiver], note->pair, out,
                 note->path.at_sender);
}

const struct ncm_step ncm_step_discover = {true, enter, note, NULL};
