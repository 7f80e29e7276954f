/*
 * Links as the control plane sees them. Each end says in a hello how it describes the link and the
 * network, and a link is usable while the two agree. Any change makes a new epoch due.
 */
#pragma once

#include "control/message.h"
#include "control/self.h"
#include "model/node_config.h"

/* How long a change waits for others before it starts an epoch. */
#define NCM_AFTER_LOSS_US (1 * NCM_MS)  /* traffic may have stopped */
#define NCM_AFTER_GAIN_US (20 * NCM_MS) /* daemons tend to start together */

struct ncm_peer;

/* All zero but for `self`, and `change_us` of NCM_NEVER, is no link. */
struct ncm_peers {
    struct ncm_self *self;
    struct ncm_peer *by_link[NCM_MAX_LINKS];
    struct ncm_settings settings;
    bool withdrawn;
    uint64_t highest_epoch; /* that this node or a neighbour has seen */
    uint64_t change_us;     /* when a change makes an epoch due, or NCM_NEVER */
    bool holding; /* it joins no epoch until it has started one, once no link is awaited */
    bool leads;   /* its next epoch is to outbid any that others start for the same change */
    uint64_t sent;
};

void ncm_peers_free(struct ncm_peers *peers);

/* Each as the function of agent.h that calls it. */
void ncm_peers_configure(struct ncm_peers *peers, const struct ncm_settings *settings);
void ncm_peers_withdraw(struct ncm_peers *peers);
void ncm_peers_set(struct ncm_peers *peers, unsigned link, const struct ncm_neighbor_config *config,
                   bool withdrawn);
void ncm_peers_remove(struct ncm_peers *peers, unsigned link);
void ncm_peers_up(struct ncm_peers *peers, unsigned link);
const char *ncm_peers_mismatch(const struct ncm_peers *peers, unsigned link);
/* True if the link was in the epoch, which cannot go on. */
bool ncm_peers_down(struct ncm_peers *peers, unsigned link);

void ncm_peers_send(struct ncm_peers *peers, unsigned link, const struct ncm_message *message);

/* Sends it on every link of the epoch but one, which may be NCM_MAX_LINKS. */
void ncm_peers_flood(struct ncm_peers *peers, unsigned but, const struct ncm_message *message);

/* Takes note of any message. False if it comes before the neighbour's hello. */
bool ncm_peers_take(struct ncm_peers *peers, unsigned link, const struct ncm_message *message);

/* Makes an epoch due after about this long. */
void ncm_peers_change(struct ncm_peers *peers, uint64_t delay_us);

/* Whether a change waits for an epoch, or a link that has just come up is about to make one. */
bool ncm_peers_in_flux(const struct ncm_peers *peers);

/* When to start an epoch, if at `stall_us` there is a reason besides the changes. */
uint64_t ncm_peers_epoch_due(const struct ncm_peers *peers, uint64_t stall_us);

/* The number for an epoch that this node starts. */
uint64_t ncm_peers_next_epoch(struct ncm_peers *peers);

/* Whether this node may join an epoch that it hears of on this link. */
bool ncm_peers_may_follow(const struct ncm_peers *peers, unsigned link);

/* Gives a new epoch's site the settings and usable links, so no change is left waiting. */
void ncm_peers_enlist(struct ncm_peers *peers, struct ncm_site *site);
void ncm_peers_dismiss(struct ncm_peers *peers);
