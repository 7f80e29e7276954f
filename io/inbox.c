#include "io/inbox.h"

#include <netinet/ip.h>
#include <netinet/udp.h>
#include <stdalign.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum {
    BATCH = 32,
    /* Room for any datagram. Only pages that the kernel fills become resident, and the odd size
     * keeps the starts of the buffers out of each other's cache sets. */
    BUFFER_SIZE = 65536 + 1600,
    ANCILLARY_SIZE = 2 * CMSG_SPACE(sizeof(int)) + CMSG_SPACE(sizeof(struct in6_pktinfo)),
};

struct inbox {
    unsigned count, next; /* messages read, and the first not begun */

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

bool inbox_read(struct inbox *inbox, const struct udp *udp)
{
    int count;

    prepare(inbox, inbox->count);
    count = recvmmsg(udp->fd, inbox->messages, BATCH, 0, NULL);
    inbox->count = count > 0 ? (unsigned)count : 0;
    inbox->next = 0;
    inbox->rest_length = 0;
    return count == BATCH;
}

void inbox_trim(struct inbox *inbox)
{
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    size_t skipped = page - (uintptr_t)inbox->buffers % page;

    madvise((uint8_t *)inbox->buffers + skipped, (sizeof inbox->buffers - skipped) / page * page,
            MADV_DONTNEED);
}

static void take_ancillary(struct inbox *inbox, const struct cmsghdr *item)
{
    if (item->cmsg_level == IPPROTO_UDP && item->cmsg_type == UDP_GRO) {
        int segment;

        memcpy(&segment, CMSG_DATA(item), sizeof segment);
        if (segment > 0)
            inbox->segment = (size_t)segment;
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
