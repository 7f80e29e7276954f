#include "outlet.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "descriptors.h"
#include "io/clock.h"
#include "io/receipts.h"

/* A state lasts this long after its last failure, so that one which comes and goes is seen. */
#define LASTS_US NCM_SECOND

/* Longer for a queue, which bursts fill, and for a router, whose ARP fails once in 3 s. */
#define LASTS_LONGER_US (5 * NCM_SECOND)

/*
 * The kernel frees a datagram that it discards before it has delivered the error for it. So one
 * that is gone with no receipt counts as sent only after this long.
 */
#define RECEIPT_DELAY_US (5 * NCM_SECOND)

/* An ICMP error may come just before each try, but not for ever. */
#define MOST_TRIES 8

bool outlets_open(struct outlets *all, const struct ncm_logger *logger, struct ncm_error *error)
{
    *all = (struct outlets){.logger = *logger};
    if (!udp_open_sender(&all->shared, error))
        return false;
    all->outbox = outbox_create(&all->shared, logger);
    return true;
}

void outlets_close(struct outlets *all)
{
    close(all->shared.fd);
    free(all->outbox);
}

void outlets_configure(struct outlets *all, const struct ncm_node_config *config)
{
    all->offload = config->offload;
    all->dscp = config->settings.dscp;
    all->n_sources = config->n_sources;
    udp_offload(&all->shared, all->offload);
    udp_mark(&all->shared, all->dscp, false);
}

void outlet_configure(struct outlet *outlet)
{
    if (outlet->own.fd < 0)
        return;
    /* An interface's queue may drop part of a GSO batch, and not say so. */
    udp_offload(&outlet->own, outlet->all->offload && endpoint_is_loopback(&outlet->way.remote));
    udp_mark(&outlet->own, outlet->all->dscp, false);
}

static bool open_own(struct outlet *outlet, struct ncm_error *error)
{
    struct outlets *all = outlet->all;

    if (!descriptors_allow_sinks(all->n_sources, all->n_sockets + 1, error) ||
        !udp_open_sender(&outlet->own, error))
        return false;
    all->n_sockets++;
    udp_steer(&outlet->own, &outlet->way);
    receipts_enable(&outlet->own);
    outlet_configure(outlet);
    outlet->client.udp = &outlet->own;
    outlet->client.wants_stamp = true;
    return true;
}

static void set_state(struct outlet *outlet, enum ncm_sink_state state, int failure,
                      uint64_t lasts_us)
{
    outlet->state = state;
    outlet->failure = failure;
    outlet->lasts_until_us = clock_now_us() + lasts_us;
    outlet->sent_since = false;
}

static void count_as_left(struct outlet *outlet)
{
    outlet->sent_since |= outlet->client.datagrams > 0;
    outlet->datagrams += outlet->client.datagrams;
    outlet->bytes += outlet->client.bytes;
    outlet->client.datagrams = outlet->client.bytes = 0;
    outlet->gone_us = 0;
}

static void count_as_discarded(struct outlet *outlet)
{
    outlet->dropped += outlet->client.datagrams;
    outlet->all->unanswered += outlet->client.datagrams;
    outlet->client.datagrams = outlet->client.bytes = 0;
    outlet->client.wants_stamp = true;
    outlet->gone_us = 0;
}

/* Returns whether there was any ICMP error among them. */
static bool read_receipts(struct outlet *outlet)
{
    struct receipts receipts = receipts_read(&outlet->own);

    outlet->stamped |= receipts.stamped;
    if (outlet->stamped)
        count_as_left(outlet);
    /* If the datagrams have left, it is a router that gave up on them. */
    if (receipts.unreachable && (outlet->client.datagrams ||
                                 (outlet->state == NCM_SINK_NO_ANSWER && !outlet->sent_since))) {
        count_as_discarded(outlet);
        set_state(outlet, NCM_SINK_NO_ANSWER, receipts.unreachable, LASTS_US);
    } else if (receipts.unreachable) {
        set_state(outlet, NCM_SINK_UNREACHABLE, 0, LASTS_LONGER_US);
    }
    return receipts.errors > 0;
}

static bool is_full(int failure)
{
    return failure == EAGAIN || failure == ENOBUFS || failure == ENOMEM;
}

static bool may_retry(struct outbox_client *client, int failure, unsigned tries)
{
    struct outlet *outlet = (struct outlet *)client;
    struct ncm_error ignored;

    if (outlet->own.fd < 0)
        return failure == EAGAIN && open_own(outlet, &ignored);
    /* The failure may be an earlier datagram's, whose receipt found no room. */
    return !is_full(failure) && failure != EPERM && tries < MOST_TRIES &&
           (read_receipts(outlet) || tries == 1);
}

