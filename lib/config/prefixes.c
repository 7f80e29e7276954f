#include "config/prefixes.h"

#include <arpa/inet.h>
#include <stdlib.h>

#include "config/value.h"

/* Addresses that cannot be a device's. */
static const struct reserved {
    struct ncm_prefix prefix;
    const char *what;
    bool routable;
} reserved[] = {
    {{{0}, 32, false}, "the unspecified address", false},
    {{{0}, 128, true}, "the unspecified address", false},
    {{{127}, 8, false}, "a loopback address", false},
    {{{[15] = 1}, 128, true}, "the loopback address", false},
    {{{224}, 4, false}, "a multicast group", true},
    {{{0xff}, 8, true}, "a multicast group", true},
    {{{255, 255, 255, 255}, 32, false}, "the broadcast address", true},
    {{NCM_V4_PREFIX, 96, true}, "IPv4 written as IPv6", false},
};

static const struct reserved *find_reserved(const struct ncm_prefix *prefix)
{
    for (size_t i = 0; i < NCM_COUNT(reserved); i++)
        if (ncm_prefix_covers(&reserved[i].prefix, prefix))
            return &reserved[i];
    return NULL;
}

static bool parse_prefix(const char *text, const char *examples, struct ncm_prefix *prefix,
                         struct ncm_error *error)
{
    size_t length = strcspn(text, "/");
    char ip[NCM_IP_TEXT_SIZE] = "";
    struct ncm_error ignored;
    uint64_t bits;

    *prefix = (struct ncm_prefix){.v6 = memchr(text, ':', length) != NULL};
    if (length < sizeof ip)
        memcpy(ip, text, length);
    if (inet_pton(prefix->v6 ? AF_INET6 : AF_INET, ip, prefix->ip) != 1)
        return ncm_fail(error,
                        "\"%.64s\" is not ADDRESS/LENGTH, as in %s; write it in full, with no "
                        "port, brackets or host name",
                        text, examples);
    bits = ncm_prefix_most_bits(prefix);
    if (text[length] && !ncm_parse_integer(text + length + 1, 0, bits, &bits, &ignored))
        return ncm_fail(error, "\"%.64s\" needs a length from 0 to %u after the \"/\", as in %s",
                        text, ncm_prefix_most_bits(prefix), examples);
    prefix->length = (uint8_t)bits;
    return true;
}

/* The last address of an IPv4 subnet of more than two. */
static bool is_broadcast(const struct ncm_prefix *ip)
{
    uint32_t bits;

    memcpy(&bits, ip->ip, sizeof bits);
    return !ip->v6 && ip->length <= 30 && (uint32_t)(~ntohl(bits) << ip->length) == 0;
}

bool ncm_parse_device_ip(const char *text, struct ncm_prefix *ip, struct ncm_error *error)
{
    static const char examples[] = "10.77.0.1/24 or fd77::1/64";
    const struct reserved *found;
    struct ncm_prefix host;

    if (!parse_prefix(text, examples, ip, error))
        return false;
    host = ncm_prefix_host(*ip);
    found = find_reserved(&host);
    if (found || is_broadcast(ip))
        return ncm_fail(error, "%.64s is %s; give this node an address of its own, such as %s",
                        text, found ? found->what : "its subnet's broadcast address", examples);
    if (ip->length == 0)
        return ncm_fail(error,
                        "%.64s has the length 0; give that of its subnet, as in %s, and put a "
                        "default route in \"routes\"",
                        text, examples);
    return true;
}

bool ncm_parse_route(const char *text, struct ncm_prefix *route, struct ncm_error *error)
{
    static const char examples[] = "192.168.5.0/24 or fd05::/64";
    char subnet_text[NCM_PREFIX_TEXT_SIZE], host_text[NCM_PREFIX_TEXT_SIZE];
    const struct reserved *found;
    struct ncm_prefix subnet, host;

    if (!parse_prefix(text, examples, route, error))
        return false;
    subnet = ncm_prefix_cut(*route, route->length);
    host = ncm_prefix_host(*route);
    found = find_reserved(route);
    if (found && !found->routable)
        return ncm_fail(error,
                        "%.64s is %s, which cannot be routed; give a prefix such as %s, or for "
                        "everything 0.0.0.0/0 or ::/0",
                        text, found->what, examples);
    if (!ncm_prefix_equal(route, &subnet))
        return ncm_fail(
            error, "%.64s has host bits set; write %s for the subnet, or %s for the one address",
            text, ncm_prefix_text(subnet_text, &subnet), ncm_prefix_text(host_text, &host));
    return true;
}

struct placed {
    struct ncm_prefix prefix;
    unsigned place;
};

static int compare_placed(const void *first, const void *second)
{
    const struct placed *a = first, *b = second;
    int order = memcmp(&a->prefix, &b->prefix, sizeof a->prefix);

    return order != 0 ? order : NCM_COMPARE(a->place, b->place);
}

bool ncm_find_equal_prefixes(const struct ncm_prefix *prefixes, unsigned count, unsigned *first,
                             unsigned *second)
{
    struct placed *sorted = ncm_alloc(count, sizeof *sorted);
    bool found = false;

    for (unsigned i = 0; i < count; i++)
        sorted[i] = (struct placed){prefixes[i], i};
    qsort(sorted, count, sizeof *sorted, compare_placed);
    for (unsigned i = 1; i < count && !found; i++) {
        found = ncm_prefix_equal(&sorted[i - 1].prefix, &sorted[i].prefix);
        *first = sorted[i - 1].place;
        *second = sorted[i].place;
    }
    free(sorted);
    return found;
}
