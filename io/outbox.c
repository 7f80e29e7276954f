#include "io/outbox.h"

#include <assert.h>
#include <errno.h>
#include <linux/net_tstamp.h>
#include <netinet/udp.h>
#include <stdalign.h>
#include <string.h>

#include "io/clock.h"

enum {
    ARENA_SIZE = 256 * 1024, /* several full GSO sends, and still within the second-level cache */
    MAX_DATAGRAMS = 256,
    MAX_ROUTES = NCM_MAX_NEIGHBORS,
    MAX_SEGMENTS = 64, /* in one GSO send, on every kernel that has it */
    ANCILLARY_SIZE = CMSG_SPACE(sizeof(struct in6_pktinfo)) + CMSG_SPACE(sizeof(uint16_t)) +
                     CMSG_SPACE(sizeof(uint32_t)),
    NONE = MAX_DATAGRAMS,
};

#define LOG_INTERVAL_US (10 * NCM_SECOND)

static const struct {
    const char *name;
    const char *advice; /* NULL: not worth a line, as a link finds its MTU by such failures */
} drops[OUTBOX_DROPS] = {
    {"send_blocked", "; the interface is slower than the traffic"},
    {"send_no_buffer", ""},
    {"send_forbidden", "; check the firewall"},
    {"send_too_big", NULL},
    {"send_unreachable", ""},
};

struct datagram {
    uint8_t *bytes;
    size_t length;
    unsigned next; /* on the same route */
};

struct queue {
    struct outbox_client *client; /* or NULL */
    struct ncm_route route;
    unsigned first, last;
    union socket_address address;
    bool unpinned; /* the route has lost its local address since its trains were made */
};

/* Datagrams that go in one message: of one length, but for a shorter last one. */
struct train {
    struct queue *queue;
    unsigned first, count;
    size_t bytes;
    unsigned tries;
    bool stamped;
    alignas(struct cmsghdr) uint8_t ancillary[ANCILLARY_SIZE];
};

struct outbox {
    struct udp *udp;
    struct ncm_logger logger;
    uint64_t dropped[OUTBOX_DROPS], quiet_until_us[OUTBOX_DROPS];

    unsigned n_queues, n_datagrams;
    size_t used;
    struct queue *reserved;
    struct queue queues[MAX_ROUTES];
    struct datagram datagrams[MAX_DATAGRAMS];

    unsigned n_trains, n_vectors;
    struct train trains[MAX_DATAGRAMS];
    struct mmsghdr messages[MAX_DATAGRAMS];
    struct iovec vectors[MAX_DATAGRAMS];

    uint8_t arena[ARENA_SIZE];
};

const char *outbox_drop_name(enum outbox_drop drop)
{
    return drops[drop].name;
}

struct outbox *outbox_create(struct udp *udp, const struct ncm_logger *logger)
{
    struct outbox *outbox = ncm_alloc(1, sizeof *outbox);

    outbox->udp = udp;
    outbox->logger = *logger;
    return outbox;
}

static bool is_for(const struct queue *queue, const struct outbox_client *client,
                   const struct ncm_route *route)
{
    return queue->client == client && ncm_endpoint_equal(&queue->route.remote, &route->remote) &&
           memcmp(queue->route.local_ip, route->local_ip, sizeof route->local_ip) == 0;
}

static struct queue *find_queue(struct outbox *outbox, struct outbox_client *client,
                                const struct ncm_route *route)
{
    if (outbox->reserved && is_for(outbox->reserved, client, route))
        return outbox->reserved;
    for (unsigned i = 0; i < outbox->n_queues; i++)
        if (is_for(&outbox->queues[i], client, route))
            return &outbox->queues[i];
    if (outbox->n_queues == MAX_ROUTES)
        outbox_flush(outbox);
    outbox->queues[outbox->n_queues] = (struct queue){client, *route, .first = NONE};
    return &outbox->queues[outbox->n_queues++];
}

