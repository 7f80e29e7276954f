/* The daemon's outbox and inbox, over real sockets on loopback. */
#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "io/clock.h"
#include "io/inbox.h"
#include "io/outbox.h"
#include "support/test.h"
#include "util/rng.h"

#define RECEIVERS 3

/* What loopback cannot be made to do is done by standing in for two system calls. */
static int send_failure;
static unsigned send_calls;
static bool without_ipv6;

static int refuse(int failure)
{
    errno = failure;
    return -1;
}

int sendmmsg(int fd, struct mmsghdr *messages, unsigned count, int flags)
{
    send_calls++;
    return send_failure ? refuse(send_failure)
                        : (int)syscall(SYS_sendmmsg, fd, messages, count, flags);
}

int socket(int family, int type, int protocol)
{
    return without_ipv6 && family == AF_INET6 ? refuse(EAFNOSUPPORT)
                                              : (int)syscall(SYS_socket, family, type, protocol);
}

struct bench {
    struct udp sender, receivers[RECEIVERS];
    struct outbox *outbox;
    struct inbox *inbox;
    unsigned reads;
};

static void open_udp(struct udp *udp, const char *host, bool offload)
{
    struct ncm_address address = {0};
    struct ncm_error error;

    ncm_copy_text(address.host, sizeof address.host, host);
    if (!udp_open(udp, &address, &error))
        fail_msg("%s", error.text);
    udp_offload(udp, offload);
}

static void open_bench(struct bench *bench, const char *host, bool gso, bool gro)
{
    *bench = (struct bench){.inbox = inbox_create()};
    open_udp(&bench->sender, host, gso);
    for (unsigned i = 0; i < RECEIVERS; i++)
        open_udp(&bench->receivers[i], "127.0.0.1", gro);
    bench->outbox = outbox_create(&bench->sender, &(struct ncm_logger){0});
}

static void close_bench(struct bench *bench)
{
    close(bench->sender.fd);
    for (unsigned i = 0; i < RECEIVERS; i++)
        close(bench->receivers[i].fd);
    free(bench->outbox);
    free(bench->inbox);
}

/* The bytes follow from the seed. */
static void add(struct bench *bench, unsigned to, size_t length, uint64_t seed)
{
    struct ncm_route route = {.remote = bench->receivers[to].local};
    uint8_t *room = outbox_reserve(bench->outbox, &route, length + 9);

    ncm_rng_fill(&(struct ncm_rng){seed}, room, length);
    outbox_commit(bench->outbox, length);
}

static struct inbox_datagram take(struct bench *bench, struct udp *udp)
{
    struct inbox_datagram datagram;

    while (!inbox_next(bench->inbox, &datagram)) {
        assert_int_equal(poll(&(struct pollfd){udp->fd, POLLIN, 0}, 1, 10000), 1);
        inbox_read(bench->inbox, udp);
        bench->reads++;
    }
    return datagram;
}

static void expect(struct bench *bench, unsigned at, size_t length, uint64_t seed)
{
    static uint8_t bytes[NCM_MAX_DATAGRAM];
    struct inbox_datagram datagram = take(bench, &bench->receivers[at]);

    ncm_rng_fill(&(struct ncm_rng){seed}, bytes, length);
    if (datagram.length != length || memcmp(datagram.bytes, bytes, length) != 0)
        fail_msg("seed %ju: %zu bytes came for %zu", (uintmax_t)seed, datagram.length, length);
}

static void exchange_at_random(struct bench *bench, uint64_t seed)
{
    static const size_t sizes[] = {0, 1, 700, 1200, 1200, 1200, 1200, 1200, 1200, 1201};
    struct ncm_rng rng = {seed};
    unsigned to[150];
    size_t lengths[NCM_COUNT(to)];
    uint64_t dropped = outbox_dropped_in_all(bench->outbox);

    for (size_t i = 0; i < NCM_COUNT(to); i++) {
        to[i] = ncm_rng_below(&rng, RECEIVERS);
        lengths[i] = i % 70 == 0 ? NCM_MAX_DATAGRAM : sizes[ncm_rng_below(&rng, NCM_COUNT(sizes))];
        add(bench, to[i], lengths[i], seed + i);
    }
    outbox_flush(bench->outbox);
    for (unsigned at = 0; at < RECEIVERS; at++)
        for (size_t i = 0; i < NCM_COUNT(to); i++)
            if (to[i] == at)
                expect(bench, at, lengths[i], seed + i);
    assert_int_equal(outbox_dropped_in_all(bench->outbox), dropped);
}

