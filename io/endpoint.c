#include "io/endpoint.h"

#include <errno.h>
#include <netdb.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "config/value.h"

bool endpoint_reaches(const struct ncm_endpoint *local, const struct ncm_endpoint *remote)
{
    return ncm_endpoint_is_v4(local) == ncm_endpoint_is_v4(remote) ||
           (!ncm_endpoint_is_v4(local) && ncm_endpoint_is_wildcard(local));
}

bool endpoint_is_group(const struct ncm_endpoint *endpoint)
{
    return ncm_endpoint_is_v4(endpoint) ? endpoint->ip[NCM_V4_AT] >> 4 == 0xe
                                        : endpoint->ip[0] == 0xff;
}

bool endpoint_is_loopback(const struct ncm_endpoint *endpoint)
{
    return ncm_endpoint_is_v4_loopback(endpoint) ||
           memcmp(endpoint->ip, &in6addr_loopback, sizeof endpoint->ip) == 0;
}

bool endpoint_needs_zone(const struct ncm_endpoint *endpoint)
{
    struct in6_addr ip;

    memcpy(&ip, endpoint->ip, sizeof ip);
    return IN6_IS_ADDR_LINKLOCAL(&ip) || IN6_IS_ADDR_MC_LINKLOCAL(&ip) ||
           IN6_IS_ADDR_MC_NODELOCAL(&ip);
}

struct ncm_endpoint endpoint_in_zone(const struct ncm_endpoint *endpoint, unsigned interface)
{
    struct ncm_endpoint zoned = *endpoint;

    zoned.scope = endpoint_needs_zone(endpoint) ? interface : 0;
    return zoned;
}

const char *address_zone(const struct ncm_address *address)
{
    const char *mark = strchr(address->host, '%');

    return mark ? mark + 1 : "";
}

struct ncm_address address_without_zone(const struct ncm_address *address)
{
    struct ncm_address bare = *address;

    bare.host[strcspn(bare.host, "%")] = '\0';
    return bare;
}

void endpoint_map_v4(uint8_t ip[16], struct in_addr v4)
{
    memcpy(ip, (uint8_t[])NCM_V4_PREFIX, NCM_V4_AT);
    memcpy(ip + NCM_V4_AT, &v4, sizeof v4);
}

struct ncm_endpoint endpoint_from_socket(const union socket_address *address)
{
    struct ncm_endpoint endpoint = {0};

    if (address->any.sa_family == AF_INET) {
        endpoint_map_v4(endpoint.ip, address->v4.sin_addr);
        endpoint.port = ntohs(address->v4.sin_port);
    } else {
        memcpy(endpoint.ip, &address->v6.sin6_addr, sizeof endpoint.ip);
        endpoint.scope = address->v6.sin6_scope_id;
        endpoint.port = ntohs(address->v6.sin6_port);
    }
    return endpoint;
}

socklen_t endpoint_to_socket(const struct ncm_endpoint *endpoint, int family,
                             union socket_address *address)
{
    if (family == AF_INET && ncm_endpoint_is_v4(endpoint)) {
        address->v4 =
            (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(endpoint->port)};
        memcpy(&address->v4.sin_addr, endpoint->ip + NCM_V4_AT, sizeof address->v4.sin_addr);
        return sizeof address->v4;
    }
    address->v6 = (struct sockaddr_in6){.sin6_family = AF_INET6,
                                        .sin6_port = htons(endpoint->port),
                                        .sin6_scope_id = endpoint->scope};
    memcpy(&address->v6.sin6_addr, endpoint->ip, sizeof endpoint->ip);
    return sizeof address->v6;
}

const char *endpoint_text(char text[ENDPOINT_TEXT_SIZE], const struct ncm_endpoint *endpoint)
{
    union socket_address address;
    socklen_t length = endpoint_to_socket(endpoint, AF_INET, &address);
    char host[64] = "";

    getnameinfo(&address.any, length, host, sizeof host, NULL, 0, NI_NUMERICHOST);
    snprintf(text, ENDPOINT_TEXT_SIZE, ncm_endpoint_is_v4(endpoint) ? "%s:%u" : "[%s]:%u", host,
             endpoint->port);
    return text;
}

