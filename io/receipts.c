#include "io/receipts.h"

#include <errno.h>
#include <stdalign.h>
#include <sys/ioctl.h>
#include <time.h>

#include <linux/errqueue.h>
#include <linux/net_tstamp.h>
#include <linux/sockios.h>

/* More than the queue holds, so that a flood of errors cannot keep the reader. */
#define MOST_AT_ONCE 512

/* Room for a timestamp, and for an error with its sender's address. */
#define ANCILLARY_SIZE 256

void receipts_enable(const struct udp *udp)
{
    socket_option(udp->fd, IPPROTO_IP, IP_RECVERR, true);
    socket_option(udp->fd, IPPROTO_IPV6, IPV6_RECVERR, true);
    socket_option(udp->fd, SOL_SOCKET, SO_TIMESTAMPING,
                  SOF_TIMESTAMPING_SOFTWARE | SOF_TIMESTAMPING_OPT_TSONLY);
}

static void take(struct receipts *receipts, const struct cmsghdr *item)
{
    struct sock_extended_err error;

    if (!(item->cmsg_level == IPPROTO_IP && item->cmsg_type == IP_RECVERR) &&
        !(item->cmsg_level == IPPROTO_IPV6 && item->cmsg_type == IPV6_RECVERR))
        return;
    memcpy(&error, CMSG_DATA(item), sizeof error);
    receipts->stamped |= error.ee_origin == SO_EE_ORIGIN_TIMESTAMPING;
    if (error.ee_origin != SO_EE_ORIGIN_ICMP && error.ee_origin != SO_EE_ORIGIN_ICMP6)
        return;
    receipts->errors++;
    if (error.ee_errno == EHOSTUNREACH || error.ee_errno == ENETUNREACH)
        receipts->unreachable = (int)error.ee_errno;
}

struct receipts receipts_read(const struct udp *udp)
{
    struct receipts receipts = {0};

    for (unsigned i = 0; i < MOST_AT_ONCE; i++) {
        alignas(struct cmsghdr) uint8_t ancillary[ANCILLARY_SIZE];
        struct msghdr header = {.msg_control = ancillary, .msg_controllen = sizeof ancillary};

        if (recvmsg(udp->fd, &header, MSG_ERRQUEUE) < 0)
            break;
        for (struct cmsghdr *item = CMSG_FIRSTHDR(&header); item; item = CMSG_NXTHDR(&header, item))
            take(&receipts, item);
    }
    return receipts;
}

bool receipts_awaited(const struct udp *udp)
{
    int bytes = 0;

    return ioctl(udp->fd, SIOCOUTQ, &bytes) == 0 && bytes > 0;
}
