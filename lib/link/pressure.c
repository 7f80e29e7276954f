#include "link/pressure.h"

#define MOST_HOPS 64

/* The small packets that the daemon's socket holds, less room for feedback packets. */
#define SOCKET_PACKETS 3072

unsigned ncm_pressure(const struct ncm_link *link)
{
    if (!link || !link->session)
        return 0;
    return ncm_repair_sender_behind(&link->sender) ? MOST_HOPS : link->pressure_heard;
}

void ncm_pressure_note(const struct ncm_link *link)
{
    struct ncm_links *links = link->links;

    if (links->receiving && ncm_pressure(link) > 1)
        links->pressed_by[links->receiving->number] = (uint8_t)(link->number + 1);
}

void ncm_pressure_spread(struct ncm_links *links)
{
    for (unsigned i = 0; i < links->count; i++) {
        if (!links->pressed_by[i])
            continue;
        struct ncm_link *link = links->links[i];
        unsigned downstream = ncm_pressure(links->links[links->pressed_by[i] - 1]);
        uint8_t pressure = (uint8_t)(NCM_MAX(downstream, 1) - 1);

        if (pressure != link->pressure_told) {
            link->pressure_told = pressure;
            link->asked = true;
            ncm_link_wake(link);
        }
        if (!pressure)
            links->pressed_by[i] = 0;
    }
}

void ncm_pressure_write(const struct ncm_link *link, uint8_t *feedback)
{
    /* All busy links share the socket, and another may start at any time. */
    unsigned room = SOCKET_PACKETS / NCM_MAX(link->links->n_busy, 2);

    feedback[NCM_FEEDBACK_AT_ROOM] = (uint8_t)(room / NCM_ROOM_UNIT);
    feedback[NCM_FEEDBACK_AT_PRESSURE] = link->pressure_told;
}
