/* The layout of datagrams. docs/internals/links.md explains it. */
#pragma once

#include "link/session/noise.h"
#include "model/settings.h"
#include "util/bytes.h"

#define NCM_WIRE_VERSION 6

/* A datagram starts with its type and a 24-bit session id, whose low byte is a link's number. */
enum ncm_datagram_type {
    NCM_TYPE_CALL = 1,
    NCM_TYPE_ANSWER,
    NCM_TYPE_REFUSAL,
    NCM_TYPE_SEALED,
};

enum ncm_refusal {
    NCM_REFUSE_VERSION = 1,
    NCM_REFUSE_CIPHER,
    NCM_REFUSE_KEY,
    NCM_REFUSE_NOT_ME,
    NCM_REFUSE_STRANGER,
    NCM_REFUSE_DAMPED,
    NCM_REFUSE_NO_LINK, /* the caller is a neighbour, but by no link of that name */
    NCM_REFUSE_NEEDS_NODE_KEY,
    NCM_REFUSE_NO_NODE_KEY,
    NCM_REFUSE_NODE_KEY, /* both ends have node keys, which do not match */
    NCM_REFUSE_NAME_IN_USE,
};

/* Which Noise protocol a call starts. With neither flag, it is NNpsk0 with ChaChaPoly. */
enum ncm_suite_flag {
    NCM_SUITE_AES = 1,
    NCM_SUITE_NODE_KEYS = 2,
};

enum ncm_answer_flag {
    NCM_ANSWER_RESUMES = 1,
    NCM_ANSWER_VOUCHES = 2, /* the call names our live session, so there is no new one */
};

/* The first byte of a sealed datagram's body. */
enum ncm_body_kind {
    NCM_BODY_PAYLOAD = 1,
    NCM_BODY_KEPT_PAYLOAD, /* repair packets may combine it, so the receiver keeps a copy */
    NCM_BODY_REPAIR,
    NCM_BODY_FEEDBACK,
    NCM_BODY_CONFIRM,
    NCM_BODY_RESET,
    NCM_BODY_GOODBYE,
    NCM_BODY_PROBE, /* padded to a length that the path may not carry */
    NCM_BODY_PIECE, /* part of a body that is too long for the path */
};

/* The longest that feedback is put off, which adds to every round trip. */
#define NCM_FEEDBACK_US (10 * NCM_MS)

/* Feedback is the one kind of body that serves measurement, liveness, repair and the channel. */
enum ncm_feedback_flag {
    NCM_FEEDBACK_ASK = 1,     /* send feedback at once */
    NCM_FEEDBACK_ECHO = 2,    /* the echo field is in use */
    NCM_FEEDBACK_SEGMENT = 4, /* the tail is a control segment, and not wanted runs */
    NCM_FEEDBACK_HURRY = 8,   /* the link is lossy: acknowledge the segment soon */
    NCM_FEEDBACK_WATCH = 16,  /* we carry payload on some link: notice soon if we die */
    NCM_FEEDBACK_RIVAL = 32,  /* another host calls us by your name */
};

/* Offsets of fields, and sizes. */
enum {
    NCM_AT_ID = 1,
    NCM_ID_SIZE = 3,

    NCM_AT_VERSION = 4, /* of a call or refusal */
    NCM_CALL_AT_SUITE = 5,
    NCM_CALL_AT_FROM = 6,
    NCM_CALL_AT_TO = NCM_CALL_AT_FROM + NCM_NAME_SIZE,
    NCM_CALL_AT_LINK = NCM_CALL_AT_TO + NCM_NAME_SIZE, /* every version is alike up to here */
    NCM_CALL_AT_NOISE = NCM_CALL_AT_LINK + NCM_NAME_SIZE,
    NCM_CALLER_AT_TOKEN = 0, /* in the Noise payload */
    NCM_CALLER_AT_INSTANCE = 8,
    NCM_CALLER_AT_BINDING = 16,
    NCM_BINDING_SIZE = NCM_NOISE_KEY_SIZE,
    NCM_CALL_PAYLOAD = NCM_CALLER_AT_BINDING + NCM_BINDING_SIZE,
    NCM_CALL_AT_TAG = NCM_CALL_AT_NOISE + NCM_NOISE_OVERHEAD + NCM_CALL_PAYLOAD,
    NCM_TAG_SIZE = 16,
    NCM_CALL_SIZE = NCM_CALL_AT_TAG + NCM_TAG_SIZE,

