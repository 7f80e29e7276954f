#include "loop_guard.h"

#include <sodium.h>
#include <stdio.h>
#include <string.h>
#include <sys/un.h>
#include <unistd.h>

#define PREFIX "\0ncmix-source-"
#define HASH_SIZE 16

void loop_guard_reset(struct loop_guard *guard, const uint8_t *network_key)
{
    while (guard->n_marks > 0)
        close(guard->marks[--guard->n_marks]);
    sodium_memzero(guard->key, sizeof guard->key);
    if (network_key)
        crypto_kdf_derive_from_key(guard->key, sizeof guard->key, 1, "ncmxloop", network_key);
}

/* A socket that is bound to the mark's name, or connected to it; or -1. It is never read. */
static int open_mark(const struct loop_guard *guard, const char *flow,
                     const struct ncm_endpoint *endpoint, bool make)
{
    char text[ENDPOINT_TEXT_SIZE], what[NCM_NAME_SIZE + ENDPOINT_TEXT_SIZE];
    struct sockaddr_un name = {AF_UNIX, PREFIX};
    socklen_t length = offsetof(struct sockaddr_un, sun_path) + sizeof PREFIX - 1 + 2ul * HASH_SIZE;
    int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    uint8_t hash[HASH_SIZE];

    if (fd < 0)
        return -1;
    snprintf(what, sizeof what, "%s %s", flow, endpoint_text(text, endpoint));
    crypto_generichash(hash, sizeof hash, (uint8_t *)what, strlen(what), guard->key,
                       sizeof guard->key);
    sodium_bin2hex(name.sun_path + sizeof PREFIX - 1, 2 * HASH_SIZE + 1, hash, sizeof hash);
    if (make ? shutdown(fd, SHUT_RD) == 0 && bind(fd, (struct sockaddr *)&name, length) == 0
             : connect(fd, (struct sockaddr *)&name, length) == 0)
        return fd;
    close(fd);
    return -1;
}

void loop_guard_mark(struct loop_guard *guard, const char *flow, const struct ncm_endpoint *local)
{
    int fd = open_mark(guard, flow, local, true);

    if (fd >= 0)
        guard->marks[guard->n_marks++] = fd;
}

static bool is_marked(const struct loop_guard *guard, const char *flow,
                      const struct ncm_endpoint *endpoint)
{
    int fd = open_mark(guard, flow, endpoint, false);

    return fd >= 0 && close(fd) == 0;
}

/* Asks the routing table, and sends nothing. A wildcard in `remote` becomes where it leads. */
static bool is_this_host(struct ncm_endpoint *remote)
{
    union socket_address to, from = {0};
    socklen_t length = endpoint_to_socket(remote, AF_INET, &to);
    int fd = socket(to.any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    struct ncm_endpoint local;
    bool routed;

    if (fd < 0)
        return false;
    routed = connect(fd, &to.any, length) == 0 && getpeername(fd, &to.any, &length) == 0 &&
             getsockname(fd, &from.any, &length) == 0;
    close(fd);
    *remote = endpoint_from_socket(&to);
    local = endpoint_from_socket(&from);
    local.port = remote->port;
    return routed && (ncm_endpoint_equal(&local, remote) || ncm_endpoint_is_v4_loopback(remote));
}

bool loop_guard_finds(const struct loop_guard *guard, const char *flow,
                      const struct ncm_endpoint *remote)
{
    struct ncm_endpoint target = *remote, any_v6 = {.port = remote->port},
                        any_v4 = {.ip = NCM_V4_PREFIX, .port = remote->port};

    if (!is_this_host(&target))
        return is_marked(guard, flow, remote);
    /* [::] takes IPv4 too. */
    return is_marked(guard, flow, &target) || is_marked(guard, flow, &any_v6) ||
           (ncm_endpoint_is_v4(&target) && is_marked(guard, flow, &any_v4));
}
