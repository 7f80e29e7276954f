#include "link/link.h"

#include "link/contest.h"
#include "link/fault.h"
#include "link/feedback.h"
#include "link/report.h"
#include "link/session/caller.h"
#include "link/session/handshake.h"

void ncm_link_init(struct ncm_link *link)
{
    struct ncm_links *links = link->links;

    link->sender = (struct ncm_repair_sender){
        .output = &link->output,
        .estimator = &link->estimator,
        .settings = &links->settings,
        .window.buffers = &links->buffers,
    };
    link->receiver = (struct ncm_repair_receiver){
        .estimator = &link->estimator,
        .settings = &links->settings,
        .hooks = &links->hooks,
        .link = link->number,
        .counters = &link->status,
        .unrepaired = &links->drops[NCM_LINK_DROP_UNREPAIRED],
        .window.buffers = &links->buffers,
    };
    ncm_repair_receiver_start(&link->receiver);
    link->gate = (struct ncm_gate){
        .output = &link->output,
        .sender = &link->sender,
        .estimator = &link->estimator,
        .settings = &links->settings,
        .bandwidth_bps = link->gate.bandwidth_bps,
    };
    link->pressure = (struct ncm_pressure){0};
}

void ncm_link_close(struct ncm_link *link, enum ncm_body_kind kind, uint64_t now_us)
{
    if (kind == NCM_BODY_GOODBYE)
        ncm_feedback_send(link, false, false, now_us);
    ncm_session_close(link->output.session, kind);
}

void ncm_link_drop_handshakes(struct ncm_link *link)
{
    ncm_handshake_reset(&link->handshake);
    ncm_session_destroy(&link->contest.session);
}

static void release_buffers(struct ncm_link *link)
{
    link->links->drops[NCM_LINK_DROP_DOWN] += ncm_gate_release(&link->gate);
    ncm_repair_sender_release(&link->sender);
    ncm_repair_receiver_release(&link->receiver);
    ncm_pieces_clear(&link->pieces);
    ncm_flight_trim(&link->output.flight);
    if (link->busy_until_us) {
        ncm_pool_trim(&link->links->buffers.pool);
        link->links->n_busy--;
    }
    link->busy_until_us = 0;
}

static void forget_payload(struct ncm_link *link)
{
    release_buffers(link);
    ncm_link_init(link);
    link->token = 0;
}

static void end_session(struct ncm_link *link)
{
    ncm_channel_clear(&link->channel);
    ncm_pieces_clear(&link->pieces);
    ncm_output_clear(&link->output);
    link->arrivals = (struct ncm_arrivals){0};
    link->liveness = (struct ncm_liveness){0};
    link->newest_feedback = link->probe_serial = 0;
    link->asked = link->watched = link->rivalled = false;
}

void ncm_link_clear(struct ncm_link *link)
{
    forget_payload(link);
    end_session(link);
}

static void go_down(struct ncm_link *link, enum ncm_link_fault fault, const char *why,
                    uint64_t now_us)
{
    const struct ncm_link_hooks *hooks = &link->links->hooks;
    uint64_t latency_us = link->links->settings.latency_us;

    link->last_route = link->output.session->route;
    link->status.downs++;
    end_session(link);
    /* The gaps between calls are up to a quarter of the time that has passed. */
    link->resumable_until_us =
        now_us + latency_us + latency_us / 4 + 2 * link->estimator.min_rtt_us;
    if (fault == NCM_FAULT_LEFT)
        forget_payload(link);
    ncm_handshake_call_anew(&link->handshake);
    ncm_fault_set(link, fault, "%s", why);
    ncm_fault_log(link, now_us);
    ncm_damper_flap(&link->damper, now_us);
    if (link->damper.until_us > now_us) {
        ncm_link_drop_handshakes(link);
        if (fault != NCM_FAULT_LEFT)
            ncm_fault_set(link, NCM_FAULT_DAMPED,
                          "the link keeps failing, and is held down for %.1f s",
                          ncm_seconds(link->damper.until_us - now_us));
        link->hint_ends_us = fault == NCM_FAULT_LEFT ? 0 : link->damper.until_us;
        ncm_fault_log(link, now_us);
    }
    ncm_link_wake(link);
    hooks->down(hooks->context, link->number, now_us);
}

void ncm_link_reset(struct ncm_link *link, enum ncm_link_fault fault, const char *why,
                    uint64_t now_us)
{
    ncm_link_close(link, NCM_BODY_RESET, now_us);
    go_down(link, fault, why, now_us);
}

static void reset(struct ncm_link *link, const char *why, uint64_t now_us)
{
    ncm_link_reset(link, NCM_FAULT_NO_ANSWER, why, now_us);
}

