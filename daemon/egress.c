#include "egress.h"

#include <assert.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "io/clock.h"
#include "io/interface.h"
#include "util/rate_limit.h"

#define LOG_GAP_US (10 * NCM_SECOND)
#define LOG_BURST 6

struct egress {
    struct ncm_link_id link;
    struct ncm_egress config;
    struct interface interface;
    struct reader *reader; /* NULL while it has no socket, as is `outbox` */
    struct outbox *outbox;
    unsigned bound_to;          /* the index of the socket's interface */
    struct ncm_endpoint remote; /* of the last datagram */
    struct ncm_error problem;
    struct ncm_rate_limit log_limit;
};

static bool is_tied(const struct ncm_egress *config)
{
    return config->interface[0] || config->bind[0];
}

/* An interface with no address of its own would borrow another's, and its packets go astray. */
static bool lacks_address(const struct egress *egress, const struct ncm_endpoint *remote)
{
    return egress->config.interface[0] && !egress->config.bind[0] && remote->port &&
           !interface_reaches(&egress->interface, remote);
}

static void close_socket(struct egresses *all, struct egress *egress)
{
    unsigned at = 0;

    if (!egress->reader)
        return;
    outbox_flush(egress->outbox);
    for (unsigned drop = 0; drop < OUTBOX_DROPS; drop++)
        all->dropped[drop] += outbox_dropped(egress->outbox, drop);
    all->kernel_drops += udp_status(&egress->reader->udp).kernel_drops;
    while (all->readers[at] != egress->reader)
        at++;
    all->readers[at] = all->readers[--all->n_readers];
    free(egress->outbox);
    reader_close(egress->reader);
    egress->outbox = NULL;
    egress->reader = NULL;
}

static void forget(struct egresses *all, unsigned link)
{
    if (all->by_link[link])
        close_socket(all, all->by_link[link]);
    free(all->by_link[link]);
    all->by_link[link] = NULL;
}

void egress_close_all(struct egresses *all)
{
    for (unsigned link = 0; link < NCM_MAX_LINKS; link++)
        forget(all, link);
}

static bool open_socket(struct egresses *all, const struct egress_host *host, struct egress *egress,
                        struct ncm_error *error)
{
    struct reader *reader = ncm_alloc(1, sizeof *reader);
    struct ncm_endpoint local = endpoint_of_egress(&host->port->local, &egress->config);

    if (!udp_open_beside(&reader->udp, host->port, &local, egress->interface.index, error)) {
        free(reader);
        return false;
    }
    udp_serve_links(&reader->udp);
    udp_offload(&reader->udp, host->offload);
    host->watch(host->context, reader);
    egress->reader = all->readers[all->n_readers++] = reader;
    egress->outbox = outbox_create(&reader->udp, host->logger);
    egress->bound_to = egress->interface.index;
    return true;
}

static void set_problem(const struct egress_host *host, struct egress *egress,
                        const struct ncm_error *problem)
{
    if (strcmp(problem->text, egress->problem.text) != 0 &&
        ncm_rate_limit_allows(&egress->log_limit, LOG_GAP_US, LOG_BURST, clock_now_us()))
        ncm_log(host->logger, problem->text[0] ? NCM_LOG_WARNING : NCM_LOG_INFO,
                "link to %s has %s%s", ncm_link_label(&egress->link).text,
                problem->text[0] ? "no way out: " : "its way out again", problem->text);
    egress->problem = *problem;
}

static void check(struct egresses *all, const struct egress_host *host, struct egress *egress,
                  const struct ifaddrs *interfaces)
{
    struct ncm_error problem = {""};
    bool found = interface_find(&egress->interface, &egress->config, interfaces, &problem);

    /* An interface that has been unplugged comes back with another index. */
    if (!found || egress->bound_to != egress->interface.index)
        close_socket(all, egress);
    if (found && (egress->reader || open_socket(all, host, egress, &problem)) &&
        lacks_address(egress, &egress->remote))
        ncm_fail(&problem, "interface %s has no IPv%c address; give it one",
                 egress->config.interface, ncm_endpoint_is_v4(&egress->remote) ? '4' : '6');
    /* A link that may leave by any way can do with the port's socket. */
    if (is_tied(&egress->config))
        set_problem(host, egress, &problem);
}

static bool is_for(const struct egress *egress, const struct ncm_neighbor_config *config)
{
    return config && ncm_link_id_equal(&egress->link, &config->link) &&
           strcmp(egress->config.interface, config->egress.interface) == 0 &&
           strcmp(egress->config.bind, config->egress.bind) == 0;
}

