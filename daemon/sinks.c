#include "sinks.h"

#include <stdlib.h>

#include "io/clock.h"
#include "outlet.h"
#include "util/rate_limit.h"

/* A check for a loop takes a dozen system calls, and the traffic waits meanwhile. */
#define GUARDED_A_SECOND 64

/* The status has the problem of every sink, and the log only so many. */
#define LOG_BURST 32
#define LOG_GAP_US NCM_SECOND

struct sink {
    struct ncm_sink_config config;
    struct ncm_endpoint resolved; /* what `deliver` was when it was last aimed */
    struct udp_way guarded;       /* the way that `loop` is about */
    enum loop loop;
    enum ncm_sink_state held; /* why it is held back; NCM_SINK_OK if it is not */
    struct ncm_error why_held;
    uint64_t held_datagrams;
    struct outlet outlet;
    enum ncm_sink_state logged;
};

struct sinks {
    struct host *host;
    const struct resolver *resolver;
    const struct loop_guard *guard;
    struct outlets outlets;
    struct sink **at;
    unsigned count;
    unsigned next_guarded;
    uint64_t held_datagrams[NCM_SINK_STATES]; /* by why */
    struct ncm_rate_limit log_limit;
    bool told_of_sharing;
};

struct sinks *sinks_create(struct host *host, const struct resolver *resolver,
                           const struct loop_guard *guard, const struct ncm_logger *logger,
                           struct ncm_error *error)
{
    struct sinks *all = ncm_alloc(1, sizeof *all);

    *all = (struct sinks){.host = host, .resolver = resolver, .guard = guard};
    if (outlets_open(&all->outlets, logger, error))
        return all;
    free(all);
    return NULL;
}

/* Any of them may be NULL. */
static void free_sinks(struct sink **sinks, unsigned count)
{
    for (unsigned i = 0; i < count; i++) {
        if (sinks[i])
            outlet_close(&sinks[i]->outlet);
        free(sinks[i]);
    }
    free(sinks);
}

void sinks_destroy(struct sinks *all)
{
    free_sinks(all->at, all->count);
    outlets_close(&all->outlets);
    free(all);
}

static enum ncm_sink_state find_way(struct sinks *all, struct sink *sink, struct udp_way *way)
{
    const char *name = sink->config.interface;
    const struct interface_state *interface;

    *way = (struct udp_way){.remote = sink->resolved, .ttl = sink->config.ttl};
    if (!sink->resolved.port)
        return NCM_SINK_UNRESOLVED;
    if (!name[0])
        name = address_zone(&sink->config.deliver);
    if (!name[0])
        return NCM_SINK_OK;
    interface = host_interface(all->host, name);
    way->interface = interface->index;
    way->remote = endpoint_in_zone(&sink->resolved, interface->index);
    sink->why_held = interface->problem;
    return interface->problem.text[0] ? NCM_SINK_NO_INTERFACE : NCM_SINK_OK;
}

static enum loop find_loop(struct sinks *all, const struct sink *sink, const struct udp_way *way)
{
    const struct interface_state *routed;

    if (!endpoint_is_group(&way->remote))
        return loop_guard_check(all->guard, sink->config.flow, &way->remote);
    routed = way->interface ? NULL : host_interface_to(all->host, &way->remote);
    return loop_guard_check_group(all->guard, sink->config.flow, &way->remote,
                                  routed ? routed->index : way->interface);
}

static enum ncm_sink_state avoid_loop(struct sinks *all, struct sink *sink, struct udp_way *way,
                                      bool check_anew)
{
    char text[ENDPOINT_TEXT_SIZE];

    if (check_anew || !ncm_endpoint_equal(&way->remote, &sink->guarded.remote) ||
        way->interface != sink->guarded.interface)
        sink->loop = find_loop(all, sink, way);
    sink->guarded = *way;
    way->unheard_here = sink->loop == LOOP_IF_HEARD_HERE;
    if (sink->loop != LOOP_CERTAIN)
        return NCM_SINK_OK;
    ncm_fail(&sink->why_held,
             "datagrams would loop for ever, so none is delivered: the source of flow %s "
             "listens on %s; give \"deliver\" or \"listen\" another port%s",
             sink->config.flow, endpoint_text(text, &way->remote),
             endpoint_is_group(&way->remote) ? ", or each an \"interface\" of its own" : "");
    return NCM_SINK_LOOP;
}

static void aim(struct sinks *all, unsigned number, bool check_for_loop)
{
    struct sink *sink = all->at[number];
    struct ncm_error shortage = {""};
    struct udp_way way;

    sink->resolved = resolver_sink(all->resolver, number)->route.remote;
    sink->held = find_way(all, sink, &way);
    if (sink->held == NCM_SINK_OK)
        sink->held = avoid_loop(all, sink, &way, check_for_loop);
    else
        sink->guarded = (struct udp_way){0};
    if (sink->held != NCM_SINK_OK) {
        outlet_close(&sink->outlet);
    } else if (!outlet_aim(&sink->outlet, &way, &shortage)) {
        sink->held = NCM_SINK_REFUSED;
        sink->why_held = shortage;
    } else if (shortage.text[0] && !all->told_of_sharing) {
        all->told_of_sharing = true;
        ncm_log(&all->outlets.logger, NCM_LOG_WARNING,
                "some sinks share a socket, where a stuck one harms the others: %s", shortage.text);
    }
}

/* The resolver answers when it will. */
static void follow_resolver(struct sinks *all, unsigned number)
{
    if (!ncm_endpoint_equal(&all->at[number]->resolved,
                            &resolver_sink(all->resolver, number)->route.remote))
        aim(all, number, true);
}

