#include "tunnel/echo.h"

#include <string.h>

#include "util/bytes.h"

#define GAP_US NCM_SECOND
/* An answer counts for one to two of these. */
#define PERIOD_US (10 * NCM_SECOND)

enum {
    REQUEST = 1,
    ANSWER,
};

bool ncm_echo_ask(struct ncm_echo *echo, uint8_t request[NCM_ECHO_SIZE], uint64_t now_us)
{
    if (now_us < echo->ask_us)
        return false;
    echo->ask_us = now_us + GAP_US;
    request[0] = REQUEST;
    ncm_put64(request + 1, now_us);
    return true;
}

static uint64_t least(uint64_t a_us, uint64_t b_us)
{
    return a_us && b_us ? NCM_MIN(a_us, b_us) : a_us + b_us;
}

static void measure(struct ncm_echo *echo, uint64_t rtt_us, uint64_t now_us)
{
    if (now_us >= echo->period_ends_us) {
        echo->least_us[1] = now_us < echo->period_ends_us + PERIOD_US ? echo->least_us[0] : 0;
        echo->least_us[0] = 0;
        echo->period_ends_us = now_us + PERIOD_US;
    }
    echo->least_us[0] = least(echo->least_us[0], NCM_MAX(rtt_us, 1));
}

bool ncm_echo_take(struct ncm_echo *echo, const uint8_t *datagram, size_t length, uint64_t now_us)
{
    if (length != NCM_ECHO_SIZE || (datagram[0] != REQUEST && datagram[0] != ANSWER))
        return false;
    if (datagram[0] == REQUEST) {
        memcpy(echo->answer, datagram, length);
        echo->answer[0] = ANSWER;
        echo->owed = true;
    } else if (now_us - ncm_get64(datagram + 1) < PERIOD_US) { /* else it is another run's */
        measure(echo, now_us - ncm_get64(datagram + 1), now_us);
    }
    return true;
}

uint64_t ncm_echo_rtt_us(const struct ncm_echo *echo)
{
    return least(echo->least_us[0], echo->least_us[1]);
}
