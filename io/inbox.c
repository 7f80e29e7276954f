#include "io/inbox.h"

#include <netinet/ip.h>
#include <netinet/udp.h>
#include <stdalign.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/time.h>
#include <unistd.h>

#include "io/clock.h"

enum {
    BATCH = 32,
    /* A batch of about this much is still in the second-level cache when its turn comes. */
    BATCH_BYTES = 128 * 1024,
    /* Room for any datagram. Only pages that the kernel fills become resident, and the odd size
     * keeps the starts of the buffers out of each other's cache sets. */
    BUFFER_SIZE = 65536 + 1600,
    ANCILLARY_SIZE = 2 * CMSG_SPACE(sizeof(int)) + CMSG_SPACE(sizeof(struct in6_pktinfo)) +
                     CMSG_SPACE(sizeof(struct timeval)),
};

/*
 * A reader that has taken twice what its socket holds, and has not caught up, was not merely late.
 * It is too slow, so the wait is a queue like any on the path. A message costs the socket more
 * than its bytes.
 */
#define BEHIND_BYTES ((size_t)4 * UDP_BUFFER_BYTES)
#define MESSAGE_BYTES 1024

struct inbox {
    unsigned count, next; /* messages read, and the first not begun */
    uint64_t read_us;
    uint64_t unseen_us; /* nothing in the batch came before this; NCM_NEVER: no matter when */
    uint64_t date_us;   /* of `read_us`, by the clock of the kernel's stamps */

    /* The message being split. */
    struct ncm_route route;
    uint8_t *rest;
    size_t rest_length, segment;

    struct mmsghdr messages[BATCH];
    struct iovec vectors[BATCH];
    union socket_address senders[BATCH];
    alignas(struct cmsghdr) uint8_t ancillary[BATCH][ANCILLARY_SIZE];
    uint8_t buffers[BATCH][BUFFER_SIZE];
};

static void prepare(struct inbox *inbox, unsigned count)
{
    for (unsigned i = 0; i < count; i++) {
        inbox->vectors[i] = (struct iovec){inbox->buffers[i], BUFFER_SIZE};
        inbox->messages[i].msg_hdr = (struct msghdr){.msg_name = &inbox->senders[i],
                                                     .msg_namelen = sizeof inbox->senders[i],
                                                     .msg_iov = &inbox->vectors[i],
                                                     .msg_iovlen = 1,
                                                     .msg_control = inbox->ancillary[i],
                                                     .msg_controllen = ANCILLARY_SIZE};
    }
}

struct inbox *inbox_create(void)
{
    struct inbox *inbox = ncm_alloc(1, sizeof *inbox);

    prepare(inbox, BATCH);
    return inbox;
}

static uint64_t microseconds(struct timeval time)
{
    return (uint64_t)time.tv_sec * NCM_SECOND + (uint64_t)time.tv_usec;
}

/* Returns whether more may be waiting. */
static bool note_batch(struct inbox *inbox, struct udp_reading *reading, unsigned most)
{
    size_t bytes = 0;

    for (unsigned i = 0; i < inbox->count; i++)
        bytes += MESSAGE_BYTES + inbox->messages[i].msg_len;
    /* GRO makes a message up to 64 datagrams long, so the next batch is sized by this one. */
    if (bytes)
        reading->batch = (unsigned)NCM_CLAMP((size_t)BATCH_BYTES * inbox->count / bytes, 2, BATCH);
    inbox->unseen_us = reading->behind_bytes < BEHIND_BYTES ? reading->unseen_us : NCM_NEVER;
    reading->behind_bytes = NCM_MIN(reading->behind_bytes + bytes, BEHIND_BYTES);
    if (inbox->count < most) {
        reading->behind_bytes = 0;
        reading->unseen_us = reading->last_us;
    }
    reading->last_us = inbox->read_us;
    return inbox->count == most;
}

