#include "host.h"

#include <unistd.h>

#include "handle.h"
#include "io/netlink.h"

struct known {
    char asked[sizeof((struct ncm_address *)0)->host];
    struct interface_state state;
};

struct host {
    uv_poll_t poll;
    int any;                         /* a socket through which to ask about interfaces */
    struct netlink *requests, *news; /* NULL where netlink is forbidden */
    void (*deleted)(void *context, unsigned index);
    void *context;
    struct known *known;
    unsigned n_known;
};

static void read_deletion(const struct nlmsghdr *message, void *context)
{
    const struct ifinfomsg *interface = mnl_nlmsg_get_payload(message);
    struct host *host = context;

    /* A port that leaves a bridge is "deleted" too, but in the bridge's family. */
    if (message->nlmsg_type == RTM_DELLINK && interface->ifi_family == AF_UNSPEC)
        host->deleted(host->context, (unsigned)interface->ifi_index);
}

static void hear_news(struct host *host)
{
    if (host->news && !netlink_hear(host->news, host->requests, read_deletion, host))
        host->deleted(host->context, 0);
}

static void on_news(uv_poll_t *poll, int status, int events)
{
    (void)events;
    hear_news(poll->data);
    if (status < 0) /* libuv has stopped polling, since news was missed */
        uv_poll_start(poll, UV_READABLE, on_news);
}

struct host *host_create(uv_loop_t *loop, void (*deleted)(void *context, unsigned index),
                         void *context)
{
    struct host *host = ncm_alloc(1, sizeof *host);
    struct ncm_error ignored;

    *host = (struct host){.any = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0),
                          .requests = netlink_open(NULL, 0, &ignored),
                          .deleted = deleted,
                          .context = context};
    if (host->requests)
        host->news = netlink_open(&(int){RTNLGRP_LINK}, 1, &ignored);
    if (host->news) {
        uv_poll_init(loop, &host->poll, netlink_fd(host->news));
        host->poll.data = host;
        uv_poll_start(&host->poll, UV_READABLE, on_news);
    }
    return host;
}

void host_destroy(struct host *host)
{
    struct netlink *news = host->news;

    free(host->known);
    if (host->any >= 0)
        close(host->any);
    netlink_close(host->requests);
    if (!news) {
        free(host);
        return;
    }
    handle_close(&host->poll, host);
    netlink_close(news);
}

void host_refresh(struct host *host)
{
    hear_news(host);
    free(host->known);
    host->known = NULL;
    host->n_known = 0;
}

const struct interface_state *host_interface(struct host *host, const char *name)
{
    struct known *known;

    for (unsigned i = 0; i < host->n_known; i++)
        if (strcmp(host->known[i].asked, name) == 0)
            return &host->known[i].state;
    known = NCM_APPEND(host->known, host->n_known);
    ncm_copy_text(known->asked, sizeof known->asked, name);
    interface_look_up(&known->state, host->any, name);
    return &known->state;
}

static void read_way_out(const struct nlmsghdr *message, void *index)
{
    *(unsigned *)index = netlink_u32(netlink_find(message, sizeof(struct rtmsg), RTA_OIF), 0);
}

/* As `ip route get` does. Returns the interface's index, or 0. */
static unsigned ask_way_out(struct netlink *netlink, const struct ncm_endpoint *remote)
{
    size_t from = ncm_endpoint_is_v4(remote) ? NCM_V4_AT : 0, size = sizeof remote->ip - from;
    struct rtmsg header = {.rtm_family = from ? AF_INET : AF_INET6,
                           .rtm_dst_len = (uint8_t)(8 * size)};
    unsigned index = 0;

    mnl_attr_put(netlink_begin(netlink, RTM_GETROUTE, 0, &header, sizeof header), RTA_DST, size,
                 remote->ip + from);
    netlink_ask(netlink, read_way_out, &index);
    return index;
}

const struct interface_state *host_interface_to(struct host *host,
                                                const struct ncm_endpoint *remote)
{
    unsigned index = host->requests ? ask_way_out(host->requests, remote) : 0;
    char number[NCM_INTERFACE_SIZE];

    snprintf(number, sizeof number, "%u", index);
    return index ? host_interface(host, number) : NULL;
}
