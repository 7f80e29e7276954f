/*
 * Every socket that a new configuration needs is opened beside the running ones. Only when all
 * are in hand does anything change. A socket whose address stays is kept, with what it holds.
 */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "daemon.h"
#include "descriptors.h"
#include "io/clock.h"
#include "io/control_socket.h"

/* A check for a loop takes a dozen system calls, and the traffic waits meanwhile. */
#define GUARDED_A_SECOND 64

/* The status names every sink that is held back, and the log only so many. */
#define LOOP_LOG_BURST 32
#define LOOP_LOG_GAP_US NCM_SECOND

/*
 * What has been newly opened: NULL or -1 where the running socket stays, or none is wanted.
 * `sources` has every source's reader, and those that stay are the ones already polled.
 */
struct opened {
    struct reader *link, *sources[NCM_MAX_FLOWS];
    int control, metrics;
    bool stays[NCM_MAX_FLOWS]; /* by running source, whether its socket does */
};

static int find_source(const struct ncm_node_config *config, const struct ncm_address *address)
{
    for (unsigned i = 0; i < config->n_sources; i++)
        if (ncm_address_equal(&config->sources[i].listen, address))
            return (int)i;
    return -1;
}

/* A running socket on this port that the new configuration gives up, or -1. */
static int given_up(const struct daemon *daemon, const struct ncm_node_config *config,
                    const struct opened *opened, uint16_t port)
{
    const struct ncm_node_config *old = &daemon->config;

    if (daemon->link && old->listen.port == port &&
        !ncm_address_equal(&old->listen, &config->listen))
        return daemon->link->udp.fd;
    for (unsigned i = 0; i < old->n_sources; i++)
        if (old->sources[i].listen.port == port && !opened->stays[i])
            return daemon->sources[i]->udp.fd;
    return -1;
}

static struct reader *open_reader(const struct daemon *daemon, const struct ncm_node_config *config,
                                  const struct opened *opened, const struct ncm_address *address,
                                  struct ncm_error *error)
{
    struct reader *reader = ncm_alloc(1, sizeof *reader);

    if (udp_open(&reader->udp, address, given_up(daemon, config, opened, address->port), error))
        return reader;
    free(reader);
    return NULL;
}

/* Gives each source the running socket of its address, and returns how many have none. */
static unsigned keep_readers(const struct daemon *daemon, const struct ncm_node_config *config,
                             struct opened *opened)
{
    unsigned missing = 0;

    for (unsigned i = 0; i < config->n_sources; i++) {
        int old = find_source(&daemon->config, &config->sources[i].listen);

        /* Of two sources with one address, the second fails to bind. */
        if (old < 0 || opened->stays[old]) {
            missing++;
        } else {
            opened->stays[old] = true;
            opened->sources[i] = daemon->sources[old];
        }
    }
    return missing;
}

static bool open_readers(const struct daemon *daemon, const struct ncm_node_config *config,
                         struct opened *opened, struct ncm_error *error)
{
    unsigned missing = keep_readers(daemon, config, opened);
    struct ncm_error cause;

