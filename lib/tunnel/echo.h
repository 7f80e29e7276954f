/*
 * A tunnel's round trip from end to end, which no link knows, and which says how long a queue TCP
 * needs. While packets go out, so does an echo request now and then, as a datagram of the same
 * flow, and the peer sends it back. All zero has measured nothing.
 */
#pragma once

#include "util/base.h"

/* Its kind, in place of IP's version, and eight bytes of the asker's time. */
#define NCM_ECHO_SIZE 9

struct ncm_echo {
    uint64_t ask_us;      /* when the next request may go */
    uint64_t least_us[2]; /* of this period and the one before; 0: none */
    uint64_t period_ends_us;
    bool owed; /* an answer is */
    uint8_t answer[NCM_ECHO_SIZE];
};

/* Call it when a packet goes out. Writes a request if one is due, and says whether. */
bool ncm_echo_ask(struct ncm_echo *echo, uint8_t request[NCM_ECHO_SIZE], uint64_t now_us);

/* Takes a datagram from the peer if it is a request or an answer, and says whether. */
bool ncm_echo_take(struct ncm_echo *echo, const uint8_t *datagram, size_t length, uint64_t now_us);

/* The least of late; 0: there has been no answer. */
uint64_t ncm_echo_rtt_us(const struct ncm_echo *echo);
