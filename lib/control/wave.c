#include "control/wave.h"

static bool is_search(const struct ncm_site *site)
{
    return site->order.kind < NCM_STEP_CLOCK;
}

/* Keeps a faulty neighbour's pairs from indexing past the catalogue. */
static void confine(struct ncm_pairs *set, const struct ncm_catalog *catalog)
{
    for (unsigned t = 0; t < set->n; t++)
        ncm_flows_intersect(&set->of[t],
                            ncm_flows_range(0, t < catalog->n_terminals ? catalog->n_units : 0));
}

static void enter(struct ncm_wave *wave, uint64_t number, const struct ncm_order *order)
{
    struct ncm_site *site = wave->site;
    bool everyone;

    site->step = number;
    site->order = *order;
    site->report = (struct ncm_report){0};
    confine(&site->order.goal, &site->catalog);
    confine(&site->order.pairs, &site->catalog);
    everyone = !is_search(site) || ncm_search_concerns_all(order->kind);
    wave->engaged = false;
    wave->unacked = 0;
    wave->has_news = true;
    for (unsigned adj = 0; adj < site->n_adjacent; adj++) {
        struct ncm_wave_neighbor *neighbor = &wave->neighbors[adj];

        neighbor->informed = false;
        neighbor->summoned = everyone ? site->adjacent[adj].child : site->adjacent[adj].has_ends;
        neighbor->unacked = neighbor->owed = 0;
        site->adjacent[adj].n_outbox = 0;
    }
    if (is_search(site))
        ncm_search_enter(wave->search);
    else
        ncm_commit_enter(wave->commit, ncm_search_best(wave->search));
}

void ncm_wave_start(struct ncm_wave *wave, const struct ncm_order *order)
{
    enter(wave, wave->site->step + 1, order);
    wave->engaged = true;
    wave->engager = NCM_NO_ADJ;
}

bool ncm_wave_take(struct ncm_wave *wave, unsigned adj, const struct ncm_step_message *message)
{
    struct ncm_site *site = wave->site;
    struct ncm_wave_neighbor *neighbor = &wave->neighbors[adj];

    if (message->number > site->step && message->order && site->parent != NCM_NO_ADJ)
        enter(wave, message->number, message->order);
    if (site->step == 0 || message->number != site->step || message->acks > neighbor->unacked ||
        (message->report && !message->acks))
        return false;
    if (message->order || message->n_notes) {
        if (wave->engaged) {
            neighbor->owed++;
        } else if (site->parent == NCM_NO_ADJ) {
            return false;
        } else {
            wave->engaged = true;
            wave->engager = adj;
        }
    }
    wave->has_news = neighbor->informed = true;
    neighbor->unacked -= message->acks;
    wave->unacked -= message->acks;
    if (message->report)
        ncm_report_merge(&site->report, message->report, site->step);
    for (unsigned i = 0; i < message->n_notes; i++) {
        if (is_search(site))
            ncm_search_note(wave->search, adj, &message->notes[i]);
        else
            ncm_commit_note(wave->commit, adj, &message->notes[i]);
    }
    return true;
}

static void send_step(struct ncm_wave *wave, unsigned adj, struct ncm_step_message step)
{
    struct ncm_wave_neighbor *neighbor = &wave->neighbors[adj];
    struct ncm_message message = {.kind = NCM_STEP, .step = step};

    message.step.number = wave->site->step;
    message.step.order = neighbor->informed ? NULL : &wave->site->order;
    message.step.acks = neighbor->owed;
    if (message.step.order || step.n_notes) {
        neighbor->unacked++;
        wave->unacked++;
    }
    neighbor->informed = true;
    neighbor->owed = 0;
    ncm_peers_send(wave->peers, wave->site->adjacent[adj].link, &message);
}

static void send_notes(struct ncm_wave *wave, unsigned adj)
{
    struct ncm_adjacency *to = &wave->site->adjacent[adj];
    const struct ncm_wave_neighbor *neighbor = &wave->neighbors[adj];

    for (unsigned at = 0; at < to->n_outbox; at += NCM_MAX_NOTES)
        send_step(wave, adj,
                  (struct ncm_step_message){.notes = to->outbox + at,
                                            .n_notes = NCM_MIN(to->n_outbox - at, NCM_MAX_NOTES)});
    to->n_outbox = 0;
    if (neighbor->summoned && !neighbor->informed)
        send_step(wave, adj, (struct ncm_step_message){0});
}

bool ncm_wave_flush(struct ncm_wave *wave)
{
    struct ncm_site *site = wave->site;
    bool unfinished;

    if (!wave->has_news || !wave->engaged)
        return false;
    wave->has_news = false;
    unfinished = is_search(site) && ncm_search_drain(wave->search);
    for (unsigned adj = 0; adj < site->n_adjacent; adj++)
        send_notes(wave, adj);
    if (unfinished)
        return false; /* acknowledgements can ride on the notes still to come */
    if (wave->unacked == 0) {
        wave->engaged = false;
        if (wave->engager != NCM_NO_ADJ) {
            wave->neighbors[wave->engager].owed++;
            send_step(wave, wave->engager, (struct ncm_step_message){.report = &site->report});
            site->report = (struct ncm_report){0};
        }
    }
    for (unsigned adj = 0; adj < site->n_adjacent; adj++)
        if (wave->neighbors[adj].owed)
            send_step(wave, adj, (struct ncm_step_message){0});
    if (wave->engaged || wave->engager != NCM_NO_ADJ)
        return false;
    confine(&site->report.found, &site->catalog);
    return true;
}
