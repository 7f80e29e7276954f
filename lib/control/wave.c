#include "control/wave.h"

/* Keeps a faulty neighbour's items from indexing past the catalogue. */
static void confine(const struct ncm_site *site, struct ncm_set *items)
{
    ncm_items_confine(items, site->catalog->n_terminals, site->catalog->n_units);
}

static void enter(struct ncm_wave *wave, uint64_t number, const struct ncm_order *order)
{
    struct ncm_site *site = wave->site;

    site->step = number;
    ncm_order_copy(&site->order, order);
    confine(site, &site->order.items);
    ncm_report_reset(&site->report);
    wave->engaged = false;
    wave->unacked = 0;
    wave->has_news = true;
    for (unsigned adj = 0; adj < site->n_adjacent; adj++) {
        wave->neighbors[adj] = (struct ncm_wave_neighbor){0};
        site->adjacent[adj].outbox.length = 0;
    }
    ncm_search_enter(wave->search);
    ncm_commit_enter(wave->commit, wave->search);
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
        (message->report && !message->acks) || (!message->wants_ack && !neighbor->unacked))
        return false;
    if (message->wants_ack) {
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
        ncm_report_merge(&site->report, message->report);
    for (unsigned at = 0; at < message->n_words; at += ncm_note_span(message->notes[at])) {
        struct ncm_note note = ncm_note_at(message->notes + at);

        if (site->order.kind < NCM_STEP_CLOCK)
            ncm_search_note(wave->search, adj, &note);
        else
            ncm_commit_note(wave->commit, wave->search, adj, &note);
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
    message.step.wants_ack = (message.step.order || step.n_words) && adj != wave->engager;
    if (message.step.wants_ack) {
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
    const uint32_t *words = (const void *)to->outbox.at;
    size_t left = to->outbox.length / sizeof *words;

    for (unsigned count; left; words += count, left -= count) {
        count = left <= NCM_MAX_MESSAGE_WORDS ? (unsigned)left : 0;
        while (count < left && count + ncm_note_span(words[count]) <= NCM_MAX_MESSAGE_WORDS)
            count += ncm_note_span(words[count]);
        send_step(wave, adj, (struct ncm_step_message){.notes = words, .n_words = count});
    }
    to->outbox.length = 0;
    if (to->child && !wave->neighbors[adj].informed)
        send_step(wave, adj, (struct ncm_step_message){0});
}

bool ncm_wave_flush(struct ncm_wave *wave)
{
    struct ncm_site *site = wave->site;
    bool unfinished;

    if (!wave->has_news || !wave->engaged)
        return false;
    wave->has_news = false;
    unfinished = ncm_search_drain(wave->search);
    ncm_commit_drain(wave->commit);
    for (unsigned adj = 0; adj < site->n_adjacent; adj++)
        send_notes(wave, adj);
    if (unfinished)
        return false; /* acknowledgements can ride on the notes still to come */
    if (wave->unacked == 0) {
        wave->engaged = false;
        ncm_commit_settle(wave->commit, wave->search);
        ncm_report_close(&site->report);
        if (wave->engager != NCM_NO_ADJ) {
            wave->neighbors[wave->engager].owed++;
            send_step(wave, wave->engager, (struct ncm_step_message){.report = &site->report});
            ncm_report_reset(&site->report);
        }
    }
    for (unsigned adj = 0; adj < site->n_adjacent; adj++)
        if (wave->neighbors[adj].owed)
            send_step(wave, adj, (struct ncm_step_message){0});
    if (wave->engaged || wave->engager != NCM_NO_ADJ)
        return false;
    confine(site, &site->report.items);
    return true;
}
