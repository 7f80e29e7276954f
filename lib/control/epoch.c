#include "control/epoch.h"

static int compare_ids(const struct ncm_epoch_id *a, const struct ncm_epoch_id *b)
{
    return a->number != b->number ? NCM_COMPARE(a->number, b->number) : strcmp(a->root, b->root);
}

void ncm_epoch_end(struct ncm_epoch *epoch)
{
    ncm_peers_dismiss(epoch->peers);
    ncm_catalog_free(&epoch->gathered);
    ncm_site_free(&epoch->site);
    *epoch = (struct ncm_epoch){.peers = epoch->peers, .id = epoch->id};
}

static void open_site(struct ncm_epoch *epoch, unsigned told_by)
{
    struct ncm_site *site = &epoch->site;

    ncm_peers_flood(epoch->peers, told_by,
                    &(struct ncm_message){.kind = NCM_CATALOG, .catalog = &epoch->gathered});
    ncm_site_open(site, &epoch->gathered);
    epoch->phase = NCM_EPOCH_OPEN;
    ncm_log(&epoch->peers->self->hooks.logger, NCM_LOG_DEBUG,
            "epoch %llu has %u nodes, with root %s", (unsigned long long)epoch->id.number,
            site->catalog->totals.nodes, epoch->id.root);
}

static void echo_if_complete(struct ncm_epoch *epoch)
{
    struct ncm_site *site = &epoch->site;
    struct ncm_message echo = {.kind = NCM_ECHO, .epoch = epoch->id, .catalog = &epoch->gathered};

    for (unsigned adj = 0; adj < site->n_adjacent; adj++)
        if (epoch->members[site->adjacent[adj].link] == NCM_MEMBER_NOT_YET)
            return;
    ncm_catalog_sort(&epoch->gathered);
    if (site->parent == NCM_NO_ADJ) {
        ncm_catalog_admit(&epoch->gathered);
        open_site(epoch, NCM_MAX_LINKS);
        return;
    }
    epoch->phase = NCM_EPOCH_ECHOED;
    ncm_peers_send(epoch->peers, site->adjacent[site->parent].link, &echo);
}

bool ncm_epoch_yields(const struct ncm_epoch *epoch, unsigned link,
                      const struct ncm_message *message)
{
    return message->kind == NCM_EXPLORE && compare_ids(&message->epoch, &epoch->id) > 0 &&
           ncm_peers_may_follow(epoch->peers, link);
}

static void add_own(struct ncm_epoch *epoch, const struct ncm_catalog *own)
{
    const struct ncm_site *site = &epoch->site;
    struct ncm_totals *totals = &epoch->gathered.totals;
    unsigned inlets = 0;

    ncm_catalog_merge(&epoch->gathered, own);
    totals->nodes = 1;
    totals->b_given = site->settings.b > 0;
    for (unsigned adj = 0; adj < site->n_adjacent; adj++) {
        inlets += site->adjacent[adj].n_in;
        totals->ways += site->adjacent[adj].n_out > 0;
        totals->cost += site->adjacent[adj].n_out ? site->adjacent[adj].cost : 0;
    }
    for (unsigned i = 0; i < own->n_demands; i++)
        epoch->gathered.demands[i].inlets = inlets;
}

void ncm_epoch_join(struct ncm_epoch *epoch, const struct ncm_epoch_id *id, unsigned parent,
                    const struct ncm_catalog *own)
{
    struct ncm_self *self = epoch->peers->self;
    struct ncm_site *site = &epoch->site;

    epoch->id = *id;
    epoch->phase = NCM_EPOCH_EXPLORING;
    memcpy(site->name, self->name, sizeof site->name);
    site->rng.state = ncm_rng_next(&self->rng);
    ncm_peers_enlist(epoch->peers, site);
    add_own(epoch, own);
    site->parent = ncm_site_find(site, parent);
    if (site->parent != NCM_NO_ADJ)
        epoch->members[parent] = NCM_MEMBER_JOINED;
    ncm_peers_flood(epoch->peers, parent, &(struct ncm_message){.kind = NCM_EXPLORE, .epoch = *id});
    echo_if_complete(epoch);
}

static bool take_catalog(struct ncm_epoch *epoch, unsigned link, const struct ncm_catalog *catalog)
{
    if (epoch->members[link] != NCM_MEMBER_JOINED || epoch->phase == NCM_EPOCH_OPEN)
        return true;
    if (epoch->phase != NCM_EPOCH_ECHOED)
        return false;
    ncm_catalog_free(&epoch->gathered);
    ncm_catalog_merge(&epoch->gathered, catalog);
    ncm_catalog_sort(&epoch->gathered);
    open_site(epoch, link);
    return true;
}

bool ncm_epoch_take(struct ncm_epoch *epoch, unsigned link, const struct ncm_message *message)
{
    struct ncm_site *site = &epoch->site;
    unsigned adj = ncm_site_find(site, link);

    if (message->kind == NCM_CATALOG)
        return take_catalog(epoch, link, message->catalog);
    if (epoch->members[link] != NCM_MEMBER_NOT_YET) {
        epoch->members[link] = NCM_MEMBER_GONE;
    } else if (adj != NCM_NO_ADJ && compare_ids(&message->epoch, &epoch->id) == 0) {
        epoch->members[link] = NCM_MEMBER_JOINED;
        if (message->kind == NCM_ECHO) {
            site->adjacent[adj].child = true;
            ncm_catalog_merge(&epoch->gathered, message->catalog);
        }
        echo_if_complete(epoch);
    }
    return true;
}
