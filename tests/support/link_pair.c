#include "link_pair.h"

#include <assert.h>
#include <sodium.h>
#include <stdlib.h>
#include <string.h>

#define IPV4_UDP_HEADERS 28

static struct pair_end *other(struct pair_end *end)
{
    return end == &end->pair->a ? &end->pair->b : &end->pair->a;
}

/* The end that holds what is on its way to this one. "a" also hears from the clone. */
static struct pair_end *sender_to(struct pair_end *end)
{
    return end == &end->pair->clone ? &end->pair->to_clone : other(end);
}

static uint8_t *wire_reserve(void *context, const struct ncm_route *route, size_t length)
{
    struct pair_end *end = context;

    assert(!end->building);
    end->building = ncm_alloc(1, sizeof *end->building + length);
    end->building->route = *route;
    end->building->from = end->address;
    end->building->length = length;
    return end->building->bytes;
}

static void launch(struct pair_end *end, struct pair_datagram *datagram)
{
    struct link_pair *pair = end->pair;

    datagram->arrives_us =
        pair->now_us + end->delay_us + ncm_rng_below(&pair->rng, (uint32_t)end->jitter_us + 1);
    if (pair->clone.links && datagram->route.remote.port == pair->clone.address.port)
        end = &pair->to_clone;
    struct pair_datagram *before = end->last;

    while (before && before->arrives_us > datagram->arrives_us)
        before = before->previous;
    datagram->previous = before;
    datagram->next = before ? before->next : end->first;
    *(before ? &before->next : &end->first) = datagram;
    *(datagram->next ? &datagram->next->previous : &end->last) = datagram;
}

static void wire_commit(void *context, size_t length)
{
    struct pair_end *end = context;
    struct pair_datagram *datagram = end->building;
    struct ncm_rng *rng = &end->pair->rng;

    assert(length <= datagram->length);
    end->building = NULL;
    datagram->length = length;
    end->datagrams++;
    end->ip_bytes += IPV4_UDP_HEADERS + length;
    end->longest = NCM_MAX(end->longest, length);
    if (end->tamper)
        end->tamper(end, datagram);
    if (end->dropping == 0 && ncm_rng_chance(rng, end->burst_chance))
        end->dropping = end->burst;
    if (end->dropping > 0 || ncm_rng_chance(rng, end->loss)) {
        end->dropping -= end->dropping > 0;
        free(datagram);
        return;
    }
    if (ncm_rng_chance(rng, end->duplication)) {
        size_t size = sizeof *datagram + length;

        launch(end, memcpy(ncm_alloc(1, size), datagram, size));
    }
    launch(end, datagram);
}

static void wire_random(void *context, void *bytes, size_t length)
{
    ncm_rng_fill(&((struct pair_end *)context)->pair->rng, bytes, length);
}

static void on_change(struct pair_end *end, unsigned link, uint64_t now_us, bool up)
{
    assert(link == PAIR_LINK && now_us == end->pair->now_us && end->up != up);
    end->up = up;
    ++*(up ? &end->ups : &end->downs);
}

static void on_up(void *context, unsigned link, uint64_t now_us)
{
    on_change(context, link, now_us, true);
}

static void on_down(void *context, unsigned link, uint64_t now_us)
{
    on_change(context, link, now_us, false);
}

static void on_control(void *context, unsigned link, const uint8_t *message, size_t length,
                       uint64_t now_us)
{
    struct pair_end *end = context;

    assert(link == PAIR_LINK && now_us == end->pair->now_us && end->up);
    assert(length <= NCM_MAX_CONTROL_SIZE);
    end->controls++;
    if (end->control)
        end->control(end, message, length);
}

static void on_payload(void *context, unsigned link, const uint8_t *packet, size_t length,
                       uint64_t now_us)
{
    struct pair_end *end = context;

    assert(link == PAIR_LINK && now_us == end->pair->now_us && end->up);
    end->payloads++;
    if (end->payload)
        end->payload(end, packet, length);
}

static void on_drained(void *context)
{
    (void)context;
}

static struct ncm_feeders feeders(void *context, unsigned link, unsigned lane,
                                  const struct ncm_backlog *backlog)
{
    static const struct ncm_lane_id same = {PAIR_LINK, 0};

    (void)backlog;
    assert(link == PAIR_LINK);
    return (struct ncm_feeders){.lanes = &same,
                                .count = lane == 0 && ((struct pair_end *)context)->relays};
}

