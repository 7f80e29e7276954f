#include "link/gate/losses.h"

#define MEMORY_PACKETS 1000
/* What was learnt before a pause weighs as this many. */
#define PAUSED_PACKETS 16
#define MOST_BACKGROUND 0.75
#define RARE 0.003

/* The test weighs the background, taken as at least the first, against both excesses more. */
#define LEAST_BACKGROUND 0.005
#define EXCESS 0.06
#define EXCESS_SHARE 0.5 /* of the background, which is itself a rough figure */
/* The log of the odds that count as proof. One burst of loss gives only half of it. */
#define PROOF 8.0

/* A check lasts until its two outcomes are this many standard deviations apart. */
#define CHECK_DEVIATIONS 2.5
#define LEAST_CHECK_PACKETS 32
#define MOST_CHECK_PACKETS 192
#define LONGEST_CHECK_US (2 * NCM_SECOND)

double ncm_losses_background(const struct ncm_losses *losses)
{
    return fmin(losses->lost / fmax(losses->packets, 1), MOST_BACKGROUND);
}

void ncm_losses_learn(struct ncm_losses *losses, const struct ncm_span *span)
{
    double weight = exp(-span->packets / MEMORY_PACKETS);

    losses->packets = losses->packets * weight + span->packets;
    losses->lost = losses->lost * weight + span->lost;
}

void ncm_losses_forget(struct ncm_losses *losses, double kept)
{
    losses->packets *= kept;
    losses->lost *= kept;
}

bool ncm_losses_rare(const struct ncm_losses *losses)
{
    return ncm_losses_background(losses) < RARE;
}

bool ncm_losses_notable(const struct ncm_losses *losses)
{
    return ncm_losses_background(losses) > EXCESS;
}

bool ncm_losses_weigh(struct ncm_losses *losses, const struct ncm_span *ack)
{
    double background = ncm_losses_background(losses);
    double error = sqrt(background * (1 - background) / fmax(losses->packets, PAUSED_PACKETS));
    double usual = fmax(background + error, LEAST_BACKGROUND);
    double congested = usual + EXCESS + EXCESS_SHARE * usual * (1 - usual);
    double weight = ack->lost * log(congested / usual) +
                    (ack->packets - ack->lost) * log((1 - congested) / (1 - usual));

    losses->evidence = fmin(losses->evidence + fmin(weight, PROOF / 2), 1.25 * PROOF);
    if (ack->bytes == 0)
        ncm_losses_forget(losses, PAUSED_PACKETS / fmax(losses->packets, PAUSED_PACKETS));
    if (losses->evidence <= 0 || ack->bytes == 0) {
        ncm_losses_acquit(losses);
        return false;
    }
    ncm_span_add(&losses->suspect, ack);
    return losses->evidence >= PROOF && weight > 0;
}

void ncm_losses_acquit(struct ncm_losses *losses)
{
    losses->evidence = 0;
    losses->suspect = (struct ncm_span){0};
    losses->checking = losses->repeated = false;
}

void ncm_losses_start_check(struct ncm_losses *losses, double loss, double carried, double rate)
{
    losses->if_random = loss;
    losses->if_ours = 1 - (1 - ncm_losses_background(losses)) * fmin(carried / rate, 1);
    losses->below = carried >= rate;
    losses->check = (struct ncm_span){0};
    losses->queued_acks = 0;
    losses->checking = true;
}

enum ncm_loss_verdict ncm_losses_check(struct ncm_losses *losses, const struct ncm_span *ack,
                                       bool queued)
{
    struct ncm_span *check = &losses->check;
    double gap = losses->if_random - losses->if_ours;
    double variance = losses->if_random * (1 - losses->if_random);
    double enough = gap > 0 ? CHECK_DEVIATIONS * CHECK_DEVIATIONS * variance / (gap * gap) : 0;

    ncm_span_add(check, ack);
    losses->queued_acks += queued;
    if (check->packets < NCM_CLAMP(enough, LEAST_CHECK_PACKETS, MOST_CHECK_PACKETS) &&
        check->sending_us < LONGEST_CHECK_US)
        return NCM_LOSS_UNDECIDED;
    double loss = ncm_span_loss(check);
    /* Others may be filling a small buffer, and then the loss is not random either. */
    bool crowded = 4 * losses->queued_acks > 3 * check->acks;
    bool stays = !crowded && check->lost > 2 && gap > 0 && loss > losses->if_ours + gap / 2;

    /* A policer's first burst can hide how low its rate is, or the link may just have narrowed. */
    if (stays && !losses->repeated && (loss > NCM_HEAVY_LOSS || loss > 2 * losses->if_random)) {
        losses->repeated = true;
        return NCM_LOSS_TRY_LOWER;
    }
    if (!stays && !losses->below && loss > ncm_losses_background(losses) + EXCESS)
        return NCM_LOSS_TRY_LOWER;
    ncm_losses_acquit(losses);
    if (stays) {
        ncm_losses_forget(losses, 0.25);
        ncm_losses_learn(losses, check);
    } else if ((losses->below && !crowded) || loss < ncm_losses_background(losses)) {
        /* Some of what passed for background may have been ours too. */
        ncm_losses_forget(losses, 0.5);
        ncm_losses_learn(losses, check);
    }
    return stays ? NCM_LOSS_RANDOM : NCM_LOSS_OURS;
}
