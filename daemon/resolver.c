/*
 * Each look-up has a thread of its own and answers through a socket. libuv's pool runs two at a
 * time and is joined at exit, so one dead name server would hold up other names, and stopping.
 */
#include "resolver.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <string.h>
#include <unistd.h>

#include "handle.h"
#include "io/clock.h"
#include "util/rate_limit.h"

#define TICK_MS 250
#define LONGEST_RETRY_MS 2000
#define SINK_REFRESH_MS 10000

/* Sinks wait while so many look-ups are under way. Neighbours, which are few, never do. */
#define MAX_QUERIES 64

/* The status has the problem of every sink, and the log only so many. */
#define SINK_LOG_BURST 32
#define SINK_LOG_GAP_US NCM_SECOND

struct target {
    struct ncm_link_id id; /* of a sink: as if its flow were a neighbour */
    struct ncm_address address;
    struct ncm_endpoint local; /* of a link: where its socket is bound */
    bool has_bind;
    struct resolution resolution;
    bool numeric;   /* or not given: there is nothing to look up */
    uint64_t query; /* the look-up under way; 0: none */
    uint64_t due_ms, retry_ms;
};

struct answer {
    uint64_t query;
    struct ncm_endpoints list;
    struct ncm_error error;
};

/* Belongs to its thread, as does the descriptor. */
struct query {
    uint64_t number;
    struct ncm_address address;
    int reply_to;
};

struct resolver {
    uv_poll_t poll;
    uv_timer_t timer;
    int ends[2];
    struct host *host;
    struct ncm_logger logger;
    struct ncm_node *node;
    struct target *targets; /* neighbours, then sinks */
    unsigned n_neighbors, n_targets;
    uint64_t queries, answers;
    unsigned next_sink; /* the first to be given a look-up at the next tick */
    struct ncm_rate_limit sink_log_limit;
};

static void *run_query(void *argument)
{
    struct query *query = argument;
    struct answer answer = {.query = query->number};

    endpoint_lookup(&query->address, &answer.list, &answer.error);
    send(query->reply_to, &answer, sizeof answer, MSG_NOSIGNAL);
    close(query->reply_to);
    free(query);
    return NULL;
}

/* If the machine is short of threads or descriptors, the next tick tries again. */
static void start_query(struct resolver *resolver, struct target *target)
{
    int reply_to = fcntl(resolver->ends[1], F_DUPFD_CLOEXEC, 0);
    struct query *query;
    pthread_t thread;

    if (reply_to < 0)
        return;
    query = ncm_alloc(1, sizeof *query);
    *query = (struct query){++resolver->queries, target->address, reply_to};
    if (pthread_create(&thread, NULL, run_query, query) == 0) {
        pthread_detach(thread);
        target->query = resolver->queries;
    } else {
        close(reply_to);
        free(query);
    }
}

static bool is_neighbor(const struct resolver *resolver, unsigned i)
{
    return i < resolver->n_neighbors;
}

static bool is_in_use(const struct resolver *resolver, unsigned i)
{
    return is_neighbor(resolver, i) && resolver->targets[i].resolution.route.remote.port &&
           ncm_node_link_arrived(resolver->node, i);
}

static void set_problem(struct resolver *resolver, unsigned i, const struct ncm_error *problem)
{
    struct target *target = &resolver->targets[i];

    if (strcmp(target->resolution.problem.text, problem->text) != 0 &&
        (is_neighbor(resolver, i) ||
         ncm_rate_limit_allows(&resolver->sink_log_limit, SINK_LOG_GAP_US, SINK_LOG_BURST,
                               clock_now_us())))
        ncm_log(&resolver->logger, NCM_LOG_WARNING, "%s %s: %s",
                is_neighbor(resolver, i) ? "neighbour" : "sink", ncm_link_label(&target->id).text,
                problem->text);
    target->resolution.problem = *problem;
}

static void keep_reachable(struct ncm_endpoints *list, const struct ncm_endpoint *local)
{
    unsigned kept = 0;

    for (unsigned i = 0; i < list->count; i++)
        if (endpoint_reaches(local, &list->at[i]))
            list->at[kept++] = list->at[i];
    list->count = kept;
}

/* A sink sends to one address, so it passes over a family that this host has no route for. */
static void prefer_routed(struct host *host, struct ncm_endpoints *list)
{
    struct ncm_endpoints routed = {0};

    for (unsigned i = 0; i < list->count; i++)
        if (host_interface_to(host, &list->at[i]))
            routed.at[routed.count++] = list->at[i];
    if (routed.count)
        *list = routed;
}

