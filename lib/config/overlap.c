#include "config/overlap.h"

#include <arpa/inet.h>
#include <stdlib.h>
#include <strings.h>

#include "config/value.h"

/* The host as numbers; with port 0 if it is a name. The daemon prefers IPv4 for "localhost". */
static struct ncm_endpoint numeric(const struct ncm_address *address)
{
    struct ncm_endpoint endpoint = {.ip = NCM_V4_PREFIX};
    char host[sizeof address->host] = "127.0.0.1";

    if (strcasecmp(address->host, "localhost") != 0)
        ncm_copy_text(host, sizeof host, address->host);
    host[strcspn(host, "%")] = '\0';
    endpoint.port = inet_pton(AF_INET, host, endpoint.ip + NCM_V4_AT) == 1 ||
                    inet_pton(AF_INET6, host, endpoint.ip) == 1;
    return endpoint;
}

/* What follows the "%" of an IPv6 address, or else `interface`. */
static const char *zone_or(const struct ncm_address *address, const char *interface)
{
    const char *zone = strchr(address->host, '%');

    return zone ? zone + 1 : interface;
}

/* Whatever their zones. */
static bool same_ip(const struct ncm_address *a, const struct ncm_address *b)
{
    struct ncm_endpoint first = numeric(a), second = numeric(b);

    return first.port ? ncm_endpoint_equal(&first, &second) : strcasecmp(a->host, b->host) == 0;
}

static bool same_host(const struct ncm_address *a, const struct ncm_address *b)
{
    return same_ip(a, b) && strcmp(zone_or(a, ""), zone_or(b, "")) == 0;
}

static const struct ncm_address any_v4 = {.host = "0.0.0.0"}, any_v6 = {.host = "::"};
static const struct ncm_address self_v4 = {.host = "127.0.0.1"}, self_v6 = {.host = "::1"};

bool ncm_address_is_wildcard(const struct ncm_address *address)
{
    struct ncm_endpoint endpoint = numeric(address);

    return endpoint.port && ncm_endpoint_is_wildcard(&endpoint);
}

bool ncm_address_is_loopback(const struct ncm_address *address)
{
    struct ncm_endpoint endpoint = numeric(address);

    return ncm_endpoint_is_v4_loopback(&endpoint) || same_host(address, &self_v6);
}

bool ncm_address_is_group(const struct ncm_address *address)
{
    struct ncm_endpoint endpoint = numeric(address);

    return endpoint.port && (ncm_endpoint_is_v4(&endpoint) ? endpoint.ip[NCM_V4_AT] >> 4 == 0xe
                                                           : endpoint.ip[0] == 0xff);
}

bool ncm_address_is_name(const struct ncm_address *address)
{
    return address->host[0] && !numeric(address).port;
}

bool ncm_addresses_clash(const struct ncm_address *a, const struct ncm_address *b)
{
    return a->host[0] && b->host[0] && a->port == b->port &&
           (strcasecmp(a->host, b->host) == 0 || ncm_address_is_wildcard(a) ||
            ncm_address_is_wildcard(b));
}

bool ncm_sources_clash(const struct ncm_address *a, const struct ncm_join *a_join,
                       const struct ncm_address *b, const struct ncm_join *b_join)
{
    if (!a->host[0] || a->port != b->port || !same_ip(a, b))
        return ncm_addresses_clash(a, b);
    return strcmp(zone_or(a, a_join->interface), zone_or(b, b_join->interface)) == 0 &&
           strcmp(a_join->sender, b_join->sender) == 0;
}

/*
 * Whether a source hears what a sink of its own host sends to its group. An interface that is left
 * to the kernel may be any.
 */
static bool hears(const struct ncm_flow_end *source, const struct ncm_flow_end *sink)
{
    const char *in = zone_or(source->address, source->interface);
    const char *out = zone_or(sink->address, sink->interface);
    struct ncm_address sender = {0};

    ncm_copy_text(sender.host, sizeof sender.host, source->sender);
    return (!in[0] || !out[0] || strcmp(in, out) == 0) &&
           (!sender.host[0] || same_ip(&sender, sink->host) || ncm_address_is_loopback(&sender));
}

