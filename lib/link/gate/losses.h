/*
 * Tells loss that we cause from loss that the link has anyway. The second kind, the background, is
 * learnt only from packets that are known to have been sent below the link's capacity. A CUSUM test
 * watches for more loss than that. The cut that follows is also an experiment, the check: loss that
 * stays at the lower rate was not ours. All zero knows of no background.
 */
#pragma once

#include "link/gate/span.h"

/* More loss than nearly any link has by nature. */
#define NCM_HEAVY_LOSS 0.35

struct ncm_losses {
    double packets, lost; /* of the background */
    double evidence;
    struct ncm_span suspect; /* since the evidence began */

    bool checking, repeated;
    bool below;                /* the check runs below what the link carried */
    double if_random, if_ours; /* the loss that the check should find */
    struct ncm_span check;
    unsigned queued_acks;
};

enum ncm_loss_verdict {
    NCM_LOSS_UNDECIDED,
    NCM_LOSS_OURS,
    NCM_LOSS_RANDOM,
    NCM_LOSS_TRY_LOWER, /* cut again, for what `check` holds, and go on checking */
};

double ncm_losses_background(const struct ncm_losses *losses);
void ncm_losses_learn(struct ncm_losses *losses, const struct ncm_span *span);

/* Scales the weight of what has been learnt. */
void ncm_losses_forget(struct ncm_losses *losses, double kept);

/* Whether the link is so clean that one loss means something; or so lossy that much may hide. */
bool ncm_losses_rare(const struct ncm_losses *losses);
bool ncm_losses_notable(const struct ncm_losses *losses);

/* Takes one acknowledgement. True if the loss in `suspect` is clearly above the background. */
bool ncm_losses_weigh(struct ncm_losses *losses, const struct ncm_span *ack);

/* Drops the evidence, and any check. */
void ncm_losses_acquit(struct ncm_losses *losses);

/* Starts a check, after a cut to `rate` for this loss, with which the link `carried` a rate. */
void ncm_losses_start_check(struct ncm_losses *losses, double loss, double carried, double rate);

/* Takes an acknowledgement of packets that left after the cut, and whether the last met a queue. */
enum ncm_loss_verdict ncm_losses_check(struct ncm_losses *losses, const struct ncm_span *ack,
                                       bool queued);
