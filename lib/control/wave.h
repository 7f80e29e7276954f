/*
 * Carries out one step, and finds its end as Dijkstra and Scholten do. Every message is
 * acknowledged, but a node holds back the acknowledgement of the one that engaged it until its own
 * are all acknowledged. That last acknowledgement carries the node's report, so when the root has
 * none outstanding, the network is silent and the root holds the sum of all reports.
 */
#pragma once

#include "control/commit.h"
#include "control/peers.h"
#include "search/search.h"

/* All zero but for the first four is ready for an epoch's first step. */
struct ncm_wave {
    struct ncm_peers *peers;
    struct ncm_site *site;
    struct ncm_search *search;
    struct ncm_commit *commit;

    bool engaged;     /* from a message until all that the node sent since is acknowledged */
    unsigned engager; /* whose acknowledgement is held back; NCM_NO_ADJ at the root */
    unsigned unacked;
    bool has_news; /* there is something to act on */
    struct ncm_wave_neighbor {
        bool informed; /* it has the order */
        unsigned unacked, owed;
    } neighbors[NCM_MAX_LINKS]; /* by adjacency */
};

/* At the root. */
void ncm_wave_start(struct ncm_wave *wave, const struct ncm_order *order);

/* False if the message is out of turn. */
bool ncm_wave_take(struct ncm_wave *wave, unsigned adj, const struct ncm_step_message *message);

/* Sends what is queued. True at the root when the step is over. */
bool ncm_wave_flush(struct ncm_wave *wave);
