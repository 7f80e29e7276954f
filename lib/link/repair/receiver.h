/* The receiving half of loss repair: hands payload up once, and tells the rank that it lacks. */
#pragma once

#include "link/counters.h"
#include "link/hooks.h"
#include "link/repair/equations.h"
#include "link/repair/repair.h"

struct ncm_repair_receiver {
    /* Set by the owner, with `window.buffers`, before ncm_repair_receiver_start(). */
    const struct ncm_estimator *estimator;
    const struct ncm_settings *settings;
    const struct ncm_link_hooks *hooks;
    unsigned link;
    struct ncm_link_status *counters;
    uint64_t *unrepaired;

    struct ncm_window window;
    struct ncm_equations equations;
    uint64_t missing; /* the oldest packet that is not done */
    uint64_t settled; /* the oldest that has no equation either */

    unsigned unacknowledged; /* packets since our last feedback */
    uint64_t feedback_us;
    uint64_t arrived_us, asked_us;
    uint64_t reorder_us, reorder_seen_us; /* how late an overtaken packet may be */
};

void ncm_repair_receiver_start(struct ncm_repair_receiver *receiver);

/* Gives up on what is missing, and frees all memory. The receiver stays usable. */
void ncm_repair_receiver_release(struct ncm_repair_receiver *receiver);
/* Frees every buffer, but goes on waiting for the packets that are missing. */
void ncm_repair_receiver_forget_copies(struct ncm_repair_receiver *receiver);

/* Each takes a body of its kind, and returns false if that is malformed. */
bool ncm_repair_receiver_payload(struct ncm_repair_receiver *receiver, const uint8_t *body,
                                 size_t length, uint64_t now_us);
bool ncm_repair_receiver_repair(struct ncm_repair_receiver *receiver, const uint8_t *body,
                                size_t length, uint64_t number, uint64_t now_us);

/* Learns from a feedback packet how far the sender has come. */
void ncm_repair_receiver_read(struct ncm_repair_receiver *receiver, const uint8_t *feedback,
                              uint64_t now_us);

/* Fills in our part of feedback, with at most `room` bytes of tail. Returns how many it used. */
size_t ncm_repair_receiver_write(struct ncm_repair_receiver *receiver, uint8_t *feedback,
                                 uint8_t *tail, size_t room, uint64_t now_us);

/* Gives up on packets whose time is over. */
void ncm_repair_receiver_expire(struct ncm_repair_receiver *receiver, uint64_t now_us);

/* When to acknowledge, when to ask for what is wanted, and when a packet expires; or NCM_NEVER. */
uint64_t ncm_repair_receiver_ack_due(const struct ncm_repair_receiver *receiver);
uint64_t ncm_repair_receiver_ask_due(const struct ncm_repair_receiver *receiver);
uint64_t ncm_repair_receiver_expiry(const struct ncm_repair_receiver *receiver);
