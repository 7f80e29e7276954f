#include "link/repair/sender.h"

#include "gf/gf.h"

#include <assert.h>
#include <math.h>
#include <string.h>

/* A source may be this far ahead of the receiver, beyond what the path holds at the top rate. */
#define SOURCE_LEAD 2048
#define TOP_PACKETS_A_MS 400

/*
 * Each payload packet earns one repair packet, and time earns a few. So when the cause of loss is
 * overload, repair at most doubles it.
 */
#define CREDIT_A_SECOND 200
#define FIRST_CREDIT 256
#define MOST_CREDIT 8192

/* Past this loss that credit cannot complete combinations, which would then all be wasted. */
#define MOST_CODED_LOSS 0.4
/* The chance that a wanted packet misses its time, and that one round fails to bring a group. */
#define LATE_RISK 0.001
#define ROUND_RISK 0.8
/* From this loss on, a pause is polled at once. */
#define PROMPT_POLL_LOSS 0.01
/* Half the span, so that the next stretch's repair still covers this one. */
#define STRETCH_PACKETS 128
/* A pause leaves the last packets without the repair that would have followed them. */
#define TAIL_PACKETS 16

/* An entry's packet number until its group has been sent. */
#define IN_GROUP UINT64_MAX

/* Wanted packets that lie within one repair packet's span. */
struct group {
    uint64_t first, last;
    unsigned count;
};

void ncm_repair_sender_start(struct ncm_repair_sender *sender, struct ncm_session *session,
                             const struct ncm_estimator *estimator,
                             const struct ncm_settings *settings, struct ncm_buffers *buffers,
                             uint64_t now_us)
{
    *sender = (struct ncm_repair_sender){
        .session = session,
        .estimator = estimator,
        .settings = settings,
        .window.buffers = buffers,
        .room = NCM_LEAST_ROOM,
        .credit = FIRST_CREDIT,
        .credited_us = now_us,
    };
}

static struct ncm_kept *next_waiting(struct ncm_repair_sender *sender)
{
    struct ncm_kept *packet = sender->waiting;

    sender->waiting = packet->next;
    sender->n_waiting--;
    return packet;
}

void ncm_repair_sender_release(struct ncm_repair_sender *sender)
{
    while (sender->n_waiting)
        ncm_window_give(&sender->window, &(struct ncm_kept *){next_waiting(sender)});
    ncm_window_give(&sender->window, &sender->reserved);
    ncm_window_release(&sender->window);
}

/* The spare packets that bring `count` through but for `risk`: a negative binomial quantile. */
static unsigned spares(unsigned count, double loss, double risk)
{
    double term = pow(1 - loss, count);
    double enough = term;
    unsigned spare = 0;

    for (; enough < 1 - risk; spare++) {
        term *= loss * (count + spare) / (spare + 1);
        enough += term;
    }
    return spare;
}

static bool coding_pays(const struct ncm_repair_sender *sender)
{
    return ncm_estimator_lossy(sender->estimator) && sender->estimator->loss < MOST_CODED_LOSS;
}

/* From a loss to its repair, or from one try to the next. */
static uint64_t round_us(const struct ncm_repair_sender *sender)
{
    return sender->estimator->min_rtt_us + 2 * ncm_repair_retry_us(sender->estimator, 0);
}

/* A path has several links, so one link counts on half of the budget. */
static uint64_t budget_us(const struct ncm_repair_sender *sender)
{
    return sender->settings->latency_us / 2;
}

/* The repair packets to send ahead of need with `count` payload packets. */
static unsigned spares_ahead(const struct ncm_repair_sender *sender, unsigned count)
{
    if (!coding_pays(sender) || 3 * round_us(sender) <= budget_us(sender))
        return 0;
    /* More may be left to chance if a round on demand can still make up for it. */
    double share = round_us(sender) < sender->settings->latency_us ? 0.15 : 0.01;

    return spares(count, sender->estimator->loss, share * sender->estimator->loss);
}

