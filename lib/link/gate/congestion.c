#include "link/gate/congestion.h"

/* How often a link tests whether it must still compete, and audits its background loss. */
#define COMPETE_US (3 * NCM_SECOND)
#define AUDIT_US (3 * NCM_SECOND / 2)
/* For a stream's own variation, and for what has queued by the time that silence is noticed. */
#define BLIND_HEADROOM 1.25
/* A link yields before it knows of a competitor, so it competes from a share of what it had. */
#define FAIR_SHARE 0.5
#define ALONE_US (5 * NCM_SECOND)
/* TCP cannot keep a queue full under more random loss than this, and causes about as much. */
#define TCP_LOSS 0.02
/* With less in flight, a link has no part in a queue or in loss. */
#define LOAD_BYTES (2 * NCM_PACKET)
/* Of a span with less, chance may take nearly all. It can show only a halving. */
#define TELLING_BYTES (8 * NCM_PACKET)

static bool in_phase(const struct ncm_congestion *congestion, enum ncm_phase phase)
{
    return congestion->allowed.phase == phase;
}

static uint64_t packet_us(const struct ncm_congestion *congestion)
{
    return (uint64_t)(NCM_PACKET * NCM_SECOND / ncm_allowance_rate(&congestion->allowed));
}

/* The rate at which we could have sent a span, with no loss but the background. */
static double carried(const struct ncm_congestion *congestion, const struct ncm_span *span)
{
    double rate = ncm_span_arrived_rate(span) / (1 - ncm_losses_background(&congestion->losses));

    if (span->bytes == 0)
        return fmax(ncm_allowance_rate(&congestion->allowed) / 2, NCM_LEAST_RATE);
    if (span->bytes < TELLING_BYTES)
        rate = fmax(rate, ncm_span_sent_rate(span) / 2);
    return fmax(fmin(rate, ncm_span_sent_rate(span)), NCM_LEAST_RATE);
}

static void note_full(struct ncm_congestion *congestion, double rate)
{
    congestion->capacity = rate;
    congestion->filled = true;
    congestion->calm_rounds = 0;
}

static void start_drain(struct ncm_congestion *congestion, double rate, uint64_t now_us)
{
    if (congestion->failed_drains == 0) {
        double fair = now_us < congestion->alone_until_us ? FAIR_SHARE * congestion->alone : 0;

        congestion->undrained = ncm_allowance_window_for(&congestion->allowed, fmax(rate, fair));
        congestion->newcomer = in_phase(congestion, NCM_PHASE_START);
    }
    ncm_allowance_drain(&congestion->allowed, rate);
    ncm_drain_start(&congestion->drain, congestion->estimator->queue_us, now_us);
    ncm_losses_acquit(&congestion->losses);
    note_full(congestion, rate);
}

/* A drain that decides whether to compete trusts no background: that loss may be ours. */
static void start_sure_drain(struct ncm_congestion *congestion, double rate, uint64_t now_us)
{
    start_drain(congestion,
                fmax(rate * (1 - ncm_losses_background(&congestion->losses)), NCM_LEAST_RATE),
                now_us);
}

static void follow_drain(struct ncm_congestion *congestion, uint64_t now_us)
{
    struct ncm_allowance *allowed = &congestion->allowed;

    switch (ncm_drain_follow(&congestion->drain, &congestion->meter,
                             congestion->estimator->queue_us, packet_us(congestion), now_us)) {
    case NCM_DRAIN_UNDECIDED:
        break;
    case NCM_DRAIN_MEASURED:
        congestion->capacity = carried(congestion, &congestion->drain.standing);
        ncm_allowance_drain(allowed, congestion->capacity);
        break;
    case NCM_DRAIN_EMPTIED:
        ncm_allowance_steady(allowed, congestion->drain.until_us);
        congestion->failed_drains = 0;
        if (congestion->capacity > congestion->alone || now_us >= congestion->alone_until_us) {
            congestion->alone = congestion->capacity;
            congestion->alone_until_us = now_us + ALONE_US;
        }
        break;
    case NCM_DRAIN_FAILED:
        if (++congestion->failed_drains == 1) { /* another link may only have been starting */
            start_sure_drain(congestion, allowed->rate, now_us);
            break;
        }
        ncm_allowance_compete(allowed, congestion->undrained, congestion->newcomer, now_us);
        congestion->newcomer = false;
    }
}

