#include "link/gate/allowance.h"

#define FIRST_WINDOW (32 * NCM_PACKET)
#define LEAST_WINDOW (2 * NCM_PACKET)
#define MOST_WINDOW 1e9
/* Past this round trip a stream would feel each doubling, so a window with much room quadruples. */
#define LONG_LOOP_US (40 * NCM_MS)

/* What is left of the rate after a queue, and after a loss. */
#define AFTER_QUEUE 0.92
#define AFTER_LOSS 0.87
/* A rise shows only a round trip later, and by then may have queued this much. */
#define OVERSHOOT_US (60 * NCM_MS)
/* A slow link's round waits for its packets, but not so long that its rate cannot recover. */
#define SLOWEST_ROUND_S 0.2
#define IMPATIENCE (1.0 / 64)

/*
 * CUBIC's curve (RFC 9438). The cut is a little gentler than there, to make up for drains.
 */
#define AFTER_COMPETING 0.75
#define CUBIC_C 0.4
#define COMPETING_RISE 0.6   /* packets a round trip */
#define COMPETING_RTT_S 0.06 /* at most, so that a deep queue does not slow the rise */

struct ncm_allowance ncm_allowance_first(const struct ncm_estimator *estimator)
{
    return (struct ncm_allowance){estimator, NCM_PHASE_START, .window = FIRST_WINDOW};
}

uint64_t ncm_allowance_loop_us(const struct ncm_allowance *allowance)
{
    return allowance->estimator->min_rtt_us + NCM_FEEDBACK_US;
}

static double loop_s(const struct ncm_allowance *allowance)
{
    return ncm_seconds(ncm_allowance_loop_us(allowance));
}

static double rtt_s(const struct ncm_allowance *allowance)
{
    return ncm_seconds(NCM_MAX(allowance->estimator->rtt_us, NCM_FEEDBACK_US));
}

double ncm_allowance_rate(const struct ncm_allowance *allowance)
{
    if (allowance->phase == NCM_PHASE_START)
        return allowance->window / loop_s(allowance);
    return allowance->phase == NCM_PHASE_COMPETE ? allowance->window / rtt_s(allowance)
                                                 : allowance->rate;
}

double ncm_allowance_window_for(const struct ncm_allowance *allowance, double rate)
{
    return rate * rtt_s(allowance);
}

static double fitting_window(const struct ncm_allowance *allowance, const struct ncm_meter *meter)
{
    return 0.8 * meter->train_rate * loop_s(allowance);
}

static bool has_much_room(const struct ncm_allowance *allowance, const struct ncm_meter *meter)
{
    return ncm_allowance_loop_us(allowance) > LONG_LOOP_US &&
           3 * allowance->window < fitting_window(allowance, meter);
}

/* While the window rules, a short link is as good as unpaced, and a burst is not delayed. */
double ncm_allowance_first_pace(const struct ncm_allowance *allowance,
                                const struct ncm_meter *meter)
{
    return (has_much_room(allowance, meter) ? 2 : 1) * allowance->window /
           ncm_seconds(allowance->estimator->min_rtt_us + 1);
}

/* Past the start the pacer rules, and this only stops it when acknowledgements do. */
double ncm_allowance_flight(const struct ncm_allowance *allowance)
{
    uint64_t rtt_us = allowance->estimator->rtt_us;

    if (allowance->phase == NCM_PHASE_START)
        return allowance->window;
    return 2 * LEAST_WINDOW +
           ncm_allowance_rate(allowance) *
               ncm_seconds(rtt_us + rtt_us / 4 + 2 * NCM_FEEDBACK_US + NCM_TARGET_US);
}

/* The most that the rate may rise in a round, if that may queue for so long before it shows. */
static double boldest(const struct ncm_allowance *allowance, uint64_t queue_us, double most)
{
    return NCM_CLAMP(ncm_seconds(queue_us) / loop_s(allowance), 1.0 / 16, most);
}

void ncm_allowance_rise_from_start(struct ncm_allowance *allowance, const struct ncm_meter *meter,
                                   uint64_t acked_bytes)
{
    double bold =
        allowance->window + (has_much_room(allowance, meter) ? 3 : 1) * (double)acked_bytes;
    double careful = allowance->window + boldest(allowance, NCM_TARGET_US, 1) * (double)acked_bytes;

    allowance->window =
        fmin(fmax(fmin(bold, fitting_window(allowance, meter)), careful), MOST_WINDOW);
}

