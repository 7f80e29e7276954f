#include "sources.h"

#include <stdlib.h>

#include "io/clock.h"
#include "io/group.h"
#include "util/rate_limit.h"

/* The status has the problem of every source, and the log only so many. */
#define LOG_BURST 32
#define LOG_GAP_US NCM_SECOND

struct source {
    struct ncm_source_config config;
    struct ncm_endpoint local; /* `listen` with no scope, if it is tied to an interface */
    struct reader *reader;     /* NULL while it waits for that interface */
    unsigned bound_to;         /* the index of the socket's interface */
    char interface[NCM_INTERFACE_SIZE];
    uint64_t kernel_drops; /* at its earlier sockets */
    struct ncm_error problem;
    bool running, stays; /* `stays`: the planned configuration has it too */
};

struct sources {
    struct host *host;
    struct ncm_logger logger;
    void (*watch)(void *context, struct reader *reader);
    void *context;
    struct source *running[NCM_MAX_FLOWS], *planned[NCM_MAX_FLOWS];
    unsigned n_running, n_planned;
    bool offload;
    bool changed; /* a socket has been opened or closed since sources_tend() */
    struct ncm_rate_limit log_limit;
};

struct sources *sources_create(struct host *host, const struct ncm_logger *logger,
                               void (*watch)(void *context, struct reader *reader), void *context)
{
    struct sources *all = ncm_alloc(1, sizeof *all);

    all->host = host;
    all->logger = *logger;
    all->watch = watch;
    all->context = context;
    return all;
}

static void free_source(struct source *source)
{
    reader_close(source->reader);
    free(source);
}

void sources_destroy(struct sources *all)
{
    for (unsigned i = 0; i < all->n_running; i++)
        free_source(all->running[i]);
    free(all);
}

static bool may_log(struct sources *all)
{
    return ncm_rate_limit_allows(&all->log_limit, LOG_GAP_US, LOG_BURST, clock_now_us());
}

static bool is_group(const struct source *source)
{
    return endpoint_is_group(&source->local);
}

/* Empty if the choice is the kernel's. */
static const char *named_interface(const struct source *source)
{
    const char *interface = source->config.join.interface;

    return interface[0] ? interface : address_zone(&source->config.listen);
}

static bool is_tied(const struct source *source)
{
    return is_group(source) || named_interface(source)[0];
}

/* Where a tied source should listen now. NULL: no route says. */
static const struct interface_state *find_interface(struct sources *all,
                                                    const struct source *source)
{
    const char *name = named_interface(source);

    return name[0] ? host_interface(all->host, name) : host_interface_to(all->host, &source->local);
}

/* With no `interface` the kernel chooses, or says why it cannot. */
static bool open_tied(struct source *source, const struct interface_state *interface, int replaced,
                      struct ncm_error *error)
{
    struct group_join join = {source->local, interface ? interface->index : 0,
                              source->config.join.sender};
    struct reader *reader = ncm_alloc(1, sizeof *reader);

    if (is_group(source)
            ? !group_open(&reader->udp, &join, replaced, error)
            : !udp_open_in_zone(&reader->udp, &source->local, join.interface, replaced, error)) {
        free(reader);
        return false;
    }
    source->reader = reader;
    source->bound_to = join.interface;
    ncm_copy_text(source->interface, sizeof source->interface, interface ? interface->name : "");
    return true;
}

/* A missing interface is no failure: it may come later. */
static bool open_first(struct sources *all, struct source *source, int replaced, bool early,
                       struct ncm_error *error)
{
    const struct ncm_source_config *config = &source->config;
    struct ncm_address address = address_without_zone(&config->listen);
    const struct interface_state *interface;
    struct ncm_endpoints list;

    if (!endpoint_lookup(&address, &list, error))
        return false;
    source->local = list.at[0];
    if (!is_group(source) && (config->join.interface[0] || config->join.sender[0]))
        return ncm_fail(error, "%s is not a multicast group, so remove \"%s\"", address.host,
                        config->join.sender[0] ? "sender" : "interface");
    if (!is_tied(source)) {
        source->reader = reader_open(&address, replaced, early, error);
        return source->reader != NULL;
    }
    interface = find_interface(all, source);
    return (interface && !interface->index) || open_tied(source, interface, replaced, error);
}