static void cut(struct ncm_congestion *congestion, const struct ncm_span *cause, uint64_t now_us)
{
    const struct ncm_meter *meter = &congestion->meter;
    const struct ncm_span *last =
        meter->round.packets >= NCM_ROUND_PACKETS ? &meter->round : &meter->last_round;
    double rate = carried(congestion, cause);

    /* A window that is rising fast is well ahead of the average since a loss began. */
    if (in_phase(congestion, NCM_PHASE_START) && last->bytes > 0)
        rate = fmax(rate, carried(congestion, last));
    ncm_allowance_cut(&congestion->allowed, &congestion->meter, rate, now_us);
    ncm_drain_forget(&congestion->drain);
    note_full(congestion, rate);
}

static void cut_and_check(struct ncm_congestion *congestion, struct ncm_span cause, uint64_t now_us)
{
    if (!congestion->losses.checking)
        congestion->unchecked = congestion->allowed;
    cut(congestion, &cause, now_us);
    ncm_losses_start_check(&congestion->losses, ncm_span_loss(&cause), congestion->capacity,
                           ncm_allowance_rate(&congestion->allowed));
}

/* Whether the packets last acknowledged left after the last cut had had its effect. */
static bool shows_cut(const struct ncm_congestion *congestion)
{
    /* Those that we compete with need a round trip to see the same loss. */
    uint64_t wait_us = in_phase(congestion, NCM_PHASE_COMPETE) ? congestion->estimator->rtt_us : 0;

    return congestion->meter.from_us >= congestion->allowed.cut_us + wait_us;
}

/* Whether the last packet met a queue that may well be what drops others. */
static bool explains_loss(const struct ncm_congestion *congestion)
{
    const struct ncm_estimator *estimator = congestion->estimator;

    if (estimator->queue_us <= NCM_MS + packet_us(congestion))
        return false;
    /* Jitter looks like a short queue, and a path that has grown longer like a deep one. */
    if (estimator->queue_us < NCM_TARGET_US && in_phase(congestion, NCM_PHASE_STEADY))
        return estimator->rttvar_us < NCM_TARGET_US / 8;
    return estimator->loss > NCM_HEAVY_LOSS ||
           (in_phase(congestion, NCM_PHASE_COMPETE) && estimator->loss < 2 * TCP_LOSS);
}

static void follow_check(struct ncm_congestion *congestion, uint64_t now_us)
{
    bool queued = explains_loss(congestion);
    enum ncm_loss_verdict verdict =
        ncm_losses_check(&congestion->losses, &congestion->meter.ack, queued);

    if (verdict == NCM_LOSS_TRY_LOWER) {
        cut_and_check(congestion, congestion->losses.check, now_us);
    } else if (verdict == NCM_LOSS_RANDOM) {
        congestion->allowed = congestion->unchecked;
        congestion->filled = !in_phase(congestion, NCM_PHASE_START);
        congestion->calm_rounds = NCM_PATIENT_ROUNDS;
    }
}

/*
 * A link that gets all its payload across has no need to mind loss, unless that is so heavy that
 * repair is the overload. On a clean link, one loss at the end of a queue is as TCP would take it.
 */
static void watch_loss(struct ncm_congestion *congestion, bool loaded, uint64_t now_us)
{
    const struct ncm_estimator *estimator = congestion->estimator;
    const struct ncm_span *ack = &congestion->meter.ack, *suspect = &congestion->losses.suspect;
    struct ncm_span recent = ncm_meter_recent(&congestion->meter);
    bool competes = in_phase(congestion, NCM_PHASE_COMPETE), limited = ncm_span_limited(&recent);
    bool excess = ncm_losses_weigh(&congestion->losses, ack) &&
                  suspect->packets >= NCM_ROUND_PACKETS &&
                  suspect->sending_us >= ncm_allowance_loop_us(&congestion->allowed) / 2;
    bool queued = in_phase(congestion, NCM_PHASE_STEADY) && limited &&
                  !ncm_drain_is_empty(NCM_MIN(estimator->queue_us, estimator->mean_queue_us),
                                      packet_us(congestion));

    if (ack->bytes == 0 || !loaded ||
        (in_phase(congestion, NCM_PHASE_START) && congestion->meter.growing))
        return;
    if (excess && (limited || competes || estimator->loss > NCM_HEAVY_LOSS))
        cut_and_check(congestion, *suspect, now_us);
    else if (ack->lost > 0 && (competes ? ncm_losses_background(&congestion->losses) < TCP_LOSS
                                        : queued && ncm_losses_rare(&congestion->losses)))
        cut_and_check(congestion, recent, now_us);
}

