/*
 * Each turn of the loop reads a batch from every socket that is ready, runs the node, sends what
 * it made, and sleeps. Nothing is held back for a later turn, so a lone packet costs one wait,
 * one receive and one send, and under load the batches grow by themselves.
 */
#include <errno.h>
#include <malloc.h>
#include <sodium.h>
#include <stdlib.h>
#include <string.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "daemon.h"
#include "io/clock.h"

/*
 * With GRO or many sources a turn can be thousands of datagrams, so the node is run after every so
 * many, lest its acknowledgements wait. A socket or the device is read until it has had as many.
 */
#define STRETCH 256

/* After a stall, answers may be waiting unread: the node must see them before its timeouts. */
#define STALE_READ_US (20 * NCM_MS)

/* A stretch that takes longer than this was interrupted by the host. */
#define STALL_US (2 * NCM_MS)

/* The node frees what a load needed over this many seconds after it. */
#define TIDIES 30

static uint8_t *reserve(void *context, const struct ncm_route *route, size_t length)
{
    return egress_reserve(&((struct daemon *)context)->egresses, route, length);
}

static void commit(void *context, size_t length)
{
    egress_commit(&((struct daemon *)context)->egresses, length);
}

static void fill_random(void *context, void *bytes, size_t length)
{
    (void)context;
    randombytes_buf(bytes, length);
}

static void deliver(void *context, unsigned sink, const uint8_t *datagram, size_t length)
{
    sinks_deliver(((struct daemon *)context)->sinks, sink, datagram, length);
}

static void deliver_packet(void *context, const uint8_t *packet, size_t length)
{
    device_write(((struct daemon *)context)->device, packet, length);
}

struct ncm_node_io pump_io(struct daemon *daemon)
{
    return (struct ncm_node_io){
        .wire = {daemon, reserve, commit, fill_random, daemon->options.cipher_library},
        .logger = daemon->logger,
        .context = daemon,
        .deliver = deliver,
        .deliver_packet = deliver_packet,
    };
}

void pump_flush(struct daemon *daemon)
{
    struct tun_queue *queue = device_queue(daemon->device);

    if (queue)
        tun_queue_flush(queue);
    sinks_flush(daemon->sinks);
    egress_flush(&daemon->egresses);
}

static uint64_t run_node(struct daemon *daemon, uint64_t now_us)
{
    uint64_t deadline_us = ncm_node_run(daemon->node, now_us);

    daemon->unrun = 0;
    pump_flush(daemon);

    uint64_t from_us = NCM_MIN(daemon->unsent_us, now_us), sent_us = clock_now_us();

    if (sent_us - from_us > STALL_US)
        ncm_node_note_stall(daemon->node, from_us, sent_us);
    daemon->unsent_us = NCM_NEVER;
    return deadline_us;
}

/* Hands the inbox's batch to the node, and returns how many datagrams it held. */
static unsigned take_batch(struct daemon *daemon, const struct reader *reader, uint64_t now_us)
{
    struct inbox_datagram datagram;
    unsigned taken = 0;

    while (inbox_next(daemon->inbox, &datagram)) {
        daemon->unsent_us = NCM_MIN(daemon->unsent_us, now_us);
        if (reader->of_links)
            ncm_node_receive(daemon->node, datagram.route, datagram.bytes, datagram.length, now_us);
        else
            ncm_node_submit(daemon->node, reader->source, datagram.bytes, datagram.length, now_us);
        taken++;
        if (++daemon->unrun == STRETCH) {
            now_us = clock_now_us();
            run_node(daemon, now_us);
        }
    }
    daemon->taken += taken;
    return taken;
}

static void read_link(struct daemon *daemon, struct reader *reader)
{
    unsigned taken = 0;

    for (bool more = true; more && taken < STRETCH;) {
        more = inbox_read(daemon->inbox, &reader->udp);
        reader->read_us = inbox_read_us(daemon->inbox);
        taken += take_batch(daemon, reader, reader->read_us);
    }
    /* A lone packet has no batch to join, so it need not wait for the node's timers. */
    if (taken == 1)
        pump_flush(daemon);
}

/* Returns whether it read any. */
static bool read_stale_links(struct daemon *daemon, uint64_t now_us)
{
    bool any = false;

    for (unsigned i = 0; i <= daemon->egresses.n_readers; i++) {
        struct reader *reader = i ? daemon->egresses.readers[i - 1] : daemon->link;

        if (reader->read_us + STALE_READ_US < now_us) {
            read_link(daemon, reader);
            any = true;
        }
    }
    return any;
}

/* libuv stops polling a socket that has an error pending. Reading it has cleared the error. */
static void keep_polling(uv_poll_t *poll, int status, uv_poll_cb callback)
{
    if (status < 0)
        uv_poll_start(poll, UV_READABLE, callback);
}

static void on_link(uv_poll_t *poll, int status, int events)
{
    (void)events;
    read_link(poll->loop->data, poll->data);
    keep_polling(poll, status, on_link);
}

static void on_source(uv_poll_t *poll, int status, int events)
{
    struct daemon *daemon = poll->loop->data;
    struct reader *reader = poll->data;
    uint64_t now_us = 0;
    unsigned taken = 0;

    (void)events;
    for (bool more = true; more && taken < STRETCH;) {
        more = inbox_read(daemon->inbox, &reader->udp);
        now_us = inbox_read_us(daemon->inbox);
        taken += take_batch(daemon, reader, now_us);
    }
    /* A turn through hundreds of sources must not keep the links waiting. */
    read_stale_links(daemon, now_us);
    keep_polling(poll, status, on_source);
}

