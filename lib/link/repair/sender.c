#include "link/repair/sender.h"

#include "gf/gf.h"
#include "link/repair/redundancy.h"

#include <math.h>
#include <string.h>

#define TOP_PACKETS_A_MS 400

/*
 * Each packet of payload earns one repair packet, and time earns a few. So even with congestion
 * control off, repair at most doubles an overload.
 */
#define CREDIT_A_SECOND 200
#define FIRST_CREDIT 256
#define MOST_CREDIT 8192

/* From this loss on, a pause is polled at once. */
#define PROMPT_POLL_LOSS 0.01
/* Half the span, so that the next stretch's repair still covers this one. */
#define STRETCH_PACKETS 128
/* A pause leaves the last packets without the repair that would have followed them. */
#define TAIL_PACKETS 16

/* An entry's packet number until it has been sent again, and then until its group has. */
#define WANTED UINT64_MAX
#define IN_GROUP (UINT64_MAX - 1)

static void owe_nothing(struct ncm_repair_sender *sender)
{
    sender->wanted_from = sender->wanted_end = 0;
    sender->group = (struct ncm_repair_group){0};
    sender->ahead = 0;
}

void ncm_repair_sender_start(struct ncm_repair_sender *sender, uint64_t now_us)
{
    struct ncm_window *window = &sender->window;

    for (uint64_t sequence = window->first; sequence < window->end; sequence++)
        ncm_window_at(window, sequence)->number = 0;
    owe_nothing(sender);
    sender->room = NCM_LEAST_ROOM;
    sender->credit = FIRST_CREDIT + (double)(window->end - window->first);
    sender->credited_us = sender->sent_us = sender->poll_us = now_us;
}

void ncm_repair_sender_release(struct ncm_repair_sender *sender)
{
    owe_nothing(sender);
    ncm_window_release(&sender->window);
}

static struct ncm_conditions conditions_of(const struct ncm_repair_sender *sender)
{
    return ncm_conditions(sender->estimator, sender->settings, sender->pieces, sender->full);
}

static uint64_t last_number(const struct ncm_repair_sender *sender)
{
    return ncm_output_last_number(sender->output);
}

/* Sends a combination of the packets from `first` to `last`; of one packet, that packet. */
static bool combine(struct ncm_repair_sender *sender, uint64_t first, uint64_t last,
                    uint64_t now_us)
{
    struct ncm_rng rng = {last_number(sender) + 1};
    uint8_t body[NCM_BODY_MAX];
    size_t longest = 0;

    if (sender->credit < 1 || first > last)
        return false;
    sender->credit--;
    for (uint64_t sequence = first; sequence <= last; sequence++)
        longest = NCM_MAX(longest, ncm_window_at(&sender->window, sequence)->packet->length);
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
    ncm_output_send(sender->output, body, NCM_REPAIR_AT_DATA + longest, now_us);
    sender->output->session->counters->tx_repair_packets++;
    sender->sent_us = now_us;
    return true;
}

/* Sends a combination of the newest packets that are not settled. */
static bool send_ahead(struct ncm_repair_sender *sender, uint64_t now_us)
{
    const struct ncm_window *window = &sender->window;
    uint64_t first = NCM_MAX(window->first, sender->kept_from);

    sender->ahead--;
    if (window->end - first > NCM_REPAIR_SPAN)
        first = window->end - NCM_REPAIR_SPAN;
    return first < window->end && combine(sender, first, window->end - 1, now_us);
}

static uint64_t stretch_end_us(const struct ncm_repair_sender *sender)
{
    return sender->stretch_us + sender->settings->latency_us / 3;
}

static void end_stretch(struct ncm_repair_sender *sender, bool paused)
{
    struct ncm_conditions conditions = conditions_of(sender);
    unsigned count = ncm_redundancy_ahead(&conditions, sender->stretch_packets);

    count -= NCM_MIN(count, sender->stretch_repairs);
    if (paused) {
        unsigned tail =
            ncm_redundancy_ahead(&conditions, NCM_MIN(sender->stretch_packets, TAIL_PACKETS));

        count = NCM_MAX(count, tail);
    }
    /* On a full link, short stretches would be mostly top-ups. */
    sender->ahead += sender->full && !paused ? 0 : count;
    sender->stretch_packets = sender->stretch_repairs = 0;
}

