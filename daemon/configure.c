/*
 * Every socket that a new configuration needs is opened beside the running ones. Only when all
 * are in hand does anything change. A socket whose address stays is kept, with what it holds.
 *
 * At the start, an address that the host lacks may be yet to come, and is waited for. In a reload
 * it is more likely a mistake, and is refused.
 */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "daemon.h"
#include "descriptors.h"
#include "io/clock.h"
#include "io/control_socket.h"
#include "port.h"

#define LOG_GAP_US (10 * NCM_SECOND)
#define LOG_BURST 6

/* What has been newly opened: NULL or -1 where the running socket stays, or none is wanted. */
struct opened {
    struct reader *link;
    int control, metrics;
};

static bool open_readers(const struct daemon *daemon, const struct ncm_node_config *config,
                         struct opened *opened, struct ncm_error *error)
{
    unsigned missing = sources_plan(daemon->sources, config);
    const struct udp *given_up = daemon->link ? &daemon->link->udp : NULL;
    uint16_t port = config->listen.port;

    if (!descriptors_reserve(daemon->config.n_sources, missing, config->n_sources,
                             sinks_sockets(daemon->sinks), error))
        return false;
    if (ncm_address_equal(&daemon->config.listen, &config->listen))
        return sources_prepare(daemon->sources, NULL, !daemon->node, error);
    opened->link = port_open(daemon->host, &config->listen,
                             given_up && given_up->local.port == port
                                 ? given_up->fd
                                 : sources_given_up(daemon->sources, port),
                             !daemon->node, error);
    return opened->link && sources_prepare(daemon->sources, given_up, !daemon->node, error);
}

/* The control socket is checked first, for the clearest message, and made last: two copies that
 * start at once are then kept apart by the link port. */
static bool open_all(const struct daemon *daemon, const struct ncm_node_config *config,
                     struct opened *opened, struct ncm_error *error)
{
    bool new_control = strcmp(daemon->config.control, config->control) != 0;
    struct ncm_error cause;

    if ((new_control && !control_socket_vacant(config->control, error)) ||
        !open_readers(daemon, config, opened, error) ||
        !device_prepare(daemon->device, config, error))
        return false;
    if (config->metrics.host[0] && !ncm_address_equal(&daemon->config.metrics, &config->metrics)) {
        opened->metrics = endpoint_bind(&config->metrics, SOCK_STREAM,
                                        server_socket(&daemon->metrics), !daemon->node, &cause);
        if (opened->metrics < 0)
            return ncm_fail(error, "metrics: %s", cause.text);
    }
    if (new_control)
        opened->control = control_socket_listen(config->control, error);
    return !new_control || opened->control >= 0;
}

static void abandon(struct daemon *daemon, struct opened *opened)
{
    reader_close(opened->link);
    sources_abandon(daemon->sources);
    if (opened->metrics >= 0)
        close(opened->metrics);
}

/* `link` is NULL if the running socket stays. */
static void adopt_port(struct daemon *daemon, const struct ncm_node_config *config,
                       struct reader *link)
{
    if (link || config->offload != daemon->config.offload)
        egress_close_all(&daemon->egresses);
    if (link) {
        reader_close(daemon->link);
        daemon->link = link;
        udp_serve_links(&link->udp);
        pump_watch_link(daemon, link);
    }
    udp_offload(&daemon->link->udp, config->offload);
    udp_mark(&daemon->link->udp, config->settings.dscp, config->settings.congestion);
    daemon->link_sender = daemon->link->udp;
}

static void warn_of_late_metrics(struct daemon *daemon, int fd)
{
    union socket_address address = {0};
    struct ncm_endpoint local;
    struct ncm_error problem;

    getsockname(fd, &address.any, &(socklen_t){sizeof address});
    local = endpoint_from_socket(&address);
    if (!endpoint_check_local(&local, &problem))
        ncm_log(&daemon->logger, NCM_LOG_WARNING, "metrics: %s", problem.text);
}

static void adopt_servers(struct daemon *daemon, const struct ncm_node_config *config,
                          const struct opened *opened)
{
    if (opened->metrics >= 0)
        warn_of_late_metrics(daemon, opened->metrics);
    if (opened->metrics >= 0 || !config->metrics.host[0])
        server_listen(&daemon->metrics, opened->metrics);
    if (opened->control >= 0) {
        server_listen(&daemon->control, opened->control);
        if (daemon->node)
            control_socket_remove(daemon->config.control);
    }
}

static void follow_port(struct daemon *daemon)
{
    const struct ncm_node_config *config = &daemon->config;
    struct ncm_error problem = {""};
    struct reader *link = port_follow(daemon->host, &config->listen, daemon->link, &problem);

    if (link) {
        pump_flush(daemon);
        adopt_port(daemon, config, link);
        resolver_configure(daemon->resolver, config, daemon->node, &link->udp.local);
    }
    if (strcmp(problem.text, daemon->port_problem.text) != 0 &&
        ncm_rate_limit_allows(&daemon->port_log_limit, LOG_GAP_US, LOG_BURST, clock_now_us()))
        ncm_log(&daemon->logger, problem.text[0] ? NCM_LOG_WARNING : NCM_LOG_INFO,
                "the node's port %s%s", problem.text[0] ? "cannot be used: " : "can be used again",
                problem.text);
    daemon->port_problem = problem;
}

void configure_follow_host(struct daemon *daemon)
{
    bool sources_moved;

    host_refresh(daemon->host);
    if (!ncm_node_has_left(daemon->node))
        follow_port(daemon);
    pump_refresh_egresses(daemon);
    resolver_follow_zones(daemon->resolver);
    sources_moved = sources_tend(daemon->sources);
    if (sources_moved)
        sources_mark(daemon->sources, &daemon->guard);
    sinks_tend(daemon->sinks, sources_moved);
}

bool configure(struct daemon *daemon, const struct setup *setup, struct ncm_error *error)
{
    const struct ncm_node_config *config = &setup->config;
    struct opened opened = {.control = -1, .metrics = -1};
    struct ncm_node_io io = pump_io(daemon);

    host_refresh(daemon->host);
    if (!open_all(daemon, config, &opened, error)) {
        abandon(daemon, &opened);
        device_abandon(daemon->device);
        return false;
    }
    pump_flush(daemon);
    adopt_port(daemon, config, opened.link);
    sources_adopt(daemon->sources, config);
    adopt_servers(daemon, config, &opened);
    device_adopt(daemon->device, config);
    daemon->config = *config;
    if (daemon->node)
        ncm_node_configure(daemon->node, config, &setup->keys, clock_now_us());
    else
        daemon->node = ncm_node_create(config, &setup->keys, &io, clock_now_us());
    resolver_configure(daemon->resolver, config, daemon->node, &daemon->link->udp.local);
    follow_port(daemon);
    pump_refresh_egresses(daemon);
    loop_guard_reset(&daemon->guard, setup->keys.network);
    sources_mark(daemon->sources, &daemon->guard);
    sinks_configure(daemon->sinks, config);
    snapshot_sample(daemon, true);
    return true;
}

void unconfigure(struct daemon *daemon)
{
    ncm_status_free(&daemon->samples[0]);
    ncm_status_free(&daemon->samples[1]);
    ncm_node_destroy(daemon->node);
    loop_guard_reset(&daemon->guard, NULL);
    pump_flush(daemon);
    egress_close_all(&daemon->egresses);
    reader_close(daemon->link);
    server_close(&daemon->metrics);
    server_close(&daemon->control);
    control_socket_remove(daemon->config.control);
}
