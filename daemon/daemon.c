#include "daemon.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "config/value.h"
#include "io/clock.h"
#include "notify.h"
#include "request.h"
#include "status/json.h"
#include "status/json_value.h"
#include "status/metrics.h"

#define HOUSEKEEPING_MS 1000

static enum daemon_exit apply_file(struct daemon *daemon, struct ncm_error *error)
{
    struct setup *setup = setup_load(&daemon->options, error);
    enum daemon_exit result = DAEMON_BAD_INPUT;

    if (!setup)
        return result;
    if (strcmp(setup->config.name, daemon->config.name) != 0)
        ncm_fail(error, "%s: the name cannot change from %s to %s without a restart",
                 daemon->options.file, daemon->config.name, setup->config.name);
    else
        result = configure(daemon, setup, error) ? DAEMON_DONE : DAEMON_FAILED;
    setup_free(setup);
    return result;
}

static enum daemon_exit reload(struct daemon *daemon, struct ncm_error *error)
{
    enum daemon_exit result;

    if (daemon->leaving) {
        ncm_fail(error, "the daemon is stopping");
        return DAEMON_FAILED;
    }
    notify_reloading();
    result = apply_file(daemon, error);
    if (result == DAEMON_DONE)
        ncm_log(&daemon->logger, NCM_LOG_INFO, "reloaded %s", daemon->options.file);
    else
        ncm_log(&daemon->logger, NCM_LOG_ERROR, "not reloaded, and running as before: %s",
                error->text);
    notify("READY=1");
    return result;
}

static json_t *outcome(enum daemon_exit result, const char *why)
{
    static const char *const names[] = {"done", "failed", "bad_input"};

    return json_pack("{ss so}", "result", names[result], "error",
                     ncm_json_text(result == DAEMON_DONE ? NULL : why));
}

static json_t *status_json(const struct daemon *daemon)
{
    struct ncm_status status;
    json_t *json;

    snapshot_take(&status, daemon);
    json = ncm_status_json(&status);
    ncm_status_free(&status);
    return json;
}

static bool answer_control(void *context, const char *text, size_t length, FILE *out)
{
    enum control_request request = request_parse_control(text, length);
    struct ncm_error error;
    json_t *reply;

    if (request == CONTROL_INCOMPLETE)
        return false;
    if (request == CONTROL_STATUS)
        reply = status_json(context);
    else if (request == CONTROL_RELOAD)
        reply = outcome(reload(context, &error), error.text);
    else
        reply = outcome(DAEMON_BAD_INPUT, "unknown request; send \"status\" or \"reload\"");
    json_dumpf(reply, out, JSON_COMPACT);
    fputc('\n', out);
    json_decref(reply);
    return true;
}

static bool answer_http(void *context, const char *text, size_t length, FILE *out)
{
    enum http_request request = request_parse_http(text, length);
    struct ncm_status status;

    if (request == HTTP_INCOMPLETE)
        return false;
    request_write_http_head(out, request);
    if (request == HTTP_GET_METRICS) {
        snapshot_take(&status, context);
        ncm_status_write_metrics(out, &status);
        ncm_status_free(&status);
    }
    return true;
}

static void on_signal(uv_signal_t *handle, int number)
{
    struct daemon *daemon = handle->loop->data;
    struct ncm_error error;

    if (number == SIGHUP) {
        reload(daemon, &error);
    } else if (daemon->leaving) {
        uv_stop(&daemon->loop);
    } else {
        ncm_log(&daemon->logger, NCM_LOG_INFO, "leaving; a second signal stops at once");
        notify("STOPPING=1");
        daemon->leaving = true;
        ncm_node_leave(daemon->node, clock_now_us());
    }
}

static void on_housekeeping(uv_timer_t *timer)
{
    struct daemon *daemon = timer->loop->data;

    configure_follow_host(daemon);
    snapshot_sample(daemon, false);
    device_tend(daemon->device, &daemon->config);
    pump_tidy(daemon);
    server_expire(&daemon->control);
    server_expire(&daemon->metrics);
}

static void on_watchdog(uv_timer_t *timer)
{
    (void)timer;
    notify("WATCHDOG=1");
}

static const int handled_signals[] = {SIGHUP, SIGINT, SIGTERM};

