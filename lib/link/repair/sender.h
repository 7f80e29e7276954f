/*
 * The sending half of loss repair. It sends again what the receiver wants, with spare combinations
 * in case those are lost too. Where the round trip leaves no time to ask, it sends combinations
 * ahead of need. Each payload packet earns the credit for one repair packet, which bounds both.
 */
#pragma once

#include "link/repair/repair.h"

struct ncm_repair_sender {
    struct ncm_session *session;
    const struct ncm_estimator *estimator;
    const struct ncm_settings *settings;
    struct ncm_window window;
    struct ncm_kept *reserved;
    struct ncm_kept *waiting, *last_waiting; /* for room at the neighbour */
    uint64_t n_waiting;
    uint64_t room;      /* how many of our packets the neighbour's socket has room for */
    uint64_t kept_from; /* the receiver keeps every packet from this one on */
    uint64_t sent_us;   /* when a payload or repair packet last left */
    uint64_t poll_us;

    double credit; /* how many repair packets may be sent */
    uint64_t credited_us;

    /* Repair ahead of need is paced by payload, and topped up at the end of each stretch of it. */
    double pace, owed;
    unsigned stretch_packets, stretch_repairs;
    uint64_t stretch_us;
};

void ncm_repair_sender_start(struct ncm_repair_sender *sender, struct ncm_session *session,
                             const struct ncm_estimator *estimator,
                             const struct ncm_settings *settings, struct ncm_buffers *buffers,
                             uint64_t now_us);

/* Forgets all packets, and frees their memory. The sender stays usable. */
void ncm_repair_sender_release(struct ncm_repair_sender *sender);

/* Whether a packet would leave at once. */
bool ncm_repair_sender_clear(const struct ncm_repair_sender *sender);

/* Whether so much is unsettled or waiting that the sources should pause. */
bool ncm_repair_sender_behind(const struct ncm_repair_sender *sender);

/* As ncm_links_reserve() and ncm_links_commit(). */
uint8_t *ncm_repair_sender_reserve(struct ncm_repair_sender *sender);
void ncm_repair_sender_commit(struct ncm_repair_sender *sender, size_t length, uint64_t now_us);

/* Takes the newest feedback, with `runs` wanted runs, after the estimator. False if malformed. */
bool ncm_repair_sender_read(struct ncm_repair_sender *sender, const uint8_t *feedback, size_t runs,
                            uint64_t now_us);

/* Does what is due. Returns whether to poll the receiver with a feedback packet. */
bool ncm_repair_sender_run(struct ncm_repair_sender *sender, uint64_t now_us);
uint64_t ncm_repair_sender_due(const struct ncm_repair_sender *sender);