static unsigned count_family(const struct addrinfo *found, int family)
{
    unsigned count = 0;

    for (; found; found = found->ai_next)
        count += found->ai_family == family;
    return count;
}

/* Until the list has `most`. */
static void collect(struct ncm_endpoints *list, const struct addrinfo *found, int family,
                    uint16_t port, unsigned most)
{
    for (; found && list->count < most; found = found->ai_next) {
        union socket_address address = {0};

        if (found->ai_family != family)
            continue;
        memcpy(&address, found->ai_addr, NCM_MIN(found->ai_addrlen, sizeof address));
        list->at[list->count] = endpoint_from_socket(&address);
        list->at[list->count++].port = port;
    }
}

static int look_up(const struct ncm_address *address, int flags, struct ncm_endpoints *list)
{
    struct addrinfo hints = {.ai_flags = flags, .ai_socktype = SOCK_DGRAM}, *found;
    int status = getaddrinfo(address->host, NULL, &hints, &found);

    list->count = 0;
    if (status != 0)
        return status;
    /* However many of one family a name has, only the other may work. */
    collect(list, found, AF_INET, address->port,
            NCM_MAX_ENDPOINTS - NCM_MIN(count_family(found, AF_INET6), NCM_MAX_ENDPOINTS / 2));
    collect(list, found, AF_INET6, address->port, NCM_MAX_ENDPOINTS);
    freeaddrinfo(found);
    return list->count ? 0 : EAI_NODATA;
}

bool endpoint_parse(const struct ncm_address *address, struct ncm_endpoints *list)
{
    return look_up(address, AI_NUMERICHOST, list) == 0;
}

bool endpoint_of_ip(struct ncm_endpoint *endpoint, const char *ip)
{
    struct ncm_address address = {0};
    struct ncm_endpoints list;

    if (!ncm_copy_text(address.host, sizeof address.host, ip) || !endpoint_parse(&address, &list))
        return false;
    *endpoint = list.at[0];
    return true;
}

struct ncm_endpoint endpoint_of_egress(const struct ncm_endpoint *port,
                                       const struct ncm_egress *egress)
{
    struct ncm_endpoint local = *port;

    if (egress->bind[0])
        endpoint_of_ip(&local, egress->bind);
    else if (egress->interface[0])
        endpoint_of_ip(&local, ncm_endpoint_is_v4(port) ? "0.0.0.0" : "::");
    local.port = port->port;
    return local;
}

bool endpoint_lookup(const struct ncm_address *address, struct ncm_endpoints *list,
                     struct ncm_error *error)
{
    int status = look_up(address, 0, list);

    return status == 0 ||
           ncm_fail(error, "cannot resolve \"%s\": %s", address->host, gai_strerror(status));
}

bool socket_option(int fd, int level, int name, int value)
{
    return setsockopt(fd, level, name, &value, sizeof value) == 0;
}

/* Sets SO_REUSEPORT, and returns what it was. */
static bool share_port(int fd, bool shared)
{
    int before = 0;

    getsockopt(fd, SOL_SOCKET, SO_REUSEPORT, &before, &(socklen_t){sizeof before});
    socket_option(fd, SOL_SOCKET, SO_REUSEPORT, shared);
    return before;
}

/* Also listens, if `stream`. The two sockets share the port for just that long. */
static int claim(int fd, const struct ncm_endpoint *endpoint, bool stream, int replaced)
{
    union socket_address address;
    socklen_t length = endpoint_to_socket(endpoint, AF_INET, &address);
    bool ours = replaced >= 0 && share_port(fd, true);
    bool theirs = replaced >= 0 && share_port(replaced, true);
    bool done = bind(fd, &address.any, length) == 0 && (!stream || listen(fd, SOMAXCONN) == 0);
    int failure = done ? 0 : errno;

    if (replaced >= 0) {
        share_port(fd, ours);
        share_port(replaced, theirs);
    }
    return failure;
}

