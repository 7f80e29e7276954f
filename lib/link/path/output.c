#include "link/path/output.h"

#include <assert.h>
#include <stdlib.h>

static size_t overhead(const struct ncm_output *output)
{
    return ncm_body_overhead(&output->session->route.remote);
}

size_t ncm_output_room(const struct ncm_output *output)
{
    return output->mtu.size - overhead(output);
}

static void finish(struct ncm_output *output, const uint8_t *body, size_t length, uint64_t now_us)
{
    size_t bytes = overhead(output) + length;
    bool counts = body[0] != NCM_BODY_PROBE;

    ncm_session_finish(output->session, body, length);
    ncm_flight_add(&output->flight, output->session->sent, counts ? bytes : 0, now_us);
    output->bytes += bytes;
}

unsigned ncm_output_send(struct ncm_output *output, const uint8_t *body, size_t length,
                         uint64_t now_us)
{
    size_t room = ncm_output_room(output);
    unsigned count = ncm_pieces_count(length, room);

    if (count == 1) {
        ncm_session_begin(output->session, length);
        finish(output, body, length, now_us);
        return 1;
    }
    assert(!ncm_output_pieces_left(output));
    output->split.body.length = output->split.index = 0;
    output->split.count = count;
    ncm_bytes_append(&output->split.body, body, length);
    ncm_output_send_piece(output, now_us);
    return count;
}

void ncm_output_send_piece(struct ncm_output *output, uint64_t now_us)
{
    struct ncm_split *split = &output->split;
    uint8_t *piece = ncm_session_begin(output->session,
                                       NCM_PIECE_AT_DATA + split->body.length / split->count + 1);

    finish(output, piece, ncm_pieces_write(split, piece, output->session->sent + 1), now_us);
}

void ncm_output_clear(struct ncm_output *output)
{
    ncm_flight_clear(&output->flight);
    ncm_session_destroy(&output->session);
    free(output->split.body.at);
    *output = (struct ncm_output){0};
}

void ncm_output_probe(struct ncm_output *output, unsigned size, uint64_t now_us)
{
    size_t length = size - overhead(output);
    uint8_t *probe = memset(ncm_session_begin(output->session, length), 0, length);

    probe[0] = NCM_BODY_PROBE;
    probe[NCM_PROBE_AT_SERIAL] = output->mtu.serial;
    finish(output, probe, length, now_us);
}