static bool feeds(const struct ncm_flow_end *sink, const struct ncm_flow_end *source)
{
    const struct ncm_address *target = sink->address;
    struct ncm_endpoint endpoint;
    bool loopback, to_its_host;

    if (target->port != source->address->port)
        return false;
    if (ncm_address_is_wildcard(target)) /* Linux sends it to loopback */
        target = same_host(target, &any_v4) ? &self_v4 : &self_v6;
    endpoint = numeric(target);
    loopback = ncm_address_is_loopback(target);
    to_its_host = !loopback && same_host(target, source->host);
    if (!to_its_host && !same_host(sink->host, source->host) &&
        !(ncm_address_is_loopback(sink->host) && ncm_address_is_loopback(source->host)))
        return false;
    if (ncm_address_is_group(target) || source->interface[0] || source->sender[0])
        return same_ip(target, source->address) && hears(source, sink);
    if (!ncm_address_is_wildcard(source->address))
        return same_host(target, source->address);
    /* [::] takes IPv4 too, but 0.0.0.0 takes no IPv6. */
    return (loopback || to_its_host) &&
           (ncm_endpoint_is_v4(&endpoint) || same_host(source->address, &any_v6));
}

/* A source, in a search for a loop. */
struct visit {
    bool seen, on_way;
    const struct ncm_flow_end *left_by; /* a sink of its flow */
    unsigned next;                      /* the source that this sink feeds */
};

struct walk {
    const struct ncm_flow_end *sources, *sinks;
    unsigned n_sources, n_sinks;
    struct visit *visits; /* by source */
};

/* Depth first: a source to which datagrams from this one come twice, or n_sources. */
static unsigned find_return(const struct walk *walk, unsigned from)
{
    struct visit *visit = &walk->visits[from];

    if (visit->seen)
        return visit->on_way ? from : walk->n_sources;
    visit->seen = visit->on_way = true;
    for (unsigned i = 0; i < walk->n_sinks; i++) {
        if (strcmp(walk->sinks[i].flow, walk->sources[from].flow) != 0)
            continue;
        visit->left_by = &walk->sinks[i];
        for (visit->next = 0; visit->next < walk->n_sources; visit->next++) {
            unsigned found = feeds(visit->left_by, &walk->sources[visit->next])
                                 ? find_return(walk, visit->next)
                                 : walk->n_sources;

            if (found < walk->n_sources)
                return found;
        }
    }
    visit->on_way = false;
    return walk->n_sources;
}

static void describe_loop(const struct walk *walk, unsigned first, struct ncm_error *error)
{
    char text[NCM_ADDRESS_TEXT_SIZE];
    unsigned at = first;

    ncm_fail(
        error, "datagrams would loop for ever, so give \"deliver\" or \"listen\" another port%s:",
        ncm_address_is_group(walk->sources[first].address) ? ", or each an \"interface\" of its own"
                                                           : "");
    do {
        const struct ncm_flow_end *sink = walk->visits[at].left_by;

        at = walk->visits[at].next;
        ncm_error_add(error, " %s delivers flow %s to %s, where %s listens for flow %s%s",
                      sink->node, sink->flow, ncm_format_address(text, sink->address),
                      walk->sources[at].node, walk->sources[at].flow, at == first ? "" : ";");
    } while (at != first);
}

const struct ncm_flow_end *ncm_find_loop(const struct ncm_flow_end *sources, unsigned n_sources,
                                         const struct ncm_flow_end *sinks, unsigned n_sinks,
                                         struct ncm_error *error)
{
    struct walk walk = {sources, sinks, n_sources, n_sinks,
                        ncm_alloc(n_sources, sizeof *walk.visits)};
    const struct ncm_flow_end *sink = NULL;

    for (unsigned from = 0; !sink && from < n_sources; from++) {
        unsigned first = find_return(&walk, from);

        if (first < n_sources) {
            describe_loop(&walk, first, error);
            sink = walk.visits[first].left_by;
        }
    }
    free(walk.visits);
    return sink;
}
