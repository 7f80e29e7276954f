#include "support/cubic.h"

#include <math.h>

#define PACKET 1500
#define FIRST_WINDOW 10
#define BETA 0.7
#define C 0.4

void cubic_take_ack(struct cubic *cubic, bool lost, uint64_t now_us)
{
    cubic->delivered_bytes += lost ? 0 : PACKET;
    if (cubic->acked++ < cubic->recovered)
        return;
    if (lost) {
        cubic->peak = cubic->window;
        cubic->window = cubic->reno = fmax(BETA * cubic->window, 2);
        cubic->cut_us = now_us;
        cubic->recovered = cubic->sent;
    } else if (!cubic->cut_us) {
        cubic->window++;
    } else {
        double past_s =
            (double)(now_us - cubic->cut_us) / NCM_SECOND - cbrt(cubic->peak * (1 - BETA) / C);

        cubic->reno += 3 * (1 - BETA) / (1 + BETA) / cubic->window;
        cubic->window = fmax(cubic->reno, C * pow(past_s, 3) + cubic->peak);
    }
}

bool cubic_may_send(struct cubic *cubic)
{
    if (cubic->sent == 0)
        cubic->window = FIRST_WINDOW;
    return (double)(cubic->sent - cubic->acked) < fmin(cubic->window, CUBIC_MOST_PACKETS);
}

uint64_t cubic_run(struct cubic *cubic, uint64_t now_us)
{
    if (!cubic->bottleneck)
        return NCM_NEVER;
    while (cubic->acked < cubic->sent &&
           cubic->flight[cubic->acked % CUBIC_MOST_PACKETS].heard_us <= now_us)
        cubic_take_ack(cubic, cubic->flight[cubic->acked % CUBIC_MOST_PACKETS].lost, now_us);
    while (cubic_may_send(cubic)) {
        uint64_t leaves_us = ncm_bottleneck_pass(cubic->bottleneck, PACKET, now_us).leaves_us;
        size_t at = cubic->sent++ % CUBIC_MOST_PACKETS;

        cubic->flight[at].lost = leaves_us == NCM_NEVER;
        cubic->flight[at].heard_us = (cubic->flight[at].lost ? now_us : leaves_us) + cubic->rtt_us;
    }
    return cubic->flight[cubic->acked % CUBIC_MOST_PACKETS].heard_us;
}
