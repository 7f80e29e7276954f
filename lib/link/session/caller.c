#include "link/session/caller.h"

#include "link/fault.h"
#include "link/session/handshake.h"

#define FIRST_GAP_US (20 * NCM_MS)
#define LONGEST_GAP_US NCM_SECOND
/* Where a neighbour with no address was last heard may soon be somebody else's. */
#define LAST_ROUTE_US (60 * NCM_SECOND)

static void make_call(struct ncm_link *link, uint64_t now_us)
{
    struct ncm_links *links = link->links;
    struct ncm_handshake *handshake = &link->handshake;
    uint8_t *call = handshake->call, payload[NCM_CALL_PAYLOAD] = {0};

    handshake->token = link->token;
    handshake->first_call_us = now_us;
    ncm_put64(payload + NCM_CALLER_AT_TOKEN, link->token);
    ncm_put64(payload + NCM_CALLER_AT_INSTANCE, links->instance);
    if (link->output.session)
        memcpy(payload + NCM_CALLER_AT_BINDING, link->output.session->binding, NCM_BINDING_SIZE);
    memset(call, 0, NCM_CALL_SIZE);
    call[0] = NCM_TYPE_CALL;
    ncm_put24(call + NCM_AT_ID, ncm_handshake_new_id(link));
    call[NCM_AT_VERSION] = NCM_WIRE_VERSION;
    call[NCM_CALL_AT_SUITE] =
        (uint8_t)((links->has_aes && !handshake->avoid_aes ? NCM_SUITE_AES : 0) |
                  (link->public_key.given ? NCM_SUITE_NODE_KEYS : 0));
    memcpy(call + NCM_CALL_AT_FROM, links->name, NCM_NAME_SIZE);
    memcpy(call + NCM_CALL_AT_TO, link->id.neighbor, NCM_NAME_SIZE);
    memcpy(call + NCM_CALL_AT_LINK, link->id.name, NCM_NAME_SIZE);
    ncm_handshake_start(&handshake->noise, link, true, call);
    handshake->calling = ncm_handshake_write(&handshake->noise, link, call + NCM_CALL_AT_NOISE,
                                             payload, sizeof payload);
    ncm_screen_write_tag(&links->screen, call, NCM_CALL_SIZE);
}

/* One call is repeated, and goes to every endpoint, so that an answer to any copy serves. */
static void send_call(struct ncm_link *link, uint64_t now_us)
{
    const struct ncm_endpoints *configured = &link->configured;
    const struct ncm_session *live = link->output.session;
    /* A link that is moving must not be answered from where it is. */
    struct ncm_route heard = !live          ? link->last_route
                             : link->moving ? (struct ncm_route){0}
                                            : live->route;

    if (!configured->count && !heard.remote.port)
        return;
    if (!link->handshake.calling)
        make_call(link, now_us);
    for (unsigned i = 0; i < configured->count; i++)
        ncm_handshake_send(
            link->links, link,
            &(struct ncm_route){.remote = configured->at[i], .tentative = configured->count > 1},
            link->handshake.call, NCM_CALL_SIZE);
    if (heard.remote.port && !ncm_endpoints_have(configured, &heard.remote))
        ncm_handshake_send(link->links, link, &heard, link->handshake.call, NCM_CALL_SIZE);
}

uint64_t ncm_caller_run(struct ncm_link *link, uint64_t now_us)
{
    struct ncm_handshake *handshake = &link->handshake;

    if (link->hint_ends_us && link->hint_ends_us <= now_us)
        ncm_fault_set_silent(link);
    if (link->damper.until_us > now_us)
        return link->damper.until_us;
    if (handshake->call_us > now_us)
        return handshake->call_us;
    if (handshake->offer_ends_us <= now_us)
        ncm_session_destroy(&handshake->offer);
    if (!link->configured.count && link->resumable_until_us + LAST_ROUTE_US <= now_us)
        link->last_route = (struct ncm_route){0};
    if (handshake->offer)
        ncm_session_signal(handshake->offer, NCM_BODY_CONFIRM);
    else
        send_call(link, now_us);
    /* A neighbour that is only a little slower to start is not worth a line. */
    if (handshake->gap_us == LONGEST_GAP_US && (!link->output.session || link->moving))
        ncm_fault_log(link, now_us);
    handshake->gap_us =
        NCM_CLAMP(handshake->gap_us + handshake->gap_us / 4, FIRST_GAP_US, LONGEST_GAP_US);
    handshake->call_us = now_us + handshake->gap_us;
    return handshake->call_us;
}

