#include "link/feedback.h"

#include "link/fault.h"
#include "link/pressure.h"

/*
 * Repair asks and polls every millisecond if it may, which would fill a slow link. So those packets
 * are paid for by a share of the link's traffic, and by a little that time earns.
 */
#define REQUEST_BYTES 128.0
#define REQUEST_SHARE (1.0 / 8)
#define REQUESTS_A_SECOND 25
#define MOST_REQUESTS 32

static void earn_requests(struct ncm_link *link, uint64_t now_us)
{
    struct ncm_requests *requests = &link->requests;
    uint64_t bytes = link->status.tx_bytes + link->status.rx_bytes;
    const struct ncm_congestion *congestion = &link->gate.congestion;
    double elapsed_s = ncm_seconds(now_us - requests->at_us);
    double traffic = (double)(bytes - requests->bytes);

    /* Our way may be much narrower than the way that the payload comes. */
    if (congestion->filled)
        traffic = fmin(traffic, congestion->capacity * elapsed_s);
    double earned = traffic * REQUEST_SHARE / REQUEST_BYTES + elapsed_s * REQUESTS_A_SECOND;

    *requests =
        (struct ncm_requests){fmin(requests->credit + earned, MOST_REQUESTS), bytes, now_us};
}

static void send_one(struct ncm_link *link, struct ncm_segment *segment, bool ask, uint64_t now_us)
{
    uint8_t feedback[NCM_BODY_MAX];

    feedback[0] = NCM_BODY_FEEDBACK;
    ncm_put24(feedback + NCM_AT_SEQUENCE, link->sender.window.end);
    feedback[NCM_FEEDBACK_AT_FLAGS] =
        (uint8_t)((ask ? NCM_FEEDBACK_ASK : 0) |
                  (ncm_lossy(link->estimator.loss) ? NCM_FEEDBACK_HURRY : 0) |
                  (link->links->busy_until_us > now_us ? NCM_FEEDBACK_WATCH : 0) |
                  (link->rivals.until_us > now_us ? NCM_FEEDBACK_RIVAL : 0));
    feedback[NCM_FEEDBACK_AT_PROBE] = link->probe_serial;
    ncm_arrivals_write(&link->arrivals, feedback);
    ncm_estimator_write(&link->estimator, feedback, now_us);
    size_t length = ncm_pressure_write(link, feedback);
    /* Without a segment it fits any path, so it gets through when the path has shrunk. */
    size_t room = segment ? 0 : ncm_body_max(NCM_MIN_MTU) - length;

    length += ncm_channel_write(&link->channel, segment, feedback, feedback + length);
    length += ncm_repair_receiver_write(&link->receiver, feedback, feedback + length, room, now_us);
    ncm_output_send(&link->output, feedback, length, now_us);
    if (segment)
        ncm_channel_sent(&link->channel, segment, ncm_output_last_number(&link->output), now_us);
    link->asked = false;
}

void ncm_feedback_send(struct ncm_link *link, bool ask, bool poll, uint64_t now_us)
{
    struct ncm_segment *segment;

    for (; ncm_gate_admits_control(&link->gate, now_us) &&
           (segment = ncm_channel_next(&link->channel, &link->estimator, now_us));
         ask = false) {
        send_one(link, segment, ask, now_us);
        ncm_gate_pay_control(&link->gate, now_us);
    }
    bool owed = ask || link->asked || ncm_channel_ack_due(&link->channel) <= now_us ||
                ncm_repair_receiver_ack_due(&link->receiver) <= now_us;

    if (!owed && (poll || ncm_repair_receiver_ask_due(&link->receiver) <= now_us)) {
        earn_requests(link, now_us);
        owed = link->requests.credit >= 1;
        link->requests.credit -= owed;
    }
    if (owed)
        send_one(link, NULL, ask || poll, now_us);
}

