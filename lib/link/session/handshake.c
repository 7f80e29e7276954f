#include "link/session/handshake.h"

#include "link/fault.h"

#define FIRST_GAP_US (20 * NCM_MS)
#define LONGEST_GAP_US NCM_SECOND
/* A call can be replayed, and to answer a new one costs two curve multiplications. */
#define ANSWER_GAP_US (50 * NCM_MS)
#define ANSWER_BURST (2 * NCM_LINK_ANSWERS)
/* Copies of a call are alike, so the time since the first only bounds the round trip. */
#define MOST_RTT_BOUND_US (3 * NCM_SECOND)
#define REFUSAL_GAP_US (5 * NCM_MS)
#define REFUSAL_BURST NCM_MAX_NEIGHBORS

static bool leads(const struct ncm_link *link)
{
    return strcmp(link->links->name, link->id.neighbor) < 0;
}

static uint32_t new_id(struct ncm_link *link)
{
    return (uint32_t)link->handshake.serial++ << 8 | link->number;
}

/* `link` may be NULL. */
static void send_plain(struct ncm_links *links, struct ncm_link *link,
                       const struct ncm_route *route, const uint8_t *datagram, size_t length)
{
    struct ncm_route out = link ? ncm_link_route(link, *route) : *route;

    memcpy(links->wire.reserve(links->wire.context, &out, length), datagram, length);
    links->wire.commit(links->wire.context, length);
    if (link) {
        link->status.tx_packets++;
        link->status.tx_bytes += length;
    }
}

/* The prologue is all that a call has in the clear: version, cipher, id and the three names. */
static void start_noise(struct ncm_noise *noise, const struct ncm_links *links, const uint8_t *call)
{
    ncm_noise_start(noise, call[NCM_CALL_AT_AES], links->key, call, NCM_CALL_AT_NOISE);
}

static bool write_noise(struct ncm_noise *noise, const struct ncm_links *links, uint8_t *message,
                        const uint8_t *payload, size_t length)
{
    uint8_t secret[NCM_NOISE_KEY_SIZE];

    links->wire.random(links->wire.context, secret, sizeof secret);
    bool written = ncm_noise_write(noise, secret, message, payload, length);

    sodium_memzero(secret, sizeof secret);
    return written;
}

/* `token` is that of the payload to resume, or 0. */
static struct ncm_session *make_session(struct ncm_link *link, const struct ncm_noise *noise,
                                        const struct ncm_route *route, const uint8_t *id,
                                        const uint8_t *remote_id, uint64_t token)
{
    struct ncm_session *session = ncm_session_create(noise, &link->links->wire, &link->status);

    session->route = ncm_link_route(link, *route);
    session->id = ncm_get24(id);
    session->remote_id = ncm_get24(remote_id);
    session->resumes = token != 0;
    /* Both ends have the handshake's hash, which is no secret and is new each time. */
    session->token = token ? token : ncm_get64(noise->hash) | 1;
    session->rtt_bound_us = MOST_RTT_BOUND_US;
    return session;
}

void ncm_handshake_call_anew(struct ncm_handshake *handshake)
{
    sodium_memzero(&handshake->noise, sizeof handshake->noise);
    handshake->calling = false;
    handshake->call_us = handshake->gap_us = 0;
}

void ncm_handshake_reset(struct ncm_handshake *handshake)
{
    ncm_handshake_call_anew(handshake);
    handshake->avoid_aes = false;
    ncm_session_destroy(&handshake->offer);
    for (unsigned i = 0; i < NCM_LINK_ANSWERS; i++)
        ncm_session_destroy(&handshake->answers[i].session);
}

struct ncm_session **ncm_handshake_find(struct ncm_handshake *handshake, uint32_t id)
{
    for (unsigned i = 0; i < NCM_LINK_ANSWERS; i++)
        if (handshake->answers[i].session && handshake->answers[i].session->id == id)
            return &handshake->answers[i].session;
    return handshake->offer && handshake->offer->id == id ? &handshake->offer : NULL;
}