static uint8_t *reserve(struct outbox *outbox, struct outbox_client *client,
                        const struct ncm_route *route, size_t length)
{
    assert(length <= ARENA_SIZE);
    if (outbox->n_datagrams == MAX_DATAGRAMS || length > ARENA_SIZE - outbox->used)
        outbox_flush(outbox);
    outbox->reserved = find_queue(outbox, client, route);
    return outbox->arena + outbox->used;
}

uint8_t *outbox_reserve(struct outbox *outbox, const struct ncm_route *route, size_t length)
{
    return reserve(outbox, NULL, route, length);
}

void outbox_commit(struct outbox *outbox, size_t length)
{
    struct queue *queue = outbox->reserved;
    unsigned index = outbox->n_datagrams++;

    outbox->datagrams[index] = (struct datagram){outbox->arena + outbox->used, length, NONE};
    outbox->used += length;
    if (queue->first == NONE)
        queue->first = index;
    else
        outbox->datagrams[queue->last].next = index;
    queue->last = index;
}

void outbox_add_for(struct outbox *outbox, struct outbox_client *client,
                    const struct ncm_route *route, const void *datagram, size_t length)
{
    uint8_t *room = reserve(outbox, client, route, length);

    if (length)
        memcpy(room, datagram, length);
    outbox_commit(outbox, length);
}

void outbox_add(struct outbox *outbox, const struct ncm_route *route, const void *datagram,
                size_t length)
{
    outbox_add_for(outbox, NULL, route, datagram, length);
}

static struct udp *socket_of(const struct outbox *outbox, const struct queue *queue)
{
    return queue->client ? queue->client->udp : outbox->udp;
}

static void add_ancillary(struct msghdr *header, int level, int type, const void *data, size_t size)
{
    struct cmsghdr *item = (void *)((uint8_t *)header->msg_control + header->msg_controllen);

    *item = (struct cmsghdr){.cmsg_len = CMSG_LEN(size), .cmsg_level = level, .cmsg_type = type};
    memcpy(CMSG_DATA(item), data, size);
    header->msg_controllen += CMSG_SPACE(size);
}

/* A header with a train's route, and no bytes yet. */
static struct msghdr address_train(const struct udp *udp, struct train *train)
{
    const struct ncm_route *route = &train->queue->route;
    struct msghdr header = {
        .msg_name = &train->queue->address,
        .msg_namelen = endpoint_to_socket(&route->remote, udp->family, &train->queue->address),
        .msg_control = train->ancillary,
    };

    if (train->stamped)
        add_ancillary(&header, SOL_SOCKET, SO_TIMESTAMPING, &(uint32_t){SOF_TIMESTAMPING_TX_SCHED},
                      sizeof(uint32_t));
    if (memcmp(route->local_ip, &in6addr_any, sizeof route->local_ip) == 0)
        return header;
    if (udp->family == AF_INET) {
        struct in_pktinfo info = {0};

        memcpy(&info.ipi_spec_dst, route->local_ip + NCM_V4_AT, sizeof info.ipi_spec_dst);
        add_ancillary(&header, IPPROTO_IP, IP_PKTINFO, &info, sizeof info);
    } else {
        struct in6_pktinfo info = {0};

        memcpy(&info.ipi6_addr, route->local_ip, sizeof info.ipi6_addr);
        add_ancillary(&header, IPPROTO_IPV6, IPV6_PKTINFO, &info, sizeof info);
    }
    return header;
}

static void add_bytes(struct msghdr *header, const struct datagram *datagram)
{
    struct iovec *end = header->msg_iov + header->msg_iovlen;

    if (header->msg_iovlen && (uint8_t *)end[-1].iov_base + end[-1].iov_len == datagram->bytes) {
        end[-1].iov_len += datagram->length;
    } else {
        *end = (struct iovec){datagram->bytes, datagram->length};
        header->msg_iovlen++;
    }
}