/* Sends a combination of the packets from `first` to `last`; of one packet, that packet. */
static bool send_repair(struct ncm_repair_sender *sender, uint64_t first, uint64_t last,
                        uint64_t now_us)
{
    struct ncm_rng rng = {sender->session->sent + 1};
    size_t longest = 0;

    if (sender->credit < 1)
        return false;
    sender->credit--;
    for (uint64_t sequence = first; sequence <= last; sequence++)
        longest = NCM_MAX(longest, ncm_window_at(&sender->window, sequence)->packet->length);
    uint8_t *body = ncm_session_begin(sender->session, NCM_REPAIR_AT_DATA + longest);

    body[0] = NCM_BODY_REPAIR;
    ncm_put24(body + NCM_AT_SEQUENCE, first);
    body[NCM_REPAIR_AT_MORE] = (uint8_t)(last - first);
    memset(body + NCM_REPAIR_AT_LENGTH, 0, NCM_LENGTH_SIZE + longest);
    for (uint64_t sequence = first; sequence <= last; sequence++) {
        struct ncm_kept *packet = ncm_window_at(&sender->window, sequence)->packet;

        ncm_gf_mul_add(body + NCM_REPAIR_AT_LENGTH, ncm_kept_coded(packet),
                       first == last ? 1 : ncm_repair_coefficient(&rng),
                       NCM_LENGTH_SIZE + packet->length);
    }
    ncm_session_finish(sender->session, body, NCM_REPAIR_AT_DATA + longest);
    sender->session->counters->tx_repair_packets++;
    sender->sent_us = now_us;
    return true;
}

/* Sends combinations of the newest packets that are not settled. */
static void send_ahead(struct ncm_repair_sender *sender, unsigned count, uint64_t now_us)
{
    const struct ncm_window *window = &sender->window;
    uint64_t first = NCM_MAX(window->first, sender->kept_from);

    if (window->end - first > NCM_REPAIR_SPAN)
        first = window->end - NCM_REPAIR_SPAN;
    for (; count > 0 && first < window->end; count--)
        sender->stretch_repairs += send_repair(sender, first, window->end - 1, now_us);
}

static uint64_t stretch_end_us(const struct ncm_repair_sender *sender)
{
    return sender->stretch_us + sender->settings->latency_us / 3;
}

static void end_stretch(struct ncm_repair_sender *sender, bool paused, uint64_t now_us)
{
    unsigned count = spares_ahead(sender, sender->stretch_packets);

    count -= NCM_MIN(count, sender->stretch_repairs);
    if (paused) {
        unsigned tail = spares_ahead(sender, NCM_MIN(sender->stretch_packets, TAIL_PACKETS));

        count = NCM_MAX(count, tail);
    }
    send_ahead(sender, count, now_us);
    sender->stretch_packets = sender->stretch_repairs = 0;
}

static void pace_ahead(struct ncm_repair_sender *sender, uint64_t now_us)
{
    if (sender->stretch_packets == STRETCH_PACKETS)
        end_stretch(sender, false, now_us);
    if (sender->stretch_packets++ == 0) {
        sender->stretch_us = now_us;
        sender->pace = (double)spares_ahead(sender, STRETCH_PACKETS) / STRETCH_PACKETS;
    }
    sender->owed += sender->pace;
    unsigned count = (unsigned)sender->owed;

    sender->owed -= count;
    send_ahead(sender, count, now_us);
}

static uint64_t path_packets(const struct ncm_repair_sender *sender)
{
    return sender->estimator->min_rtt_us * TOP_PACKETS_A_MS / NCM_MS;
}

static uint64_t backlog(const struct ncm_repair_sender *sender)
{
    return sender->window.end - sender->window.first + sender->n_waiting;
}

/* Whatever the neighbour has not acknowledged may be lying in its socket. */
static bool neighbor_has_room(const struct ncm_repair_sender *sender)
{
    uint64_t unseen = sender->session->sent - sender->estimator->highest;
    uint64_t unsettled = sender->window.end - sender->window.first;

    return NCM_MIN(unseen, unsettled) < sender->room + path_packets(sender);
}

bool ncm_repair_sender_clear(const struct ncm_repair_sender *sender)
{
    return !sender->n_waiting && neighbor_has_room(sender);
}

