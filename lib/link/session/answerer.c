#include "link/session/answerer.h"

#include "link/contest.h"
#include "link/fault.h"
#include "link/session/handshake.h"

/* Copies of an answer: as often as a neighbour calls, at all the addresses that we may have. */
#define COPY_GAP_US (20 * NCM_MS)
#define COPY_BURST NCM_MAX_ENDPOINTS
#define REFUSAL_GAP_US (5 * NCM_MS)
#define REFUSAL_BURST NCM_MAX_NEIGHBORS

struct call {
    struct ncm_links *links;
    const struct ncm_route *route;
    const uint8_t *bytes;
    uint64_t now_us;
    bool tagged; /* a holder of the network key made it, at some time */
};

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
static struct ncm_link *find_caller(const struct call *call)
{
    if (call->bytes[NCM_AT_VERSION] != NCM_WIRE_VERSION)
        return NULL;
    struct ncm_link_id id = ncm_link_id_named((const char *)call->bytes + NCM_CALL_AT_FROM,
                                              (const char *)call->bytes + NCM_CALL_AT_LINK);

    NCM_EACH_LINK (link, call->links)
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

/* A refusal is shorter than a call, and gives our name only to a holder of the key. */
static void refuse(const struct call *call, enum ncm_refusal reason)
{
    struct ncm_links *links = call->links;
    uint8_t refusal[NCM_REFUSAL_SIZE] = {NCM_TYPE_REFUSAL};

    if (!ncm_rate_limit_allows(&links->refusal_limits[call->tagged], REFUSAL_GAP_US, REFUSAL_BURST,
                               call->now_us))
        return;
    struct ncm_link *link = find_caller(call);

    ncm_fault_refusing(links, link, call->route, reason, call->bytes, call->now_us);
    memcpy(refusal + NCM_AT_ID, call->bytes + NCM_AT_ID, NCM_ID_SIZE);
    refusal[NCM_AT_VERSION] = NCM_WIRE_VERSION;
    refusal[NCM_REFUSAL_AT_REASON] = (uint8_t)reason;
    if (reason == NCM_REFUSE_NOT_ME)
        memcpy(refusal + NCM_REFUSAL_AT_NAME, links->name, NCM_NAME_SIZE);
    ncm_handshake_send(links, link, call->route, refusal, sizeof refusal);
}

static void drop_and_refuse(const struct call *call, enum ncm_link_drop drop,
                            enum ncm_refusal reason)
{
    call->links->drops[drop]++;
    refuse(call, reason);
}

static void send_answer(const struct call *call, struct ncm_link *link, struct ncm_answer *answer)
{
    if (!ncm_rate_limit_allows(&answer->copies, COPY_GAP_US, COPY_BURST, call->now_us)) {
        call->links->drops[NCM_LINK_DROP_REPLAYED]++;
        return;
    }
    link->status.rx_packets++;
    link->status.rx_bytes += NCM_CALL_SIZE;
    ncm_handshake_send(call->links, link, call->route, answer->datagram, NCM_ANSWER_SIZE);
}

/* Repeated calls share the first place, so that replays oust no answer to a new one. */
static struct ncm_answer *make_place(struct ncm_handshake *handshake, enum ncm_call_kind kind)
{
    unsigned at =
        kind == NCM_CALL_REPEATED ? 0 : 1 + handshake->next_answer++ % (NCM_LINK_ANSWERS - 1);

    ncm_session_destroy(&handshake->answers[at].session);
    return memset(&handshake->answers[at], 0, sizeof handshake->answers[at]);
}

/* `noise` has read the call, whose payload is `theirs`. */
static void answer_call(const struct call *call, struct ncm_link *link, enum ncm_call_kind kind,
                        struct ncm_noise *noise, const uint8_t *theirs)
{
    const struct ncm_session *live = link->output.session;
    uint64_t token = ncm_get64(theirs + NCM_CALLER_AT_TOKEN);
    bool vouches = live && !memcmp(live->binding, theirs + NCM_CALLER_AT_BINDING, NCM_BINDING_SIZE);
    struct ncm_terms terms = {
        .remote_id = ncm_get24(call->bytes + NCM_AT_ID),
        .token = token == link->token ? token : 0,
        .claim = {ncm_get64(theirs + NCM_CALLER_AT_INSTANCE), link->public_key.given, *call->route},
    };
    uint8_t ours[NCM_ANSWER_PAYLOAD];

    if (ncm_contest_was_lost(link, &terms.claim, call->now_us)) {
        drop_and_refuse(call, NCM_LINK_DROP_NAME_IN_USE, NCM_REFUSE_NAME_IN_USE);
        return;
    }
    struct ncm_answer *answer = make_place(&link->handshake, kind);
    uint64_t wait_ms = (ncm_contest_length_us(link, &terms.claim) + NCM_MS - 1) / NCM_MS;

