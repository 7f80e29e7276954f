#include "tunnel/fair_queue.h"

#include <stdlib.h>

#include "tunnel/codel.h"
#include "util/bytes.h"
#include "util/rng.h"
#include "util/table.h"

/* Connections are hashed to so many queues, of which only those in use take memory. */
#define QUEUES 4096
#define TURN_BYTES 1500

/* One tunnel may hold a tenth of a second at 1 Gbit/s. Each is sure of a few of the longest. */
#define MOST_BYTES ((size_t)16 << 20)
#define SHARED_BYTES ((size_t)64 << 20)
#define ASSURED_BYTES ((size_t)192 << 10)
/* The search for the longest queue is worth this many drops. */
#define EVICTIONS 64

/* Packets whose fragments may be interleaved, and still stay in their connections' order. */
#define FRAGMENTED 8

struct connection {
    struct ncm_table_entry entry;
    struct ncm_fair_packet *first, *last;
    size_t bytes;
    struct ncm_codel codel;
    bool spoilt;             /* the last packet to be judged was dropped */
    struct connection *next; /* in the list that it is on */
    bool listed;
    long credit_bytes; /* left of its turn */
};

struct list {
    struct connection *first, *last;
};

struct ncm_fair_queue {
    struct ncm_table connections;
    struct ncm_pool pool;
    struct list fresh, busy; /* in their first turn, and in a later one */
    size_t bytes, memory_bytes, *all_bytes;
    struct {
        uint64_t packet, connection;
    } fragmented[FRAGMENTED];
    unsigned next_fragmented;
};

static void push(struct list *list, struct connection *connection)
{
    *(list->first ? &list->last->next : &list->first) = connection;
    list->last = connection;
    connection->next = NULL;
    connection->listed = true;
}

static void pop(struct list *list)
{
    list->first->listed = false;
    list->first = list->first->next;
}

static uint64_t stir(uint64_t hash, uint64_t more)
{
    return ncm_rng_next(&(struct ncm_rng){hash ^ more});
}

static uint64_t stir_address(uint64_t hash, const struct ncm_prefix *address)
{
    hash = stir(hash, ncm_get64(address->ip));
    return address->v6 ? stir(hash, ncm_get64(address->ip + 8)) : hash;
}

/* Only a packet's first fragment has its ports, so the others go where that one went. */
static uint64_t classify(struct ncm_fair_queue *queue, const struct ncm_ip *ip)
{
    uint64_t hosts =
        stir_address(stir_address(queue->connections.salt, &ip->source), &ip->destination);
    uint64_t connection = stir(hosts, (uint64_t)ip->protocol << 32 | ip->ports) % QUEUES;

    if (!ip->fragment)
        return connection;

    uint64_t packet = stir(hosts, ip->identification);

    for (unsigned age = 1; ip->later_fragment && age <= FRAGMENTED; age++)
        if (queue->fragmented[(queue->next_fragmented - age) % FRAGMENTED].packet == packet)
            return queue->fragmented[(queue->next_fragmented - age) % FRAGMENTED].connection;
    queue->fragmented[queue->next_fragmented % FRAGMENTED].packet = packet;
    queue->fragmented[queue->next_fragmented++ % FRAGMENTED].connection = connection;
    return connection;
}

static struct connection *find_connection(struct ncm_fair_queue *queue, uint64_t key)
{
    struct connection *connection = ncm_table_find(&queue->connections, key);

    if (!connection) {
        connection = ncm_table_add(&queue->connections, key, sizeof *connection, NCM_NEVER);
        *connection = (struct connection){.entry = connection->entry};
    }
    return connection;
}

#define EACH_CONNECTION(connection, queue)                                                         \
    for (struct connection * (connection) = (struct connection *)(queue)->connections.oldest;      \
         (connection); (connection) = (struct connection *)(connection)->entry.newer)

static struct ncm_fair_packet *take_first(struct ncm_fair_queue *queue,
                                          struct connection *connection)
{
    struct ncm_fair_packet *packet = connection->first;

    connection->first = packet->next;
    connection->bytes -= packet->length;
    queue->bytes -= packet->length;
    queue->memory_bytes -= sizeof *packet + packet->length;
    *queue->all_bytes -= sizeof *packet + packet->length;
    return packet;
}

static void evict(struct ncm_fair_queue *queue, struct connection *longest,
                  struct ncm_fair_toll *toll)
{
    EACH_CONNECTION (connection, queue)
        if (connection->bytes > longest->bytes)
            longest = connection;

    size_t kept_bytes = longest->bytes / 2;

    for (unsigned i = 0; i < EVICTIONS && longest->first && longest->bytes > kept_bytes; i++) {
        free(take_first(queue, longest));
        toll->dropped++;
    }
}