/* A mark is a router's word that its queue stands. */
static void heed_mark(struct ncm_congestion *congestion, uint64_t now_us)
{
    struct ncm_span recent = ncm_meter_recent(&congestion->meter);
    double allowed = ncm_allowance_rate(&congestion->allowed);

    ncm_drain_forget(&congestion->drain);
    ncm_losses_acquit(&congestion->losses);
    if (in_phase(congestion, NCM_PHASE_COMPETE))
        cut(congestion, &recent, now_us);
    else if (ncm_span_limited(&recent) || 2 * ncm_span_sent_rate(&recent) > allowed)
        start_drain(congestion, fmax(carried(congestion, &congestion->meter.round), allowed / 2),
                    now_us);
    else /* a link that uses little of its allowance loses the rest first */
        start_drain(congestion, allowed, now_us);
}

/* An allowance that is not used proves nothing, so it rises only so far beyond what is. */
static void rise(struct ncm_congestion *congestion, const struct ncm_ack *ack, uint64_t in_flight,
                 uint64_t now_us)
{
    struct ncm_allowance *allowed = &congestion->allowed;
    bool held = congestion->meter.ack.held;

    if (in_phase(congestion, NCM_PHASE_START)) {
        if ((held || 2 * (double)in_flight > allowed->window) && !congestion->drain.standing.acks)
            ncm_allowance_rise_from_start(allowed, &congestion->meter, ack->bytes);
    } else if (ncm_allowance_rate(allowed) < (held ? 4 : 2) * ncm_meter_usage(&congestion->meter)) {
        const struct ncm_losses *losses = &congestion->losses;

        if (in_phase(congestion, NCM_PHASE_COMPETE) &&
            (!losses->checking || (losses->check.acks > 0 && losses->check.lost == 0)))
            ncm_allowance_rise_like_cubic(allowed, now_us - congestion->acked_us, now_us);
        else if (in_phase(congestion, NCM_PHASE_STEADY) && !losses->checking)
            ncm_allowance_rise_steadily(allowed, congestion->calm_rounds,
                                        now_us - congestion->acked_us);
    }
}

static void steer(struct ncm_congestion *congestion, const struct ncm_ack *ack, uint64_t in_flight,
                  uint64_t now_us)
{
    struct ncm_drain *drain = &congestion->drain;
    bool loaded = congestion->meter.ack.held || (double)in_flight >= LOAD_BYTES;

    /* On a slow link, one packet behind another is no queue. A mark then only stops the rise. */
    if (ack->marked && loaded && shows_cut(congestion) &&
        congestion->estimator->queue_us + NCM_TARGET_US > packet_us(congestion)) {
        heed_mark(congestion, now_us);
        return;
    }
    if (!congestion->losses.checking)
        watch_loss(congestion, loaded, now_us);
    else if (shows_cut(congestion))
        follow_check(congestion, now_us);
    if (!in_phase(congestion, NCM_PHASE_COMPETE) &&
        ncm_drain_watch(drain, &congestion->meter.ack, loaded ? congestion->estimator->queue_us : 0,
                        packet_us(congestion), now_us))
        start_drain(congestion, carried(congestion, &drain->standing), now_us);
    if (!ack->marked)
        rise(congestion, ack, in_flight, now_us);
}

/* Stops competing when the others have gone, which a queue that we fill ourselves would hide. */
static void review_competing(struct ncm_congestion *congestion, uint64_t now_us)
{
    struct ncm_span recent = ncm_meter_recent(&congestion->meter);

    if (congestion->calm_rounds > NCM_PATIENT_ROUNDS) {
        ncm_allowance_steady(&congestion->allowed, congestion->allowed.cut_us);
        congestion->failed_drains = 0;
    } else if (ncm_span_limited(&recent) && !congestion->losses.checking &&
               now_us >
                   congestion->drain.until_us + COMPETE_US + 10 * congestion->estimator->rtt_us) {
        congestion->undrained = congestion->allowed.window;
        start_sure_drain(congestion, carried(congestion, &recent), now_us);
    }
}

/*
 * Our own loss, once taken for background, would hide itself. So a link that stays full, and has
 * nothing but loss to go by, now and then forgets its background and checks again.
 */
static void audit(struct ncm_congestion *congestion, uint64_t now_us)
{
    struct ncm_span recent = ncm_meter_recent(&congestion->meter);
    uint64_t since_us = NCM_MAX(congestion->audited_us, congestion->drain.until_us);

    if (!ncm_span_limited(&recent) || !ncm_losses_notable(&congestion->losses)) {
        congestion->audited_us = now_us;
    } else if (!congestion->losses.checking && recent.bytes > 0 &&
               now_us > since_us + AUDIT_US + 10 * ncm_allowance_loop_us(&congestion->allowed)) {
        congestion->audited_us = now_us;
        ncm_losses_forget(&congestion->losses, 0);
        cut_and_check(congestion, recent, now_us);
    }
}