/* A sink stays with its address for as long as the name has it. */
static unsigned position(const struct ncm_endpoints *list, const struct ncm_endpoint *endpoint)
{
    for (unsigned i = 0; i < list->count; i++)
        if (ncm_endpoint_equal(&list->at[i], endpoint))
            return i;
    return 0;
}

static void take_addresses(struct resolver *resolver, unsigned i, struct ncm_endpoints *list)
{
    struct target *target = &resolver->targets[i];
    struct ncm_endpoint *current = &target->resolution.route.remote, *chosen;
    char text[ENDPOINT_TEXT_SIZE];
    struct ncm_error problem;

    if (is_neighbor(resolver, i))
        keep_reachable(list, &target->local);
    else if (list->count > 1)
        prefer_routed(resolver->host, list);
    if (!list->count) {
        ncm_fail(&problem, "%s has no IPv%c address, so %s cannot reach it; %s",
                 target->address.host, ncm_endpoint_is_v4(&target->local) ? '4' : '6',
                 endpoint_text(text, &target->local),
                 target->has_bind ? "correct \"bind\"" : "listen on [::] instead");
        set_problem(resolver, i, &problem);
        return;
    }
    target->resolution.problem.text[0] = '\0';
    if (is_neighbor(resolver, i))
        ncm_node_set_endpoints(resolver->node, i, list, clock_now_us());
    chosen = &list->at[position(list, current)];
    if (ncm_endpoint_equal(chosen, current))
        return;
    *current = *chosen;
    if (!target->numeric)
        ncm_log(&resolver->logger, NCM_LOG_DEBUG, "%s is at %s", target->address.host,
                endpoint_text(text, current));
}

static void take_answer(struct resolver *resolver, unsigned i, struct answer *answer)
{
    struct target *target = &resolver->targets[i];

    target->query = 0;
    if (ncm_node_has_left(resolver->node) || is_in_use(resolver, i))
        return;
    for (unsigned k = 0; k < answer->list.count; k++)
        answer->list.at[k].port = target->address.port;
    if (answer->list.count)
        take_addresses(resolver, i, &answer->list);
    else
        set_problem(resolver, i, &answer->error);
    if (!is_neighbor(resolver, i) && target->resolution.route.remote.port)
        target->retry_ms = SINK_REFRESH_MS;
    else
        target->retry_ms = NCM_MIN(2 * target->retry_ms + TICK_MS, LONGEST_RETRY_MS);
    target->due_ms = uv_now(resolver->timer.loop) + target->retry_ms;
}

static void on_answer(uv_poll_t *poll, int status, int events)
{
    struct resolver *resolver = poll->data;
    struct answer answer;

    (void)status, (void)events;
    while (recv(resolver->ends[0], &answer, sizeof answer, MSG_DONTWAIT) == sizeof answer) {
        resolver->answers++;
        for (unsigned i = 0; i < resolver->n_targets; i++)
            if (resolver->targets[i].query == answer.query)
                take_answer(resolver, i, &answer);
    }
}

static bool is_due(const struct resolver *resolver, const struct target *target)
{
    return !target->numeric && !target->query && target->due_ms <= uv_now(resolver->timer.loop);
}

/* One look-up serves all the sinks that name a host. */
static void query_for_sinks(struct resolver *resolver)
{
    struct target *sinks = resolver->targets + resolver->n_neighbors;
    unsigned count = resolver->n_targets - resolver->n_neighbors;

    for (unsigned tried = 0; tried < count && resolver->queries - resolver->answers < MAX_QUERIES;
         tried++) {
        struct target *sink = &sinks[resolver->next_sink++ % count];

        if (!is_due(resolver, sink))
            continue;
        start_query(resolver, sink);
        for (unsigned i = 0; i < count; i++)
            if (!sinks[i].query && strcmp(sinks[i].address.host, sink->address.host) == 0)
                sinks[i].query = sink->query;
    }
}

static void on_tick(uv_timer_t *timer)
{
    struct resolver *resolver = timer->data;
    bool any_name = false;

    for (unsigned i = 0; i < resolver->n_targets; i++) {
        struct target *target = &resolver->targets[i];

        any_name |= !target->numeric;
        if (is_in_use(resolver, i))
            target->retry_ms = 0;
        else if (is_neighbor(resolver, i) && is_due(resolver, target))
            start_query(resolver, target);
    }
    query_for_sinks(resolver);
    if (!any_name)
        uv_timer_stop(timer);
}

