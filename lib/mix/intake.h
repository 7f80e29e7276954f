/*
 * What a source has taken in, and not yet sent. A user's datagrams go straight to the queue that
 * symbols are cut from. A tunnel's packets wait in a fair queue, and enter that one only as the
 * next symbol needs them, so that the fair queue sets their order.
 */
#pragma once

#include "mix/common.h"
#include "mix/packing.h"
#include "tunnel/echo.h"
#include "tunnel/fair_queue.h"

struct ncm_intake {
    struct ncm_mix_common *common;
    struct ncm_fair_queue *packets; /* NULL while there have been none for some time */
    struct ncm_queue queue;
    struct ncm_packing packing;
    uint64_t added_us;
};

void ncm_intake_init(struct ncm_intake *intake, struct ncm_mix_common *common);

/* The bytes that have yet to enter the queue, and those with the queue's. */
size_t ncm_intake_pending(const struct ncm_intake *intake);
size_t ncm_intake_length(const struct ncm_intake *intake);

/* Each of these that may drop or mark says what it did. Without a plan, less is kept. */
struct ncm_fair_toll ncm_intake_add_datagram(struct ncm_intake *intake, const uint8_t *datagram,
                                             size_t length, bool has_plan, uint64_t now_us);
struct ncm_fair_toll ncm_intake_add_packet(struct ncm_intake *intake, const uint8_t *packet,
                                           size_t length, uint64_t now_us);

/* Puts a tunnel's echo ahead of its packets, unless the queue is long. */
void ncm_intake_add_echo(struct ncm_intake *intake, const uint8_t echo[NCM_ECHO_SIZE],
                         uint64_t now_us);

/* Lets packets into the queue until no other could fit a symbol with this much room. */
struct ncm_fair_toll ncm_intake_refill(struct ncm_intake *intake, size_t room,
                                       struct ncm_fair_path path, uint64_t now_us);

/* Drops the queue's datagrams that came before a time, as far as that leaves some bytes. */
struct ncm_fair_toll ncm_intake_shorten(struct ncm_intake *intake, uint64_t time_us,
                                        size_t kept_bytes);

/*
 * Drops all that came before a time, and the rest of a datagram that has begun to leave. Gives when
 * the oldest that is left came, or NCM_NEVER.
 */
struct ncm_fair_toll ncm_intake_expire(struct ncm_intake *intake, uint64_t time_us,
                                       uint64_t *oldest_us);

/* Frees its memory if it has been idle for `idle_us`, and says whether it has none. */
bool ncm_intake_tidy(struct ncm_intake *intake, uint64_t idle_us, uint64_t now_us);
void ncm_intake_free(struct ncm_intake *intake);