/* The same call is repeated, so that an answer to any copy serves. */
static void send_call(struct ncm_link *link, uint64_t now_us)
{
    struct ncm_links *links = link->links;
    struct ncm_handshake *handshake = &link->handshake;
    uint8_t *call = handshake->call;

    if (!handshake->calling) {
        uint8_t token[NCM_TOKEN_SIZE];

        handshake->token = link->token;
        handshake->first_call_us = now_us;
        ncm_put64(token, link->token);
        memset(call, 0, NCM_CALL_SIZE);
        call[0] = NCM_TYPE_CALL;
        ncm_put24(call + NCM_AT_ID, new_id(link));
        call[NCM_AT_VERSION] = NCM_WIRE_VERSION;
        call[NCM_CALL_AT_AES] = links->has_aes && !handshake->avoid_aes;
        memcpy(call + NCM_CALL_AT_FROM, links->name, NCM_NAME_SIZE);
        memcpy(call + NCM_CALL_AT_TO, link->id.neighbor, NCM_NAME_SIZE);
        memcpy(call + NCM_CALL_AT_LINK, link->id.name, NCM_NAME_SIZE);
        start_noise(&handshake->noise, links, call);
        handshake->calling =
            write_noise(&handshake->noise, links, call + NCM_CALL_AT_NOISE, token, sizeof token);
    }
    if (link->configured.port)
        send_plain(links, link, &(struct ncm_route){.remote = link->configured}, call,
                   NCM_CALL_SIZE);
    if (!link->output.session && link->last_route.remote.port &&
        !ncm_endpoint_equal(&link->last_route.remote, &link->configured))
        send_plain(links, link, &link->last_route, call, NCM_CALL_SIZE);
}

uint64_t ncm_handshake_run(struct ncm_link *link, uint64_t now_us)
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
    if (handshake->offer)
        ncm_session_signal(handshake->offer, NCM_BODY_CONFIRM);
    else if (link->configured.port || link->last_route.remote.port)
        send_call(link, now_us);
    /* A neighbour that is only a little slower to start is not worth a line. */
    if (handshake->gap_us == LONGEST_GAP_US)
        ncm_fault_log(link, now_us);
    handshake->gap_us = NCM_MAX(handshake->gap_us + handshake->gap_us / 4, FIRST_GAP_US);
    handshake->gap_us = NCM_MIN(handshake->gap_us, LONGEST_GAP_US);
    handshake->call_us = now_us + handshake->gap_us;
    return handshake->call_us;
}

/* Answering leaves a live link alone: only a packet on the new session shows a call to be fresh. */
static void answer_call(struct ncm_link *link, const struct ncm_route *route,
                        struct ncm_noise *noise, const uint8_t *call, uint64_t token,
                        uint64_t now_us)
{
    struct ncm_handshake *handshake = &link->handshake;
    struct ncm_answer *answer = NULL;

    /* The neighbour has not yet seen which session we chose, and must not be given another. */
    if (link->output.session && link->output.session->received == 0)
        return;
    for (unsigned i = 0; i < NCM_LINK_ANSWERS; i++)
        if (memcmp(handshake->answers[i].caller, noise->remote, NCM_NOISE_KEY_SIZE) == 0)
            answer = &handshake->answers[i];
    if (answer ? !answer->session && link->output.session
               : !ncm_rate_limit_allows(&handshake->answer_limit, ANSWER_GAP_US, ANSWER_BURST,
                                        now_us)) {
        link->links->drops[NCM_LINK_DROP_REPLAYED]++;
        return;
    }
    if (!answer || !answer->session) {
        uint8_t id[NCM_ANSWER_PAYLOAD];
        bool resumes = token && token == link->token;

        if (!answer)
            answer = &handshake->answers[handshake->next_answer++ % NCM_LINK_ANSWERS];
        ncm_session_destroy(&answer->session);
        answer->datagram[0] = NCM_TYPE_ANSWER;
        memcpy(answer->datagram + NCM_AT_ID, call + NCM_AT_ID, NCM_ID_SIZE);
        ncm_put24(id, new_id(link));
        id[NCM_ID_SIZE] = resumes;
        if (!write_noise(noise, link->links, answer->datagram + NCM_ANSWER_AT_NOISE, id, sizeof id))
            return;
        memcpy(answer->caller, noise->remote, NCM_NOISE_KEY_SIZE);
        answer->session =
            make_session(link, noise, route, id, call + NCM_AT_ID, resumes ? token : 0);
    }
    send_plain(link->links, link, route, answer->datagram, NCM_ANSWER_SIZE);
}