static void any_mix_of_sizes_arrives_in_order_with_or_without_offload(void **state)
{
    struct bench bench;

    (void)state;
    for (unsigned offload = 0; offload < 4; offload++) {
        open_bench(&bench, "::", offload & 1, offload & 2);
        for (uint64_t seed = 0; seed < 20000; seed += 1000)
            exchange_at_random(&bench, seed);
        close_bench(&bench);
    }
}

static void interleaved_routes_still_go_by_gso(void **state)
{
    struct bench bench;

    (void)state;
    open_bench(&bench, "127.0.0.1", true, true);
    if (!bench.sender.gso_max || !bench.receivers[0].gro) {
        close_bench(&bench);
        skip();
        return;
    }
    for (unsigned i = 0; i < 200 * RECEIVERS; i++)
        add(&bench, i % RECEIVERS, 100, i);
    outbox_flush(bench.outbox);
    for (unsigned at = 0; at < RECEIVERS; at++)
        for (unsigned i = at; i < 200 * RECEIVERS; i += RECEIVERS)
            expect(&bench, at, 100, i);
    /* Singly, 200 datagrams would take seven reads. */
    assert_in_range(bench.reads, RECEIVERS, 5 * RECEIVERS);
    close_bench(&bench);
}

static void datagrams_go_singly_when_the_kernel_refuses_gso(void **state)
{
    struct bench bench;

    (void)state;
    open_bench(&bench, "127.0.0.1", true, true);
    assert_true(socket_option(bench.sender.fd, SOL_SOCKET, SO_NO_CHECK, 1)); /* rules GSO out */
    exchange_at_random(&bench, 1);
    assert_in_range(bench.sender.gso_max, 0, 1199);
    close_bench(&bench);
}

static void a_refused_datagram_is_counted_and_the_rest_of_its_batch_goes(void **state)
{
    struct bench bench;

    (void)state;
    open_bench(&bench, "127.0.0.1", true, true);
    add(&bench, 0, NCM_MAX_DATAGRAM + 1, 0);
    add(&bench, 0, 10, 1);
    add(&bench, 1, NCM_MAX_DATAGRAM + 1, 0);
    add(&bench, 2, 10, 2);
    outbox_flush(bench.outbox);
    expect(&bench, 0, 10, 1);
    expect(&bench, 2, 10, 2);
    assert_int_equal(outbox_dropped(bench.outbox, OUTBOX_DROP_TOO_BIG), 2);
    assert_int_equal(outbox_dropped_in_all(bench.outbox), 2);
    close_bench(&bench);
}

static void a_device_without_gso_loses_nothing_and_is_not_asked_again(void **state)
{
    struct bench bench;

    (void)state;
    open_bench(&bench, "127.0.0.1", true, true);
    bench.sender.gso_max = NCM_MAX_DATAGRAM;
    add(&bench, 0, 100, 1);
    add(&bench, 0, 100, 2);
    send_failure = EIO;
    outbox_flush(bench.outbox);
    send_failure = 0;
    expect(&bench, 0, 100, 1);
    expect(&bench, 0, 100, 2);
    assert_int_equal(bench.sender.gso_max, 0);
    close_bench(&bench);
}

static void a_full_kernel_costs_one_call_a_message_and_is_counted(void **state)
{
    static const int failures[] = {
        [OUTBOX_DROP_BLOCKED] = EAGAIN, [OUTBOX_DROP_NO_BUFFER] = ENOBUFS};
    struct bench bench;

    (void)state;
    open_bench(&bench, "127.0.0.1", false, false);
    for (unsigned drop = 0; drop < NCM_COUNT(failures); drop++) {
        send_failure = failures[drop];
        send_calls = 0;
        for (unsigned i = 0; i < 1000; i++)
            add(&bench, i % RECEIVERS, 1200, i);
        outbox_flush(bench.outbox);
        send_failure = 0;
        assert_int_equal(outbox_dropped(bench.outbox, drop), 1000);
        assert_int_equal(send_calls, 1000);
    }
    exchange_at_random(&bench, 1);
    close_bench(&bench);
}

