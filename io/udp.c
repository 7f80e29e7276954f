#include "io/udp.h"

#include <errno.h>
#include <linux/filter.h>
#include <linux/sock_diag.h>
#include <netinet/ip.h>
#include <netinet/udp.h>
#include <string.h>
#include <unistd.h>

/* For all the sockets of udp_share_buffers(). */
#define SHARED_BUFFER_BYTES (64 * UDP_BUFFER_BYTES)

static void size_buffer(int fd, int privileged_name, int name, int bytes)
{
    if (!socket_option(fd, SOL_SOCKET, privileged_name, bytes))
        socket_option(fd, SOL_SOCKET, name, bytes);
}

void udp_adopt(struct udp *udp, int fd)
{
    union socket_address local = {0};
    socklen_t length = sizeof local;

    getsockname(fd, &local.any, &length);
    *udp = (struct udp){
        .fd = fd, .family = local.any.sa_family, .local = endpoint_from_socket(&local)};
    size_buffer(fd, SO_RCVBUFFORCE, SO_RCVBUF, UDP_BUFFER_BYTES);
    size_buffer(fd, SO_SNDBUFFORCE, SO_SNDBUF, UDP_BUFFER_BYTES);
}

bool udp_open(struct udp *udp, const struct ncm_address *address, struct ncm_error *error)
{
    int fd = endpoint_bind(address, SOCK_DGRAM, -1, false, error);

    if (fd >= 0)
        udp_adopt(udp, fd);
    return fd >= 0;
}

bool udp_open_in_zone(struct udp *udp, const struct ncm_endpoint *local, unsigned interface,
                      int replaced, struct ncm_error *error)
{
    struct ncm_endpoint zoned = endpoint_in_zone(local, interface);
    int fd = socket(AF_INET6, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    int failure = fd < 0 || !socket_option(fd, IPPROTO_IP, IP_FREEBIND, true)
                      ? errno
                      : endpoint_bind_socket(fd, &zoned, replaced);
    char text[ENDPOINT_TEXT_SIZE];

    if (!failure) {
        udp_adopt(udp, fd);
        return true;
    }
    if (fd >= 0)
        close(fd);
    return ncm_fail(error, "cannot listen on %s: %s", endpoint_text(text, &zoned),
                    strerror(failure));
}

bool udp_open_beside(struct udp *udp, const struct udp *first, const struct ncm_endpoint *local,
                     unsigned interface, struct ncm_error *error)
{
    int fd = endpoint_bind_beside(local, interface, first->fd, error);

    if (fd >= 0)
        udp_adopt(udp, fd);
    return fd >= 0;
}

bool udp_open_sender(struct udp *udp, struct ncm_error *error)
{
    struct sock_filter drop = BPF_STMT(BPF_RET | BPF_K, 0);

    if (!udp_open(udp, &(struct ncm_address){.host = "::"}, error))
        return false;
    /* Nobody reads it, and replies would take the room of its error queue. */
    setsockopt(udp->fd, SOL_SOCKET, SO_ATTACH_FILTER, &(struct sock_fprog){1, &drop},
               sizeof(struct sock_fprog));
    socket_option(udp->fd, SOL_SOCKET, SO_BROADCAST, true);
    return true;
}

/* Bound to the interface, it would miss the ICMP errors of this host, which come by loopback. */
static void steer_v4(int fd, const struct udp_way *way)
{
    struct ip_mreqn request = {.imr_ifindex = (int)way->interface};

    socket_option(fd, IPPROTO_IP, IP_UNICAST_IF, (int)htonl(way->interface));
    setsockopt(fd, IPPROTO_IP, IP_MULTICAST_IF, &request, sizeof request);
    socket_option(fd, IPPROTO_IP, IP_MULTICAST_LOOP, !way->unheard_here);
    if (way->ttl) {
        socket_option(fd, IPPROTO_IP, IP_TTL, (int)way->ttl);
        socket_option(fd, IPPROTO_IP, IP_MULTICAST_TTL, (int)way->ttl);
    }
}

/* IPV6_UNICAST_IF is only a preference, but all that there is before Linux 5.7. */
static void steer_v6(int fd, const struct udp_way *way)
{
    socket_option(fd, IPPROTO_IPV6, IPV6_UNICAST_IF, (int)htonl(way->interface));
    socket_option(fd, IPPROTO_IPV6, IPV6_MULTICAST_IF, (int)way->interface);
    socket_option(fd, SOL_SOCKET, SO_BINDTOIFINDEX, (int)way->interface);
    socket_option(fd, IPPROTO_IPV6, IPV6_MULTICAST_LOOP, !way->unheard_here);
    if (way->ttl) {
        socket_option(fd, IPPROTO_IPV6, IPV6_UNICAST_HOPS, (int)way->ttl);
        socket_option(fd, IPPROTO_IPV6, IPV6_MULTICAST_HOPS, (int)way->ttl);
    }
}

void udp_steer(const struct udp *udp, const struct udp_way *way)
{
    if (ncm_endpoint_is_v4(&way->remote))
        steer_v4(udp->fd, way);
    else
        steer_v6(udp->fd, way);
}

void udp_share_buffers(const struct udp *udp, unsigned count)
{
    size_buffer(udp->fd, SO_RCVBUFFORCE, SO_RCVBUF,
                NCM_MIN(SHARED_BUFFER_BYTES / (int)count, UDP_BUFFER_BYTES));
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
    socket_option(udp->fd, SOL_SOCKET, SO_TIMESTAMP, true);
    socket_option(udp->fd, IPPROTO_IP, IP_RECVTOS, true);
    if (udp->family == AF_INET) {
        socket_option(udp->fd, IPPROTO_IP, IP_PKTINFO, wildcard);
    } else {
        socket_option(udp->fd, IPPROTO_IPV6, IPV6_MTU_DISCOVER, IPV6_PMTUDISC_PROBE);
        socket_option(udp->fd, IPPROTO_IPV6, IPV6_RECVPKTINFO, wildcard);
        socket_option(udp->fd, IPPROTO_IPV6, IPV6_RECVTCLASS, true);
    }
}

/* IP_TOS also serves what an IPv6 socket sends over IPv4. */
void udp_mark(struct udp *udp, unsigned dscp, bool ecn)
{
    uint8_t bits = (uint8_t)(dscp << 2 | (ecn ? IPTOS_ECN_ECT0 : IPTOS_ECN_NOT_ECT));

    if (bits == udp->traffic_class)
        return;
    udp->traffic_class = bits;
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
