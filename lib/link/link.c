#include "link/link.h"

#include "link/fault.h"
#include "link/pressure.h"
#include "link/session/handshake.h"

/* A link that carried payload this recently is watched closely, and keeps its windows. */
#define BUSY_US (10 * NCM_SECOND)
/* Nothing acknowledges a reset or a goodbye. */
#define CLOSE_COPIES 3

static void send_feedback(struct ncm_link *link, struct ncm_segment *segment, bool ask,
                          uint64_t now_us)
{
    size_t most =
        segment ? ncm_channel_feedback_size(segment) : ncm_body_max(link->links->settings.mtu);
    uint8_t *feedback = ncm_session_begin(link->session, most);

    feedback[0] = NCM_BODY_FEEDBACK;
    ncm_put24(feedback + NCM_AT_SEQUENCE, link->sender.window.end);
    feedback[NCM_FEEDBACK_AT_FLAGS] =
        (uint8_t)((ask ? NCM_FEEDBACK_ASK : 0) |
                  (ncm_estimator_lossy(&link->estimator) ? NCM_FEEDBACK_HURRY : 0) |
                  (link->links->busy_until_us > now_us ? NCM_FEEDBACK_WATCH : 0));
    ncm_estimator_write(&link->estimator, link->session, feedback, now_us);
    ncm_pressure_write(link, feedback);
    ncm_channel_write(&link->channel, segment, feedback, link->session->sent + 1, now_us);
    size_t runs_size = ncm_repair_receiver_write(&link->receiver, feedback,
                                                 segment ? 0 : most - NCM_FEEDBACK_AT_TAIL, now_us);

    ncm_session_finish(link->session, feedback, segment ? most : NCM_FEEDBACK_AT_TAIL + runs_size);
    link->asked = false;
}

static void send_what_is_due(struct ncm_link *link, bool ask, uint64_t now_us)
{
    struct ncm_segment *segment;

    for (; (segment = ncm_channel_next(&link->channel, &link->estimator, now_us)); ask = false)
        send_feedback(link, segment, ask, now_us);
    if (ask || link->asked || ncm_channel_ack_due(&link->channel) <= now_us ||
        ncm_repair_receiver_feedback_due(&link->receiver) <= now_us)
        send_feedback(link, NULL, ask, now_us);
}

void ncm_link_close(struct ncm_link *link, enum ncm_body_kind kind, uint64_t now_us)
{
    if (kind == NCM_BODY_GOODBYE)
        send_what_is_due(link, false, now_us);
    for (unsigned i = 0; i < CLOSE_COPIES; i++)
        ncm_session_signal(link->session, kind);
}

static void release_windows(struct ncm_link *link)
{
    link->links->drops[NCM_LINK_DROP_DOWN] += link->sender.n_waiting;
    ncm_repair_sender_release(&link->sender);
    ncm_repair_receiver_release(&link->receiver);
    if (link->busy_until_us) {
        ncm_pool_trim(&link->links->buffers.pool);
        link->links->n_busy--;
    }
    link->busy_until_us = 0;
}

void ncm_link_clear(struct ncm_link *link)
{
    release_windows(link);
    ncm_channel_clear(&link->channel);
    ncm_session_destroy(&link->session);
    link->estimator = (struct ncm_estimator){0};
    link->liveness = (struct ncm_liveness){0};
    link->newest_feedback = 0;
    link->pressure_heard = link->pressure_told = link->links->pressed_by[link->number] = 0;
    link->asked = link->watched = false;
}

static void go_down(struct ncm_link *link, enum ncm_link_fault fault, const char *why,
                    uint64_t now_us)
{
    const struct ncm_link_hooks *hooks = &link->links->hooks;

    link->last_route = link->session->route;
    link->status.downs++;
    ncm_link_clear(link);
    if (link->moving) /* its calls have grown rare */
        ncm_handshake_reset(&link->handshake);
    ncm_fault_set(link, fault, "%s", why);
    ncm_fault_log(link, now_us);
    ncm_damper_flap(&link->damper, now_us);
    if (link->damper.until_us > now_us) {
        ncm_handshake_reset(&link->handshake);
        if (fault != NCM_FAULT_LEFT)
            ncm_fault_set(link, NCM_FAULT_DAMPED,
                          "the link keeps failing, and is held down for %.1f s",
                          (double)(link->damper.until_us - now_us) / NCM_SECOND);
        link->hint_ends_us = fault == NCM_FAULT_LEFT ? 0 : link->damper.until_us;
        ncm_fault_log(link, now_us);
    }
    ncm_link_wake(link);
    hooks->down(hooks->context, link->number, now_us);
}

static void reset(struct ncm_link *link, const char *why, uint64_t now_us)
{
    ncm_link_close(link, NCM_BODY_RESET, now_us);
    go_down(link, NCM_FAULT_NO_ANSWER, why, now_us);
}

void ncm_link_adopt(struct ncm_link *link, struct ncm_session *session, uint64_t now_us)
{
    struct ncm_links *links = link->links;

    if (link->session)
        go_down(link, NCM_FAULT_NO_ANSWER, "it has started afresh", now_us);
    ncm_handshake_reset(&link->handshake);
    if (link->damper.until_us > now_us) {
        ncm_session_signal(session, NCM_BODY_RESET);
        ncm_session_destroy(&session);
        return;
    }
    link->session = session;
    link->moving &= !ncm_endpoint_equal(&session->route.remote, &link->configured);
    ncm_repair_sender_start(&link->sender, session, &link->estimator, &links->settings,
                            &links->buffers, now_us);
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
    ncm_fault_set(link, NCM_FAULT_NONE, "%s", "");
    ncm_log(&links->logger, NCM_LOG_INFO, "link to %s is up", link->id.neighbor);
    ncm_link_wake(link);
    links->hooks.up(links->hooks.context, link->number, now_us);
}

