/*
 * Owns the device's descriptor, so the kernel removes the device, its addresses and its routes
 * however the daemon ends. The host is looked at again only when the kernel's news calls for it.
 */
#include "device.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "device_bypass.h"
#include "device_host.h"
#include "handle.h"
#include "io/clock.h"
#include "io/endpoint.h"
#include "io/tun.h"
#include "util/rate_limit.h"

/* 12 ms at 1 Gbit/s. Nothing manages this queue, so when the daemon is the limit it adds delay. */
#define BACKLOG_PACKETS 1024

/* A change is often several steps, as `ip address flush` is. It is left this long to finish. */
#define SETTLE_MS 50

/* Against a program that undoes each repair, or a table that never rests. */
#define REPAIR_BURST 10
#define REPAIR_GAP_US NCM_SECOND

/* A problem whose end makes no news is looked at again after 1, 2, 4 and then so many seconds. */
#define LONGEST_RETRY_S 8

#define LOG_BURST 6
#define LOG_GAP_US (10 * NCM_SECOND)

/* One life of the device. */
struct tun {
    uv_poll_t poll;
    int fd;
    struct tun_queue *queue;
    unsigned index;
    struct netdev netdev; /* as last seen */
    uint64_t overflows;
};

/* The routing sockets, which only a node with a tunnel has. */
struct kernel {
    uv_poll_t poll;
    struct netlink *requests, *news;
};

struct device {
    uv_loop_t *loop;
    uv_poll_cb on_readable;
    struct ncm_logger logger;
    struct kernel *kernel;
    struct tun *tun, *prepared_tun; /* `tun` is NULL too while it cannot be made again */
    struct device_layout *layout, *prepared_layout;

    uv_timer_t settle;
    bool touched; /* the host may not match the layout */
    struct ncm_error problem;
    unsigned retry_s, waited_s;
    struct ncm_rate_limit repair_limit, log_limit;

    bool offload;
    struct tun_losses losses;
    uint64_t earlier_overflows;
};

static struct tun *open_tun(struct device *device, const struct device_layout *layout,
                            struct ncm_error *error)
{
    struct tun *tun = ncm_alloc(1, sizeof *tun);

    ncm_copy_text(tun->netdev.name, sizeof tun->netdev.name, device_layout_name(layout));
    tun->fd = tun_open(tun->netdev.name, TUN_PACKETS, BACKLOG_PACKETS, error);
    if (tun->fd < 0) {
        free(tun);
        return NULL;
    }
    tun->queue = tun_queue_create(tun->fd, &device->losses);
    tun->index = if_nametoindex(tun->netdev.name);
    netdev_shun_multicast(device->kernel->requests, tun->index);
    uv_poll_init(device->loop, &tun->poll, tun->fd);
    /* libuv stops by itself at the error that a deleted device gives. */
    uv_poll_start(&tun->poll, UV_READABLE, device->on_readable);
    return tun;
}

static void close_tun(struct tun *tun)
{
    if (!tun)
        return;
    tun_queue_destroy(tun->queue);
    handle_close(&tun->poll, tun);
    close(tun->fd);
}

/* What the kernel has dropped at the device's queue. The count is kept, as the device may go. */
static uint64_t overflows(const struct device *device)
{
    struct tun *tun = device->tun;
    struct netdev now;

    if (tun && netdev_get(device->kernel->requests, tun->index, &now) == 0)
        tun->overflows = now.tx_dropped;
    return device->earlier_overflows + (tun ? tun->overflows : 0);
}

static void remove_device(struct device *device)
{
    if (!device->tun)
        return;
    device->earlier_overflows = overflows(device);
    close_tun(device->tun);
    device->tun = NULL;
    device_bypass_sweep(device->kernel->requests);
}

static bool may_log(struct device *device)
{
    return ncm_rate_limit_allows(&device->log_limit, LOG_GAP_US, LOG_BURST, clock_now_us());
}