static void pace_ahead(struct ncm_repair_sender *sender, const struct ncm_conditions *conditions,
                       uint64_t now_us)
{
    if (sender->stretch_packets == STRETCH_PACKETS)
        end_stretch(sender, false);
    if (sender->stretch_packets++ == 0) {
        sender->stretch_us = now_us;
        sender->pace = (double)ncm_redundancy_ahead(conditions, STRETCH_PACKETS) / STRETCH_PACKETS;
    }
    sender->earned += sender->pace;
    unsigned count = (unsigned)sender->earned;

    sender->earned -= count;
    sender->ahead += count;
    sender->stretch_repairs += count;
}

/* Whatever the neighbour has not acknowledged may be lying in its socket. */
bool ncm_repair_sender_has_room(const struct ncm_repair_sender *sender)
{
    uint64_t unseen = last_number(sender) - sender->estimator->highest;
    uint64_t unsettled = sender->window.end - sender->window.first;
    uint64_t on_the_way = sender->estimator->min_rtt_us * TOP_PACKETS_A_MS / NCM_MS;

    return NCM_MIN(unseen, unsettled) < sender->room + on_the_way && unsettled < NCM_WINDOW_SPAN;
}

void ncm_repair_sender_send(struct ncm_repair_sender *sender, struct ncm_kept *packet,
                            uint64_t now_us)
{
    struct ncm_conditions conditions = conditions_of(sender);
    bool coding = ncm_redundancy_pays(&conditions);

    packet->body[0] = coding ? NCM_BODY_KEPT_PAYLOAD : NCM_BODY_PAYLOAD;
    ncm_put24(packet->body + NCM_AT_SEQUENCE, sender->window.end);
    sender->pieces =
        ncm_output_send(sender->output, packet->body, NCM_PAYLOAD_AT_DATA + packet->length, now_us);
    sender->output->session->counters->tx_payload_packets++;
    ncm_put16(ncm_kept_coded(packet), (uint16_t)packet->length);

    struct ncm_window_entry *entry = ncm_window_push(&sender->window, now_us);

    entry->packet = packet;
    entry->number = last_number(sender);
    sender->credit += sender->pieces;
    sender->sent_us = now_us;
    if (coding)
        pace_ahead(sender, &conditions, now_us);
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

/* Moves on to the first packet that is wanted, and says whether it may join the group. */
static bool find_wanted(struct ncm_repair_sender *sender)
{
    const struct ncm_repair_group *group = &sender->group;
    uint64_t sequence = NCM_MAX(sender->wanted_from, sender->window.first);

    while (sequence < sender->wanted_end &&
           ncm_window_at(&sender->window, sequence)->number != WANTED)
        sequence++;
    sender->wanted_from = sequence;
    return sequence < sender->wanted_end &&
           (group->count == 0 || (sequence > group->last && group->first >= sender->kept_from &&
                                  sequence - group->first < NCM_REPAIR_SPAN));
}

static bool resend(struct ncm_repair_sender *sender, uint64_t now_us)
{
    uint64_t sequence = sender->wanted_from++;
    struct ncm_window_entry *entry = ncm_window_at(&sender->window, sequence);
    bool sent = combine(sender, sequence, sequence, now_us);

    entry->number = sent ? IN_GROUP : 0;
    if (!sent)
        return false;
    if (sender->group.count++ == 0)
        sender->group.first = sequence;
    sender->group.last = sequence;
    entry->repaired = true;
    return sent;
}

/*
 * A packet that the receiver has not kept is a group by itself, whose spares are copies. In a run
 * of such losses, as after a blackout, those would only keep the rest waiting.
 */
static bool has_spares(const struct ncm_repair_sender *sender)
{
    return sender->group.first >= sender->kept_from || sender->wanted_from >= sender->wanted_end ||
           sender->wanted_from > sender->group.last + 1;
}

/* Sends the next spare of a group whose packets have all been sent again. */
static bool finish_group(struct ncm_repair_sender *sender, uint64_t now_us)
{
    struct ncm_repair_group *group = &sender->group;
    struct ncm_window *window = &sender->window;
    uint64_t first = NCM_MAX(group->first, window->first);
    bool sent = false;

    if (!group->complete && first <= group->last && has_spares(sender)) {
        struct ncm_conditions conditions = conditions_of(sender);

        group->spares = ncm_redundancy_on_demand(&conditions, group->count,
                                                 now_us - ncm_window_at(window, first)->time_us);
    }
    group->complete = true;
    if (group->spares > 0) {
        sent = combine(sender, first, group->last, now_us);
        if (--group->spares > 0)
            return sent;
    }
    /* Whether the group arrived is known only once its last spare has had its chance. */
    for (uint64_t sequence = first; sequence <= group->last; sequence++) {
        struct ncm_window_entry *entry = ncm_window_at(window, sequence);

        if (entry->number == IN_GROUP)
            entry->number = last_number(sender);
    }
    sender->poll_us = now_us + ncm_repair_retry_us(sender->estimator, 0);
    *group = (struct ncm_repair_group){0};
    return sent;
}

bool ncm_repair_sender_repair(struct ncm_repair_sender *sender, uint64_t now_us)
{
    bool sent = false;

    while (!sent && ncm_repair_sender_owes(sender)) {
        if (!sender->group.complete && find_wanted(sender))
            sent = resend(sender, now_us);
        else if (sender->group.count)
            sent = finish_group(sender, now_us);
        else if (sender->ahead)
            sent = send_ahead(sender, now_us);
    }
    return sent;
}

/* How many recent losses the repair that is already on its way can be trusted to make good. */
static double surplus_in_flight(const struct ncm_repair_sender *sender)
{
    double loss = conditions_of(sender).loss;
    double packets =
        (double)NCM_MIN(last_number(sender) - sender->estimator->highest, STRETCH_PACKETS) /
        NCM_MAX(sender->pieces, 1);

    return packets * (sender->pace * (1 - loss) - loss) / (1 + sender->pace) / 2;
}

static void want(struct ncm_repair_sender *sender, uint64_t sequence, double *surplus)
{
    struct ncm_window_entry *entry = ncm_window_at(&sender->window, sequence);
    uint64_t highest = sender->estimator->highest;

    if (entry->number > highest)
        return;
    if (*surplus >= 1 && !entry->repaired && sequence >= sender->kept_from &&
        highest - entry->number < STRETCH_PACKETS) {
        --*surplus;
        return;
    }
    entry->number = WANTED;
    if (sender->wanted_from >= sender->wanted_end || sequence < sender->wanted_from)
        sender->wanted_from = sequence;
    sender->wanted_end = NCM_MAX(sender->wanted_end, sequence + 1);
}

bool ncm_repair_sender_read(struct ncm_repair_sender *sender, const uint8_t *feedback,
                            const uint8_t *runs, size_t n_runs, uint64_t now_us)
{
    struct ncm_window *window = &sender->window;
    uint64_t sequence = ncm_widen(ncm_get24(feedback + NCM_FEEDBACK_AT_SETTLED), 24, window->end);
    double earned = (double)(now_us - sender->credited_us) * CREDIT_A_SECOND / NCM_SECOND;
    double surplus = surplus_in_flight(sender);

    if (sequence > window->end)
        return false;
    ncm_window_advance(window, sequence);
    sender->credit = fmin(sender->credit + earned, MOST_CREDIT);
    sender->credited_us = now_us;
    sender->room =
        NCM_MAX((uint64_t)feedback[NCM_FEEDBACK_AT_ROOM] * NCM_ROOM_UNIT, NCM_LEAST_ROOM);
    for (; n_runs > 0; n_runs--, runs += NCM_RUN_SIZE) {
        uint64_t first = sequence + ncm_get16(runs);

        sequence = first + ncm_get16(runs + 2);
        for (uint64_t wanted = NCM_MAX(first, window->first);
             wanted < NCM_MIN(sequence, window->end); wanted++)
            want(sender, wanted, &surplus);
    }
    return sequence <= window->end;
}

/* A neighbour that was not run for a while learns late what it lacks. */
static uint64_t expiry_us(const struct ncm_repair_sender *sender)
{
    return ncm_window_at(&sender->window, sender->window.first)->time_us +
           ncm_repair_lifetime_us(sender->estimator, sender->settings) +
           sender->estimator->min_rtt_us + sender->settings->timeout_us;
}

bool ncm_repair_sender_run(struct ncm_repair_sender *sender, bool more, uint64_t now_us)
{
    struct ncm_window *window = &sender->window;

    while (window->first < window->end && expiry_us(sender) <= now_us)
        ncm_window_advance(window, window->first + 1);
    if (more)
        sender->poll_us = NCM_MAX(sender->poll_us,
                                  now_us + ncm_repair_feedback_delay_us(sender->settings) + NCM_MS);
    bool paused = window->first < window->end && sender->poll_us <= now_us;

    if (sender->stretch_packets > 0 && (paused || stretch_end_us(sender) <= now_us))
        end_stretch(sender, paused);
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