static enum ncm_sink_state state_of(const struct sink *sink)
{
    return sink->held != NCM_SINK_OK ? sink->held : sink->outlet.state;
}

static void explain(const struct sinks *all, unsigned number, struct ncm_error *detail)
{
    const struct sink *sink = all->at[number];

    if (state_of(sink) == NCM_SINK_OK || sink->held == NCM_SINK_UNRESOLVED)
        *detail = resolver_sink(all->resolver, number)->problem;
    else if (sink->held != NCM_SINK_OK)
        *detail = sink->why_held;
    else
        outlet_explain(&sink->outlet, detail);
}

/* The resolver logs its own problems. */
static void log_change(struct sinks *all, unsigned number)
{
    struct sink *sink = all->at[number];
    enum ncm_sink_state state = state_of(sink);
    struct ncm_error detail;

    if (state == sink->logged || state == NCM_SINK_UNRESOLVED)
        return;
    sink->logged = state;
    if (!ncm_rate_limit_allows(&all->log_limit, LOG_GAP_US, LOG_BURST, clock_now_us()))
        return;
    explain(all, number, &detail);
    if (state == NCM_SINK_OK)
        ncm_log(&all->outlets.logger, NCM_LOG_INFO, "sink %s: delivering again", sink->config.flow);
    else
        ncm_log(&all->outlets.logger, state == NCM_SINK_LOOP ? NCM_LOG_ERROR : NCM_LOG_WARNING,
                "sink %s: %s", sink->config.flow, detail.text);
}

void sinks_tend(struct sinks *all, bool sources_moved)
{
    sinks_flush(all);
    for (unsigned i = 0; i < all->count; i++) {
        unsigned turn = (i + all->count - all->next_guarded % all->count) % all->count;

        aim(all, i, sources_moved || turn < GUARDED_A_SECOND);
        outlet_settle(&all->at[i]->outlet);
        log_change(all, i);
    }
    all->next_guarded += GUARDED_A_SECOND;
}

static struct sink *take_sink(struct sink **sinks, unsigned count, const char *flow)
{
    for (unsigned i = 0; i < count; i++) {
        struct sink *sink = sinks[i];

        if (sink && strcmp(sink->config.flow, flow) == 0) {
            sinks[i] = NULL;
            return sink;
        }
    }
    return NULL;
}

void sinks_configure(struct sinks *all, const struct ncm_node_config *config)
{
    struct sink **sinks = ncm_alloc(config->n_sinks, sizeof(struct sink *));

    sinks_flush(all);
    outlets_configure(&all->outlets, config);
    for (unsigned i = 0; i < config->n_sinks; i++) {
        sinks[i] = take_sink(all->at, all->count, config->sinks[i].flow);
        if (!sinks[i]) {
            sinks[i] = ncm_alloc(1, sizeof *sinks[i]);
            outlet_init(&sinks[i]->outlet, &all->outlets);
        }
        sinks[i]->config = config->sinks[i];
        outlet_configure(&sinks[i]->outlet);
    }
    free_sinks(all->at, all->count);
    all->at = sinks;
    all->count = config->n_sinks;
    sinks_tend(all, true);
}

unsigned sinks_sockets(const struct sinks *all)
{
    return all->outlets.n_sockets;
}

void sinks_deliver(struct sinks *all, unsigned number, const uint8_t *datagram, size_t length)
{
    struct sink *sink = all->at[number];

    follow_resolver(all, number);
    if (sink->held == NCM_SINK_OK) {
        outlet_send(&sink->outlet, datagram, length);
    } else {
        sink->held_datagrams++;
        all->held_datagrams[sink->held]++;
    }
}

void sinks_flush(struct sinks *all)
{
    outbox_flush(all->outlets.outbox);
}

void sinks_count(const struct sinks *all, struct ncm_status *status)
{
    for (unsigned i = 0; i < status->n_sinks; i++) {
        const struct outlet *outlet = &all->at[i]->outlet;
        struct ncm_sink_status *out = &status->sinks[i];

        out->counters.datagrams = outlet->datagrams;
        out->counters.bytes = outlet->bytes;
        out->pending = outlet->client.datagrams;
        out->dropped = outlet->dropped + all->at[i]->held_datagrams;
    }
}

void sinks_describe(struct sinks *all, struct ncm_status *status)
{
    const uint64_t *held = all->held_datagrams;

    sinks_flush(all);
    for (unsigned i = 0; i < status->n_sinks; i++) {
        struct ncm_sink_status *out = &status->sinks[i];
        struct sink *sink = all->at[i];

        follow_resolver(all, i);
        outlet_settle(&sink->outlet);
        if (sink->resolved.port)
            endpoint_text(out->endpoint,
                          sink->guarded.remote.port ? &sink->guarded.remote : &sink->resolved);
        memcpy(out->interface, sink->config.interface, sizeof out->interface);
        out->ttl = sink->config.ttl;
        out->state = state_of(sink);
        explain(all, i, &out->detail);
    }
    sinks_count(all, status);
    ncm_status_add_drop(status, "sink_unresolved", held[NCM_SINK_UNRESOLVED]);
    ncm_status_add_drop(status, "sink_loop", held[NCM_SINK_LOOP]);
    ncm_status_add_drop(status, "sink_send_failed",
                        all->outlets.refused + held[NCM_SINK_NO_INTERFACE] +
                            held[NCM_SINK_REFUSED]);
    ncm_status_add_drop(status, "sink_no_answer", all->outlets.unanswered);
}
