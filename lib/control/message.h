/* Control messages as structs, and their protobuf form (proto/control.proto). */
#pragma once

#include "search/catalog.h"
#include "search/note.h"
#include "search/step.h"

#define NCM_MAX_EPOCH (UINT64_C(1) << 53) /* JSON holds numbers exactly up to here */

struct ncm_hello {
    enum ncm_direction direction;
    unsigned lanes_in, lanes_out;
    bool withdrawn;
    uint64_t epoch;
    struct ncm_settings settings;
};

/* Between struct ncm_settings and its protobuf form, either way. */
#define NCM_COPY_SETTINGS(to, from)                                                                \
    ((to)->algorithm = (from)->algorithm, (to)->scheme = (from)->scheme,                           \
     (to)->rate_bps = (from)->rate_bps, (to)->latency_us = (from)->latency_us,                     \
     (to)->timeout_us = (from)->timeout_us, (to)->mtu = (from)->mtu, (to)->a = (from)->a,          \
     (to)->b = (from)->b, (to)->prune = (from)->prune, (to)->patience = (from)->patience)

/* The same for the plain fields of struct ncm_order. */
#define NCM_COPY_ORDER(to, from)                                                                   \
    ((to)->kind = (from)->kind, (to)->iteration = (from)->iteration, (to)->flags = (from)->flags,  \
     (to)->keep = (from)->keep, (to)->batch = (from)->batch, (to)->b = (from)->b,                  \
     (to)->lean = (from)->lean, (to)->plan = (from)->plan, (to)->plan_cost = (from)->plan_cost,    \
     (to)->widest = (from)->widest, (to)->activity = (from)->activity)

struct ncm_epoch_id {
    uint64_t number;
    char root[NCM_NAME_SIZE];
};

struct ncm_step_message {
    uint64_t number;
    const struct ncm_order *order; /* may be NULL, as may the report */
    const uint32_t *notes;         /* whole ones, in at most NCM_MAX_MESSAGE_WORDS */
    unsigned n_words;
    bool wants_ack;
    unsigned acks;
    const struct ncm_report *report;
};

struct ncm_message {
    enum {
        NCM_HELLO,
        NCM_EXPLORE,
        NCM_ECHO,
        NCM_CATALOG,
        NCM_STEP
    } kind;
    struct ncm_hello hello;
    struct ncm_epoch_id epoch;         /* EXPLORE and ECHO */
    const struct ncm_catalog *catalog; /* ECHO and CATALOG */
    struct ncm_step_message step;
};

/* Takes an encoded message to a link. The bytes hold for the call only. */
struct ncm_courier {
    void (*send)(void *context, unsigned link, const uint8_t *bytes, size_t length);
    void *context;
    unsigned link;
};

void ncm_message_encode(const struct ncm_message *message, const struct ncm_courier *courier);

/* Whether the bytes begin as a catalogue does. One is dear to decode, and comes on every link. */
bool ncm_message_is_catalog(const uint8_t *bytes, size_t length);

/*
 * False if the bytes are malformed; else what `take` returns. The message holds for the call only.
 * Its names, enums, numbers and lengths are in range, but it need not fit the catalogue,
 * and the bodies of its notes may hold anything.
 */
bool ncm_message_decode(const uint8_t *bytes, size_t length,
                        bool (*take)(void *context, const struct ncm_message *message),
                        void *context);