/* Whether a datagram replies to the call that we are making. Counts it as dropped if not. */
static bool expected(const struct ncm_link *link, const uint8_t *reply)
{
    bool ours = link->handshake.calling &&
                memcmp(reply + NCM_AT_ID, link->handshake.call + NCM_AT_ID, NCM_ID_SIZE) == 0;

    link->links->drops[NCM_LINK_DROP_UNKNOWN_SESSION] += !ours;
    return ours;
}

/* The neighbour has vouched for the live session, by this route. */
static void keep_session(struct ncm_link *link, const struct ncm_route *route, uint64_t now_us)
{
    struct ncm_session *live = link->output.session;
    struct ncm_link_label label = ncm_link_label(&link->id);

    if (link->moving)
        ncm_log(&link->links->logger, NCM_LOG_INFO, "link to %s has moved to its new address",
                label.text);
    if (link->moving || link->liveness.probes > 0)
        ncm_session_move(live, route);
    if (ncm_link_awaits_proof(link))
        ncm_log(&link->links->logger, NCM_LOG_INFO, "link to %s has moved to node keys",
                label.text);
    link->moving = false;
    live->proven = link->public_key.given;
    ncm_handshake_call_anew(&link->handshake);
    /* If the neighbour stays silent all the same, more calls will not help. */
    link->handshake.call_us = now_us + LONGEST_GAP_US;
}

static struct ncm_session *new_session(struct ncm_link *link, const struct ncm_route *route,
                                       const struct ncm_noise *noise, const uint8_t *payload,
                                       uint64_t now_us)
{
    struct ncm_handshake *handshake = &link->handshake;
    uint64_t wait_us = ncm_get16(payload + NCM_ANSWERER_AT_WAIT) * NCM_MS;
    struct ncm_terms terms = {
        .id = ncm_get24(handshake->call + NCM_AT_ID),
        .remote_id = ncm_get24(payload + NCM_ANSWERER_AT_ID),
        .token = payload[NCM_ANSWERER_AT_FLAGS] & NCM_ANSWER_RESUMES ? handshake->token : 0,
        .claim = {ncm_get64(payload + NCM_ANSWERER_AT_INSTANCE), link->public_key.given, *route},
    };
    struct ncm_session *session = ncm_handshake_session(link, noise, &terms);

    session->chosen = link->output.session && link->moving;
    session->rtt_bound_us = NCM_MIN(now_us - handshake->first_call_us, NCM_MOST_RTT_BOUND_US);
    ncm_handshake_call_anew(handshake);
    if (ncm_handshake_leads(link)) {
        if (!wait_us)
            return session;
        /* We have made our choice, though the link waits for the neighbour's. */
        ncm_handshake_drop_answers(handshake);
    }
    handshake->offer = session;
    handshake->offer_ends_us =
        now_us + session->rtt_bound_us + wait_us + link->links->settings.timeout_us;
    ncm_link_wake(link);
    return NULL;
}

struct ncm_session *ncm_caller_take_answer(struct ncm_link *link, const struct ncm_route *route,
                                           const uint8_t *answer, uint64_t now_us)
{
    struct ncm_session *session = NULL;
    uint8_t payload[NCM_ANSWER_PAYLOAD];

    if (!expected(link, answer))
        return NULL;
    /* On a copy, so that a forgery does not spoil the call. */
    struct ncm_noise noise = link->handshake.noise;

    if (ncm_screen_check_tag(&link->links->screen, answer, NCM_ANSWER_SIZE) &&
        ncm_noise_read(&noise, answer + NCM_ANSWER_AT_NOISE, payload, sizeof payload)) {
        link->status.rx_packets++;
        link->status.rx_bytes += NCM_ANSWER_SIZE;
        if (!(payload[NCM_ANSWERER_AT_FLAGS] & NCM_ANSWER_VOUCHES))
            session = new_session(link, route, &noise, payload, now_us);
        else if (link->output.session) /* a call does not outlast the session that it names */
            keep_session(link, route, now_us);
    } else {
        link->links->drops[NCM_LINK_DROP_FORGED]++;
    }
    sodium_memzero(&noise, sizeof noise);
    return session;
}

void ncm_caller_take_refusal(struct ncm_link *link, const uint8_t *refusal, uint64_t now_us)
{
    struct ncm_handshake *handshake = &link->handshake;

    if (!expected(link, refusal))
        return;
    if (refusal[NCM_REFUSAL_AT_REASON] != NCM_REFUSE_CIPHER) {
        if (!link->output.session)
            ncm_fault_refused(link, refusal, now_us);
    } else if (handshake->call[NCM_CALL_AT_SUITE] & NCM_SUITE_AES) {
        ncm_handshake_call_anew(handshake);
        handshake->avoid_aes = true;
        ncm_link_wake(link);
    }
}