    NCM_ANSWER_AT_NOISE = 4,
    NCM_ANSWERER_AT_ID = 0, /* in the Noise payload */
    NCM_ANSWERER_AT_FLAGS = 3,
    NCM_ANSWERER_AT_WAIT = 4,
    NCM_ANSWERER_AT_INSTANCE = 6,
    NCM_ANSWER_PAYLOAD = 14,
    NCM_ANSWER_SIZE = NCM_ANSWER_AT_NOISE + NCM_NOISE_OVERHEAD + NCM_ANSWER_PAYLOAD + NCM_TAG_SIZE,

    NCM_REFUSAL_AT_REASON = 5,
    NCM_REFUSAL_AT_NAME = 6,
    NCM_REFUSAL_SIZE = NCM_REFUSAL_AT_NAME + NCM_NAME_SIZE,

    NCM_SEALED_AT_NUMBER = 4,
    NCM_SEALED_AT_BODY = 8,
    NCM_SEALED_OVERHEAD = NCM_SEALED_AT_BODY + NCM_NOISE_TAG_SIZE,

    NCM_AT_SEQUENCE = 1, /* of a payload, repair or feedback body */
    NCM_PAYLOAD_AT_DATA = 4,

    NCM_REPAIR_AT_MORE = 4, /* how many packets it combines beyond the first */
    NCM_REPAIR_AT_LENGTH = 5,
    NCM_REPAIR_AT_DATA = 7,

    NCM_FEEDBACK_AT_FLAGS = 4,
    NCM_FEEDBACK_AT_SETTLED = 5,
    NCM_FEEDBACK_AT_HIGHEST = 8,
    NCM_FEEDBACK_AT_ARRIVED = 12,
    NCM_FEEDBACK_AT_PACKETS = 16,
    NCM_FEEDBACK_AT_BYTES = 20,
    NCM_FEEDBACK_AT_LONGEST = 24,
    NCM_FEEDBACK_AT_MARKS = 26,
    NCM_FEEDBACK_AT_PROBE = 27,
    NCM_FEEDBACK_AT_STAMP = 28,
    NCM_FEEDBACK_AT_ECHO = 32,
    NCM_FEEDBACK_AT_ACK = 36,
    NCM_FEEDBACK_AT_ROOM = 42,
    NCM_FEEDBACK_AT_SERIAL = 43,
    NCM_FEEDBACK_AT_QUOTAS = 44, /* how many follow, before the tail */
    NCM_FEEDBACK_SIZE = 45,      /* with no quota and no tail */
    NCM_QUOTA_SIZE = 3,
    NCM_RUN_SIZE = 4,

    NCM_PROBE_AT_SERIAL = 1,

    NCM_PIECE_AT_INDEX = 1,
    NCM_PIECE_AT_COUNT = 2,
    NCM_PIECE_AT_DISTANCE = 3, /* from the packet number of the first piece */
    NCM_PIECE_AT_TOTAL = 5,
    NCM_PIECE_AT_DATA = 7,

    NCM_IP_UDP_OVERHEAD = 48, /* over IPv6 */
    NCM_IPV4_UDP_OVERHEAD = 28,
    NCM_BODY_MAX = NCM_MAX_MTU - NCM_IP_UDP_OVERHEAD - NCM_SEALED_OVERHEAD,
};

/* What IP, UDP and sealing add to a body on its way to or from an endpoint. */
static inline size_t ncm_body_overhead(const struct ncm_endpoint *endpoint)
{
    return (ncm_endpoint_is_v4(endpoint) ? NCM_IPV4_UDP_OVERHEAD : NCM_IP_UDP_OVERHEAD) +
           (size_t)NCM_SEALED_OVERHEAD;
}

static inline uint32_t ncm_get24(const uint8_t *at)
{
    return ncm_get16(at) | (uint32_t)at[2] << 16;
}

/* Writes the low 24 bits. */
static inline void ncm_put24(uint8_t *at, uint64_t value)
{
    ncm_put16(at, (uint16_t)value);
    at[2] = (uint8_t)(value >> 16);
}

/* The number closest to `near` whose low `bits` bits are `low`. */
static inline uint64_t ncm_widen(uint32_t low, unsigned bits, uint64_t near)
{
    uint64_t period = UINT64_C(1) << bits;
    uint64_t above = near + ((low - near) & (period - 1));

    return above - near >= period / 2 && above >= period ? above - period : above;
}

/* The longest body that fits an MTU. */
static inline size_t ncm_body_max(unsigned mtu)
{
    return mtu - NCM_IP_UDP_OVERHEAD - NCM_SEALED_OVERHEAD;
}

/* A name field as a string, or NULL if it holds no valid name. */
static inline const char *ncm_name_field(const uint8_t *field)
{
    const char *name = (const char *)field;

    return name[NCM_NAME_SIZE - 1] == '\0' && ncm_name_valid(name) ? name : NULL;
}