void ncm_allowance_rise_steadily(struct ncm_allowance *allowance, unsigned calm_rounds,
                                 uint64_t elapsed_us)
{
    /* The slower of two links that share a queue rises by the larger share, so they converge. */
    double share = fmin(1 / (4 * sqrt(allowance->rate * loop_s(allowance) / NCM_PACKET)), 1.0 / 16);
    double round_s = loop_s(allowance) + fmin(2 * NCM_PACKET / allowance->rate, SLOWEST_ROUND_S);

    if (calm_rounds > NCM_PATIENT_ROUNDS)
        share += (calm_rounds - NCM_PATIENT_ROUNDS) * IMPATIENCE;
    if (allowance->rate < 0.8 * allowance->peak)
        share = 1;
    share = fmin(share, boldest(allowance, OVERSHOOT_US, 1.0 / 4));
    allowance->rate *= 1 + share * fmin(ncm_seconds(elapsed_us) / round_s, 1);
}

void ncm_allowance_rise_like_cubic(struct ncm_allowance *allowance, uint64_t elapsed_us,
                                   uint64_t now_us)
{
    double plateau_s = cbrt(allowance->peak / NCM_PACKET * (1 - AFTER_COMPETING) / CUBIC_C);
    double past_s = ncm_seconds(now_us - allowance->cut_us) - plateau_s;
    double slope = NCM_PACKET * fmax(COMPETING_RISE / fmin(rtt_s(allowance), COMPETING_RTT_S),
                                     3 * CUBIC_C * past_s * past_s);
    double steepest = allowance->window / (allowance->peak == 0 ? 2 : 8) / rtt_s(allowance);

    allowance->window += (allowance->peak == 0 ? steepest : fmin(slope, steepest)) *
                         fmin(ncm_seconds(elapsed_us), rtt_s(allowance));
}

void ncm_allowance_cut(struct ncm_allowance *allowance, const struct ncm_meter *meter,
                       double carried, uint64_t now_us)
{
    struct ncm_span recent = ncm_meter_recent(meter);
    double allowed = ncm_allowance_rate(allowance);
    double sent = ncm_span_limited(&recent)
                      ? allowed
                      : NCM_CLAMP(ncm_span_sent_rate(&recent), NCM_LEAST_RATE, allowed);

    allowance->cut_us = now_us;
    if (allowance->phase == NCM_PHASE_COMPETE) {
        allowance->peak = allowance->window;
        /* Under heavy loss, CUBIC's cut would not get the window down to what arrives. */
        allowance->window = fmax(
            allowance->window * NCM_CLAMP(1 - allowance->estimator->loss, 0.5, AFTER_COMPETING),
            LEAST_WINDOW);
        return;
    }
    carried = fmax(carried, sent / (allowance->phase == NCM_PHASE_START ? 4 : 2));
    allowance->rate = fmax(AFTER_LOSS * fmin(carried, allowed), NCM_LEAST_RATE);
    /* Loss with no queue may have been a mere burst, so the way back up is left open. */
    allowance->peak = allowance->estimator->mean_queue_us > NCM_EMPTY_US ? carried : sent;
    allowance->phase = NCM_PHASE_STEADY;
}

void ncm_allowance_drain(struct ncm_allowance *allowance, double carried)
{
    allowance->phase = NCM_PHASE_DRAIN;
    allowance->rate = AFTER_QUEUE * carried;
    allowance->peak = carried;
}

void ncm_allowance_steady(struct ncm_allowance *allowance, uint64_t since_us)
{
    allowance->rate = allowance->peak = ncm_allowance_rate(allowance);
    allowance->phase = NCM_PHASE_STEADY;
    allowance->cut_us = since_us;
}

void ncm_allowance_compete(struct ncm_allowance *allowance, double window, bool newcomer,
                           uint64_t now_us)
{
    allowance->phase = NCM_PHASE_COMPETE;
    allowance->window = fmax(window, newcomer ? FIRST_WINDOW / 2 : LEAST_WINDOW);
    allowance->peak = newcomer ? 0 : allowance->window;
    allowance->cut_us = now_us;
}