static void adopt(struct ncm_link *link, struct ncm_session *session, uint64_t now_us)
{
    struct ncm_links *links = link->links;

    if (link->output.session)
        go_down(link, NCM_FAULT_NO_ANSWER, "it has started afresh", now_us);
    ncm_link_drop_handshakes(link);
    if (link->damper.until_us > now_us || (session->resumes && session->token != link->token)) {
        ncm_session_signal(session, NCM_BODY_RESET);
        ncm_session_destroy(&session);
        return;
    }
    if (!session->resumes)
        forget_payload(link);
    link->token = session->token;
    link->output.session = session;
    link->estimator = (struct ncm_estimator){0};
    link->moving &=
        !session->chosen && !ncm_endpoints_have(&link->configured, &session->route.remote);
    ncm_mtu_set_ceiling(&link->output.mtu, links->settings.mtu);
    ncm_repair_sender_start(&link->sender, now_us);
    ncm_gate_start(&link->gate, now_us);
    ncm_fault_set(link, NCM_FAULT_NONE, "%s", "");
    ncm_log(&links->logger, NCM_LOG_INFO, "link to %s is up", ncm_link_label(&link->id).text);
    ncm_link_wake(link);
    links->hooks.up(links->hooks.context, link->number, now_us);
}

void ncm_link_offer(struct ncm_link *link, struct ncm_session *session, uint64_t now_us)
{
    if (!ncm_contest_begin(link, session, now_us))
        adopt(link, session, now_us);
}

/* Takes a body that may have come in pieces. False if it is malformed. */
static bool take_whole(struct ncm_link *link, const uint8_t *body, size_t length, uint64_t number,
                       uint64_t now_us)
{
    enum ncm_feedback_verdict verdict;

    switch (body[0]) {
    case NCM_BODY_PAYLOAD:
    case NCM_BODY_KEPT_PAYLOAD:
        ncm_link_note_payload(link, now_us);
        ncm_liveness_excuse(&link->liveness);
        return ncm_repair_receiver_payload(&link->receiver, body, length, now_us);
    case NCM_BODY_REPAIR:
        ncm_link_note_payload(link, now_us);
        return ncm_repair_receiver_repair(&link->receiver, body, length, number, now_us);
    case NCM_BODY_FEEDBACK:
        verdict = ncm_feedback_take(link, body, length, number, now_us);
        if (verdict == NCM_FEEDBACK_BAD_SEGMENT)
            reset(link, "it sent a malformed control message", now_us);
        return verdict == NCM_FEEDBACK_SOUND;
    default:
        return false;
    }
}

static bool take_piece(struct ncm_link *link, const uint8_t *piece, size_t length, uint64_t number,
                       uint64_t now_us)
{
    struct ncm_whole whole;

    return ncm_pieces_take(&link->pieces, piece, length, number, &whole) &&
           (!whole.length || take_whole(link, whole.body, whole.length, whole.number, now_us));
}

void ncm_link_take(struct ncm_link *link, const struct ncm_route *route, const uint8_t *body,
                   size_t length, uint64_t number, uint64_t now_us)
{
    bool sound = true, counts = body[0] != NCM_BODY_PROBE && body[0] != NCM_BODY_CONFIRM;

    ncm_link_wake(link);
    ncm_arrivals_note(&link->arrivals, number,
                      counts ? ncm_body_overhead(&route->remote) + length : 0, route->marked,
                      route->came_us ? NCM_MIN(route->came_us, now_us) : now_us);
    switch (body[0]) {
    case NCM_BODY_PROBE:
        sound = length > NCM_PROBE_AT_SERIAL;
        if (sound)
            link->probe_serial = body[NCM_PROBE_AT_SERIAL];
        link->asked = true;
        break;
    case NCM_BODY_PIECE:
        sound = take_piece(link, body, length, number, now_us);
        break;
    case NCM_BODY_CONFIRM:
        link->asked = true;
        break;
    case NCM_BODY_RESET:
        go_down(link, NCM_FAULT_NO_ANSWER, "it has given the link up, and may not hear us", now_us);
        break;
    case NCM_BODY_GOODBYE:
        go_down(link, NCM_FAULT_LEFT, "it has said goodbye", now_us);
        break;
    default:
        sound = take_whole(link, body, length, number, now_us);
    }
    link->links->drops[NCM_LINK_DROP_MALFORMED] += !sound;
}

static struct ncm_liveness_times liveness_times(const struct ncm_link *link)
{
    return (struct ncm_liveness_times){
        .timeout_us = link->links->settings.timeout_us,
        .rtt_us = link->estimator.rtt_us,
        .rto_us = ncm_link_rto_us(link),
    };
}

static uint64_t probe_due(const struct ncm_link *link)
{
    return ncm_liveness_due(&link->liveness,
                            link->busy_until_us || link->watched || link->channel.timeouts > 0,
                            liveness_times(link));
}

