#include "link/pressure.h"

#include <stdlib.h>

/* Queues are looked at this often, and sooner once they have grown by this much. */
#define PERIOD_US (10 * NCM_MS)
#define PERIOD_BYTES ((size_t)1 << 20)
/* The rate of service is averaged over this long, or over a few packets if they take longer. */
#define MEMORY_US (50 * NCM_MS)
/* A pressed lane's queue is steered to this length, so that its link never runs dry. */
#define TARGET_US (15 * NCM_MS)
#define TARGET_BYTES 3000.0
/* A correction is spread over this long and three round trips, so that it does not overshoot. */
#define CORRECTION_US (60 * NCM_MS)
/* Quotas are lifted once the queue has been short for this long. */
#define LINGER_US (500 * NCM_MS)
/* An eighth of a link's buffers. The rest is for what is on its way by then. */
#define MOST_PACKETS 2048
/* From here on a link's unchecked queues are cut, before they hold up its other lanes. */
#define MOST_UNCHECKED_PACKETS (MOST_PACKETS / 2)
/* However long the queue, terminals upstream of it go on receiving something. */
#define LEAST_SHARE 0.25
#define LEAST_QUOTA 500.0

/* A quota travels as its logarithm, in this many steps an octave, after its lane's number. */
#define STEPS 1024
#define NOTABLE_STEPS (STEPS / 4)
#define STARTING_FLAG 0x80

/* The small packets that the daemon's socket holds, less room for feedback packets. */
#define SOCKET_PACKETS 3072

void ncm_pressure_note(struct ncm_links *links, uint64_t now_us)
{
    if (links->pressure_us == NCM_NEVER)
        links->pressure_us = now_us + PERIOD_US;
    if (links->buffers.pool.used_bytes > links->surveyed_bytes + PERIOD_BYTES)
        links->pressure_us = now_us;
}

static double target_bytes(const struct ncm_service *service)
{
    return service->rate * TARGET_US / NCM_SECOND + TARGET_BYTES;
}

/* The targets of many lanes may add up to more than the node has. Then any queue stops its feeders.
 */
static bool crowds_node(const struct ncm_link *link, unsigned number)
{
    return ncm_buffers_are_short(&link->links->buffers) &&
           (double)link->gate.lanes.lanes[number].bytes > TARGET_BYTES;
}

/* Follows a lane from when a packet first waits in it. Returns whether it is still worth that. */
static bool measure(struct ncm_link *link, unsigned number, bool first, uint64_t now_us)
{
    const struct ncm_lanes *lanes = &link->gate.lanes;
    const struct ncm_lane *lane = &lanes->lanes[number];
    struct ncm_service *service = &link->pressure.services[number];

    if (first) {
        double allowed = ncm_gate_rate(&link->gate, now_us);
        /* A link that nothing limits is as fast as it has been seen to be. */
        double share = (allowed > 0 ? allowed : link->gate.congestion.capacity) /
                       __builtin_popcount(lanes->waiting);

        *service = (struct ncm_service){.rate = lane->quota.closed ? lane->quota.rate : share};
    } else {
        double elapsed_s = ncm_seconds(now_us - service->measured_us);
        double memory_s =
            ncm_seconds(MEMORY_US) + 2 * TARGET_BYTES / fmax(service->rate, 4 * TARGET_BYTES);

        service->rate += ((double)(lane->served - service->served) - service->rate * elapsed_s) /
                         fmax(memory_s, elapsed_s);
    }
    service->served = lane->served;
    service->measured_us = now_us;
    if ((double)lane->bytes >
            target_bytes(service) / (service->presses_until_us > now_us ? 4 : 1) ||
        crowds_node(link, number))
        service->presses_until_us = now_us + LINGER_US;
    return lane->first || service->presses_until_us > now_us;
}

