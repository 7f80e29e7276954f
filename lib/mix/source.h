/* Sends a flow's datagrams as symbols, and gives each symbol a unit and a slot. */
#pragma once

#include "mix/intake.h"
#include "mix/overload.h"
#include "mix/wiring.h"

struct ncm_source {
    struct ncm_mix_common *common;
    char flow[NCM_NAME_SIZE];
    uint64_t stream;
    uint64_t latency_us;
    struct ncm_sink *local; /* the flow's sink on this node, or NULL */
    struct ncm_source_counters status;

    bool tunnel;     /* its datagrams are IP packets */
    uint64_t rtt_us; /* of the tunnel; 0: not known */
    struct ncm_intake intake;
    struct ncm_overload overload;
    uint64_t sequence;
    uint32_t datagrams;        /* that began in a symbol */
    uint64_t first_plan_order; /* 0: nothing was sent yet */

    struct ncm_wiring *plan; /* NULL: none carries the flow */
    uint64_t planless_us;    /* when it was first run without one; 0: it has not been */
    struct ncm_unit *units;  /* those that it carries: a run of the plan's */
    unsigned n_units, next_unit;
    struct ncm_carriage carriage;
    enum ncm_limit stopped_by; /* when it was last run */
    bool blocked;              /* that was a link */
    bool backlogged;           /* it waits for a slot */

    /* These two are for turns.c. */
    struct ncm_timer timer;
    struct {
        struct ncm_source *next;
        bool listed;
    } turn;
};

struct ncm_source *ncm_source_create(struct ncm_mix_common *common, const char *flow,
                                     uint64_t stream);
void ncm_source_destroy(struct ncm_source *source);

/* Moves the source to a plan, which may be NULL or may not carry this stream. */
void ncm_source_connect(struct ncm_source *source, struct ncm_wiring *plan);

void ncm_source_submit(struct ncm_source *source, const uint8_t *datagram, size_t length,
                       uint64_t now_us);

/* Sends one symbol if it can, and says whether it did. */
bool ncm_source_send_one(struct ncm_source *source, uint64_t now_us);

/*
 * Sends what it can, and returns when to call again: NCM_NEVER once the queue is empty.
 * If it is `blocked`, call it too when a link may have made room.
 */
uint64_t ncm_source_run(struct ncm_source *source, uint64_t now_us);