    if (!descriptors_reserve(daemon->config.n_sources, missing, config->n_sources, error))
        return false;
    if (!ncm_address_equal(&daemon->config.listen, &config->listen)) {
        opened->link = open_reader(daemon, config, opened, &config->listen, error);
        if (!opened->link)
            return false;
    }
    for (unsigned i = 0; i < config->n_sources; i++) {
        const struct ncm_source_config *source = &config->sources[i];

        if (!opened->sources[i])
            opened->sources[i] = open_reader(daemon, config, opened, &source->listen, &cause);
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
        !open_readers(daemon, config, opened, error) ||
        !device_prepare(daemon->device, config, error))
        return false;
    if (config->metrics.host[0] && !ncm_address_equal(&daemon->config.metrics, &config->metrics)) {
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
    reader_close(opened->link);
    for (unsigned i = 0; i < NCM_MAX_FLOWS; i++)
        if (opened->sources[i] && !opened->sources[i]->poll.loop)
            reader_close(opened->sources[i]);
    if (opened->metrics >= 0)
        close(opened->metrics);
}

static void adopt_readers(struct daemon *daemon, const struct ncm_node_config *config,
                          struct opened *opened)
{
    if (opened->link || config->offload != daemon->config.offload ||
        config->settings.congestion != daemon->config.settings.congestion)
        egress_close_all(&daemon->egresses);
    if (opened->link) {
        reader_close(daemon->link);
        daemon->link = opened->link;
        udp_serve_links(&daemon->link->udp);
        pump_watch_link(daemon, daemon->link);
    }
    for (unsigned i = 0; i < config->n_sources; i++) {
        if (opened->sources[i]->poll.loop)
            daemon->sources[opened->sources[i]->source] = NULL;
        else
            pump_watch_source(daemon, opened->sources[i]);
        opened->sources[i]->source = i;
        udp_offload(&opened->sources[i]->udp, config->offload);
        udp_share_buffers(&opened->sources[i]->udp, config->n_sources);
    }
    for (unsigned i = 0; i < NCM_MAX_FLOWS; i++) {
        reader_close(daemon->sources[i]);
        daemon->sources[i] = opened->sources[i];
    }
    udp_offload(&daemon->link->udp, config->offload);
    udp_offer_ecn(&daemon->link->udp, config->settings.congestion);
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

static void check_for_loop(struct daemon *daemon, unsigned sink)
{
    const struct ncm_endpoint *remote = &resolver_sink(daemon->resolver, sink)->route.remote;
    const char *flow = daemon->config.sinks[sink].flow;
    struct ncm_error *looped = &daemon->looped[sink];
    char text[ENDPOINT_TEXT_SIZE];

    if (!remote->port || !loop_guard_finds(&daemon->guard, flow, remote)) {
        looped->text[0] = '\0';
    } else if (!looped->text[0]) {
        ncm_fail(looped,
                 "datagrams would loop for ever, so none is delivered: the source of flow %s "
                 "listens on %s; give \"deliver\" or \"listen\" another port",
                 flow, endpoint_text(text, remote));
        if (ncm_rate_limit_allows(&daemon->loop_log_limit, LOOP_LOG_GAP_US, LOOP_LOG_BURST,
                                  clock_now_us()))
            ncm_log(&daemon->logger, NCM_LOG_ERROR, "sink %s: %s", flow, looped->text);
    }
}

void configure_find_loops(struct daemon *daemon)
{
    for (unsigned i = 0; i < NCM_MIN(daemon->config.n_sinks, GUARDED_A_SECOND); i++) {
        daemon->next_guarded = (daemon->next_guarded + 1) % daemon->config.n_sinks;
        check_for_loop(daemon, daemon->next_guarded);
    }
}

static void guard_against_loops(struct daemon *daemon, const uint8_t *key)
{
    loop_guard_reset(&daemon->guard, key);
    for (unsigned i = 0; i < daemon->config.n_sources; i++)
        loop_guard_mark(&daemon->guard, daemon->config.sources[i].flow,
                        &daemon->sources[i]->udp.local);
    free(daemon->looped);
    daemon->looped = ncm_alloc(daemon->config.n_sinks, sizeof *daemon->looped);
    for (unsigned i = 0; i < daemon->config.n_sinks; i++)
        check_for_loop(daemon, i);
}

bool configure(struct daemon *daemon, const struct setup *setup, struct ncm_error *error)
{
    const struct ncm_node_config *config = &setup->config;
    struct opened opened = {.control = -1, .metrics = -1};
    struct ncm_node_io io = pump_io(daemon);

    if (!open_all(daemon, config, &opened, error)) {
        abandon(&opened);
        device_abandon(daemon->device);
        return false;
    }
    pump_flush(daemon);
    adopt_readers(daemon, config, &opened);
    adopt_servers(daemon, config, &opened);
    device_adopt(daemon->device, config);
    daemon->config = *config;
    if (daemon->node)
        ncm_node_configure(daemon->node, config, setup->key, clock_now_us());
    else
        daemon->node = ncm_node_create(config, setup->key, &io, clock_now_us());
    pump_refresh_egresses(daemon);
    resolver_configure(daemon->resolver, config, daemon->node, &daemon->link->udp.local);
    guard_against_loops(daemon, setup->key);
    snapshot_sample(daemon, true);
    return true;
}

void unconfigure(struct daemon *daemon)
{
    ncm_status_free(&daemon->samples[0]);
    ncm_status_free(&daemon->samples[1]);
    ncm_node_destroy(daemon->node);
    loop_guard_reset(&daemon->guard, NULL);
    free(daemon->looped);
    pump_flush(daemon);
    egress_close_all(&daemon->egresses);
    reader_close(daemon->link);
    for (unsigned i = 0; i < daemon->config.n_sources; i++)
        reader_close(daemon->sources[i]);
    server_close(&daemon->metrics);
    server_close(&daemon->control);
    control_socket_remove(daemon->config.control);
}