bool ncm_repair_sender_behind(const struct ncm_repair_sender *sender)
{
    /* Half the span is left for what is on its way here by the time that the sources pause. */
    return backlog(sender) >= NCM_MIN(SOURCE_LEAD + path_packets(sender), NCM_WINDOW_SPAN / 2) ||
           !ncm_window_has_room(&sender->window);
}

uint8_t *ncm_repair_sender_reserve(struct ncm_repair_sender *sender)
{
    ncm_window_give(&sender->window, &sender->reserved);
    if (backlog(sender) < NCM_WINDOW_SPAN)
        sender->reserved = ncm_window_take(&sender->window);
    return sender->reserved ? sender->reserved->body + NCM_PAYLOAD_AT_DATA : NULL;
}

static void transmit(struct ncm_repair_sender *sender, struct ncm_kept *packet, uint64_t now_us)
{
    size_t length = packet->length;
    bool coding = coding_pays(sender);

    packet->body[0] = coding ? NCM_BODY_KEPT_PAYLOAD : NCM_BODY_PAYLOAD;
    ncm_put24(packet->body + NCM_AT_SEQUENCE, sender->window.end);
    ncm_session_begin(sender->session, NCM_PAYLOAD_AT_DATA + length);
    ncm_session_finish(sender->session, packet->body, NCM_PAYLOAD_AT_DATA + length);
    sender->session->counters->tx_payload_packets++;
    ncm_put16(ncm_kept_coded(packet), (uint16_t)length);

    struct ncm_window_entry *entry = ncm_window_push(&sender->window, now_us);

    entry->packet = packet;
    entry->number = sender->session->sent;
    sender->credit++;
    sender->sent_us = now_us;
    if (coding)
        pace_ahead(sender, now_us);
    else
        sender->kept_from = sender->window.end;
    /*
     * Only a poll shows up a loss before a pause. Unless that is likely and nothing is sent ahead
     * for it, the receiver's own feedback may come first, and save the poll.
     */
    sender->poll_us = now_us + 2 * NCM_MS;
    if (sender->estimator->loss < PROMPT_POLL_LOSS || sender->pace > 0)
        sender->poll_us += ncm_repair_feedback_delay_us(sender->settings);
}

void ncm_repair_sender_commit(struct ncm_repair_sender *sender, size_t length, uint64_t now_us)
{
    struct ncm_kept *packet = sender->reserved;

    assert(packet && length <= packet->room);
    sender->reserved = NULL;
    packet->length = (uint32_t)length;
    if (ncm_repair_sender_clear(sender)) {
        transmit(sender, packet, now_us);
        return;
    }
    *(sender->n_waiting++ ? &sender->last_waiting->next : &sender->waiting) = packet;
    sender->last_waiting = packet;
}

/* Adds combinations to a group that has been sent again: more, the fewer rounds are left. */
static void finish_group(struct ncm_repair_sender *sender, struct group *group, uint64_t now_us)
{
    if (group->count == 0)
        return;
    uint64_t age_us = now_us - ncm_window_at(&sender->window, group->first)->time_us;

    if (coding_pays(sender) && age_us < sender->settings->latency_us) {
        uint64_t left_us = budget_us(sender) - NCM_MIN(age_us, budget_us(sender));
        uint64_t rounds = 1 + left_us / round_us(sender);
        double risk = fmin(pow(LATE_RISK, 1 / (double)rounds), ROUND_RISK);

        for (unsigned i = spares(group->count, sender->estimator->loss, risk); i > 0; i--)
            send_repair(sender, group->first, group->last, now_us);
    }
    /* Whether the group arrived is known only once its last spare has had its chance. */
    for (uint64_t sequence = group->first; sequence <= group->last; sequence++) {
        struct ncm_window_entry *entry = ncm_window_at(&sender->window, sequence);

        if (entry->number == IN_GROUP)
            entry->number = sender->session->sent;
    }
    sender->poll_us = now_us + ncm_repair_retry_us(sender->estimator, 0);
    group->count = 0;
}