static void set_problem(struct device *device, const struct ncm_error *problem)
{
    if (strcmp(problem->text, device->problem.text) != 0) {
        device->retry_s = 0;
        if (may_log(device))
            ncm_log(&device->logger, problem->text[0] ? NCM_LOG_WARNING : NCM_LOG_INFO,
                    "tunnel device: %s", problem->text[0] ? problem->text : "in order again");
    }
    device->problem = *problem;
    device->retry_s = NCM_CLAMP(2 * device->retry_s, 1, LONGEST_RETRY_S);
    device->waited_s = 0;
}

/* Whether the device is there. One that was moved to another namespace is lost too. */
static bool look(struct device *device)
{
    struct netdev now;
    int failure = device->tun ? netdev_get(device->kernel->requests, device->tun->index, &now) : 0;

    if (device->tun && !failure)
        device->tun->netdev = now;
    if (failure == ENODEV) {
        if (may_log(device))
            ncm_log(&device->logger, NCM_LOG_WARNING, "%s has gone, and is made again",
                    device->tun->netdev.name);
        remove_device(device);
    }
    return device->tun;
}

static void apply(struct device *device, const struct device_layout *former)
{
    struct ncm_error problem = {""};

    device->touched = false;
    if (!look(device))
        device->tun = open_tun(device, device->layout, &problem);
    if (device->tun) {
        tun_queue_offload(device->tun->queue, device->offload);
        device_host_apply(device->kernel->requests, device->tun->index, &device->tun->netdev,
                          device->layout, former, &problem);
    }
    set_problem(device, &problem);
}

static void repair(struct device *device)
{
    if (device->layout && device->touched &&
        ncm_rate_limit_allows(&device->repair_limit, REPAIR_GAP_US, REPAIR_BURST, clock_now_us()))
        apply(device, NULL);
}

static void on_settled(uv_timer_t *timer)
{
    repair(timer->data);
}

static void read_news(const struct nlmsghdr *message, void *context)
{
    struct device *device = context;

    if (device->tun && device_host_is_touched(message, device->tun->index, device->layout))
        device->touched = true;
}

static void on_news(uv_poll_t *poll, int status, int events)
{
    struct device *device = poll->data;

    (void)events;
    if (!netlink_hear(device->kernel->news, device->kernel->requests, read_news, device))
        device->touched = true;
    if (device->touched && !uv_is_active((uv_handle_t *)&device->settle))
        uv_timer_start(&device->settle, on_settled, SETTLE_MS, 0);
    /* Lost news is an error, at which libuv stops polling. Reading has cleared it. */
    if (status < 0)
        uv_poll_start(poll, UV_READABLE, on_news);
}

static bool open_kernel(struct device *device, struct ncm_error *error)
{
    static const int groups[] = {RTNLGRP_LINK,       RTNLGRP_IPV4_IFADDR, RTNLGRP_IPV6_IFADDR,
                                 RTNLGRP_IPV4_ROUTE, RTNLGRP_IPV6_ROUTE,  RTNLGRP_IPV4_RULE,
                                 RTNLGRP_IPV6_RULE};
    struct netlink *requests = netlink_open(NULL, 0, error);
    struct netlink *news = requests ? netlink_open(groups, NCM_COUNT(groups), error) : NULL;

    if (!news) {
        netlink_close(requests);
        return false;
    }
    device->kernel = ncm_alloc(1, sizeof *device->kernel);
    *device->kernel = (struct kernel){.requests = requests, .news = news};
    uv_poll_init(device->loop, &device->kernel->poll, netlink_fd(news));
    device->kernel->poll.data = device;
    uv_poll_start(&device->kernel->poll, UV_READABLE, on_news);
    return true;
}

/* Leaves the host as it was found. */
static void withdraw(struct device *device)
{
    struct kernel *kernel = device->kernel;

    if (!kernel)
        return;
    remove_device(device);
    handle_close(&kernel->poll, kernel);
    netlink_close(kernel->requests);
    netlink_close(kernel->news);
    free(device->layout);
    device->kernel = NULL;
    device->layout = NULL;
    device->problem.text[0] = '\0';
}

struct device *device_create(uv_loop_t *loop, const struct ncm_logger *logger,
                             uv_poll_cb on_readable)
{
    struct device *device = ncm_alloc(1, sizeof *device);

    device->loop = loop;
    device->logger = *logger;
    device->on_readable = on_readable;
    uv_timer_init(loop, &device->settle);
    device->settle.data = device;
    return device;
}

