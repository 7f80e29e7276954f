/*
 * What a faulty neighbour that holds the key can send: any body, properly sealed. The input is a
 * row of records: a byte of what else happens, a length byte, then that many bytes of body.
 */
#include "fuzz.h"

#include "link/link.h"
#include "tests/support/link_pair.c" // NOLINT(bugprone-suspicious-include)

enum {
    SEND_PAYLOAD = 1,
    SEND_CONTROL = 2,
    LOSE = 4,
    PAD = 8,
    WAIT_SHIFT = 4,
};

/* Reads all that is handed up, for the sanitizer to check. */
static void echo(struct pair_end *end, const uint8_t *packet, size_t length)
{
    pair_send(end, packet, length);
    ncm_links_send_control(end->links, PAIR_LINK, packet, length);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct link_pair pair;

    pair_connect(&pair, 1, size > 0 && data[0] & PAD ? 50 * NCM_MS : 200);
    pair.a.control = pair.a.payload = echo;
    for (size_t at = 0; at + 1 < size && data[at + 1] < size - at - 1; at += 2u + data[at + 1]) {
        struct ncm_session *session = pair.b.links->links[PAIR_LINK]->output.session;
        const uint8_t *bytes = data + at + 2;
        size_t length = data[at + 1];
        size_t padded = data[at] & PAD ? 8 * length : length;

        if (session) {
            uint8_t *body = memcpy(ncm_session_begin(session, padded), bytes, length);

            ncm_session_finish(session, body, padded);
        }
        pair.a.loss = data[at] & LOSE ? 0.3 : 0;
        for (unsigned i = 0; i < 4 && data[at] & SEND_PAYLOAD; i++)
            pair_send(&pair.a, bytes, length);
        if (data[at] & SEND_CONTROL)
            ncm_links_send_control(pair.a.links, PAIR_LINK, bytes, length);
        pair_run(&pair, UINT64_C(8) << (data[at] >> WAIT_SHIFT));
    }
    pair_run(&pair, 300 * NCM_MS);
    pair_free(&pair);
    return 0;
}
