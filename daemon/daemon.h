/*
 * The state of ncmixd, which its parts share:
 *
 *   daemon.c     starts, stops, and answers signals and requests
 *   setup.c      loads a node file and its key
 *   configure.c  applies them, all or nothing
 *   pump.c       moves datagrams between the sockets and the node
 *   report.c     the status, as JSON
 */
#pragma once

#include <jansson.h>

#include "io/inbox.h"
#include "io/outbox.h"
#include "logger.h"
#include "rates.h"
#include "resolver.h"
#include "server.h"

enum daemon_exit {
    DAEMON_DONE = 0,
    DAEMON_FAILED = 1,
    DAEMON_BAD_INPUT = 2,
};

struct daemon_options {
    const char *file;
    const char *key_file; /* in place of the node file's; or NULL */
    bool verbose;
};

/* A node file and its key. */
struct setup {
    struct ncm_node_config config;
    uint8_t key[NCM_KEY_SIZE];
};

/* A socket that is read: the link port or a source's. */
struct port {
    uv_poll_t poll;
    struct udp udp;
    unsigned source;
};

struct daemon {
    struct daemon_options options;
    struct ncm_node_config config;
    struct ncm_node *node;
    uint64_t started_us;
    bool leaving;

    uv_loop_t loop; /* its `data` is the daemon */
    struct logger log;
    struct ncm_logger logger;
    struct resolver *resolver;
    struct server control, metrics;
    struct rates rates;
    uv_signal_t signals[3];
    uv_timer_t housekeeping, watchdog;

    struct port *link, *sources[NCM_MAX_FLOWS];
    struct udp link_sender; /* the link port's socket, as its outbox sees it */
    struct udp sink_sender;
    struct inbox *inbox;
    struct outbox *to_links, *to_sinks;
    uint64_t sink_unresolved; /* datagrams for a sink whose name had not resolved */
    uint64_t link_read_us;
    uint64_t taken;  /* datagrams since pump_tidy() */
    unsigned tidies; /* that are still worth doing */

    uv_prepare_t before_sleep;
    uv_poll_t alarm;
    int alarm_fd;
    uint64_t alarm_us; /* what it is set to; 0: it has rung */
};

/* Runs until stopped by a signal. False if it could not start. */
bool daemon_run(const struct daemon_options *options, const struct setup *setup,
                struct ncm_error *error);

/* NULL on failure. */
struct setup *setup_load(const struct daemon_options *options, struct ncm_error *error);
void setup_free(struct setup *setup);

/* Creates or changes the node and its sockets. A failure changes nothing. */
bool configure(struct daemon *daemon, const struct setup *setup, struct ncm_error *error);

/* Destroys the node and closes its sockets. */
void unconfigure(struct daemon *daemon);

bool pump_start(struct daemon *daemon, struct ncm_error *error);
void pump_stop(struct daemon *daemon);
struct ncm_node_io pump_io(struct daemon *daemon);
void pump_watch_link(struct daemon *daemon, struct port *port);
void pump_watch_source(struct daemon *daemon, struct port *port);
void pump_flush(struct daemon *daemon);

/* Call it every second. Once a load has passed, it gives the memory back. */
void pump_tidy(struct daemon *daemon);

/* docs/commands.md lists the fields. */
json_t *report_status(const struct daemon *daemon);
