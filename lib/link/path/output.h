/* What every body of a link leaves by: split if it must be, sealed, and logged as in flight. */
#pragma once

#include "link/path/mtu.h"
#include "link/path/pieces.h"
#include "link/session/session.h"

struct ncm_output {
    struct ncm_session *session; /* NULL while the link is down */
    struct ncm_flight flight;
    struct ncm_mtu mtu;
    struct ncm_split split;
    uint64_t bytes; /* in all the IP packets that have left */
};

/* The longest body that goes in one packet. */
size_t ncm_output_room(const struct ncm_output *output);

/*
 * Returns how many packets the body takes. Only the first leaves now, as a small buffer would drop
 * the others. A body that takes several must wait until no piece of the last is left.
 */
unsigned ncm_output_send(struct ncm_output *output, const uint8_t *body, size_t length,
                         uint64_t now_us);

static inline unsigned ncm_output_pieces_left(const struct ncm_output *output)
{
    return output->split.count - output->split.index;
}

void ncm_output_send_piece(struct ncm_output *output, uint64_t now_us);

/* The number of the last packet, once those pieces have left. */
static inline uint64_t ncm_output_last_number(const struct ncm_output *output)
{
    return output->session->sent + ncm_output_pieces_left(output);
}

/* Ends the session, and frees all memory. */
void ncm_output_clear(struct ncm_output *output);

/* Sends the probe that `mtu` asks for, as an IP packet of this size. */
void ncm_output_probe(struct ncm_output *output, unsigned size, uint64_t now_us);