static void press(const struct ncm_link *link, unsigned number, struct ncm_feeders feeders)
{
    const struct ncm_links *links = link->links;
    const struct ncm_service *service = &link->pressure.services[number];
    const struct ncm_lanes *lanes = &link->gate.lanes;
    double excess = (double)lanes->lanes[number].bytes - target_bytes(service);
    bool stop = (excess > 0 && lanes->packets >= MOST_PACKETS) || crowds_node(link, number);

    for (unsigned i = 0; i < feeders.count; i++) {
        struct ncm_link *upstream = links->links[feeders.lanes[i].link];

        if (!upstream || !upstream->output.session)
            continue;
        double over_s = ncm_seconds(CORRECTION_US + 3 * upstream->estimator.rtt_us);
        double rate = stop ? 0 : fmax(service->rate - excess / over_s, LEAST_SHARE * service->rate);
        struct ncm_quota quota = {(uint16_t)(log2(fmax(rate, LEAST_QUOTA)) * STEPS),
                                  ncm_gate_is_starting(&link->gate, number)};
        struct ncm_quota *lowest = &upstream->pressure.quotas[feeders.lanes[i].lane];

        if (!lowest->steps || quota.steps < lowest->steps)
            *lowest = quota;
        upstream->pressure.pressed |= UINT32_C(1) << feeders.lanes[i].lane;
    }
}

bool ncm_pressure_admits_source(const struct ncm_link *link, unsigned lane, uint64_t now_us)
{
    const struct ncm_link_hooks *hooks = &link->links->hooks;
    const struct ncm_service *service = &link->pressure.services[lane];

    if (service->presses_until_us <= now_us || link->gate.lanes.packets >= MOST_PACKETS / 2 ||
        !ncm_window_has_room(&link->gate.sender->window))
        return false;
    /* This much over the target takes up to half of the service out of the feeders' quotas. */
    return hooks->feeders(hooks->context, link->number, lane, NULL).count > 0 &&
           (double)link->gate.lanes.lanes[lane].bytes <
               target_bytes(service) + service->rate * CORRECTION_US / 2 / NCM_SECOND;
}

/* Tells the data plane how far a lane is behind. A packet or two are no queue. */
static struct ncm_feeders tell(const struct ncm_link *link, unsigned lane, unsigned shed,
                               uint64_t now_us)
{
    const struct ncm_link_hooks *hooks = &link->links->hooks;
    double bytes = fmax((double)link->gate.lanes.lanes[lane].bytes - TARGET_BYTES, 0);
    double rate = fmax(link->pressure.services[lane].rate, LEAST_QUOTA);
    uint64_t wait_us =
        ncm_gate_is_silent(&link->gate, now_us) ? NCM_NEVER : (uint64_t)(bytes / rate * NCM_SECOND);

    return hooks->feeders(hooks->context, link->number, lane,
                          &(struct ncm_backlog){now_us, wait_us, shed});
}

/* Drops the oldest packets of a lane that nothing else keeps short. */
static void shed(struct ncm_link *link, unsigned lane, uint64_t kept_us, uint64_t now_us)
{
    struct ncm_lanes *lanes = &link->gate.lanes;
    double kept = TARGET_BYTES + link->pressure.services[lane].rate * ncm_seconds(kept_us);
    unsigned count = 0;

    for (; (double)lanes->lanes[lane].bytes > TARGET_BYTES; count++) {
        if (lanes->packets < MOST_UNCHECKED_PACKETS &&
            (!kept_us || (double)lanes->lanes[lane].bytes <= kept))
            break;
        struct ncm_kept *packet = ncm_lanes_take(lanes, lane);

        ncm_window_give(&link->gate.sender->window, &packet);
    }
    if (count)
        tell(link, lane, count, now_us);
}

static void relieve(struct ncm_link *link, unsigned lane, uint64_t now_us)
{
    const struct ncm_link_hooks *hooks = &link->links->hooks;
    struct ncm_feeders feeders = tell(link, lane, 0, now_us);

    if (feeders.unchecked) {
        shed(link, lane, feeders.kept_us, now_us);
        hooks->drained(hooks->context);
    }
    if (link->pressure.services[lane].presses_until_us > now_us &&
        !ncm_gate_excuses(&link->gate, lane, now_us))
        press(link, lane, feeders);
}

