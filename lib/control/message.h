/* Control messages as structs, and their protobuf form (proto/control.proto). */
#pragma once

#include "search/catalog.h"
#include "search/step.h"

#define NCM_MAX_NOTES 256                 /* in one message */
#define NCM_MAX_EPOCH (UINT64_C(1) << 53) /* JSON holds numbers exactly up to here */

struct ncm_hello {
    enum ncm_direction direction;
    unsigned capacity;
    bool withdrawn;
    uint64_t epoch;
    struct ncm_settings settings;
};

struct ncm_epoch_id {
    uint64_t number;
    char root[NCM_NAME_SIZE];
};

struct ncm_step_message {
    uint64_t number;
    const struct ncm_order *order; /* may be NULL, as may the report */
    const struct ncm_note *notes;
    unsigned n_notes;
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

/* The bytes hold for the call only. */
void ncm_message_encode(const struct ncm_message *message,
                        void (*take)(void *context, const uint8_t *bytes, size_t length),
                        void *context);

/*
 * False if the bytes are malformed; else what `take` returns. The message holds for the call only.
 * Its names, enums, numbers and lengths are in range, but it need not fit the catalogue.
 */
bool ncm_message_decode(const uint8_t *bytes, size_t length,
                        bool (*take)(void *context, const struct ncm_message *message),
                        void *context);
