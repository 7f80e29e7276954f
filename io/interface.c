#include "io/interface.h"

#include <net/if.h>
#include <stdlib.h>
#include <sys/ioctl.h>

static bool address_of(const struct ifaddrs *entry, struct ncm_endpoint *endpoint)
{
    union socket_address address = {0};
    int family = entry->ifa_addr ? entry->ifa_addr->sa_family : AF_UNSPEC;

    if (family != AF_INET && family != AF_INET6)
        return false;
    memcpy(&address, entry->ifa_addr, family == AF_INET ? sizeof address.v4 : sizeof address.v6);
    *endpoint = endpoint_from_socket(&address);
    return true;
}

static bool is_running(const char *name, unsigned flags, struct ncm_error *error)
{
    if (!(flags & IFF_UP))
        return ncm_fail(error, "interface %s is down; bring it up", name);
    return flags & IFF_RUNNING ||
           ncm_fail(error, "interface %s has no carrier; check its cable or modem", name);
}

/* An IPv4 address may be listed under a label, such as eth0:1. */
static bool belongs_to(const struct ifaddrs *entry, const char *name)
{
    size_t length = strcspn(entry->ifa_name, ":");

    return strncmp(entry->ifa_name, name, length) == 0 && !name[length];
}

static bool find_by_name(struct interface *interface, const char *name, const struct ifaddrs *all,
                         struct ncm_error *error)
{
    char listed[IF_NAMESIZE]; /* `name` may be an alternative one */

    interface->index = if_nametoindex(name);
    if (!interface->index || !if_indextoname(interface->index, listed))
        return ncm_fail(
            error, "this host has no interface %s; plug it in, or correct \"interface\"", name);
    for (const struct ifaddrs *entry = all; entry; entry = entry->ifa_next) {
        if (!belongs_to(entry, listed))
            continue;
        if (!is_running(entry->ifa_name, entry->ifa_flags, error))
            return false;
        if (interface->n_addresses < NCM_COUNT(interface->addresses))
            interface->n_addresses +=
                address_of(entry, &interface->addresses[interface->n_addresses]);
    }
    return true;
}

static bool is_local(struct ncm_endpoint endpoint, unsigned scope)
{
    endpoint.scope = scope;
    return endpoint_is_local(&endpoint);
}

static bool check_address(const char *text, unsigned scope, const struct ifaddrs *all,
                          struct ncm_error *error)
{
    struct ncm_endpoint wanted, listed;

    if (!endpoint_of_ip(&wanted, text) || !is_local(wanted, scope))
        return ncm_fail(error, "this host has no address %s; add it, or correct \"bind\"", text);
    for (const struct ifaddrs *entry = all; entry && !scope; entry = entry->ifa_next)
        if (address_of(entry, &listed) && memcmp(listed.ip, wanted.ip, sizeof wanted.ip) == 0)
            return is_running(entry->ifa_name, entry->ifa_flags, error);
    return true;
}

bool interface_find(struct interface *interface, const struct ncm_egress *egress,
                    const struct ifaddrs *all, struct ncm_error *error)
{
    interface->index = interface->n_addresses = 0;
    return (!egress->interface[0] || find_by_name(interface, egress->interface, all, error)) &&
           (!egress->bind[0] || check_address(egress->bind, interface->index, all, error));
}

bool interface_has(const struct interface *interface, const uint8_t ip[16])
{
    for (unsigned i = 0; i < interface->n_addresses; i++)
        if (memcmp(interface->addresses[i].ip, ip, sizeof interface->addresses[i].ip) == 0)
            return true;
    return false;
}

/* Only a link-local IPv6 address has a scope, and it reaches only its like. */
bool interface_reaches(const struct interface *interface, const struct ncm_endpoint *remote)
{
    for (unsigned i = 0; i < interface->n_addresses; i++)
        if (ncm_endpoint_is_v4(&interface->addresses[i]) == ncm_endpoint_is_v4(remote) &&
            (!interface->addresses[i].scope || remote->scope))
            return true;
    return false;
}

/* Fills in the request's name and flags, and returns the index; or 0. */
static unsigned ask_kernel(int fd, const char *name, struct ifreq *request)
{
    bool is_number = !name[strspn(name, "0123456789")];
    int index;

    if (!ncm_copy_text(request->ifr_name, sizeof request->ifr_name, name))
        return 0;
    if (is_number)
        request->ifr_ifindex = (int)NCM_MIN(strtoull(name, NULL, 10), INT32_MAX);
    else if (ioctl(fd, SIOCGIFINDEX, request) != 0)
        return 0;
    index = request->ifr_ifindex;
    if (ioctl(fd, SIOCGIFNAME, request) != 0 || ioctl(fd, SIOCGIFFLAGS, request) != 0)
        return 0;
    return (unsigned)index;
}

void interface_look_up(struct interface_state *state, int fd, const char *name)
{
    struct ifreq request = {0};

    *state = (struct interface_state){.index = ask_kernel(fd, name, &request)};
    ncm_copy_text(state->name, sizeof state->name, state->index ? request.ifr_name : name);
    if (state->index)
        is_running(state->name, (unsigned short)request.ifr_flags, &state->problem);
    else
        ncm_fail(&state->problem, "this host has no interface %s; plug it in, or correct the name",
                 name);
}

bool interface_check_address(const struct interface_state *state,
                             const struct ncm_endpoint *address, struct ncm_error *error)
{
    char text[ENDPOINT_TEXT_SIZE];

    return is_local(*address, state->index) ||
           ncm_fail(
               error,
               "interface %s does not have the address of %s yet; add it, or correct \"listen\"",
               state->name, endpoint_text(text, address));
}