static void resend(struct ncm_repair_sender *sender, struct group *group, uint64_t sequence,
                   uint64_t now_us)
{
    struct ncm_window_entry *entry = ncm_window_at(&sender->window, sequence);

    if (sequence - group->first >= NCM_REPAIR_SPAN || group->first < sender->kept_from)
        finish_group(sender, group, now_us);
    if (!send_repair(sender, sequence, sequence, now_us))
        return;
    if (group->count++ == 0)
        group->first = sequence;
    group->last = sequence;
    entry->repaired = true;
    entry->number = IN_GROUP;
}

/* How many recent losses the repair that is already on its way can be trusted to make good. */
static double surplus_in_flight(const struct ncm_repair_sender *sender)
{
    double loss = sender->estimator->loss;
    double packets =
        (double)NCM_MIN(sender->session->sent - sender->estimator->highest, STRETCH_PACKETS);

    return packets * (sender->pace * (1 - loss) - loss) / (1 + sender->pace) / 2;
}

bool ncm_repair_sender_read(struct ncm_repair_sender *sender, const uint8_t *feedback, size_t runs,
                            uint64_t now_us)
{
    struct ncm_window *window = &sender->window;
    uint64_t sequence = ncm_widen(ncm_get24(feedback + NCM_FEEDBACK_AT_SETTLED), 24, window->end);
    double earned = (double)(now_us - sender->credited_us) * CREDIT_A_SECOND / NCM_SECOND;
    double surplus = surplus_in_flight(sender);
    const uint8_t *run = feedback + NCM_FEEDBACK_AT_TAIL;
    struct group group = {0};

    if (sequence > window->end)
        return false;
    ncm_window_advance(window, sequence);
    sender->credit = fmin(sender->credit + earned, MOST_CREDIT);
    sender->credited_us = now_us;
    for (; runs > 0; runs--, run += NCM_RUN_SIZE) {
        uint64_t first = sequence + ncm_get16(run);

        sequence = first + ncm_get16(run + 2);
        for (uint64_t wanted = NCM_MAX(first, window->first);
             wanted < NCM_MIN(sequence, window->end); wanted++) {
            const struct ncm_window_entry *entry = ncm_window_at(window, wanted);

            if (entry->number > sender->estimator->highest)
                continue;
            if (surplus >= 1 && !entry->repaired && wanted >= sender->kept_from &&
                sender->estimator->highest - entry->number < STRETCH_PACKETS)
                surplus--;
            else
                resend(sender, &group, wanted, now_us);
        }
    }
    finish_group(sender, &group, now_us);
    sender->room =
        NCM_MAX((uint64_t)feedback[NCM_FEEDBACK_AT_ROOM] * NCM_ROOM_UNIT, NCM_LEAST_ROOM);
    while (sender->n_waiting && neighbor_has_room(sender))
        transmit(sender, next_waiting(sender), now_us);
    return sequence <= window->end;
}

/* A neighbour that was not run for a while learns late what it lacks. */
static uint64_t expiry_us(const struct ncm_repair_sender *sender)
{
    return ncm_window_at(&sender->window, sender->window.first)->time_us +
           ncm_repair_lifetime_us(sender->settings) + sender->settings->timeout_us;
}

bool ncm_repair_sender_run(struct ncm_repair_sender *sender, uint64_t now_us)
{
    struct ncm_window *window = &sender->window;

    while (window->first < window->end && expiry_us(sender) <= now_us)
        ncm_window_advance(window, window->first + 1);
    bool paused = window->first < window->end && sender->poll_us <= now_us;

    if (sender->stretch_packets > 0 && (paused || stretch_end_us(sender) <= now_us))
        end_stretch(sender, paused, now_us);
    if (paused)
        sender->poll_us = now_us + ncm_repair_retry_us(sender->estimator, now_us - sender->sent_us);
    return paused;
}

uint64_t ncm_repair_sender_due(const struct ncm_repair_sender *sender)
{
    if (sender->window.first == sender->window.end)
        return NCM_NEVER;
    uint64_t due_us = NCM_MIN(sender->poll_us, expiry_us(sender));

    return sender->stretch_packets > 0 ? NCM_MIN(due_us, stretch_end_us(sender)) : due_us;
}