struct resolver *resolver_create(uv_loop_t *loop, struct host *host,
                                 const struct ncm_logger *logger, struct ncm_error *error)
{
    struct resolver *resolver = ncm_alloc(1, sizeof *resolver);

    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, resolver->ends) != 0) {
        ncm_fail(error, "cannot start the resolver: %s", strerror(errno));
        free(resolver);
        return NULL;
    }
    resolver->host = host;
    resolver->logger = *logger;
    uv_timer_init(loop, &resolver->timer);
    uv_poll_init(loop, &resolver->poll, resolver->ends[0]);
    resolver->timer.data = resolver->poll.data = resolver;
    uv_poll_start(&resolver->poll, UV_READABLE, on_answer);
    return resolver;
}

static void on_poll_closed(uv_handle_t *poll)
{
    struct resolver *resolver = poll->data;

    close(resolver->ends[0]);
    close(resolver->ends[1]);
    free(resolver->targets);
    handle_close(&resolver->timer, resolver);
}

void resolver_close(struct resolver *resolver)
{
    uv_timer_stop(&resolver->timer);
    uv_close((uv_handle_t *)&resolver->poll, on_poll_closed);
}

/* An interface that is made again has another index, and so the address has changed. */
static void follow_zone(struct resolver *resolver, unsigned i)
{
    const struct ncm_address *address = &resolver->targets[i].address;
    const struct interface_state *interface = host_interface(resolver->host, address_zone(address));
    struct ncm_address bare = address_without_zone(address);
    struct ncm_endpoints list;

    if (interface->problem.text[0]) {
        set_problem(resolver, i, &interface->problem);
    } else if (endpoint_parse(&bare, &list)) {
        list.at[0] = endpoint_in_zone(&list.at[0], interface->index);
        take_addresses(resolver, i, &list);
    }
}

void resolver_follow_zones(struct resolver *resolver)
{
    for (unsigned i = 0; i < resolver->n_neighbors && !ncm_node_has_left(resolver->node); i++)
        if (address_zone(&resolver->targets[i].address)[0])
            follow_zone(resolver, i);
}

/* Adds a target, carrying over what is known if one of `old` is the same. */
static void add_target(struct resolver *resolver, const struct target *wanted,
                       const struct target *old, unsigned n_old)
{
    unsigned i = resolver->n_targets++;
    struct target *target = &resolver->targets[i];
    struct ncm_endpoints list;

    /* Which of a neighbour's addresses can be reached depends on our own. */
    for (unsigned j = 0; j < n_old; j++) {
        if (ncm_link_id_equal(&old[j].id, &wanted->id) &&
            ncm_address_equal(&old[j].address, &wanted->address) &&
            ncm_endpoint_equal(&old[j].local, &wanted->local)) {
            *target = old[j];
            return;
        }
    }
    *target = *wanted;
    if (!target->address.host[0]) {
        target->numeric = true;
        ncm_node_set_endpoints(resolver->node, i, &(struct ncm_endpoints){0}, clock_now_us());
    } else if (address_zone(&target->address)[0]) {
        target->numeric = true;
        follow_zone(resolver, i);
    } else if (endpoint_parse(&target->address, &list)) {
        target->numeric = true;
        take_addresses(resolver, i, &list);
    }
}

void resolver_configure(struct resolver *resolver, const struct ncm_node_config *config,
                        struct ncm_node *node, const struct ncm_endpoint *local)
{
    struct target *old = resolver->targets;
    unsigned n_old_sinks = resolver->n_targets - resolver->n_neighbors;
    const struct target *old_sinks = n_old_sinks ? old + resolver->n_neighbors : NULL;
    unsigned n_old_neighbors = resolver->n_neighbors;

    resolver->node = node;
    resolver->targets = ncm_alloc(config->n_neighbors + config->n_sinks, sizeof *old);
    resolver->n_neighbors = config->n_neighbors;
    resolver->n_targets = 0;
    for (unsigned i = 0; i < config->n_neighbors; i++) {
        const struct ncm_neighbor_config *neighbor = &config->neighbors[i];
        struct target target = {neighbor->link, neighbor->address,
                                endpoint_of_egress(local, &neighbor->egress),
                                .has_bind = neighbor->egress.bind[0] != '\0'};

        add_target(resolver, &target, old, n_old_neighbors);
    }
    for (unsigned i = 0; i < config->n_sinks; i++) {
        struct target target = {.id = ncm_link_id_unnamed(config->sinks[i].flow),
                                .address = address_without_zone(&config->sinks[i].deliver)};

        add_target(resolver, &target, old_sinks, n_old_sinks);
    }
    free(old);
    uv_timer_start(&resolver->timer, on_tick, 0, TICK_MS);
}

const struct resolution *resolver_neighbor(const struct resolver *resolver, unsigned neighbor)
{
    return &resolver->targets[neighbor].resolution;
}

const struct resolution *resolver_sink(const struct resolver *resolver, unsigned sink)
{
    return &resolver->targets[resolver->n_neighbors + sink].resolution;
}