void device_destroy(struct device *device)
{
    withdraw(device);
    handle_close(&device->settle, device);
}

bool device_prepare(struct device *device, const struct ncm_node_config *config,
                    struct ncm_error *error)
{
    struct ncm_error cause;

    if (!config->n_tunnels)
        return true;
    device->prepared_layout = device_layout_create(config);
    if ((device->kernel || open_kernel(device, &cause)) &&
        device_host_check(device->kernel->requests, device->tun ? device->tun->index : 0,
                          device->prepared_layout, device->layout, &cause) &&
        (device->tun || (device->prepared_tun = open_tun(device, device->prepared_layout, &cause))))
        return true;
    return ncm_fail(error, "tunnel device: %s", cause.text);
}

/* Look-ups are the host's traffic, and not the links', so no rule keeps them out of the tunnel. */
static void warn_of_look_ups(const struct device *device, const struct ncm_node_config *config)
{
    struct ncm_endpoints list;
    bool takes_all = false;

    for (unsigned i = 0; i < config->n_routes; i++)
        takes_all |= config->routes[i].length == 0;
    for (unsigned i = 0; i < config->n_neighbors && takes_all; i++) {
        const struct ncm_address *address = &config->neighbors[i].address;

        if (address->host[0] && !endpoint_parse(address, &list)) {
            ncm_log(&device->logger, NCM_LOG_WARNING,
                    "a tunnel takes the default route, so %s resolves only while it is up, unless "
                    "the name server is on the LAN or has a route of its own; an IP address or a "
                    "line in /etc/hosts avoids this",
                    address->host);
            return;
        }
    }
}

void device_adopt(struct device *device, const struct ncm_node_config *config)
{
    struct device_layout *former = device->layout;

    if (!config->n_tunnels) {
        withdraw(device);
        return;
    }
    if (device->prepared_tun) {
        device->tun = device->prepared_tun;
        device_bypass_sweep(device->kernel->requests);
    }
    device->offload = config->offload;
    device->layout = device->prepared_layout;
    device->prepared_layout = NULL;
    device->prepared_tun = NULL;
    apply(device, former);
    free(former);
    warn_of_look_ups(device, config);
}

void device_abandon(struct device *device)
{
    close_tun(device->prepared_tun);
    free(device->prepared_layout);
    device->prepared_tun = NULL;
    device->prepared_layout = NULL;
    if (!device->layout)
        withdraw(device);
}

void device_tend(struct device *device, const struct ncm_node_config *config)
{
    (void)config;
    if (device->problem.text[0] && ++device->waited_s >= device->retry_s)
        device->touched = true;
    repair(device);
}

struct tun_queue *device_queue(const struct device *device)
{
    return device->tun ? device->tun->queue : NULL;
}

void device_write(struct device *device, const uint8_t *packet, size_t length)
{
    if (device->tun)
        tun_queue_write(device->tun->queue, packet, length);
    else
        device->losses.unwritten++;
}

static void describe_addresses(struct ncm_device_status *status, const struct device *device)
{
    char text[NCM_PREFIX_TEXT_SIZE];

    for (unsigned i = 0; i < device->layout->device.n_ips; i++) {
        const struct ncm_prefix *ip = &device->layout->device.ips[i];
        size_t used = strlen(status->ip);

        if (!ip->v6 || device->tun->netdev.ipv6)
            snprintf(status->ip + used, sizeof status->ip - used, "%s%s", used ? ", " : "",
                     ncm_prefix_text(text, ip));
    }
}

void device_describe(const struct device *device, struct ncm_status *status)
{
    status->device = (struct ncm_device_status){.detail = device->problem};
    if (device->tun) {
        ncm_copy_text(status->device.name, sizeof status->device.name, device->tun->netdev.name);
        status->device.mtu = device->tun->netdev.mtu;
        describe_addresses(&status->device, device);
    }
    ncm_status_add_drop(status, "tunnel_write_failed", device->losses.unwritten);
    ncm_status_add_drop(status, "tunnel_malformed", device->losses.malformed);
    ncm_status_add_drop(status, "tunnel_buffer_full", overflows(device));
}