static void on_log(void *context, enum ncm_log_level level, const char *line)
{
    struct pair_end *end = context;

    if (level > NCM_LOG_WARNING)
        return;
    end->log_lines++;
    ncm_copy_text(end->log, sizeof end->log, line);
}

void pair_init(struct link_pair *pair, uint64_t seed, uint64_t rtt_us)
{
    struct pair_end end = {
        .pair = pair,
        .link = "",
        .keys.network = {7},
        .address.ip = {[10] = 0xff, 0xff, 127, 0, 0, 1},
        .delay_us = rtt_us / 2,
    };

    if (sodium_init() < 0)
        abort();
    *pair = (struct link_pair){
        .a = end,
        .b = end,
        .settings = ncm_settings_default(),
        .seed = seed,
        .rng = {seed},
        /* The 32-bit stamps of feedback packets wrap a moment from now. */
        .now_us = UINT32_MAX - NCM_SECOND,
    };
    pair->a.name = pair->b.neighbor = "a";
    pair->b.name = pair->a.neighbor = "b";
    pair->a.address.port = 1;
    pair->b.address.port = 2;
}

void pair_connect(struct link_pair *pair, uint64_t seed, uint64_t rtt_us)
{
    pair_init(pair, seed, rtt_us);
    pair_start(&pair->a);
    pair_start(&pair->b);
    pair_await(pair, true);
    assert(pair->a.up && pair->b.up);
}

static struct pair_datagram *take_first(struct pair_end *end)
{
    struct pair_datagram *datagram = end->first;

    end->first = datagram->next;
    *(end->first ? &end->first->previous : &end->last) = NULL;
    return datagram;
}

void pair_free(struct link_pair *pair)
{
    struct pair_end *ends[] = {&pair->a, &pair->b, &pair->clone, &pair->to_clone};

    for (size_t i = 0; i < NCM_COUNT(ends); i++) {
        pair_kill(ends[i]);
        while (ends[i]->first)
            free(take_first(ends[i]));
    }
}

void pair_start(struct pair_end *end)
{
    struct ncm_link_id id = ncm_link_id_named(end->neighbor, end->link);
    struct ncm_wire wire = {end, wire_reserve, wire_commit, wire_random, end->cipher_library};
    struct ncm_link_hooks hooks = {end,        on_up,      on_down, on_control,
                                   on_payload, on_drained, feeders};
    struct ncm_logger logger = {on_log, end};

    end->links =
        ncm_links_create(end->name, &end->keys, &end->pair->settings, &wire, &hooks, &logger);
    ncm_links_add(end->links, PAIR_LINK, &id, end->pair->now_us);
    ncm_links_set_public_key(end->links, PAIR_LINK, &end->public_key, end->pair->now_us);
    pair_point(end, &other(end)->address);
}

void pair_clone(struct link_pair *pair, uint16_t port)
{
    const struct pair_end *b = &pair->b;

    pair->clone = (struct pair_end){.pair = pair,
                                    .name = b->name,
                                    .neighbor = b->neighbor,
                                    .link = b->link,
                                    .keys = b->keys,
                                    .public_key = b->public_key,
                                    .address = b->address,
                                    .delay_us = b->delay_us,
                                    .loss = b->loss};
    pair->clone.address.port = port;
    pair_start(&pair->clone);
}

void pair_point(struct pair_end *end, const struct ncm_endpoint *there)
{
    struct ncm_endpoints list = {.count = there != NULL};

    if (there)
        list.at[0] = *there;
    ncm_links_set_endpoints(end->links, PAIR_LINK, &list, end->pair->now_us);
}

void pair_give_node_keys(struct link_pair *pair)
{
    struct pair_end *ends[] = {&pair->a, &pair->b};

    for (size_t i = 0; i < NCM_COUNT(ends); i++) {
        struct ncm_node_key *key = &ends[i]->keys.private_key;

        key->given = true;
        ncm_rng_fill(&pair->rng, key->bytes, sizeof key->bytes);
        other(ends[i])->public_key = ncm_node_key_public(key);
    }
}