uint64_t ncm_feedback_due(const struct ncm_link *link)
{
    const struct ncm_requests *requests = &link->requests;
    uint64_t segment_us = ncm_output_pieces_left(&link->output)
                              ? 0
                              : ncm_channel_send_due(&link->channel, &link->estimator);
    uint64_t channel_us = ncm_channel_ack_due(&link->channel);
    uint64_t ack_us = ncm_repair_receiver_ack_due(&link->receiver);
    uint64_t ask_us = ncm_repair_receiver_ask_due(&link->receiver);

    if (link->gate.pacer.closed)
        segment_us = NCM_MAX(segment_us, ncm_pacer_due(&link->gate.pacer));
    if (requests->credit < 1)
        ask_us = NCM_MAX(ask_us,
                         requests->at_us + 1 +
                             (uint64_t)((1 - requests->credit) * NCM_SECOND / REQUESTS_A_SECOND));
    return NCM_MIN(NCM_MIN(segment_us, channel_us), NCM_MIN(ack_us, ask_us));
}

static void take_ack(struct ncm_link *link, const uint8_t *feedback, uint64_t now_us)
{
    struct ncm_flight *flight = &link->output.flight;
    struct ncm_ack ack;
    bool answered = ncm_flight_read(flight, feedback, &ack, now_us);

    ncm_estimator_read(&link->estimator, feedback, flight->sent - flight->forgotten, now_us);
    if (!answered)
        return;
    ncm_liveness_answered(&link->liveness, now_us);
    ncm_estimator_take(&link->estimator, &ack, now_us);
    ncm_mtu_take(&link->output.mtu, &link->estimator, &ack, feedback[NCM_FEEDBACK_AT_PROBE],
                 now_us);
    ncm_gate_take(&link->gate, &ack, now_us);
}

static bool take_newest(struct ncm_link *link, const uint8_t *feedback, const uint8_t *runs,
                        size_t n_runs, uint64_t now_us)
{
    uint64_t end = link->receiver.window.end;

    link->watched = feedback[NCM_FEEDBACK_AT_FLAGS] & NCM_FEEDBACK_WATCH;
    if (link->rivalled != ((feedback[NCM_FEEDBACK_AT_FLAGS] & NCM_FEEDBACK_RIVAL) != 0))
        ncm_fault_rivalled(link, !link->rivalled, now_us);
    take_ack(link, feedback, now_us);
    ncm_channel_read_ack(&link->channel, &link->estimator, feedback, now_us);
    ncm_repair_receiver_read(&link->receiver, feedback, now_us);
    if (link->receiver.window.end != end)
        ncm_link_note_payload(link, now_us);
    return ncm_pressure_read(link, feedback, now_us) &&
           ncm_repair_sender_read(&link->sender, feedback, runs, n_runs, now_us);
}

enum ncm_feedback_verdict ncm_feedback_take(struct ncm_link *link, const uint8_t *feedback,
                                            size_t length, uint64_t number, uint64_t now_us)
{
    if (length < NCM_FEEDBACK_SIZE)
        return NCM_FEEDBACK_MALFORMED;
    size_t tail_at = NCM_FEEDBACK_SIZE + (size_t)feedback[NCM_FEEDBACK_AT_QUOTAS] * NCM_QUOTA_SIZE;
    uint8_t flags = feedback[NCM_FEEDBACK_AT_FLAGS];
    bool has_segment = flags & NCM_FEEDBACK_SEGMENT, sound = true;

    if (length < tail_at)
        return NCM_FEEDBACK_MALFORMED;
    link->asked |= flags & NCM_FEEDBACK_ASK;
    if (number > link->newest_feedback) {
        link->newest_feedback = number;
        sound = take_newest(link, feedback, feedback + tail_at,
                            has_segment ? 0 : (length - tail_at) / NCM_RUN_SIZE, now_us);
    }
    if (has_segment && !ncm_channel_read_segment(&link->channel, feedback + tail_at,
                                                 length - tail_at, flags & NCM_FEEDBACK_HURRY,
                                                 &link->links->hooks, link->number, now_us))
        return NCM_FEEDBACK_BAD_SEGMENT;
    return sound ? NCM_FEEDBACK_SOUND : NCM_FEEDBACK_MALFORMED;
}