static void on_device(uv_poll_t *poll, int status, int events)
{
    struct daemon *daemon = poll->loop->data;
    struct tun_queue *queue = device_queue(daemon->device);
    uint64_t now_us = clock_now_us();
    const uint8_t *packet;
    size_t length;

    (void)status, (void)events;
    for (unsigned taken = 0; taken < STRETCH && queue && tun_queue_read(queue); taken++)
        for (; (packet = tun_queue_next(queue, &length)); taken++) {
            daemon->unsent_us = NCM_MIN(daemon->unsent_us, now_us);
            ncm_node_submit_packet(daemon->node, packet, length, now_us);
            daemon->taken++;
        }
}

static void watch(struct daemon *daemon, struct reader *reader, uv_poll_cb callback)
{
    uv_poll_init(&daemon->loop, &reader->poll, reader->udp.fd);
    reader->poll.data = reader;
    uv_poll_start(&reader->poll, UV_READABLE, callback);
}

void pump_watch_link(struct daemon *daemon, struct reader *reader)
{
    reader->of_links = true;
    watch(daemon, reader, on_link);
}

static void watch_egress(void *context, struct reader *reader)
{
    pump_watch_link(context, reader);
}

void pump_refresh_egresses(struct daemon *daemon)
{
    struct egress_host host = {
        .port = &daemon->link->udp,
        .offload = daemon->config.offload,
        .ecn = daemon->config.settings.congestion,
        .dscp = daemon->config.settings.dscp,
        .logger = &daemon->logger,
        .watch = watch_egress,
        .context = daemon,
    };

    egress_refresh(&daemon->egresses, daemon->node, &host);
}

static void watch_source(void *context, struct reader *reader)
{
    watch(context, reader, on_source);
}

/*
 * A deadline that moves later leaves the alarm alone: one needless wake costs less than a system
 * call for every batch. Setting the alarm also silences it, so it is never read.
 */
static void set_alarm(struct daemon *daemon, uint64_t deadline_us)
{
    struct itimerspec setting = {0};

    if (daemon->alarm_us != 0 && daemon->alarm_us <= deadline_us)
        return;
    daemon->alarm_us = NCM_MAX(deadline_us, 1);
    if (deadline_us != NCM_NEVER)
        setting.it_value = clock_timespec(daemon->alarm_us);
    timerfd_settime(daemon->alarm_fd, TFD_TIMER_ABSTIME, &setting, NULL);
}

static void on_alarm(uv_poll_t *poll, int status, int events)
{
    (void)status, (void)events;
    ((struct daemon *)poll->loop->data)->alarm_us = 0;
}

static void before_sleep(uv_prepare_t *prepare)
{
    struct daemon *daemon = prepare->loop->data;
    uint64_t now_us = clock_now_us();

    if (read_stale_links(daemon, now_us))
        now_us = clock_now_us();
    set_alarm(daemon, run_node(daemon, now_us));
    if (daemon->leaving && ncm_node_has_left(daemon->node))
        uv_stop(&daemon->loop);
}

void pump_tidy(struct daemon *daemon)
{
    /* Even under load: among small packets, each rare GRO train lands in another buffer. */
    if (daemon->taken >= STRETCH || daemon->tidies > 0)
        inbox_trim(daemon->inbox);
    if (daemon->taken >= STRETCH) {
        daemon->tidies = TIDIES;
    } else if (daemon->tidies > 0) {
        daemon->tidies--;
        malloc_trim(0);
    }
    daemon->taken = 0;
}

bool pump_start(struct daemon *daemon, struct ncm_error *error)
{
    daemon->alarm_fd = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC);
    if (daemon->alarm_fd < 0)
        return ncm_fail(error, "cannot make a timer: %s", strerror(errno));
    daemon->sinks =
        sinks_create(daemon->host, daemon->resolver, &daemon->guard, &daemon->logger, error);
    if (!daemon->sinks) {
        close(daemon->alarm_fd);
        return false;
    }
    daemon->device = device_create(&daemon->loop, &daemon->logger, on_device);
    daemon->inbox = inbox_create();
    daemon->unsent_us = NCM_NEVER;
    daemon->egresses.shared = outbox_create(&daemon->link_sender, &daemon->logger);
    daemon->sources = sources_create(daemon->host, &daemon->logger, watch_source, daemon);
    uv_poll_init(&daemon->loop, &daemon->alarm, daemon->alarm_fd);
    uv_poll_start(&daemon->alarm, UV_READABLE, on_alarm);
    uv_prepare_init(&daemon->loop, &daemon->before_sleep);
    uv_prepare_start(&daemon->before_sleep, before_sleep);
    return true;
}

void pump_stop(struct daemon *daemon)
{
    uv_close((uv_handle_t *)&daemon->before_sleep, NULL);
    uv_close((uv_handle_t *)&daemon->alarm, NULL);
    close(daemon->alarm_fd);
    sinks_destroy(daemon->sinks);
    sources_destroy(daemon->sources);
    device_destroy(daemon->device);
    free(daemon->inbox);
    free(daemon->egresses.shared);
}