static void close_socket(struct sources *all, struct source *source)
{
    if (!source->reader)
        return;
    source->kernel_drops += udp_status(&source->reader->udp).kernel_drops;
    reader_close(source->reader);
    source->reader = NULL;
    source->interface[0] = '\0';
    all->changed = true;
}

static void start_reading(struct sources *all, unsigned number)
{
    struct reader *reader = all->running[number]->reader;

    if (!reader->poll.loop)
        all->watch(all->context, reader);
    reader->source = number;
    udp_offload(&reader->udp, all->offload);
    udp_share_buffers(&reader->udp, all->n_running);
    all->changed = true;
}

static void set_problem(struct sources *all, struct source *source, const struct ncm_error *problem)
{
    if (strcmp(problem->text, source->problem.text) != 0 && may_log(all))
        ncm_log(&all->logger, problem->text[0] ? NCM_LOG_WARNING : NCM_LOG_INFO, "source %s: %s",
                source->config.flow, problem->text[0] ? problem->text : "listening again");
    source->problem = *problem;
}

static void follow_interface(struct sources *all, unsigned number)
{
    struct source *source = all->running[number];
    const struct interface_state *interface = find_interface(all, source);
    struct ncm_error problem = {""};

    /* A join outlasts the route that chose its interface, as when that goes down for a while. */
    if (!interface && source->reader && source->interface[0])
        interface = host_interface(all->host, source->interface);
    if (interface && interface->index != source->bound_to)
        close_socket(all, source);
    if (!source->reader && (!interface || interface->index) &&
        open_tied(source, interface, -1, &problem))
        start_reading(all, number);
    if (interface && interface->problem.text[0])
        problem = interface->problem;
    else if (interface && source->reader && !is_group(source))
        interface_check_address(interface, &source->local, &problem);
    set_problem(all, source, &problem);
}

/* The socket outlasts its address. `present` is the last found to be there, as many share one. */
static void follow_address(struct sources *all, struct source *source, struct ncm_endpoint *present)
{
    const struct ncm_endpoint *local = &source->reader->udp.local;
    struct ncm_error problem = {""};

    if (memcmp(local->ip, present->ip, sizeof local->ip) != 0 &&
        endpoint_check_local(local, &problem))
        *present = *local;
    set_problem(all, source, &problem);
}

bool sources_tend(struct sources *all)
{
    struct ncm_endpoint present = {0};
    bool changed;

    for (unsigned i = 0; i < all->n_running; i++) {
        if (is_tied(all->running[i]))
            follow_interface(all, i);
        else if (all->running[i]->reader)
            follow_address(all, all->running[i], &present);
    }
    changed = all->changed;
    all->changed = false;
    return changed;
}

/* All leave before any joins again: a late leave would undo a join on an heir to the index. */
void sources_lose_interface(struct sources *all, unsigned index)
{
    for (unsigned i = 0; i < all->n_running; i++)
        if (is_group(all->running[i]) && (!index || all->running[i]->bound_to == index))
            close_socket(all, all->running[i]);
}

static struct source *find_unchanged(const struct sources *all,
                                     const struct ncm_source_config *config)
{
    for (unsigned i = 0; i < all->n_running; i++) {
        struct source *source = all->running[i];

        /* Of two sources with one address, the second fails to bind. */
        if (!source->stays && ncm_address_equal(&source->config.listen, &config->listen) &&
            strcmp(source->config.join.interface, config->join.interface) == 0 &&
            strcmp(source->config.join.sender, config->join.sender) == 0)
            return source;
    }
    return NULL;
}

unsigned sources_plan(struct sources *all, const struct ncm_node_config *config)
{
    unsigned missing = 0;

    for (unsigned i = 0; i < config->n_sources; i++) {
        struct source *source = find_unchanged(all, &config->sources[i]);

        if (!source) {
            source = ncm_alloc(1, sizeof *source);
            source->config = config->sources[i];
            missing++;
        }
        source->stays = true;
        all->planned[all->n_planned++] = source;
    }
    return missing;
}