void ncm_link_note_payload(struct ncm_link *link, uint64_t now_us)
{
    struct ncm_links *links = link->links;

    /* Idle neighbours would hear of it only at their next probe. */
    for (unsigned i = 0; links->busy_until_us <= now_us && i < links->count; i++) {
        if (links->links[i] && links->links[i]->session) {
            links->links[i]->asked = true;
            ncm_link_wake(links->links[i]);
        }
    }
    links->n_busy += !link->busy_until_us;
    link->busy_until_us = links->busy_until_us = now_us + BUSY_US;
    ncm_link_wake(link);
}

static bool take_feedback(struct ncm_link *link, const uint8_t *feedback, size_t length,
                          uint64_t number, uint64_t now_us)
{
    if (length < NCM_FEEDBACK_AT_TAIL)
        return false;
    bool has_segment = feedback[NCM_FEEDBACK_AT_FLAGS] & NCM_FEEDBACK_SEGMENT;
    bool sound = true;

    link->asked |= feedback[NCM_FEEDBACK_AT_FLAGS] & NCM_FEEDBACK_ASK;
    if (number > link->newest_feedback) {
        size_t runs = has_segment ? 0 : (length - NCM_FEEDBACK_AT_TAIL) / NCM_RUN_SIZE;
        uint64_t end = link->receiver.window.end;

        link->newest_feedback = number;
        link->pressure_heard = feedback[NCM_FEEDBACK_AT_PRESSURE];
        link->watched = feedback[NCM_FEEDBACK_AT_FLAGS] & NCM_FEEDBACK_WATCH;
        if (ncm_estimator_read(&link->estimator, link->session, feedback, now_us))
            ncm_liveness_answered(&link->liveness, now_us);
        ncm_channel_read_ack(&link->channel, &link->estimator, feedback, now_us);
        ncm_repair_receiver_read(&link->receiver, feedback, now_us);
        if (link->receiver.window.end != end)
            ncm_link_note_payload(link, now_us);
        sound = ncm_repair_sender_read(&link->sender, feedback, runs, now_us);
    }
    if (has_segment && !ncm_channel_read_segment(&link->channel, feedback, length,
                                                 &link->links->hooks, link->number, now_us)) {
        /* To go on would leave a gap in the messages. */
        reset(link, "it sent a malformed control message", now_us);
        return false;
    }
    return sound;
}

void ncm_link_take(struct ncm_link *link, const uint8_t *body, size_t length, uint64_t number,
                   uint64_t now_us)
{
    bool sound = true;

    ncm_link_wake(link);
    switch (body[0]) {
    case NCM_BODY_PAYLOAD:
    case NCM_BODY_KEPT_PAYLOAD:
        ncm_link_note_payload(link, now_us);
        ncm_liveness_excuse(&link->liveness);
        sound = ncm_repair_receiver_payload(&link->receiver, body, length, now_us);
        break;
    case NCM_BODY_REPAIR:
        ncm_link_note_payload(link, now_us);
        sound = ncm_repair_receiver_repair(&link->receiver, body, length, number, now_us);
        break;
    case NCM_BODY_FEEDBACK:
        sound = take_feedback(link, body, length, number, now_us);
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
        sound = false;
    }
    link->links->drops[NCM_LINK_DROP_MALFORMED] += !sound;
}

static uint64_t probe_due(const struct ncm_link *link)
{
    return ncm_liveness_due(&link->liveness,
                            link->busy_until_us || link->watched || link->channel.timeouts > 0,
                            link->links->settings.timeout_us);
}

uint64_t ncm_link_run(struct ncm_link *link, uint64_t now_us)
{
    bool probe = probe_due(link) <= now_us;

    if (link->channel.overflowed) {
        reset(link, "it does not keep up with control messages", now_us);
        return now_us;
    }
    if (probe && !ncm_liveness_probe(&link->liveness, ncm_estimator_rto_us(&link->estimator),
                                     link->links->settings.timeout_us, now_us)) {
        reset(link, "it has stopped answering", now_us);
        return now_us;
    }
    ncm_repair_receiver_expire(&link->receiver, now_us);
    bool poll = ncm_repair_sender_run(&link->sender, now_us);

    send_what_is_due(link, probe || poll, now_us);

    uint64_t expiry_us = ncm_repair_receiver_expiry(&link->receiver);
    uint64_t sender_us = ncm_repair_sender_due(&link->sender);

    /* No timer is needed for this: a busy link is probed often. */
    if (link->busy_until_us && link->busy_until_us <= now_us && expiry_us == NCM_NEVER &&
        sender_us == NCM_NEVER && !link->sender.n_waiting)
        release_windows(link);

    const uint64_t times_us[] = {
        expiry_us,
        sender_us,
        probe_due(link),
        ncm_repair_receiver_feedback_due(&link->receiver),
        link->moving ? ncm_handshake_run(link, now_us) : NCM_NEVER,
        ncm_channel_ack_due(&link->channel),
        ncm_channel_resend_due(&link->channel, &link->estimator),
    };
    uint64_t due_us = NCM_NEVER;

    for (size_t i = 0; i < NCM_COUNT(times_us); i++)
        due_us = NCM_MIN(due_us, times_us[i]);
    return due_us;
}