void pair_reload(struct pair_end *end)
{
    ncm_links_configure(end->links, &end->keys, &end->pair->settings);
    ncm_links_set_public_key(end->links, PAIR_LINK, &end->public_key, end->pair->now_us);
}

void pair_kill(struct pair_end *end)
{
    ncm_links_destroy(end->links);
    end->links = NULL;
    end->up = false;
}

static void receive(struct pair_end *end, struct pair_end *sender)
{
    uint64_t now_us = end->pair->now_us;

    while (sender->first && sender->first->arrives_us <= now_us) {
        struct pair_datagram *datagram = take_first(sender);
        struct ncm_route route = {.remote = datagram->from, .came_us = datagram->arrives_us};

        memcpy(route.local_ip, datagram->route.remote.ip, sizeof route.local_ip);
        if (end->links && datagram->route.remote.port == end->address.port)
            ncm_links_receive(end->links, &route, datagram->bytes, datagram->length, now_us);
        free(datagram);
    }
}

/* Gives an end what has reached it, and runs it. Returns when its timers are next due. */
static uint64_t step(struct pair_end *end)
{
    uint64_t now_us = end->pair->now_us;

    if (end->paused_until_us > now_us)
        return end->paused_until_us;
    receive(end, sender_to(end));
    if (end == &end->pair->a)
        receive(end, &end->pair->clone);
    end->runs++;
    return end->links ? ncm_links_run(end->links, now_us) : NCM_NEVER;
}

static uint64_t next_arrival(const struct pair_end *end, const struct pair_end *sender)
{
    return sender->first ? NCM_MAX(sender->first->arrives_us, end->paused_until_us) : NCM_NEVER;
}

void pair_run(struct link_pair *pair, uint64_t duration_us)
{
    uint64_t end_us = pair->now_us + duration_us;

    for (;;) {
        const uint64_t a_us = step(&pair->a), b_us = step(&pair->b);
        const uint64_t clone_us = pair->clone.links ? step(&pair->clone) : NCM_NEVER;
        const uint64_t times_us[] = {a_us,
                                     b_us,
                                     clone_us,
                                     next_arrival(&pair->a, &pair->b),
                                     next_arrival(&pair->a, &pair->clone),
                                     next_arrival(&pair->b, &pair->a),
                                     pair->clone.links ? next_arrival(&pair->clone, &pair->to_clone)
                                                       : NCM_NEVER};

        if (pair->now_us == end_us)
            return;
        pair->now_us = end_us;
        for (size_t i = 0; i < NCM_COUNT(times_us); i++)
            pair->now_us = NCM_MIN(pair->now_us, times_us[i]);
    }
}

uint64_t pair_await(struct link_pair *pair, bool up)
{
    uint64_t waited_us = 0;

    for (; (pair->a.up != up || pair->b.up != up) && waited_us < 60 * NCM_SECOND;
         waited_us += NCM_MS)
        pair_run(pair, NCM_MS);
    return waited_us;
}

void pair_inject(struct pair_end *end, const uint8_t *bytes, size_t length)
{
    struct ncm_route route = {.remote = other(end)->address};
    uint8_t *copy = memcpy(ncm_alloc(length, 1), bytes, length);

    ncm_links_receive(end->links, &route, copy, length, end->pair->now_us);
    free(copy);
}

bool pair_send(struct pair_end *end, const uint8_t *packet, size_t length)
{
    uint8_t *room = ncm_links_reserve(end->links, PAIR_LINK, length, end->pair->now_us);

    if (room) {
        memcpy(room, packet, length);
        ncm_links_commit(end->links, PAIR_LINK, 0, length, end->pair->now_us);
    }
    return room;
}

bool pair_ready(const struct pair_end *end)
{
    return !ncm_links_limit(end->links, PAIR_LINK, 0, end->pair->now_us);
}

struct ncm_link_status pair_status(const struct pair_end *end)
{
    struct ncm_link_status status;

    ncm_links_status(end->links, PAIR_LINK, &status);
    return status;
}

uint64_t pair_drops(const struct pair_end *end, enum ncm_link_drop drop)
{
    uint64_t drops[NCM_LINK_DROPS];

    ncm_links_drops(end->links, drops);
    return drops[drop];
}