/* A refusal is shorter than a call, and gives our name only to a holder of the key. */
static void refuse(struct ncm_links *links, struct ncm_link *link, const struct ncm_route *route,
                   const uint8_t *call, enum ncm_refusal reason, uint64_t now_us)
{
    uint8_t refusal[NCM_REFUSAL_SIZE] = {NCM_TYPE_REFUSAL};

    if (!ncm_rate_limit_allows(&links->refusal_limit, REFUSAL_GAP_US, REFUSAL_BURST, now_us))
        return;
    memcpy(refusal + NCM_AT_ID, call + NCM_AT_ID, NCM_ID_SIZE);
    refusal[NCM_AT_VERSION] = NCM_WIRE_VERSION;
    refusal[NCM_REFUSAL_AT_REASON] = (uint8_t)reason;
    if (reason == NCM_REFUSE_NOT_ME)
        memcpy(refusal + NCM_REFUSAL_AT_NAME, links->name, NCM_NAME_SIZE);
    send_plain(links, link, route, refusal, sizeof refusal);
}

static bool is_well_formed(const uint8_t *call, size_t length)
{
    if (length < NCM_CALL_AT_LINK || !ncm_name_field(call + NCM_CALL_AT_FROM) ||
        !ncm_name_field(call + NCM_CALL_AT_TO))
        return false;
    return call[NCM_AT_VERSION] != NCM_WIRE_VERSION ||
           (length == NCM_CALL_SIZE &&
            (!call[NCM_CALL_AT_LINK] || ncm_name_field(call + NCM_CALL_AT_LINK)));
}

/* NULL for a call of another version, in which the link's name cannot be read. */
static struct ncm_link *find_caller(const struct ncm_links *links, const uint8_t *call)
{
    if (call[NCM_AT_VERSION] != NCM_WIRE_VERSION)
        return NULL;
    struct ncm_link_id id = ncm_link_id_named((const char *)call + NCM_CALL_AT_FROM,
                                              (const char *)call + NCM_CALL_AT_LINK);

    NCM_EACH_LINK (link, links)
        if (ncm_link_id_equal(&link->id, &id))
            return link;
    return NULL;
}

static bool is_neighbor(const struct ncm_links *links, const char *name)
{
    NCM_EACH_LINK (link, links)
        if (strcmp(link->id.neighbor, name) == 0)
            return true;
    return false;
}

/* Reads a call into `noise` and `token`. Returns the reason to refuse it, or 0. */
static enum ncm_refusal judge_call(struct ncm_links *links, const struct ncm_link *link,
                                   struct ncm_noise *noise, const uint8_t *call,
                                   uint8_t token[NCM_TOKEN_SIZE], uint64_t now_us)
{
    if (call[NCM_AT_VERSION] != NCM_WIRE_VERSION) {
        links->drops[NCM_LINK_DROP_MALFORMED]++;
        return NCM_REFUSE_VERSION;
    }
    if (call[NCM_CALL_AT_AES] && !links->has_aes)
        return NCM_REFUSE_CIPHER;
    start_noise(noise, links, call);
    if (!ncm_noise_read(noise, call + NCM_CALL_AT_NOISE, token, NCM_TOKEN_SIZE)) {
        links->drops[NCM_LINK_DROP_FORGED]++;
        return NCM_REFUSE_KEY;
    }
    bool for_us = strcmp((const char *)call + NCM_CALL_AT_TO, links->name) == 0;

    if (!for_us || !link) {
        links->drops[NCM_LINK_DROP_STRANGER]++;
        return !for_us                                                     ? NCM_REFUSE_NOT_ME
               : is_neighbor(links, (const char *)call + NCM_CALL_AT_FROM) ? NCM_REFUSE_NO_LINK
                                                                           : NCM_REFUSE_STRANGER;
    }
    return link->damper.until_us > now_us ? NCM_REFUSE_DAMPED : 0;
}

