/*
 * Carries out one step, and finds its end as Dijkstra and Scholten do. Every message is
 * acknowledged, but a node holds back the acknowledgement of the one that engaged it until its own
 * are all acknowledged. That last acknowledgement carries the node's report, so when the root has
 * none outstanding, the network is silent and the root holds the sum of all reports.
 */
#include "node/agent_state.h"

static bool is_search(const struct ncm_site *site)
{
    return site->order.kind < NCM_STEP_CLOCK;
}

/* Keeps a faulty neighbour's pairs from indexing past the catalogue. */
static void confine(struct ncm_pairs *set, const struct ncm_catalog *catalog)
{
    for (unsigned t = 0; t < set->n; t++)
        set->of[t] &= t < catalog->n_terminals ? ncm_flow_range(0, catalog->n_units) : 0;
}

static void enter(struct ncm_agent *agent, uint64_t number, const struct ncm_order *order)
{
    struct ncm_site *site = &agent->site;
    bool everyone;

    site->step = number;
    site->order = *order;
    site->report = (struct ncm_report){0};
    confine(&site->order.goal, &site->catalog);
    confine(&site->order.pairs, &site->catalog);
    everyone = !is_search(site) || ncm_search_concerns_all(order->kind);
    agent->wave = (struct ncm_wave){.stirred = true};
    for (unsigned port = 0; port < site->n_ports; port++) {
        struct ncm_peer *peer = ncm_agent_peer(agent, port);

        peer->informed = false;
        peer->summoned = everyone ? site->ports[port].child : site->ports[port].has_ends;
        peer->unacked = peer->owed = 0;
        site->ports[port].n_outbox = 0;
    }
    if (is_search(site))
        ncm_search_enter(agent->search);
    else
        ncm_commit_enter(agent);
}

void ncm_wave_start(struct ncm_agent *agent, const struct ncm_order *order)
{
    enter(agent, agent->site.step + 1, order);
    agent->wave.engaged = true;
    agent->wave.engager = NCM_NO_PORT;
}

bool ncm_wave_take(struct ncm_agent *agent, unsigned port, const struct ncm_step_message *message)
{
    struct ncm_site *site = &agent->site;
    struct ncm_wave *wave = &agent->wave;
    struct ncm_peer *peer = ncm_agent_peer(agent, port);

    if (message->number > site->step && message->order && site->parent != NCM_NO_PORT)
        enter(agent, message->number, message->order);
    if (site->step == 0 || message->number != site->step || message->acks > peer->unacked ||
        (message->report && !message->acks))
        return false;
    if (message->order || message->n_notes) {
        if (wave->engaged) {
            peer->owed++;
        } else if (site->parent == NCM_NO_PORT) {
            return false;
        } else {
            wave->engaged = true;
            wave->engager = port;
        }
    }
    wave->stirred = peer->informed = true;
    peer->unacked -= message->acks;
    wave->unacked -= message->acks;
    if (message->report)
        ncm_report_merge(&site->report, message->report, site->step);
    for (unsigned i = 0; i < message->n_notes; i++) {
        if (is_search(site))
            ncm_search_note(agent->search, port, &message->notes[i]);
        else
            ncm_commit_note(agent, port, &message->notes[i]);
    }
    return true;
}

static void send_step(struct ncm_agent *agent, unsigned port, struct ncm_step_message step)
{
    struct ncm_peer *peer = ncm_agent_peer(agent, port);
    struct ncm_message message = {.kind = NCM_STEP, .step = step};

    message.step.number = agent->site.step;
    message.step.order = peer->informed ? NULL : &agent->site.order;
    message.step.acks = peer->owed;
    if (message.step.order || step.n_notes) {
        peer->unacked++;
        agent->wave.unacked++;
    }
    peer->informed = true;
    peer->owed = 0;
    ncm_agent_send(agent, agent->site.ports[port].link, &message);
}

static void send_notes(struct ncm_agent *agent, unsigned port)
{
    struct ncm_port *to = &agent->site.ports[port];
    const struct ncm_peer *peer = ncm_agent_peer(agent, port);

    for (unsigned at = 0; at < to->n_outbox; at += NCM_MAX_NOTES)
        send_step(agent, port,
                  (struct ncm_step_message){.notes = to->outbox + at,
                                            .n_notes = NCM_MIN(to->n_outbox - at, NCM_MAX_NOTES)});
    to->n_outbox = 0;
    if (peer->summoned && !peer->informed)
        send_step(agent, port, (struct ncm_step_message){0});
}

bool ncm_wave_flush(struct ncm_agent *agent)
{
    struct ncm_site *site = &agent->site;
    struct ncm_wave *wave = &agent->wave;
    bool unfinished;

    if (!wave->stirred || !wave->engaged)
        return false;
    wave->stirred = false;
    unfinished = is_search(site) && ncm_search_drain(agent->search);
    for (unsigned port = 0; port < site->n_ports; port++)
        send_notes(agent, port);
    if (unfinished)
        return false; /* acknowledgements can ride on the notes still to come */
    if (wave->unacked == 0) {
        wave->engaged = false;
        if (wave->engager != NCM_NO_PORT) {
            ncm_agent_peer(agent, wave->engager)->owed++;
            send_step(agent, wave->engager, (struct ncm_step_message){.report = &site->report});
            site->report = (struct ncm_report){0};
        }
    }
    for (unsigned port = 0; port < site->n_ports; port++)
        if (ncm_agent_peer(agent, port)->owed)
            send_step(agent, port, (struct ncm_step_message){0});
    if (wave->engaged || wave->engager != NCM_NO_PORT)
        return false;
    confine(&site->report.found, &site->catalog);
    return true;
}
