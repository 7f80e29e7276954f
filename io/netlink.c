#include "io/netlink.h"

#include <errno.h>
#include <stdalign.h>
#include <stdlib.h>
#include <string.h>

/* The most that the kernel puts in one datagram of a dump. */
#define BUFFER_BYTES 32768

/* A routing daemon may never stop talking, and the traffic waits meanwhile. */
#define NEWS_BATCH 256

struct netlink {
    struct mnl_socket *socket;
    uint32_t sequence;
    alignas(struct nlmsghdr) char request[BUFFER_BYTES];
    alignas(struct nlmsghdr) char answer[BUFFER_BYTES];
};

struct netlink *netlink_open(const int *groups, size_t n_groups, struct ncm_error *error)
{
    struct netlink *netlink = ncm_alloc(1, sizeof *netlink);

    netlink->socket = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC | SOCK_NONBLOCK);
    if (!netlink->socket || mnl_socket_bind(netlink->socket, 0, MNL_SOCKET_AUTOPID) < 0) {
        ncm_fail(error, "cannot open a routing socket: %s; allow the daemon AF_NETLINK sockets",
                 strerror(errno));
        netlink_close(netlink);
        return NULL;
    }
    for (size_t i = 0; i < n_groups; i++) {
        int group = groups[i];

        mnl_socket_setsockopt(netlink->socket, NETLINK_ADD_MEMBERSHIP, &group, sizeof group);
    }
    return netlink;
}

void netlink_close(struct netlink *netlink)
{
    if (netlink && netlink->socket)
        mnl_socket_close(netlink->socket);
    free(netlink);
}

int netlink_fd(const struct netlink *netlink)
{
    return mnl_socket_get_fd(netlink->socket);
}

struct nlmsghdr *netlink_begin(struct netlink *netlink, uint16_t type, uint16_t flags,
                               const void *header, size_t size)
{
    struct nlmsghdr *message = mnl_nlmsg_put_header(netlink->request);

    message->nlmsg_type = type;
    message->nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK | flags;
    message->nlmsg_seq = ++netlink->sequence;
    memcpy(mnl_nlmsg_put_extra_header(message, size), header, size);
    return message;
}

static int receive(struct netlink *netlink)
{
    return (int)mnl_socket_recvfrom(netlink->socket, netlink->answer, sizeof netlink->answer);
}

/* Not mnl_cb_run(), which gives up on a dump of a table that changes, and leaves the rest unread.
 */
int netlink_ask(struct netlink *netlink, netlink_reader *read, void *context)
{
    const struct nlmsghdr *message = (const void *)netlink->request;
    int left;

    if (mnl_socket_sendto(netlink->socket, message, message->nlmsg_len) < 0)
        return errno;
    while ((left = receive(netlink)) >= 0) {
        for (message = (const void *)netlink->answer; mnl_nlmsg_ok(message, left);
             message = mnl_nlmsg_next(message, &left)) {
            if (message->nlmsg_seq != netlink->sequence)
                continue;
            if (message->nlmsg_type == NLMSG_ERROR || message->nlmsg_type == NLMSG_DONE)
                return -*(const int *)mnl_nlmsg_get_payload(message);
            if (read)
                read(message, context);
        }
    }
    return errno;
}

bool netlink_hear(struct netlink *netlink, const struct netlink *own, netlink_reader *read,
                  void *context)
{
    for (unsigned i = 0; i < NEWS_BATCH; i++) {
        int left = receive(netlink);

        if (left < 0)
            return errno == EAGAIN;
        for (const struct nlmsghdr *message = (const void *)netlink->answer;
             mnl_nlmsg_ok(message, left); message = mnl_nlmsg_next(message, &left))
            if (message->nlmsg_pid != mnl_socket_get_portid(own->socket))
                read(message, context);
    }
    return true;
}

static const struct nlattr *find(const struct nlattr *attribute, const char *end, uint16_t type)
{
    for (; mnl_attr_ok(attribute, (int)(end - (const char *)attribute));
         attribute = mnl_attr_next(attribute))
        if (mnl_attr_get_type(attribute) == type)
            return attribute;
    return NULL;
}

const struct nlattr *netlink_find(const struct nlmsghdr *message, size_t size, uint16_t type)
{
    return find(mnl_nlmsg_get_payload_offset(message, size), mnl_nlmsg_get_payload_tail(message),
                type);
}

const struct nlattr *netlink_find_nested(const struct nlattr *nest, uint16_t type)
{
    return nest ? find(mnl_attr_get_payload(nest), (const char *)nest + nest->nla_len, type) : NULL;
}

uint32_t netlink_u32(const struct nlattr *attribute, uint32_t if_absent)
{
    return attribute && mnl_attr_validate(attribute, MNL_TYPE_U32) == 0
               ? mnl_attr_get_u32(attribute)
               : if_absent;
}

struct ncm_prefix netlink_prefix(const struct nlattr *attribute, uint8_t family, uint8_t length)
{
    struct ncm_prefix prefix = {.length = length, .v6 = family == AF_INET6};

    if (attribute)
        memcpy(prefix.ip, mnl_attr_get_payload(attribute),
               NCM_MIN(mnl_attr_get_payload_len(attribute), sizeof prefix.ip));
    return prefix;
}

void netlink_put_ip(struct nlmsghdr *message, uint16_t type, const struct ncm_prefix *prefix)
{
    mnl_attr_put(message, type, ncm_prefix_most_bits(prefix) / 8, prefix->ip);
}