static void mask_signals(int how)
{
    sigset_t set;

    sigemptyset(&set);
    for (size_t i = 0; i < NCM_COUNT(handled_signals); i++)
        sigaddset(&set, handled_signals[i]);
    pthread_sigmask(how, &set, NULL);
}

static void serve(struct daemon *daemon)
{
    uint64_t watchdog_ms = (notify_watchdog_interval_us() + NCM_MS - 1) / NCM_MS;
    char text[NCM_ADDRESS_TEXT_SIZE];

    for (size_t i = 0; i < NCM_COUNT(handled_signals); i++) {
        uv_signal_init(&daemon->loop, &daemon->signals[i]);
        uv_signal_start(&daemon->signals[i], on_signal, handled_signals[i]);
    }
    uv_timer_init(&daemon->loop, &daemon->housekeeping);
    uv_timer_start(&daemon->housekeeping, on_housekeeping, HOUSEKEEPING_MS, HOUSEKEEPING_MS);
    uv_timer_init(&daemon->loop, &daemon->watchdog);
    if (watchdog_ms)
        uv_timer_start(&daemon->watchdog, on_watchdog, 0, watchdog_ms);
    ncm_log(&daemon->logger, NCM_LOG_INFO, "ncmixd " NCM_VERSION " is listening on %s",
            ncm_format_address(text, &daemon->config.listen));
    notify("READY=1");

    /* Outside the loop a signal waits, rather than killing us half started or half stopped. */
    mask_signals(SIG_UNBLOCK);
    uv_run(&daemon->loop, UV_RUN_DEFAULT);
    mask_signals(SIG_BLOCK);

    ncm_log(&daemon->logger, NCM_LOG_INFO, "stopped%s",
            ncm_node_has_left(daemon->node) ? "" : " without waiting for traffic to move");
    for (size_t i = 0; i < NCM_COUNT(handled_signals); i++)
        uv_close((uv_handle_t *)&daemon->signals[i], NULL);
    uv_close((uv_handle_t *)&daemon->housekeeping, NULL);
    uv_close((uv_handle_t *)&daemon->watchdog, NULL);
}

static void on_interface_deleted(void *context, unsigned index)
{
    sources_lose_interface(((struct daemon *)context)->sources, index);
}

static bool run_in_loop(struct daemon *daemon, const struct setup *setup, struct ncm_error *error)
{
    bool started = false;

    daemon->control = (struct server){&daemon->loop, answer_control, .context = daemon};
    daemon->metrics = (struct server){&daemon->loop, answer_http, .context = daemon};
    daemon->host = host_create(&daemon->loop, on_interface_deleted, daemon);
    daemon->resolver = resolver_create(&daemon->loop, daemon->host, &daemon->logger, error);
    if (daemon->resolver && pump_start(daemon, error)) {
        started = configure(daemon, setup, error);
        if (started) {
            serve(daemon);
            unconfigure(daemon);
        }
        pump_stop(daemon);
    }
    if (daemon->resolver)
        resolver_close(daemon->resolver);
    host_destroy(daemon->host);
    return started;
}

bool daemon_run(const struct daemon_options *options, const struct setup *setup,
                struct ncm_error *error)
{
    struct daemon *daemon = ncm_alloc(1, sizeof *daemon);
    int failure = uv_loop_init(&daemon->loop);
    bool ran = false;

    if (failure) {
        free(daemon);
        return ncm_fail(error, "cannot start libuv: %s", uv_strerror(failure));
    }
    mask_signals(SIG_BLOCK);
    signal(SIGPIPE, SIG_IGN);
    daemon->loop.data = daemon;
    daemon->options = *options;
    daemon->started_us = clock_now_us();
    daemon->logger = (struct ncm_logger){logger_write, &daemon->log};
    if (logger_start(&daemon->log, setup->config.name,
                     options->verbose ? NCM_LOG_DEBUG : NCM_LOG_INFO, error)) {
        ran = run_in_loop(daemon, setup, error);
        uv_run(&daemon->loop, UV_RUN_DEFAULT);
        logger_stop(&daemon->log);
    }
    uv_loop_close(&daemon->loop);
    free(daemon);
    return ran;
}
