#include "io/group.h"

#include <errno.h>
#include <unistd.h>

/* Linux has it from 4.20, and glibc's headers from later. */
#ifndef IPV6_MULTICAST_ALL
#define IPV6_MULTICAST_ALL 29
#endif

static void store(struct sockaddr_storage *storage, const struct ncm_endpoint *endpoint)
{
    union socket_address address;

    memcpy(storage, &address, endpoint_to_socket(endpoint, AF_INET, &address));
}

/* `sender` may be NULL. */
static bool subscribe(int fd, const struct group_join *join, const struct ncm_endpoint *sender)
{
    int level = ncm_endpoint_is_v4(&join->group) ? IPPROTO_IP : IPPROTO_IPV6;
    struct group_source_req one = {.gsr_interface = join->interface};
    struct group_req any = {.gr_interface = join->interface};

    if (!sender) {
        store(&any.gr_group, &join->group);
        return setsockopt(fd, level, MCAST_JOIN_GROUP, &any, sizeof any) == 0;
    }
    store(&one.gsr_group, &join->group);
    store(&one.gsr_source, sender);
    return setsockopt(fd, level, MCAST_JOIN_SOURCE_GROUP, &one, sizeof one) == 0;
}

/*
 * Until it has joined, the socket should take nothing. IPv6 matches a datagram to a join by its
 * group alone, so the socket is also bound to the interface, if the kernel allows that.
 */
static int open_deaf(const struct group_join *join)
{
    bool v4 = ncm_endpoint_is_v4(&join->group);
    int fd = socket(v4 ? AF_INET : AF_INET6, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    if (fd < 0)
        return -1;
    socket_option(fd, v4 ? IPPROTO_IP : IPPROTO_IPV6, v4 ? IP_MULTICAST_ALL : IPV6_MULTICAST_ALL,
                  false);
    socket_option(fd, SOL_SOCKET, SO_BINDTOIFINDEX, (int)join->interface);
    return fd;
}

/*
 * Two sockets share a port only by an option that both have, and players differ in theirs.
 *
 * SO_REUSEPORT has a trap. Sockets that have it when they bind one address on one interface form a
 * set, and some kernels hand an IPv4 datagram that only one has joined to any of them. So it is set
 * after the bind where that will do, and a socket with a sender connects, which takes it out of the
 * draw. Returns 0, or an errno.
 */
static int bind_shared(int fd, const struct ncm_endpoint *local, const struct ncm_endpoint *sender,
                       int replaced)
{
    union socket_address any_port;
    int failure;

    socket_option(fd, SOL_SOCKET, SO_REUSEADDR, true);
    failure = endpoint_bind_socket(fd, local, replaced);
    socket_option(fd, SOL_SOCKET, SO_REUSEPORT, true);
    if (failure == EADDRINUSE)
        failure = endpoint_bind_socket(fd, local, replaced);
    if (!failure && sender && ncm_endpoint_is_v4(sender))
        (void)connect(fd, &any_port.any, endpoint_to_socket(sender, AF_INET, &any_port));
    return failure;
}

static bool bind_and_join(int fd, const struct group_join *join, const struct ncm_endpoint *sender,
                          int replaced, struct ncm_error *error)
{
    struct ncm_endpoint local = endpoint_in_zone(&join->group, join->interface);
    char text[ENDPOINT_TEXT_SIZE];
    int failure = fd < 0 ? errno : bind_shared(fd, &local, sender, replaced);

    endpoint_text(text, &local);
    if (failure)
        return ncm_fail(error, "cannot listen on %s: %s%s", text, strerror(failure),
                        failure == EADDRINUSE ? "; the program that has the port must share it, by "
                                                "SO_REUSEADDR, or by SO_REUSEPORT as the same user"
                                              : "");
    if (subscribe(fd, join, sender))
        return true;
    if (errno == ENODEV && !join->interface)
        return ncm_fail(error,
                        "there is no route to the group %s; add one, or name the \"interface\" to "
                        "join on",
                        text);
    return ncm_fail(error, "cannot join the group %s: %s", text, strerror(errno));
}

bool group_open(struct udp *udp, const struct group_join *join, int replaced,
                struct ncm_error *error)
{
    bool v4 = ncm_endpoint_is_v4(&join->group);
    struct ncm_endpoint sender;
    int fd;

    if (join->sender[0] &&
        (!endpoint_of_ip(&sender, join->sender) || ncm_endpoint_is_v4(&sender) != v4))
        return ncm_fail(error, "the group is IPv%c, so \"sender\" must be such an address, not %s",
                        v4 ? '4' : '6', join->sender);
    fd = open_deaf(join);
    if (bind_and_join(fd, join, join->sender[0] ? &sender : NULL, replaced, error)) {
        udp_adopt(udp, fd);
        return true;
    }
    if (fd >= 0)
        close(fd);
    return false;
}

bool group_is_source_specific(const struct ncm_endpoint *group)
{
    const uint8_t *ip = group->ip;

    return ncm_endpoint_is_v4(group) ? ip[NCM_V4_AT] == 232
                                     : ip[0] == 0xff && ip[1] >> 4 == 3 && !ip[2] && !ip[3];
}
