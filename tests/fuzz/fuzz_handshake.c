/*
 * Calls and answers that get past the tag. The input is a row of records: a byte of what to send,
 * a length byte, then that many bytes.
 *
 * A holder of the network key alone alters real messages and tags them anew, and must never get a
 * link that has node keys. A faulty holder of the node key too puts anything in a Noise payload.
 */
#include "fuzz.h"

#include "link/session/handshake.h"
#include "tests/support/link_pair.c" // NOLINT(bugprone-suspicious-include)

enum {
    ANSWER = 1,
    ELSEWHERE = 2,
    NAME_LIVE_SESSION = 4,
    WAIT_SHIFT = 4,
    /* In the input's first byte. */
    HAS_NODE_KEY = 1,
    WHILE_UP = 2,
    LEADS = 4,
};

static struct ncm_link *link_of(const struct pair_end *end)
{
    return end->links->links[PAIR_LINK];
}

/* As "b" would make it, with any payload. Returns its length. */
static size_t compose(struct link_pair *pair, uint8_t *datagram, uint8_t what, uint8_t *payload)
{
    const struct ncm_link *a = link_of(&pair->a), *b = link_of(&pair->b);
    uint8_t ignored[NCM_CALL_PAYLOAD];
    struct ncm_noise noise;

    if (what & ANSWER) {
        ncm_handshake_start(&noise, b, false, a->handshake.call);
        ncm_noise_read(&noise, a->handshake.call + NCM_CALL_AT_NOISE, ignored, sizeof ignored);
        memcpy(datagram, a->handshake.call, NCM_ANSWER_AT_NOISE);
        datagram[0] = NCM_TYPE_ANSWER;
        ncm_handshake_write(&noise, b, datagram + NCM_ANSWER_AT_NOISE, payload, NCM_ANSWER_PAYLOAD);
        return NCM_ANSWER_SIZE;
    }
    if (what & NAME_LIVE_SESSION && a->output.session)
        memcpy(payload + NCM_CALLER_AT_BINDING, a->output.session->binding, NCM_BINDING_SIZE);
    memcpy(datagram, b->handshake.call, NCM_CALL_AT_NOISE);
    ncm_handshake_start(&noise, b, true, datagram);
    ncm_handshake_write(&noise, b, datagram + NCM_CALL_AT_NOISE, payload, NCM_CALL_PAYLOAD);
    return NCM_CALL_SIZE;
}

static void send_record(struct link_pair *pair, bool has_node_key, const uint8_t *record)
{
    uint8_t datagram[NCM_CALL_SIZE] = {0}, bytes[UINT8_MAX] = {0};
    struct ncm_route route = {.remote = pair->b.address};

    memcpy(bytes, record + 2, record[1]);
    size_t length = compose(pair, datagram, record[0], bytes);

    for (size_t i = 0; !has_node_key && i < length; i++)
        datagram[i] ^= bytes[i];
    ncm_screen_write_tag(&pair->b.links->screen, datagram, length);
    route.remote.port += (record[0] & ELSEWHERE) != 0;
    ncm_links_receive(pair->a.links, &route, datagram, length, pair->now_us);
    pair_run(pair, UINT64_C(8) << (record[0] >> WAIT_SHIFT));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    uint8_t mode = size > 0 ? data[0] : 0;
    struct link_pair pair;

    pair_init(&pair, 1, 200);
    if (mode & LEADS)
        pair.a.name = pair.b.neighbor = "z";
    pair_give_node_keys(&pair);
    pair.a.loss = pair.b.loss = !(mode & WHILE_UP);
    pair_start(&pair.a);
    pair_start(&pair.b);
    pair_run(&pair, NCM_MS);
    /* So that "a" calls even while it is up. */
    pair_point(&pair.a, &(struct ncm_endpoint){.port = 99});
    if (!(mode & HAS_NODE_KEY)) {
        pair.b.keys.private_key.bytes[9]++;
        pair_reload(&pair.b);
    }
    pair_run(&pair, NCM_MS);
    for (size_t at = 1; at + 1 < size && data[at + 1] < size - at - 1; at += 2u + data[at + 1])
        send_record(&pair, mode & HAS_NODE_KEY, data + at);
    assert(mode & HAS_NODE_KEY || (pair.a.ups == !!(mode & WHILE_UP) && pair.a.downs == 0));
    pair_free(&pair);
    return 0;
}