void ncm_handshake_take_call(struct ncm_links *links, const struct ncm_route *route,
                             const uint8_t *call, size_t length, uint64_t now_us)
{
    if (!is_well_formed(call, length)) {
        links->drops[NCM_LINK_DROP_MALFORMED]++;
        return;
    }
    struct ncm_link *link = find_caller(links, call);
    struct ncm_noise noise;
    uint8_t token[NCM_TOKEN_SIZE];
    enum ncm_refusal reason = judge_call(links, link, &noise, call, token, now_us);

    if (reason) {
        ncm_fault_refusing(links, link, route, reason, call, now_us);
        refuse(links, link, route, call, reason, now_us);
    } else {
        link->status.rx_packets++;
        link->status.rx_bytes += length;
        answer_call(link, route, &noise, call, ncm_get64(token), now_us);
    }
    sodium_memzero(&noise, sizeof noise);
}

/* Whether a datagram replies to the call that we are making. Counts it as dropped if not. */
static bool expected(const struct ncm_link *link, const uint8_t *reply)
{
    bool ours = link->handshake.calling &&
                memcmp(reply + NCM_AT_ID, link->handshake.call + NCM_AT_ID, NCM_ID_SIZE) == 0;

    link->links->drops[NCM_LINK_DROP_UNKNOWN_SESSION] += !ours;
    return ours;
}

static void move(struct ncm_link *link, const struct ncm_route *route)
{
    if (!ncm_endpoint_equal(&link->output.session->route.remote, &route->remote))
        link->output.session->left = link->output.session->route.remote;
    ncm_session_set_route(link->output.session, route);
    link->moving = false;
    ncm_log(&link->links->logger, NCM_LOG_INFO, "link to %s has moved to its new address",
            ncm_link_label(&link->id).text);
}

struct ncm_session *ncm_handshake_take_answer(struct ncm_link *link, const struct ncm_route *route,
                                              const uint8_t *answer, uint64_t now_us)
{
    struct ncm_handshake *handshake = &link->handshake;
    struct ncm_session *session = NULL;
    uint8_t remote_id[NCM_ANSWER_PAYLOAD];

    if (!expected(link, answer))
        return NULL;
    /* On a copy, so that a forgery does not spoil the call. */
    struct ncm_noise noise = handshake->noise;

    if (ncm_noise_read(&noise, answer + NCM_ANSWER_AT_NOISE, remote_id, sizeof remote_id))
        session = make_session(link, &noise, route, answer + NCM_AT_ID, remote_id,
                               remote_id[NCM_ID_SIZE] ? handshake->token : 0);
    sodium_memzero(&noise, sizeof noise);
    if (!session) {
        link->links->drops[NCM_LINK_DROP_FORGED]++;
        return NULL;
    }
    link->status.rx_packets++;
    link->status.rx_bytes += NCM_ANSWER_SIZE;
    session->rtt_bound_us = NCM_MIN(now_us - handshake->first_call_us, MOST_RTT_BOUND_US);
    handshake->offer_ends_us = now_us + session->rtt_bound_us + link->links->settings.timeout_us;
    if (leads(link) && !link->output.session)
        return session;
    ncm_handshake_call_anew(handshake);
    if (link->output.session) {
        ncm_session_destroy(&session);
        move(link, route);
    }
    handshake->offer = session;
    ncm_link_wake(link);
    return NULL;
}

void ncm_handshake_take_refusal(struct ncm_link *link, const uint8_t *refusal, uint64_t now_us)
{
    struct ncm_handshake *handshake = &link->handshake;

    if (!expected(link, refusal))
        return;
    if (refusal[NCM_REFUSAL_AT_REASON] != NCM_REFUSE_CIPHER) {
        if (!link->output.session)
            ncm_fault_refused(link, refusal, now_us);
    } else if (handshake->call[NCM_CALL_AT_AES]) {
        ncm_handshake_call_anew(handshake);
        handshake->avoid_aes = true;
        ncm_link_wake(link);
    }
}