/* Makes a message of as many datagrams as can go together, and returns the first that cannot. */
static unsigned add_train(struct outbox *outbox, struct queue *queue, unsigned at)
{
    struct train *train = &outbox->trains[outbox->n_trains];
    struct msghdr *header = &outbox->messages[outbox->n_trains++].msg_hdr;
    const struct datagram *datagram = &outbox->datagrams[at];
    const struct outbox_client *client = queue->client;
    const struct udp *udp = socket_of(outbox, queue);
    size_t segment = datagram->length;

    *train = (struct train){.queue = queue,
                            .first = at,
                            .stamped = client && client->wants_stamp && at == queue->first};
    *header = address_train(udp, train);
    header->msg_iov = &outbox->vectors[outbox->n_vectors];
    for (;;) {
        add_bytes(header, datagram);
        train->bytes += datagram->length;
        train->count++;
        at = datagram->next;
        if (at == NONE || datagram->length < segment || segment > udp->gso_max ||
            train->count == MAX_SEGMENTS)
            break;
        datagram = &outbox->datagrams[at];
        if (datagram->length == 0 || datagram->length > segment ||
            train->bytes + datagram->length > NCM_MAX_DATAGRAM)
            break;
    }
    outbox->n_vectors += (unsigned)header->msg_iovlen;
    if (train->count > 1)
        add_ancillary(header, IPPROTO_UDP, UDP_SEGMENT, &(uint16_t){(uint16_t)segment},
                      sizeof(uint16_t));
    return at;
}

static enum outbox_drop classify(int failure)
{
    switch (failure) {
    case EAGAIN:
        return OUTBOX_DROP_BLOCKED;
    case ENOBUFS:
    case ENOMEM:
        return OUTBOX_DROP_NO_BUFFER;
    case EPERM:
    case EACCES:
        return OUTBOX_DROP_FORBIDDEN;
    case EMSGSIZE:
        return OUTBOX_DROP_TOO_BIG;
    default:
        return OUTBOX_DROP_UNREACHABLE;
    }
}

static void count_drops(struct outbox *outbox, const struct queue *queue, unsigned count,
                        int failure)
{
    enum outbox_drop drop = classify(failure);
    uint64_t now_us = clock_now_us();
    char text[ENDPOINT_TEXT_SIZE];

    if (queue->client) {
        queue->client->refused(queue->client, count, failure);
        return;
    }
    outbox->dropped[drop] += count;
    if (!drops[drop].advice || queue->route.tentative || now_us < outbox->quiet_until_us[drop])
        return;
    outbox->quiet_until_us[drop] = now_us + LOG_INTERVAL_US;
    ncm_log(&outbox->logger, NCM_LOG_WARNING, "cannot send to %s: %s%s",
            endpoint_text(text, &queue->route.remote), strerror(failure), drops[drop].advice);
}

static void count_taken(const struct train *train, unsigned count, size_t bytes)
{
    struct outbox_client *client = train->queue->client;

    if (!client)
        return;
    client->datagrams += count;
    client->bytes += bytes;
    client->wants_stamp &= !train->stamped;
}

static bool may_retry(const struct queue *queue, int failure, unsigned tries)
{
    return failure == EINTR ||
           (queue->client && queue->client->may_retry(queue->client, failure, tries));
}

/* Returns 0, or an errno. */
static int send_one(struct outbox *outbox, const struct queue *queue, const struct msghdr *header)
{
    for (unsigned tries = 1; sendmsg(socket_of(outbox, queue)->fd, header, 0) < 0; tries++) {
        int failure = errno;

        if (!may_retry(queue, failure, tries))
            return failure;
    }
    return 0;
}