static void a_kernel_without_ipv6_gets_an_ipv4_wildcard(void **state)
{
    struct bench bench;

    (void)state;
    without_ipv6 = true;
    open_bench(&bench, "::", true, true);
    without_ipv6 = false;
    assert_int_equal(bench.sender.family, AF_INET);
    exchange_at_random(&bench, 1);
    close_bench(&bench);
}

static void reply_from_a_second_address(const char *wildcard, bool called_early)
{
    struct inbox_datagram datagram;
    struct ncm_endpoint second = {0};
    union socket_address address;
    struct bench bench;
    socklen_t length;

    open_bench(&bench, wildcard, true, true);
    if (!called_early)
        udp_serve_links(&bench.sender);
    endpoint_map_v4(second.ip, (struct in_addr){htonl(INADDR_LOOPBACK + 1)});
    second.port = bench.sender.local.port;
    length = endpoint_to_socket(&second, AF_INET, &address);
    assert_int_equal(sendto(bench.receivers[0].fd, "?", 1, 0, &address.any, length), 1);
    if (called_early)
        udp_serve_links(&bench.sender);
    datagram = take(&bench, &bench.sender);
    outbox_add(bench.outbox, datagram.route, "!", 1);
    outbox_add(bench.outbox, datagram.route, "!", 1);
    outbox_flush(bench.outbox);
    assert_true(ncm_endpoint_equal(&take(&bench, &bench.receivers[0]).route->remote, &second));
    close_bench(&bench);
}

static void a_wildcard_socket_replies_from_the_address_that_was_reached(void **state)
{
    (void)state;
    for (int early = 0; early < 2; early++) {
        reply_from_a_second_address("0.0.0.0", early);
        reply_from_a_second_address("::", early);
    }
}

/* Whether a datagram that waits for some milliseconds is known to have come before that wait. */
static bool wait_is_known(struct bench *bench)
{
    uint64_t before_us = clock_now_us(), after_us, came_us;

    add(bench, 0, 100, 1);
    outbox_flush(bench->outbox);
    after_us = clock_now_us();
    clock_sleep_until(after_us + 5 * NCM_MS);
    came_us = take(bench, &bench->receivers[0]).route->came_us;
    assert_true(came_us == 0 || came_us + NCM_MS > before_us);
    return came_us && came_us < after_us + NCM_MS;
}

static void a_datagram_that_waited_says_when_it_came(void **state)
{
    struct bench bench;
    unsigned tries = 0;

    (void)state;
    open_bench(&bench, "127.0.0.1", true, true);
    udp_serve_links(&bench.receivers[0]);
    /* The kernel starts to stamp a moment after it is asked. */
    while (!wait_is_known(&bench))
        assert_true(++tries < 1000);
    close_bench(&bench);
}

static void a_reader_that_never_catches_up_has_a_queue(void **state)
{
    struct bench bench;
    size_t taken = 0;

    (void)state;
    open_bench(&bench, "127.0.0.1", false, false);
    udp_serve_links(&bench.receivers[0]);
    for (unsigned i = 0; i < 40; i++)
        add(&bench, 0, 1000, 1);
    do {
        add(&bench, 0, 1000, 1);
        outbox_flush(bench.outbox);
        taken += 1000;
        assert_true(taken < (size_t)8 * UDP_BUFFER_BYTES);
    } while (take(&bench, &bench.receivers[0]).route->came_us);
    assert_true(taken > UDP_BUFFER_BYTES);
    close_bench(&bench);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_mix_of_sizes_arrives_in_order_with_or_without_offload),
        cmocka_unit_test(interleaved_routes_still_go_by_gso),
        cmocka_unit_test(datagrams_go_singly_when_the_kernel_refuses_gso),
        cmocka_unit_test(a_refused_datagram_is_counted_and_the_rest_of_its_batch_goes),
        cmocka_unit_test(a_device_without_gso_loses_nothing_and_is_not_asked_again),
        cmocka_unit_test(a_full_kernel_costs_one_call_a_message_and_is_counted),
        cmocka_unit_test(a_kernel_without_ipv6_gets_an_ipv4_wildcard),
        cmocka_unit_test(a_wildcard_socket_replies_from_the_address_that_was_reached),
        cmocka_unit_test(a_datagram_that_waited_says_when_it_came),
        cmocka_unit_test(a_reader_that_never_catches_up_has_a_queue),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