/* Returns whether to ask for feedback. */
static bool find_mtu(struct ncm_link *link, uint64_t now_us)
{
    struct ncm_output *output = &link->output;

    if (output->mtu.due_us > now_us)
        return false;
    unsigned size = ncm_mtu_run(&output->mtu, &link->estimator, output->session->sent + 1, now_us);

    if (size)
        ncm_output_probe(output, size, now_us);
    return !size;
}

static uint64_t earliest(const uint64_t *times_us, size_t count)
{
    uint64_t due_us = NCM_NEVER;

    for (size_t i = 0; i < count; i++)
        due_us = NCM_MIN(due_us, times_us[i]);
    return due_us;
}

/* Returns when the gate is next due. */
static uint64_t send_what_is_due(struct ncm_link *link, bool ask, uint64_t now_us)
{
    const struct ncm_link_hooks *hooks = &link->links->hooks;
    uint64_t waiting = link->gate.lanes.packets, gate_us;

    if (link->channel.head && !link->gate.control_went)
        ncm_feedback_send(link, false, false, now_us);
    gate_us = ncm_gate_run(&link->gate, now_us);
    bool poll = ncm_repair_sender_run(&link->sender, gate_us != NCM_NEVER, now_us);

    if (ncm_repair_sender_owes(&link->sender))
        gate_us = ncm_gate_run(&link->gate, now_us);
    ncm_feedback_send(link, ask, poll, now_us);
    if (link->gate.lanes.packets < waiting)
        hooks->drained(hooks->context);
    return gate_us;
}

/* Calls a neighbour whose session needs checking; see caller.h. Returns when that is next due. */
static uint64_t check_session(struct ncm_link *link, uint64_t now_us)
{
    uint64_t due_us = link->moving || ncm_link_awaits_proof(link)
                          ? now_us
                          : ncm_liveness_doubt_us(&link->liveness, liveness_times(link));

    if (link->contest.session)
        return NCM_NEVER;
    if (due_us <= now_us)
        return ncm_caller_run(link, now_us);
    if (link->handshake.calling)
        ncm_handshake_call_anew(&link->handshake);
    return due_us;
}

static uint64_t run_up(struct ncm_link *link, uint64_t now_us)
{
    bool probe = probe_due(link) <= now_us;

    if (link->channel.overflowed) {
        reset(link, "it does not keep up with control messages", now_us);
        return now_us;
    }
    if (ncm_link_awaits_proof(link) && link->proof_due_us <= now_us) {
        ncm_link_reset(link, NCM_FAULT_WRONG_NODE_KEY, "it has not shown its node key in time",
                       now_us);
        return now_us;
    }
    if (probe && !ncm_liveness_probe(&link->liveness, liveness_times(link), now_us)) {
        reset(link, "it has stopped answering", now_us);
        return now_us;
    }
    ncm_repair_receiver_expire(&link->receiver, now_us);
    uint64_t gate_us = send_what_is_due(link, probe, now_us);

    if (find_mtu(link, now_us))
        ncm_feedback_send(link, true, false, now_us);
    ncm_report_log(link, now_us);

    uint64_t expiry_us = ncm_repair_receiver_expiry(&link->receiver);
    uint64_t sender_us = ncm_repair_sender_due(&link->sender);

    /* No timer is needed for this: a busy link is probed often. */
    if (link->busy_until_us && link->busy_until_us <= now_us && expiry_us == NCM_NEVER &&
        sender_us == NCM_NEVER && !link->gate.lanes.waiting)
        release_buffers(link);

    const uint64_t times_us[] = {
        gate_us,
        expiry_us,
        sender_us,
        probe_due(link),
        link->output.mtu.due_us,
        ncm_feedback_due(link),
        check_session(link, now_us),
    };

    return earliest(times_us, NCM_COUNT(times_us));
}

static uint64_t run_down(struct ncm_link *link, uint64_t now_us)
{
    if (link->token && link->resumable_until_us <= now_us) {
        forget_payload(link);
        ncm_handshake_call_anew(&link->handshake);
        link->links->hooks.drained(link->links->hooks.context);
    }
    uint64_t call_us = link->contest.session ? NCM_NEVER : ncm_caller_run(link, now_us);

    return link->token ? NCM_MIN(call_us, link->resumable_until_us) : call_us;
}

uint64_t ncm_link_run(struct ncm_link *link, uint64_t now_us)
{
    struct ncm_session *winner = link->contest.session ? ncm_contest_run(link, now_us) : NULL;

    if (winner)
        adopt(link, winner, now_us);
    uint64_t due_us = link->output.session ? run_up(link, now_us) : run_down(link, now_us);

    return link->contest.session ? NCM_MIN(due_us, link->contest.due_us) : due_us;
}
