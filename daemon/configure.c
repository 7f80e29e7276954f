/*
 * Every socket that a new configuration needs is opened beside the running ones. Only when all
 * are in hand does anything change. A socket whose address stays is kept, with what it holds.
 */
#include <string.h>
#include <unistd.h>

#include "daemon.h"
#include "handle.h"
#include "io/clock.h"
#include "io/control_socket.h"

/* What has been newly opened: NULL or -1 where the running socket stays, or none is wanted. */
struct opened {
    struct port *link, *sources[NCM_MAX_FLOWS];
    int control, metrics;
};

static int find_source(const struct ncm_node_config *config, const struct ncm_address *address)
{
    for (unsigned i = 0; i < config->n_sources; i++)
        if (address_equal(&config->sources[i].listen, address))
            return (int)i;
    return -1;
}

/* A running socket on this port that the new configuration gives up, or -1. */
static int given_up(const struct daemon *daemon, const struct ncm_node_config *config,
                    uint16_t port)
{
    const struct ncm_node_config *old = &daemon->config;

    if (daemon->link && old->listen.port == port && !address_equal(&old->listen, &config->listen))
        return daemon->link->udp.fd;
    for (unsigned i = 0; i < old->n_sources; i++)
        if (old->sources[i].listen.port == port && find_source(config, &old->sources[i].listen) < 0)
            return daemon->sources[i]->udp.fd;
    return -1;
}

static struct port *open_port(const struct daemon *daemon, const struct ncm_node_config *config,
                              const struct ncm_address *address, struct ncm_error *error)
{
    struct port *port = ncm_alloc(1, sizeof *port);

    if (udp_open(&port->udp, address, given_up(daemon, config, address->port), error))
        return port;
    free(port);
    return NULL;
}

static void close_port(struct port *port)
{
    int fd;

    if (!port)
        return;
    fd = port->udp.fd;
    if (port->poll.loop)
        handle_close(&port->poll, port);
    else
        free(port);
    close(fd);
}

static bool open_ports(const struct daemon *daemon, const struct ncm_node_config *config,
                       struct opened *opened, struct ncm_error *error)
{
    struct ncm_error cause;

    if (!address_equal(&daemon->config.listen, &config->listen)) {
        opened->link = open_port(daemon, config, &config->listen, error);
        if (!opened->link)
            return false;
    }
    for (unsigned i = 0; i < config->n_sources; i++) {
        const struct ncm_source_config *source = &config->sources[i];

        /* Of two sources with one address, the second fails to bind. */
        if (find_source(&daemon->config, &source->listen) >= 0 &&
            find_source(config, &source->listen) == (int)i)
            continue;
        opened->sources[i] = open_port(daemon, config, &source->listen, &cause);
        if (!opened->sources[i])
            return ncm_fail(error, "source %s: %s", source->flow, cause.text);
    }
    return true;
}

/* The control socket is checked first, for the clearest message, and made last: two copies that
 * start at once are then kept apart by the link port. */
static bool open_all(const struct daemon *daemon, const struct ncm_node_config *config,
                     struct opened *opened, struct ncm_error *error)
{
    bool new_control = strcmp(daemon->config.control, config->control) != 0;
    struct ncm_error cause;

    if ((new_control && !control_socket_vacant(config->control, error)) ||
        !open_ports(daemon, config, opened, error))
        return false;
    if (config->metrics.host[0] && !address_equal(&daemon->config.metrics, &config->metrics)) {
        opened->metrics =
            endpoint_bind(&config->metrics, SOCK_STREAM, server_socket(&daemon->metrics), &cause);
        if (opened->metrics < 0)
            return ncm_fail(error, "metrics: %s", cause.text);
    }
    if (new_control)
        opened->control = control_socket_listen(config->control, error);
    return !new_control || opened->control >= 0;
}

static void abandon(struct opened *opened)
{
    close_port(opened->link);
    for (unsigned i = 0; i < NCM_MAX_FLOWS; i++)
        close_port(opened->sources[i]);
    if (opened->metrics >= 0)
        close(opened->metrics);
}

static void adopt_ports(struct daemon *daemon, const struct ncm_node_config *config,
                        struct opened *opened)
{
    if (opened->link) {
        close_port(daemon->link);
        daemon->link = opened->link;
        udp_serve_links(&daemon->link->udp);
        pump_watch_link(daemon, daemon->link);
    }
    for (unsigned i = 0; i < config->n_sources; i++) {
        if (opened->sources[i]) {
            pump_watch_source(daemon, opened->sources[i]);
        } else {
            int old = find_source(&daemon->config, &config->sources[i].listen);

            opened->sources[i] = daemon->sources[old];
            daemon->sources[old] = NULL;
        }
        opened->sources[i]->source = i;
        udp_offload(&opened->sources[i]->udp, config->offload);
    }
    for (unsigned i = 0; i < NCM_MAX_FLOWS; i++) {
        close_port(daemon->sources[i]);
        daemon->sources[i] = opened->sources[i];
    }
    udp_offload(&daemon->link->udp, config->offload);
    udp_offload(&daemon->sink_sender, config->offload);
    daemon->link_sender = daemon->link->udp;
}

static void adopt_servers(struct daemon *daemon, const struct ncm_node_config *config,
                          const struct opened *opened)
{
    if (opened->metrics >= 0 || !config->metrics.host[0])
        server_listen(&daemon->metrics, opened->metrics);
    if (opened->control >= 0) {
        server_listen(&daemon->control, opened->control);
        if (daemon->node)
            control_socket_remove(daemon->config.control);
    }
}

bool configure(struct daemon *daemon, const struct setup *setup, struct ncm_error *error)
{
    const struct ncm_node_config *config = &setup->config;
    struct opened opened = {.control = -1, .metrics = -1};
    struct ncm_node_io io = pump_io(daemon);

    if (!open_all(daemon, config, &opened, error)) {
        abandon(&opened);
        return false;
    }
    pump_flush(daemon);
    adopt_ports(daemon, config, &opened);
    adopt_servers(daemon, config, &opened);
    daemon->config = *config;
    if (daemon->node)
        ncm_node_configure(daemon->node, config, setup->key, clock_now_us());
    else
        daemon->node = ncm_node_create(config, setup->key, &io, clock_now_us());
    resolver_configure(daemon->resolver, config, daemon->node, &daemon->link->udp.local);
    rates_restart(&daemon->rates, daemon->node);
    return true;
}

void unconfigure(struct daemon *daemon)
{
    ncm_node_destroy(daemon->node);
    pump_flush(daemon);
    close_port(daemon->link);
    for (unsigned i = 0; i < daemon->config.n_sources; i++)
        close_port(daemon->sources[i]);
    server_close(&daemon->metrics);
    server_close(&daemon->control);
    control_socket_remove(daemon->config.control);
}