    terms.id = ncm_handshake_new_id(link);
    ncm_put24(ours + NCM_ANSWERER_AT_ID, terms.id);
    ours[NCM_ANSWERER_AT_FLAGS] = vouches       ? NCM_ANSWER_VOUCHES
                                  : terms.token ? NCM_ANSWER_RESUMES
                                                : 0;
    ncm_put16(ours + NCM_ANSWERER_AT_WAIT, (uint16_t)NCM_MIN(wait_ms, UINT16_MAX));
    ncm_put64(ours + NCM_ANSWERER_AT_INSTANCE, call->links->instance);
    answer->datagram[0] = NCM_TYPE_ANSWER;
    ncm_put24(answer->datagram + NCM_AT_ID, terms.remote_id);
    if (!ncm_handshake_write(noise, link, answer->datagram + NCM_ANSWER_AT_NOISE, ours,
                             sizeof ours))
        return;
    ncm_screen_write_tag(&call->links->screen, answer->datagram, NCM_ANSWER_SIZE);
    memcpy(answer->call_tag, call->bytes + NCM_CALL_AT_TAG, NCM_TAG_SIZE);
    answer->vouches = vouches;
    answer->session = vouches ? NULL : ncm_handshake_session(link, noise, &terms);
    send_answer(call, link, answer);
}

static struct ncm_answer *find_answer(struct ncm_handshake *handshake, const uint8_t *call)
{
    for (unsigned i = 0; i < NCM_LINK_ANSWERS; i++) {
        struct ncm_answer *answer = &handshake->answers[i];

        if ((answer->session || answer->vouches) &&
            memcmp(answer->call_tag, call + NCM_CALL_AT_TAG, NCM_TAG_SIZE) == 0)
            return answer;
    }
    return NULL;
}

/* If so, the neighbour has not yet seen which session we chose, and must not be given another. */
static bool has_just_chosen(const struct ncm_link *link, uint64_t now_us)
{
    const struct ncm_handshake *handshake = &link->handshake;

    return (link->output.session && link->output.session->received == 0) ||
           (handshake->offer && handshake->offer_ends_us > now_us && ncm_handshake_leads(link));
}

static bool is_expected_at(const struct ncm_link *link, const struct ncm_endpoint *remote)
{
    const struct ncm_session *live = link->output.session;

    return ncm_endpoints_have(&link->configured, remote) ||
           ncm_endpoint_equal(live ? &live->route.remote : &link->last_route.remote, remote);
}

/* A call that is for this link, in a form that it takes. */
static void read_call(const struct call *call, struct ncm_link *link)
{
    struct ncm_screen *screen = &call->links->screen;
    struct ncm_answer *answer = find_answer(&link->handshake, call->bytes);
    uint8_t payload[NCM_CALL_PAYLOAD];
    struct ncm_noise noise;

    if (has_just_chosen(link, call->now_us))
        return;
    if (answer) {
        send_answer(call, link, answer);
        return;
    }
    enum ncm_call_kind kind =
        ncm_screen_kind(screen, call->bytes, is_expected_at(link, &call->route->remote));

    if (!ncm_screen_admit(screen, &link->handshake.rations, call->bytes, kind, call->now_us)) {
        call->links->drops[NCM_LINK_DROP_REPLAYED]++;
        return;
    }
    ncm_handshake_start(&noise, link, false, call->bytes);
    if (ncm_noise_read(&noise, call->bytes + NCM_CALL_AT_NOISE, payload, sizeof payload))
        answer_call(call, link, kind, &noise, payload);
    else
        drop_and_refuse(call, NCM_LINK_DROP_FORGED,
                        link->public_key.given ? NCM_REFUSE_NODE_KEY : NCM_REFUSE_KEY);
    sodium_memzero(&noise, sizeof noise);
}

static void take_tagged(const struct call *call)
{
    const char *from = (const char *)call->bytes + NCM_CALL_AT_FROM;
    struct ncm_link *link = find_caller(call);
    uint8_t suite = call->bytes[NCM_CALL_AT_SUITE];
    bool node_keys = suite & NCM_SUITE_NODE_KEYS;

    if (strcmp((const char *)call->bytes + NCM_CALL_AT_TO, call->links->name) != 0)
        drop_and_refuse(call, NCM_LINK_DROP_STRANGER, NCM_REFUSE_NOT_ME);
    else if (!link)
        drop_and_refuse(call, NCM_LINK_DROP_STRANGER,
                        is_neighbor(call->links, from) ? NCM_REFUSE_NO_LINK : NCM_REFUSE_STRANGER);
    else if (node_keys != link->public_key.given)
        drop_and_refuse(call, NCM_LINK_DROP_FORGED,
                        node_keys ? NCM_REFUSE_NO_NODE_KEY : NCM_REFUSE_NEEDS_NODE_KEY);
    else if (suite & NCM_SUITE_AES && !call->links->has_aes)
        refuse(call, NCM_REFUSE_CIPHER);
    else if (link->damper.until_us > call->now_us)
        refuse(call, NCM_REFUSE_DAMPED);
    else
        read_call(call, link);
}

void ncm_answerer_take_call(struct ncm_links *links, const struct ncm_route *route,
                            const uint8_t *bytes, size_t length, uint64_t now_us)
{
    struct call call = {links, route, bytes, now_us, .tagged = false};

    if (!is_well_formed(bytes, length)) {
        links->drops[NCM_LINK_DROP_MALFORMED]++;
    } else if (bytes[NCM_AT_VERSION] != NCM_WIRE_VERSION) {
        drop_and_refuse(&call, NCM_LINK_DROP_MALFORMED, NCM_REFUSE_VERSION);
    } else if (!ncm_screen_check_tag(&links->screen, bytes, length)) {
        drop_and_refuse(&call, NCM_LINK_DROP_FORGED, NCM_REFUSE_KEY);
    } else {
        call.tagged = true;
        take_tagged(&call);
    }
}