/* Sends a train's datagrams one by one. True if the first went. */
static bool send_singly(struct outbox *outbox, struct train *train)
{
    struct msghdr header = address_train(socket_of(outbox, train->queue), train);
    unsigned at = train->first;
    bool first_went = true;
    struct iovec vector;

    header.msg_iov = &vector;
    header.msg_iovlen = 1;
    for (unsigned i = 0; i < train->count; i++, at = outbox->datagrams[at].next) {
        vector = (struct iovec){outbox->datagrams[at].bytes, outbox->datagrams[at].length};

        int failure = send_one(outbox, train->queue, &header);

        if (failure)
            count_drops(outbox, train->queue, 1, failure);
        else
            count_taken(train, 1, vector.iov_len);
        first_went &= !failure || i > 0;
    }
    return first_went;
}

/*
 * GSO is refused with EIO on a device or tunnel that cannot do it, and with one of the others for
 * datagrams that need fragmenting. If they then go singly, GSO was at fault and is narrowed.
 */
static void handle_refusal(struct outbox *outbox, struct train *train, int failure)
{
    struct udp *udp = socket_of(outbox, train->queue);
    size_t segment = outbox->datagrams[train->first].length;
    size_t gso_max = failure == EIO ? 0 : segment - 1;

    if (train->count == 1 || (failure != EIO && failure != EINVAL && failure != EMSGSIZE)) {
        count_drops(outbox, train->queue, train->count, failure);
    } else if (send_singly(outbox, train) && gso_max < udp->gso_max) {
        udp->gso_max = gso_max;
        ncm_log(&outbox->logger, NCM_LOG_DEBUG, "GSO refused (%s): now used up to %zu bytes",
                strerror(failure), gso_max);
    }
}

/* If the host no longer has the address that a reply was to leave from, the kernel may choose. */
static bool unpin(struct queue *queue, int failure)
{
    struct ncm_endpoint local = {0};

    if (failure != EINVAL && failure != ENETUNREACH && failure != EADDRNOTAVAIL)
        return false;
    memcpy(local.ip, queue->route.local_ip, sizeof local.ip);
    local = endpoint_in_zone(&local, queue->route.remote.scope);
    if (!endpoint_is_local(&local)) {
        memset(queue->route.local_ip, 0, sizeof local.ip);
        queue->unpinned = true;
    }
    return queue->unpinned;
}

/*
 * Sends the trains from `at` on that share a socket, and returns how many it has done with.
 * sendmmsg() stops at a failure, and tells its cause only when that message comes first.
 */
static unsigned send_trains(struct outbox *outbox, unsigned at)
{
    struct train *trains = &outbox->trains[at];
    const struct udp *udp = socket_of(outbox, trains->queue);
    unsigned count = 1;

    while (at + count < outbox->n_trains && socket_of(outbox, trains[count].queue) == udp)
        count++;

    int sent = sendmmsg(udp->fd, outbox->messages + at, count, 0), failure = errno;

    for (int i = 0; i < sent; i++)
        count_taken(&trains[i], trains[i].count, trains[i].bytes);
    if (sent > 0)
        return (unsigned)sent;
    if (may_retry(trains->queue, failure, ++trains->tries))
        return 0;
    if (unpin(trains->queue, failure))
        send_singly(outbox, trains);
    else
        handle_refusal(outbox, trains, failure);
    return 1;
}

void outbox_flush(struct outbox *outbox)
{
    outbox->n_trains = outbox->n_vectors = 0;
    for (unsigned i = 0; i < outbox->n_queues; i++)
        for (unsigned at = outbox->queues[i].first; at != NONE;)
            at = add_train(outbox, &outbox->queues[i], at);
    for (unsigned at = 0; at < outbox->n_trains;)
        at += send_trains(outbox, at);
    outbox->n_queues = outbox->n_datagrams = 0;
    outbox->used = 0;
    outbox->reserved = NULL;
}

uint64_t outbox_dropped(const struct outbox *outbox, enum outbox_drop drop)
{
    return outbox->dropped[drop];
}

uint64_t outbox_dropped_in_all(const struct outbox *outbox)
{
    uint64_t sum = 0;

    for (unsigned i = 0; i < OUTBOX_DROPS; i++)
        sum += outbox->dropped[i];
    return sum;
}