static void end_round(struct ncm_congestion *congestion, uint64_t now_us)
{
    struct ncm_meter *meter = &congestion->meter;
    struct ncm_losses *losses = &congestion->losses;
    const struct ncm_span before = meter->last_round;
    bool calm = ncm_drain_is_empty(meter->round_queue_us, packet_us(congestion));

    congestion->calm_rounds = calm ? congestion->calm_rounds + 1 : 0;
    if (meter->round.bytes >= LOAD_BYTES && meter->round.sending_us >= NCM_FEEDBACK_US / 2)
        congestion->capacity = fmax(congestion->capacity, carried(congestion, &meter->round));
    if (in_phase(congestion, NCM_PHASE_COMPETE))
        review_competing(congestion, now_us);
    else if (in_phase(congestion, NCM_PHASE_STEADY))
        audit(congestion, now_us);
    ncm_meter_next_round(meter, now_us);
    /* If sending more has delivered more, the round before was below the link's capacity. */
    if (in_phase(congestion, NCM_PHASE_START) && meter->growing &&
        ncm_span_loss(&before) < NCM_HEAVY_LOSS)
        ncm_losses_learn(losses, &before);
    else if (congestion->estimator->loss < 0.75 * ncm_losses_background(losses))
        ncm_losses_learn(losses, &meter->last_round);
}

/* A link that was dark has told us nothing of its capacity. */
static bool was_dark(const struct ncm_congestion *congestion, uint64_t now_us)
{
    const struct ncm_span *ack = &congestion->meter.ack;

    return ack->lost > NCM_ROUND_PACKETS && ncm_span_loss(ack) > 0.9 &&
           now_us - congestion->acked_us >
               4 * NCM_FEEDBACK_US + 4 * congestion->estimator->rttvar_us;
}

void ncm_congestion_take(struct ncm_congestion *congestion, const struct ncm_ack *ack, bool held,
                         uint64_t in_flight, uint64_t now_us)
{
    uint64_t queue_us = congestion->estimator->queue_us;
    uint64_t pause_us = ncm_allowance_loop_us(&congestion->allowed) + 4 * packet_us(congestion) +
                        (held ? queue_us : 0);

    ncm_meter_read(&congestion->meter, ack, held, pause_us);
    if (!was_dark(congestion, now_us)) {
        ncm_meter_count(&congestion->meter, ack, queue_us);
        if (in_phase(congestion, NCM_PHASE_DRAIN))
            follow_drain(congestion, now_us);
        else
            steer(congestion, ack, in_flight, now_us);
        if (ncm_meter_round_is_over(&congestion->meter, now_us))
            end_round(congestion, now_us);
    }
    congestion->acked_us = now_us;
}

void ncm_congestion_start(struct ncm_congestion *congestion, const struct ncm_estimator *estimator)
{
    *congestion = (struct ncm_congestion){estimator, .allowed = ncm_allowance_first(estimator)};
}

double ncm_congestion_rate(const struct ncm_congestion *congestion, uint64_t now_us)
{
    if (in_phase(congestion, NCM_PHASE_DRAIN) && now_us < congestion->drain.until_us)
        return congestion->allowed.peak / 2;
    return ncm_allowance_rate(&congestion->allowed);
}

double ncm_congestion_pace(const struct ncm_congestion *congestion, uint64_t now_us)
{
    if (in_phase(congestion, NCM_PHASE_START))
        return ncm_allowance_first_pace(&congestion->allowed, &congestion->meter);
    return ncm_congestion_rate(congestion, now_us);
}

double ncm_congestion_train_bytes(const struct ncm_congestion *congestion)
{
    return in_phase(congestion, NCM_PHASE_START) ? (NCM_TRAIN_PACKETS - 1) * NCM_PACKET : 0;
}

uint64_t ncm_congestion_window(const struct ncm_congestion *congestion)
{
    return (uint64_t)ncm_allowance_flight(&congestion->allowed);
}

double ncm_congestion_blind_rate(const struct ncm_congestion *congestion)
{
    struct ncm_span recent = ncm_meter_recent(&congestion->meter);

    return ncm_span_limited(&recent) ? 0 : BLIND_HEADROOM * ncm_meter_usage(&congestion->meter);
}
