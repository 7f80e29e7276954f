#include "loop_guard.h"

#include <errno.h>
#include <sodium.h>
#include <stdio.h>
#include <string.h>
#include <sys/un.h>
#include <unistd.h>

#include "io/interface.h"

#define PREFIX "\0ncmix-source-"
#define HASH_SIZE 16

/* Where a source listens, in words. */
struct place {
    char text[2 * ENDPOINT_TEXT_SIZE + 16];
};

void loop_guard_clear(struct loop_guard *guard)
{
    while (guard->n_marks > 0)
        close(guard->marks[--guard->n_marks]);
}

void loop_guard_reset(struct loop_guard *guard, const uint8_t *network_key)
{
    loop_guard_clear(guard);
    sodium_memzero(guard->key, sizeof guard->key);
    if (network_key)
        crypto_kdf_derive_from_key(guard->key, sizeof guard->key, 1, "ncmxloop", network_key);
}

static struct place at_address(const struct ncm_endpoint *endpoint)
{
    struct place place;

    endpoint_text(place.text, endpoint);
    return place;
}

/* `sender` is NULL for any. */
static struct place in_group(struct ncm_endpoint group, unsigned interface,
                             const struct ncm_endpoint *sender)
{
    char text[ENDPOINT_TEXT_SIZE], from[ENDPOINT_TEXT_SIZE] = "";
    struct place place;

    group.scope = 0;
    if (sender)
        sodium_bin2hex(from, sizeof from, sender->ip, sizeof sender->ip);
    snprintf(place.text, sizeof place.text, "%s %u %s", endpoint_text(text, &group), interface,
             from);
    return place;
}

/* A socket that is bound to the mark's name, or connected to it; or -1. It is never read. */
static int open_mark(const struct loop_guard *guard, const char *flow, struct place place,
                     bool make)
{
    char what[NCM_NAME_SIZE + sizeof place.text];
    struct sockaddr_un name = {AF_UNIX, PREFIX};
    socklen_t length = offsetof(struct sockaddr_un, sun_path) + sizeof PREFIX - 1 + 2ul * HASH_SIZE;
    int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    uint8_t hash[HASH_SIZE];

    if (fd < 0)
        return -1;
    snprintf(what, sizeof what, "%s %s", flow, place.text);
    crypto_generichash(hash, sizeof hash, (uint8_t *)what, strlen(what), guard->key,
                       sizeof guard->key);
    sodium_bin2hex(name.sun_path + sizeof PREFIX - 1, 2 * HASH_SIZE + 1, hash, sizeof hash);
    if (make ? shutdown(fd, SHUT_RD) == 0 && bind(fd, (struct sockaddr *)&name, length) == 0
             : connect(fd, (struct sockaddr *)&name, length) == 0)
        return fd;
    close(fd);
    return -1;
}

static void mark(struct loop_guard *guard, const char *flow, struct place place)
{
    int fd = open_mark(guard, flow, place, true);

    if (fd >= 0)
        guard->marks[guard->n_marks++] = fd;
}

void loop_guard_mark(struct loop_guard *guard, const char *flow, const struct ncm_endpoint *local)
{
    mark(guard, flow, at_address(local));
}

void loop_guard_mark_group(struct loop_guard *guard, const char *flow,
                           const struct group_join *join)
{
    struct ncm_endpoint sender;
    bool one_sender = join->sender[0] && endpoint_of_ip(&sender, join->sender);

    mark(guard, flow, in_group(join->group, join->interface, one_sender ? &sender : NULL));
}

static bool is_marked(const struct loop_guard *guard, const char *flow, struct place place)
{
    int fd = open_mark(guard, flow, place, false);

    return fd >= 0 && close(fd) == 0;
}

/* [::] takes IPv4 too. */
static bool wildcard_is_marked(const struct loop_guard *guard, const char *flow,
                               const struct ncm_endpoint *remote)
{
    struct ncm_endpoint any_v6 = {.port = remote->port},
                        any_v4 = {.ip = NCM_V4_PREFIX, .port = remote->port};

    return is_marked(guard, flow, at_address(&any_v6)) ||
           (ncm_endpoint_is_v4(remote) && is_marked(guard, flow, at_address(&any_v4)));
}

/* What the routing table says of a way. */
struct trace {
    bool routed, broadcast;
    struct ncm_endpoint from, to; /* both with the remote port; a wildcard becomes where it leads */
};

/* Sends nothing. */
static struct trace trace_way(const struct udp_way *way)
{
    union socket_address to, from = {0};
    socklen_t length = endpoint_to_socket(&way->remote, AF_INET, &to);
    struct udp udp = {.fd = socket(to.any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0)};
    struct trace trace = {0};

    if (udp.fd < 0)
        return trace;
    if (way->interface)
        udp_steer(&udp, way);
    trace.routed = connect(udp.fd, &to.any, length) == 0;
    /* Only a broadcast is refused for want of this option. */
    trace.broadcast = !trace.routed && errno == EACCES &&
                      socket_option(udp.fd, SOL_SOCKET, SO_BROADCAST, true) &&
                      connect(udp.fd, &to.any, length) == 0;
    trace.routed = trace.routed && getpeername(udp.fd, &to.any, &length) == 0 &&
                   getsockname(udp.fd, &from.any, &length) == 0;
    close(udp.fd);
    trace.to = endpoint_from_socket(&to);
    trace.from = endpoint_from_socket(&from);
    trace.from.port = trace.to.port;
    return trace;
}

/* Whether this host gets what is sent to `remote`. A wildcard there becomes where it leads. */
static bool comes_here(struct ncm_endpoint *remote)
{
    struct ncm_endpoint everyone = {.port = remote->port};
    struct trace trace = trace_way(&(struct udp_way){.remote = *remote});

    endpoint_map_v4(everyone.ip, (struct in_addr){INADDR_BROADCAST});
    if (!trace.routed)
        return trace.broadcast || ncm_endpoint_equal(remote, &everyone);
    *remote = trace.to;
    return ncm_endpoint_equal(&trace.from, remote) || ncm_endpoint_is_v4_loopback(remote);
}

enum loop loop_guard_check(const struct loop_guard *guard, const char *flow,
                           const struct ncm_endpoint *remote)
{
    struct ncm_endpoint target = *remote;
    bool here = comes_here(&target);

    if (is_marked(guard, flow, at_address(&target)) ||
        (here && wildcard_is_marked(guard, flow, &target)))
        return LOOP_CERTAIN;
    return LOOP_NONE;
}

/*
 * A source on a wildcard address takes every group that anything on this host has joined. It has
 * the port to itself, so no player here misses the copy that is then not made.
 */
enum loop loop_guard_check_group(const struct loop_guard *guard, const char *flow,
                                 const struct ncm_endpoint *group, unsigned interface)
{
    struct trace trace = trace_way(&(struct udp_way){.remote = *group, .interface = interface});

    if (is_marked(guard, flow, in_group(*group, interface, NULL)) ||
        (trace.routed && is_marked(guard, flow, in_group(*group, interface, &trace.from))))
        return LOOP_CERTAIN;
    if (!wildcard_is_marked(guard, flow, group))
        return LOOP_NONE;
    return interface == INTERFACE_LOOPBACK ? LOOP_CERTAIN : LOOP_IF_HEARD_HERE;
}