/* A group's socket shares its port already, so any other is the one to name. */
int sources_given_up(const struct sources *all, uint16_t port)
{
    int fd = -1;

    for (unsigned i = 0; i < all->n_running; i++) {
        const struct source *source = all->running[i];

        if (!source->stays && source->reader && source->config.listen.port == port &&
            (fd < 0 || !is_group(source)))
            fd = source->reader->udp.fd;
    }
    return fd;
}

bool sources_prepare(struct sources *all, const struct udp *port, bool early,
                     struct ncm_error *error)
{
    for (unsigned i = 0; i < all->n_planned; i++) {
        struct source *source = all->planned[i];
        uint16_t number = source->config.listen.port;
        struct ncm_error cause;

        if (!source->running &&
            !open_first(all, source,
                        port && port->local.port == number ? port->fd
                                                           : sources_given_up(all, number),
                        early, &cause))
            return ncm_fail(error, "source %s: %s", source->config.flow, cause.text);
    }
    return true;
}

void sources_abandon(struct sources *all)
{
    for (unsigned i = 0; i < all->n_planned; i++) {
        all->planned[i]->stays = false;
        if (!all->planned[i]->running)
            free_source(all->planned[i]);
    }
    all->n_planned = 0;
}

/* What is likely to be a mistake, though the source may work; else NULL. */
static const char *doubt(const struct source *source)
{
    if (!group_is_source_specific(&source->local) || source->config.join.sender[0])
        return NULL;
    return "its group is source-specific, so routers forward it only if \"sender\" is given";
}

void sources_adopt(struct sources *all, const struct ncm_node_config *config)
{
    for (unsigned i = 0; i < all->n_running; i++)
        if (!all->running[i]->stays)
            free_source(all->running[i]);
    all->offload = config->offload;
    all->n_running = all->n_planned;
    all->n_planned = 0;
    for (unsigned i = 0; i < all->n_running; i++) {
        struct source *source = all->running[i] = all->planned[i];

        source->config = config->sources[i];
        if (!source->running && doubt(source) && may_log(all))
            ncm_log(&all->logger, NCM_LOG_WARNING, "source %s: %s", source->config.flow,
                    doubt(source));
        source->running = true;
        source->stays = false;
        if (source->reader)
            start_reading(all, i);
    }
    sources_tend(all);
}

void sources_mark(const struct sources *all, struct loop_guard *guard)
{
    loop_guard_clear(guard);
    for (unsigned i = 0; i < all->n_running; i++) {
        const struct source *source = all->running[i];

        if (source->reader && is_group(source))
            loop_guard_mark_group(
                guard, source->config.flow,
                &(struct group_join){source->local, source->bound_to, source->config.join.sender});
        else if (source->reader)
            loop_guard_mark(guard, source->config.flow, &source->reader->udp.local);
    }
}

void sources_describe(const struct sources *all, struct ncm_status *status)
{
    uint64_t drops = 0;

    for (unsigned i = 0; i < status->n_sources; i++) {
        const struct source *source = all->running[i];
        struct ncm_source_status *out = &status->sources[i];

        if (source->reader)
            out->socket = udp_status(&source->reader->udp);
        drops += out->socket.kernel_drops += source->kernel_drops;
        ncm_format_address(out->socket.listen, &source->config.listen);
        memcpy(out->join.interface, source->interface, sizeof out->join.interface);
        memcpy(out->join.sender, source->config.join.sender, sizeof out->join.sender);
        out->detail = source->problem;
        if (!source->reader && !out->detail.text[0])
            ncm_fail(&out->detail, "its interface has just been deleted");
        out->state = out->detail.text[0] ? NCM_SOURCE_WAITING : NCM_SOURCE_OK;
        if (out->state == NCM_SOURCE_OK && doubt(source))
            ncm_fail(&out->detail, "%s", doubt(source));
    }
    ncm_status_add_drop(status, "source_buffer_full", drops);
}