static void survey(struct ncm_link *link, uint64_t now_us)
{
    struct ncm_pressure *pressure = &link->pressure;
    uint32_t known = pressure->measured;

    pressure->measured = 0;
    for (uint32_t left = known | link->gate.lanes.waiting; left;) {
        unsigned lane = ncm_lanes_pick(&left);

        if (!measure(link, lane, !(known >> lane & 1), now_us))
            continue;
        pressure->measured |= UINT32_C(1) << lane;
        relieve(link, lane, now_us);
    }
    /* A dead link may have no queue, and yet leaves a protected flow no other path to spare. */
    if (ncm_gate_is_silent(&link->gate, now_us))
        for (unsigned lane = 0; lane < NCM_MAX_LANES; lane++)
            tell(link, lane, 0, now_us);
}

static bool has_news(const struct ncm_pressure *pressure)
{
    for (uint32_t left = pressure->pressed; left;) {
        unsigned lane = ncm_lanes_pick(&left);

        if (abs(pressure->quotas[lane].steps - pressure->told_steps[lane]) > NOTABLE_STEPS)
            return true;
    }
    return pressure->pressed != pressure->told;
}

void ncm_pressure_spread(struct ncm_links *links, uint64_t now_us)
{
    links->pressure_us = NCM_NEVER;
    links->surveyed_bytes = links->buffers.pool.used_bytes;
    NCM_EACH_LINK (link, links) {
        while (link->pressure.pressed)
            link->pressure.quotas[ncm_lanes_pick(&link->pressure.pressed)] = (struct ncm_quota){0};
    }
    NCM_EACH_LINK (link, links) {
        survey(link, now_us);
        if (link->pressure.measured)
            ncm_pressure_note(links, now_us);
    }
    NCM_EACH_LINK (link, links) {
        if (link->output.session && has_news(&link->pressure)) {
            link->asked = true;
            ncm_link_wake(link);
        }
    }
}

size_t ncm_pressure_write(struct ncm_link *link, uint8_t *feedback)
{
    struct ncm_pressure *pressure = &link->pressure;
    /* All busy links share the socket, and another may start at any time. */
    unsigned room = SOCKET_PACKETS / NCM_MAX(link->links->n_busy, 2);
    uint8_t *at = feedback + NCM_FEEDBACK_SIZE;

    feedback[NCM_FEEDBACK_AT_ROOM] = (uint8_t)(room / NCM_ROOM_UNIT);
    feedback[NCM_FEEDBACK_AT_QUOTAS] = (uint8_t)__builtin_popcount(pressure->pressed);
    pressure->told = pressure->pressed;
    for (uint32_t left = pressure->pressed; left; at += NCM_QUOTA_SIZE) {
        unsigned lane = ncm_lanes_pick(&left);

        at[0] = (uint8_t)(lane | (pressure->quotas[lane].starting ? STARTING_FLAG : 0));
        pressure->told_steps[lane] = pressure->quotas[lane].steps;
        ncm_put16(at + 1, pressure->told_steps[lane]);
    }
    return (size_t)(at - feedback);
}

bool ncm_pressure_read(struct ncm_link *link, const uint8_t *feedback, uint64_t now_us)
{
    const uint8_t *at = feedback + NCM_FEEDBACK_SIZE;
    struct ncm_lane *lanes = link->gate.lanes.lanes;
    uint32_t lifted = link->pressure.heard;
    bool sound = true;

    for (unsigned left = feedback[NCM_FEEDBACK_AT_QUOTAS]; left > 0; left--, at += NCM_QUOTA_SIZE) {
        unsigned lane = at[0] & ~(unsigned)STARTING_FLAG;

        sound &= lane < NCM_MAX_LANES;
        if (!sound)
            break;
        ncm_pacer_set(&lanes[lane].quota,
                      fmax(exp2((double)ncm_get16(at + 1) / STEPS), LEAST_QUOTA), now_us);
        /* A busy host runs us in spells. The lane that is fed has room for what we then owe. */
        lanes[lane].quota.more_catch_up_us = TARGET_US;
        lanes[lane].starting = at[0] & STARTING_FLAG;
        link->pressure.heard |= UINT32_C(1) << lane;
        lifted &= ~(UINT32_C(1) << lane);
    }
    link->pressure.heard &= ~lifted;
    while (lifted)
        lanes[ncm_lanes_pick(&lifted)].quota = (struct ncm_pacer){0};
    return sound;
}