static void on_refused(struct outbox_client *client, unsigned count, int failure)
{
    struct outlet *outlet = (struct outlet *)client;

    outlet->dropped += count;
    outlet->all->refused += count;
    /* Earlier datagrams should not pass for ones that have left since. */
    if (outlet->own.fd < 0 || outlet->stamped)
        count_as_left(outlet);
    if (!is_full(failure))
        set_state(outlet,
                  failure == ENETUNREACH || failure == EHOSTUNREACH ? NCM_SINK_UNREACHABLE
                                                                    : NCM_SINK_REFUSED,
                  failure, LASTS_US);
    else if (outlet->state != NCM_SINK_NO_ANSWER || outlet->stamped)
        set_state(outlet, NCM_SINK_BLOCKED, failure, LASTS_LONGER_US);
}

void outlet_init(struct outlet *outlet, struct outlets *all)
{
    *outlet = (struct outlet){
        .client = {.may_retry = may_retry, .refused = on_refused}, .all = all, .own.fd = -1};
}

void outlet_settle(struct outlet *outlet)
{
    /* Asked first, so that no datagram can be discarded unseen between the two questions. */
    bool awaited =
        outlet->own.fd >= 0 && outlet->client.datagrams && receipts_awaited(&outlet->own);
    uint64_t now_us = clock_now_us();

    if (outlet->own.fd >= 0)
        read_receipts(outlet);
    if (awaited || !outlet->client.datagrams)
        outlet->gone_us = 0;
    else if (!outlet->gone_us)
        outlet->gone_us = now_us;
    if (outlet->own.fd < 0 || (outlet->gone_us && now_us - outlet->gone_us >= RECEIPT_DELAY_US))
        count_as_left(outlet);
    outlet->stamped = false;
    outlet->client.wants_stamp = outlet->own.fd >= 0;
    if (outlet->state != NCM_SINK_OK && outlet->sent_since && outlet->lasts_until_us <= now_us)
        outlet->state = NCM_SINK_OK;
}

void outlet_close(struct outlet *outlet)
{
    if (!outlet->client.udp)
        return;
    outbox_flush(outlet->all->outbox);
    outlet_settle(outlet);
    if (outlet->state == NCM_SINK_NO_ANSWER)
        count_as_discarded(outlet);
    count_as_left(outlet);
    if (outlet->own.fd >= 0) {
        close(outlet->own.fd);
        outlet->all->n_sockets--;
    }
    outlet->own.fd = -1;
    outlet->client.udp = NULL;
    outlet->client.wants_stamp = false;
    outlet->state = NCM_SINK_OK;
}

static bool same_way(const struct udp_way *a, const struct udp_way *b)
{
    return ncm_endpoint_equal(&a->remote, &b->remote) && a->interface == b->interface &&
           a->ttl == b->ttl && a->unheard_here == b->unheard_here;
}

bool outlet_aim(struct outlet *outlet, const struct udp_way *way, struct ncm_error *error)
{
    bool plain = !way->interface && !way->ttl && !way->unheard_here;

    if (outlet->client.udp && same_way(&outlet->way, way))
        return true;
    outlet_close(outlet);
    outlet->way = *way;
    if (!(plain && endpoint_is_loopback(&way->remote)) && open_own(outlet, error))
        return true;
    /* Short of open files, it is better to share than to send nothing. */
    if (plain)
        outlet->client.udp = &outlet->all->shared;
    return plain;
}

void outlet_send(struct outlet *outlet, const uint8_t *datagram, size_t length)
{
    outbox_add_for(outlet->all->outbox, &outlet->client,
                   &(struct ncm_route){.remote = outlet->way.remote}, datagram, length);
}

static const char *cure_for(int failure)
{
    switch (failure) {
    case EPERM:
        return "; check this host's firewall";
    case ENETUNREACH:
    case EHOSTUNREACH:
        return "; add a route, or correct \"deliver\"";
    case EADDRNOTAVAIL:
        return "; give the interface an address";
    default:
        return "";
    }
}

void outlet_explain(const struct outlet *outlet, struct ncm_error *detail)
{
    char text[ENDPOINT_TEXT_SIZE];

    detail->text[0] = '\0';
    if (outlet->state == NCM_SINK_OK)
        return;
    ncm_fail(detail, "cannot send to %s: ", endpoint_text(text, &outlet->way.remote));
    if (outlet->state == NCM_SINK_NO_ANSWER)
        ncm_error_add(detail,
                      "the host, or the router to it, does not answer %s, so the kernel discards "
                      "the datagrams; check that it is switched on",
                      ncm_endpoint_is_v4(&outlet->way.remote) ? "ARP" : "neighbour discovery");
    else if (outlet->state == NCM_SINK_BLOCKED)
        ncm_error_add(detail, "the queue on the way out is full; the interface is slower than the "
                              "flow or has no carrier, or the host does not answer");
    else if (!outlet->failure)
        ncm_error_add(detail, "the datagrams leave, but a router says that the host is "
                              "unreachable; check that it is switched on, and \"ttl\"");
    else
        ncm_error_add(detail, "%s%s", strerror(outlet->failure), cure_for(outlet->failure));
}