int endpoint_bind_socket(int fd, const struct ncm_endpoint *endpoint, int replaced)
{
    return claim(fd, endpoint, false, replaced);
}

/* A list of addresses will not do: it lacks 127.0.0.2, and has those that are still tentative. */
bool endpoint_is_local(const struct ncm_endpoint *endpoint)
{
    struct ncm_endpoint any_port = *endpoint;
    int fd;
    bool missing;

    if (ncm_endpoint_is_wildcard(endpoint))
        return true;
    any_port.port = 0;
    fd = socket(ncm_endpoint_is_v4(endpoint) ? AF_INET : AF_INET6, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    missing = fd >= 0 && claim(fd, &any_port, false, -1) == EADDRNOTAVAIL;
    if (fd >= 0)
        close(fd);
    return !missing;
}

bool endpoint_check_local(const struct ncm_endpoint *endpoint, struct ncm_error *error)
{
    char text[ENDPOINT_TEXT_SIZE];

    return endpoint_is_local(endpoint) ||
           ncm_fail(
               error,
               "cannot listen on %s until this host has that address; add it, or correct the file",
               endpoint_text(text, endpoint));
}

/* Returns the socket, or a negative errno. */
static int bind_to(const struct ncm_endpoint *endpoint, int type, unsigned interface, int replaced,
                   bool early)
{
    int family = ncm_endpoint_is_v4(endpoint) ? AF_INET : AF_INET6;
    int fd = socket(family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0), failure;

    if (fd < 0)
        return -errno;
    if (family == AF_INET6)
        socket_option(fd, IPPROTO_IPV6, IPV6_V6ONLY, 0);
    if (early)
        socket_option(fd, IPPROTO_IP, IP_FREEBIND, true);
    if (type == SOCK_STREAM)
        socket_option(fd, SOL_SOCKET, SO_REUSEADDR, 1);
    if (interface && !socket_option(fd, SOL_SOCKET, SO_BINDTOIFINDEX, (int)interface))
        failure = errno;
    else
        failure = claim(fd, endpoint, type == SOCK_STREAM, replaced);
    if (!failure)
        return fd;
    close(fd);
    return -failure;
}

int endpoint_bind(const struct ncm_address *address, int type, int replaced, bool early,
                  struct ncm_error *error)
{
    char text[NCM_ADDRESS_TEXT_SIZE];
    struct ncm_endpoints list = {0};
    int fd = -EADDRNOTAVAIL;

    if (!endpoint_lookup(address, &list, error))
        return -1;
    for (unsigned i = 0; i < list.count && fd == -EADDRNOTAVAIL; i++) {
        fd = bind_to(&list.at[i], type, 0, replaced, false);
        if (fd == -EAFNOSUPPORT && ncm_endpoint_is_wildcard(&list.at[i])) {
            endpoint_map_v4(list.at[i].ip, (struct in_addr){INADDR_ANY});
            fd = bind_to(&list.at[i], type, 0, replaced, false);
        }
    }
    if (fd == -EADDRNOTAVAIL && early)
        fd = bind_to(&list.at[0], type, 0, replaced, true);
    if (fd < 0)
        ncm_fail(error, "cannot listen on %s: %s", ncm_format_address(text, address),
                 strerror(-fd));
    return NCM_MAX(fd, -1);
}

int endpoint_bind_beside(const struct ncm_endpoint *endpoint, unsigned interface, int first,
                         struct ncm_error *error)
{
    char text[ENDPOINT_TEXT_SIZE];
    int fd = bind_to(endpoint, SOCK_DGRAM, interface, first, false);

    /* The next may then overlap it. `first` still keeps other programs off the port. */
    if (fd >= 0)
        socket_option(fd, SOL_SOCKET, SO_REUSEPORT, true);
    else if (interface && (fd == -EPERM || fd == -ENOPROTOOPT))
        ncm_fail(error,
                 "\"interface\" needs Linux 5.7, or 5.0 and CAP_NET_RAW; use \"bind\" instead");
    else
        ncm_fail(error, "cannot bind %s: %s", endpoint_text(text, endpoint), strerror(-fd));
    return NCM_MAX(fd, -1);
}
