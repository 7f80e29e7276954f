#include "search/site.h"

#include <stdlib.h>

void ncm_site_open(struct ncm_site *site)
{
    ncm_catalog_number(&site->catalog);
    site->terminal = ncm_catalog_terminal(&site->catalog, site->name);
    site->sourced = ncm_catalog_sourced(&site->catalog, site->name);
    for (unsigned i = 0; i < site->n_adjacent; i++) {
        struct ncm_adjacency *adjacency = &site->adjacent[i];

        adjacency->terminal = ncm_catalog_terminal(&site->catalog, adjacency->id.neighbor);
        adjacency->sourced = ncm_catalog_sourced(&site->catalog, adjacency->id.neighbor);
        adjacency->first_in = site->n_in;
        adjacency->first_out = site->n_out;
        for (unsigned lane = 0; lane < adjacency->n_in; lane++)
            *NCM_APPEND(site->in, site->n_in) = (struct ncm_edge){i, lane};
        for (unsigned lane = 0; lane < adjacency->n_out; lane++)
            *NCM_APPEND(site->out, site->n_out) = (struct ncm_edge){i, lane};
    }
}

void ncm_site_free(struct ncm_site *site)
{
    for (unsigned i = 0; i < site->n_adjacent; i++)
        free(site->adjacent[i].outbox);
    free(site->adjacent);
    free(site->in);
    free(site->out);
    ncm_catalog_free(&site->catalog);
    *site = (struct ncm_site){0};
}

unsigned ncm_site_find(const struct ncm_site *site, unsigned link)
{
    for (unsigned adj = 0; adj < site->n_adjacent; adj++)
        if (site->adjacent[adj].link == link)
            return adj;
    return NCM_NO_ADJ;
}

unsigned ncm_site_in(const struct ncm_site *site, unsigned adj, unsigned lane)
{
    return lane < site->adjacent[adj].n_in ? site->adjacent[adj].first_in + lane : NCM_NO_EDGE;
}

unsigned ncm_site_out(const struct ncm_site *site, unsigned adj, unsigned lane)
{
    return lane < site->adjacent[adj].n_out ? site->adjacent[adj].first_out + lane : NCM_NO_EDGE;
}

struct ncm_note *ncm_site_post(struct ncm_site *site, unsigned adj, enum ncm_note_kind kind)
{
    struct ncm_adjacency *to = &site->adjacent[adj];

    if (to->n_outbox == to->outbox_size)
        NCM_APPEND(to->outbox, to->outbox_size)->kind = kind;
    to->outbox[to->n_outbox] = (struct ncm_note){.kind = kind};
    return &to->outbox[to->n_outbox++];
}

static struct ncm_note *post_over(struct ncm_site *site, struct ncm_edge edge,
                                  enum ncm_note_kind kind)
{
    struct ncm_note *note = ncm_site_post(site, edge.adj, kind);

    note->lane = edge.lane;
    return note;
}

struct ncm_note *ncm_site_post_up(struct ncm_site *site, unsigned in, enum ncm_note_kind kind)
{
    return post_over(site, site->in[in], kind);
}

struct ncm_note *ncm_site_post_down(struct ncm_site *site, unsigned out, enum ncm_note_kind kind)
{
    return post_over(site, site->out[out], kind);
}

ncm_flowset ncm_site_partners(const struct ncm_site *site, unsigned flow)
{
    if (site->settings.scheme == NCM_ROUTING)
        return ncm_flows_one(flow);
    if (site->settings.scheme == NCM_TWO_STEP)
        return site->catalog.alike[flow];
    return NCM_ALL_FLOWS;
}

ncm_flowset ncm_site_tolerated(const struct ncm_site *site, unsigned pair)
{
    return ncm_flows_common(site->order.goal.of[ncm_pair_terminal(pair)],
                            ncm_site_partners(site, ncm_pair_flow(pair)));
}

ncm_flowset ncm_site_decodes(const struct ncm_site *site)
{
    return site->terminal < NCM_MAX_TERMINALS ? site->order.goal.of[site->terminal] : NCM_NO_FLOWS;
}
