#include "io/udp.h"

#include <errno.h>
#include <linux/sock_diag.h>
#include <netinet/ip.h>
#include <netinet/udp.h>
#include <string.h>
#include <unistd.h>

/* Some 30 ms at a gigabit: enough to ride out being descheduled. The kernel doubles it. */
#define BUFFER_BYTES (4 * 1024 * 1024)

/* For all the sockets of udp_share_buffers(). */
#define SHARED_BUFFER_BYTES (64 * BUFFER_BYTES)

static void size_buffer(int fd, int privileged_name, int name, int bytes)
{
    if (!socket_option(fd, SOL_SOCKET, privileged_name, bytes))
        socket_option(fd, SOL_SOCKET, name, bytes);
}

/* Bound to a multicast group but not a member, a socket would stay silent for no clear reason. */
static bool join_any_group(const struct udp *udp, const union socket_address *local)
{
    struct group_req request = {.gr_interface = udp->local.scope};
    bool v4 = udp->family == AF_INET;

    if (v4 ? !IN_MULTICAST(ntohl(local->v4.sin_addr.s_addr))
           : !IN6_IS_ADDR_MULTICAST(&local->v6.sin6_addr))
        return true;
    memcpy(&request.gr_group, local, sizeof *local);
    return setsockopt(udp->fd, v4 ? IPPROTO_IP : IPPROTO_IPV6, MCAST_JOIN_GROUP, &request,
                      sizeof request) == 0;
}

/* Takes over a bound socket, and returns its address. */
static union socket_address adopt(struct udp *udp, int fd)
{
    union socket_address local = {0};
    socklen_t length = sizeof local;

    getsockname(fd, &local.any, &length);
    *udp = (struct udp){
        .fd = fd, .family = local.any.sa_family, .local = endpoint_from_socket(&local)};
    size_buffer(fd, SO_RCVBUFFORCE, SO_RCVBUF, BUFFER_BYTES);
    size_buffer(fd, SO_SNDBUFFORCE, SO_SNDBUF, BUFFER_BYTES);
    return local;
}

bool udp_open(struct udp *udp, const struct ncm_address *address, int replaced,
              struct ncm_error *error)
{
    *udp = (struct udp){.fd = endpoint_bind(address, SOCK_DGRAM, replaced, error)};
    if (udp->fd < 0)
        return false;
    union socket_address local = adopt(udp, udp->fd);

    if (join_any_group(udp, &local))
        return true;
    ncm_fail(error, "cannot join the multicast group %s: %s; is there a route to it?",
             address->host, strerror(errno));
    close(udp->fd);
    return false;
}

bool udp_open_beside(struct udp *udp, const struct udp *first, const struct ncm_endpoint *local,
                     unsigned interface, struct ncm_error *error)
{
    int fd = endpoint_bind_beside(local, interface, first->fd, error);

    if (fd >= 0)
        adopt(udp, fd);
    return fd >= 0;
}

bool udp_open_sender(struct udp *udp, struct ncm_error *error)
{
    if (!udp_open(udp, &(struct ncm_address){.host = "::"}, -1, error))
        return false;
    /* Nobody reads it, so it should hold as little as the kernel allows. */
    socket_option(udp->fd, SOL_SOCKET, SO_RCVBUF, 0);
    return true;
}

void udp_share_buffers(const struct udp *udp, unsigned count)
{
    size_buffer(udp->fd, SO_RCVBUFFORCE, SO_RCVBUF,
                NCM_MIN(SHARED_BUFFER_BYTES / (int)count, BUFFER_BYTES));
}

void udp_offload(struct udp *udp, bool wanted)
{
    /* A kernel without GSO would ignore the request in a send, so ask it here. */
    bool gso = wanted && socket_option(udp->fd, IPPROTO_UDP, UDP_SEGMENT, 0);

    udp->gso_max = gso ? NCM_MAX_DATAGRAM : 0;
    udp->gro = socket_option(udp->fd, IPPROTO_UDP, UDP_GRO, wanted) && wanted;
}

void udp_serve_links(const struct udp *udp)
{
    bool wildcard = ncm_endpoint_is_wildcard(&udp->local);

    socket_option(udp->fd, IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_PROBE);
    socket_option(udp->fd, IPPROTO_IP, IP_RECVTOS, true);
    if (udp->family == AF_INET) {
        socket_option(udp->fd, IPPROTO_IP, IP_PKTINFO, wildcard);
    } else {
        socket_option(udp->fd, IPPROTO_IPV6, IPV6_MTU_DISCOVER, IPV6_PMTUDISC_PROBE);
        socket_option(udp->fd, IPPROTO_IPV6, IPV6_RECVPKTINFO, wildcard);
        socket_option(udp->fd, IPPROTO_IPV6, IPV6_RECVTCLASS, true);
    }
}

void udp_offer_ecn(const struct udp *udp, bool offered)
{
    int bits = offered ? IPTOS_ECN_ECT0 : IPTOS_ECN_NOT_ECT;

    socket_option(udp->fd, IPPROTO_IP, IP_TOS, bits);
    if (udp->family == AF_INET6)
        socket_option(udp->fd, IPPROTO_IPV6, IPV6_TCLASS, bits);
}

struct ncm_socket_status udp_status(const struct udp *udp)
{
    uint32_t memory[SK_MEMINFO_VARS] = {0};
    socklen_t length = sizeof memory;

    getsockopt(udp->fd, SOL_SOCKET, SO_MEMINFO, memory, &length);
    return (struct ncm_socket_status){"",
                                      memory[SK_MEMINFO_RCVBUF],
                                      memory[SK_MEMINFO_SNDBUF],
                                      memory[SK_MEMINFO_DROPS],
                                      udp->gso_max != 0,
                                      udp->gro};
}