void ncm_fair_queue_add(struct ncm_fair_queue *queue, const uint8_t *bytes, size_t length,
                        struct ncm_fair_toll *toll, uint64_t now_us)
{
    struct ncm_fair_packet *packet = ncm_resize(NULL, 1, sizeof *packet + length);
    struct ncm_ip ip;

    ncm_ip_read(&ip, bytes, length);
    *packet = (struct ncm_fair_packet){
        .came_us = now_us, .length = length, .kind = ip.kind, .later_fragment = ip.later_fragment};
    memcpy(packet->bytes, bytes, length);

    struct connection *connection = find_connection(queue, classify(queue, &ip));

    *(connection->first ? &connection->last->next : &connection->first) = packet;
    connection->last = packet;
    connection->bytes += length;
    queue->bytes += length;
    queue->memory_bytes += sizeof *packet + length;
    *queue->all_bytes += sizeof *packet + length;
    if (!connection->listed) {
        connection->credit_bytes = TURN_BYTES;
        push(&queue->fresh, connection);
    }
    if (queue->memory_bytes > (*queue->all_bytes > SHARED_BYTES ? ASSURED_BYTES : MOST_BYTES))
        evict(queue, connection, toll);
}

/* A packet's later fragments share the fate of its first, and so may take as long as they need. */
static bool passes(struct connection *connection, struct ncm_fair_packet *packet,
                   struct ncm_fair_path path, struct ncm_fair_toll *toll, uint64_t now_us)
{
    if (packet->later_fragment)
        return !connection->spoilt;

    /* On a slow link, one packet behind another is no queue. */
    bool counts = !path.starting && connection->bytes > packet->length;
    enum ncm_codel_verdict verdict = ncm_codel_judge(
        &connection->codel, counts ? now_us - packet->came_us : 0, path.rtt_us, now_us);
    bool marked = verdict == NCM_CODEL_SIGNAL && ncm_ip_mark(packet->bytes);

    toll->marked += marked;
    connection->spoilt = verdict != NCM_CODEL_PASS && !marked;
    return !connection->spoilt;
}

/* The connection's first packet that passes, or NULL. */
static struct ncm_fair_packet *serve(struct ncm_fair_queue *queue, struct connection *connection,
                                     struct ncm_fair_path path, struct ncm_fair_toll *toll,
                                     uint64_t now_us)
{
    for (; connection->first; toll->dropped++) {
        struct ncm_fair_packet *packet = take_first(queue, connection);

        if (passes(connection, packet, path, toll, now_us))
            return packet;
        free(packet);
    }
    connection->spoilt = false;
    return NULL;
}

struct ncm_fair_packet *ncm_fair_queue_take(struct ncm_fair_queue *queue, struct ncm_fair_path path,
                                            struct ncm_fair_toll *toll, uint64_t now_us)
{
    while (queue->fresh.first || queue->busy.first) {
        struct list *list = queue->fresh.first ? &queue->fresh : &queue->busy;
        struct connection *connection = list->first;
        bool has_turn = connection->credit_bytes > 0;
        struct ncm_fair_packet *packet =
            has_turn ? serve(queue, connection, path, toll, now_us) : NULL;

        if (packet) {
            connection->credit_bytes -= (long)packet->length;
            return packet;
        }
        pop(list);
        if (!has_turn)
            connection->credit_bytes += TURN_BYTES;
        /* An emptied one waits out a round, or it could be fresh for ever and starve the rest. */
        if (!has_turn || list == &queue->fresh)
            push(&queue->busy, connection);
    }
    return NULL;
}

uint64_t ncm_fair_queue_expire(struct ncm_fair_queue *queue, uint64_t time_us,
                               struct ncm_fair_toll *toll)
{
    uint64_t oldest_us = NCM_NEVER;

    EACH_CONNECTION (connection, queue) {
        for (; connection->first && connection->first->came_us < time_us; toll->dropped++)
            free(take_first(queue, connection));
        if (connection->first)
            oldest_us = NCM_MIN(oldest_us, connection->first->came_us);
    }
    return oldest_us;
}

size_t ncm_fair_queue_length(const struct ncm_fair_queue *queue)
{
    return queue->bytes;
}

struct ncm_fair_queue *ncm_fair_queue_create(size_t *all_bytes, uint64_t salt)
{
    struct ncm_fair_queue *queue = ncm_alloc(1, sizeof *queue);

    queue->connections = (struct ncm_table){.pool = &queue->pool, .salt = salt};
    queue->all_bytes = all_bytes;
    return queue;
}

void ncm_fair_queue_destroy(struct ncm_fair_queue *queue)
{
    if (!queue)
        return;
    ncm_fair_queue_expire(queue, NCM_NEVER, &(struct ncm_fair_toll){0});
    while (queue->connections.oldest)
        ncm_table_remove(&queue->connections, queue->connections.oldest);
    ncm_table_trim(&queue->connections);
    ncm_pool_trim(&queue->pool);
    free(queue);
}