bool inbox_read(struct inbox *inbox, struct udp *udp)
{
    struct udp_reading *reading = &udp->reading;
    unsigned most = reading->batch ? reading->batch : BATCH;
    struct timeval date;
    int count;

    prepare(inbox, inbox->count);
    count = recvmmsg(udp->fd, inbox->messages, most, 0, NULL);
    inbox->count = count > 0 ? (unsigned)count : 0;
    inbox->next = 0;
    inbox->rest_length = 0;
    /* In this order, a pause between the two makes a wait seem shorter, which is harmless. */
    gettimeofday(&date, NULL);
    inbox->date_us = microseconds(date);
    inbox->read_us = clock_now_us();
    return note_batch(inbox, reading, most);
}

uint64_t inbox_read_us(const struct inbox *inbox)
{
    return inbox->read_us;
}

void inbox_trim(struct inbox *inbox)
{
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    size_t skipped = page - (uintptr_t)inbox->buffers % page;

    madvise((uint8_t *)inbox->buffers + skipped, (sizeof inbox->buffers - skipped) / page * page,
            MADV_DONTNEED);
}

/* The kernel's stamp is a date, which may be set at any time. A stamp that cannot be is ignored. */
static uint64_t came_us(const struct inbox *inbox, struct timeval stamp)
{
    uint64_t waited_us = inbox->date_us - microseconds(stamp);

    return inbox->unseen_us <= inbox->read_us && waited_us <= inbox->read_us - inbox->unseen_us
               ? inbox->read_us - waited_us
               : 0;
}

static void take_ancillary(struct inbox *inbox, const struct cmsghdr *item)
{
    if (item->cmsg_level == IPPROTO_UDP && item->cmsg_type == UDP_GRO) {
        int segment;

        memcpy(&segment, CMSG_DATA(item), sizeof segment);
        if (segment > 0)
            inbox->segment = (size_t)segment;
    } else if (item->cmsg_level == SOL_SOCKET && item->cmsg_type == SCM_TIMESTAMP) {
        struct timeval stamp;

        memcpy(&stamp, CMSG_DATA(item), sizeof stamp);
        inbox->route.came_us = came_us(inbox, stamp);
    } else if (item->cmsg_level == IPPROTO_IP && item->cmsg_type == IP_PKTINFO) {
        struct in_pktinfo info;

        memcpy(&info, CMSG_DATA(item), sizeof info);
        /* The kernel leaves the first empty in what came before the option was set. */
        endpoint_map_v4(inbox->route.local_ip,
                        info.ipi_spec_dst.s_addr ? info.ipi_spec_dst : info.ipi_addr);
    } else if (item->cmsg_level == IPPROTO_IPV6 && item->cmsg_type == IPV6_PKTINFO) {
        struct in6_pktinfo info;

        memcpy(&info, CMSG_DATA(item), sizeof info);
        memcpy(inbox->route.local_ip, &info.ipi6_addr, sizeof inbox->route.local_ip);
    } else if (item->cmsg_level == IPPROTO_IP && item->cmsg_type == IP_TOS) {
        inbox->route.marked = IPTOS_ECN(*CMSG_DATA(item)) == IPTOS_ECN_CE;
    } else if (item->cmsg_level == IPPROTO_IPV6 && item->cmsg_type == IPV6_TCLASS) {
        int class;

        memcpy(&class, CMSG_DATA(item), sizeof class);
        inbox->route.marked = IPTOS_ECN(class) == IPTOS_ECN_CE;
    }
}

static void begin_message(struct inbox *inbox, unsigned i)
{
    struct msghdr *header = &inbox->messages[i].msg_hdr;

    inbox->route = (struct ncm_route){.remote = endpoint_from_socket(&inbox->senders[i])};
    inbox->rest = inbox->buffers[i];
    inbox->rest_length = inbox->segment = inbox->messages[i].msg_len;
    for (struct cmsghdr *item = CMSG_FIRSTHDR(header); item; item = CMSG_NXTHDR(header, item))
        take_ancillary(inbox, item);
}

bool inbox_next(struct inbox *inbox, struct inbox_datagram *datagram)
{
    if (inbox->rest_length == 0) {
        if (inbox->next == inbox->count)
            return false;
        begin_message(inbox, inbox->next++);
    }
    *datagram = (struct inbox_datagram){&inbox->route, inbox->rest,
                                        NCM_MIN(inbox->segment, inbox->rest_length)};
    inbox->rest += datagram->length;
    inbox->rest_length -= datagram->length;
    return true;
}