/* Returns whether any link is tied to an interface or an address. */
static bool follow_links(struct egresses *all, const struct ncm_node *node)
{
    bool any_tied = false;

    for (unsigned link = 0; link < NCM_MAX_LINKS; link++) {
        const struct ncm_neighbor_config *config = ncm_node_link(node, link);

        if (all->by_link[link] && !is_for(all->by_link[link], config))
            forget(all, link);
        if (!config || (!config->link.name[0] && !is_tied(&config->egress)))
            continue;
        any_tied |= is_tied(&config->egress);
        if (!all->by_link[link])
            all->by_link[link] = ncm_alloc(1, sizeof(struct egress));
        all->by_link[link]->link = config->link;
        all->by_link[link]->config = config->egress;
    }
    return any_tied;
}

void egress_refresh(struct egresses *all, const struct ncm_node *node,
                    const struct egress_host *host)
{
    struct ifaddrs *interfaces = NULL;
    struct ncm_error unlisted = {""};

    if (follow_links(all, node) && getifaddrs(&interfaces) != 0)
        ncm_fail(&unlisted,
                 "cannot list this host's interfaces: %s; allow the daemon AF_NETLINK sockets",
                 strerror(errno));
    for (unsigned link = 0; link < NCM_MAX_LINKS; link++) {
        struct egress *egress = all->by_link[link];

        if (egress && (!unlisted.text[0] || !is_tied(&egress->config)))
            check(all, host, egress, interfaces);
        else if (egress && !egress->reader)
            set_problem(host, egress, &unlisted);
    }
    for (unsigned i = 0; i < all->n_readers; i++)
        udp_mark(&all->readers[i]->udp, host->dscp, host->ecn);
    if (interfaces)
        freeifaddrs(interfaces);
}

uint8_t *egress_reserve(struct egresses *all, const struct ncm_route *route, size_t length)
{
    struct egress *egress = route->sender ? all->by_link[route->sender - 1] : NULL;

    all->reserved = egress && egress->outbox ? egress->outbox : all->shared;
    if (!egress || !is_tied(&egress->config))
        return outbox_reserve(all->reserved, route, length);
    /* Of a name's several addresses, one that the interface can reach is the one that counts. */
    if (!route->tentative || !egress->remote.port || lacks_address(egress, &egress->remote))
        egress->remote = route->remote;
    if (!egress->outbox || lacks_address(egress, &route->remote)) {
        assert(length <= sizeof all->scrap);
        all->reserved = NULL;
        return all->scrap;
    }
    /* The neighbour may have called another of our addresses. It follows the reply. */
    if (egress->config.bind[0] || !interface_has(&egress->interface, route->local_ip))
        return outbox_reserve(
            all->reserved,
            &(struct ncm_route){.remote = route->remote, .tentative = route->tentative}, length);
    return outbox_reserve(all->reserved, route, length);
}

void egress_commit(struct egresses *all, size_t length)
{
    if (all->reserved)
        outbox_commit(all->reserved, length);
    else
        all->dropped[OUTBOX_DROP_UNREACHABLE]++;
}

void egress_flush(struct egresses *all)
{
    outbox_flush(all->shared);
    for (unsigned link = 0, left = all->n_readers; left > 0; link++) {
        if (all->by_link[link] && all->by_link[link]->outbox) {
            outbox_flush(all->by_link[link]->outbox);
            left--;
        }
    }
}

const struct ncm_error *egress_problem(const struct egresses *all, const struct ncm_link_id *link)
{
    for (unsigned i = 0; i < NCM_MAX_LINKS; i++)
        if (all->by_link[i] && ncm_link_id_equal(&all->by_link[i]->link, link))
            return all->by_link[i]->problem.text[0] ? &all->by_link[i]->problem : NULL;
    return NULL;
}

uint64_t egress_dropped(const struct egresses *all, enum outbox_drop drop)
{
    uint64_t sum = all->dropped[drop] + outbox_dropped(all->shared, drop);

    for (unsigned link = 0; link < NCM_MAX_LINKS; link++)
        if (all->by_link[link] && all->by_link[link]->outbox)
            sum += outbox_dropped(all->by_link[link]->outbox, drop);
    return sum;
}

uint64_t egress_kernel_drops(const struct egresses *all)
{
    uint64_t sum = all->kernel_drops;

    for (unsigned i = 0; i < all->n_readers; i++)
        sum += udp_status(&all->readers[i]->udp).kernel_drops;
    return sum;
}
