/*
 * The state of ncmixd, which its parts share:
 *
 *   daemon.c     starts, stops, and answers signals and requests
 *   setup.c      loads a node file and its keys
 *   configure.c  applies them, all or nothing
 *   pump.c       moves datagrams between the sockets and the node
 *   snapshot.c   takes the status
 */
#pragma once

#include "cipher/cipher.h"
#include "device.h"
#include "egress.h"
#include "io/inbox.h"
#include "logger.h"
#include "loop_guard.h"
#include "resolver.h"
#include "server.h"
#include "sinks.h"
#include "sources.h"
#include "util/rate_limit.h"

enum daemon_exit {
    DAEMON_DONE = 0,
    DAEMON_FAILED = 1,
    DAEMON_BAD_INPUT = 2,
};

struct daemon_options {
    const char *file;
    const char *key_file;         /* in place of the node file's; or NULL */
    const char *private_key_file; /* likewise, if that names one */
    const struct ncm_cipher_library *cipher_library;
    bool verbose;
};

/* A node file and its keys. */
struct setup {
    struct ncm_node_config config;
    struct ncm_keys keys;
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
    struct host *host;
    struct resolver *resolver;
    struct server control, metrics;
    struct ncm_status samples[2]; /* the last two, a second apart, which give the rates */
    uv_signal_t signals[3];
    uv_timer_t housekeeping, watchdog;

    struct reader *link;
    struct udp link_sender;        /* the link port's socket, as its outbox sees it */
    struct ncm_error port_problem; /* with the address or interface in `listen`; else empty */
    struct ncm_rate_limit port_log_limit;
    struct sources *sources;
    struct sinks *sinks;
    struct device *device;
    struct inbox *inbox;
    struct egresses egresses;
    struct loop_guard guard;
    unsigned unrun;     /* datagrams since the node was last run */
    uint64_t unsent_us; /* the time that it was given with the first of those; or NCM_NEVER */
    uint64_t taken;     /* datagrams since pump_tidy() */
    unsigned tidies;    /* that are still worth doing */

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

/* Has the sockets follow the host's interfaces and routes. Call it every second. */
void configure_follow_host(struct daemon *daemon);

/* Destroys the node and closes its sockets. */
void unconfigure(struct daemon *daemon);

bool pump_start(struct daemon *daemon, struct ncm_error *error);
void pump_stop(struct daemon *daemon);
struct ncm_node_io pump_io(struct daemon *daemon);
void pump_watch_link(struct daemon *daemon, struct reader *reader);
/* Call it after a reload, and every second. */
void pump_refresh_egresses(struct daemon *daemon);
void pump_flush(struct daemon *daemon);

/* Call it every second. It gives back the memory that a load no longer needs. */
void pump_tidy(struct daemon *daemon);

/* Takes a sample; with `anew` it forgets the last, whose links and flows may be others. */
void snapshot_sample(struct daemon *daemon, bool anew);

/* Free it with ncm_status_free(). */
void snapshot_take(struct ncm_status *status, const struct daemon *daemon);
