/*
 * A small network of agents, each with a data plane, of which one tampers with what it sends.
 * The others are sound, so an empty input already reaches every step, and a few bytes spoil one.
 *
 * Two bytes choose the network, the settings, the faulty node and the seed, which decides who is
 * the root. Then come records: how many messages to let pass, a trick, and what the trick needs.
 */
#include "fuzz.h"

#include <assert.h>
#include <sanitizer/allocator_interface.h>
#include <stdlib.h>
#include <string.h>

#include "config/config.h"
#include "control/agent.h"
#include "control/message.h"
#include "mix/mix.h"

#define MOST_NODES 6
#define HOP_US (5 * NCM_MS)
#define MOST_HOPS 1000
#define HOPS_AFTER_INPUT 60 /* for the last trick to do its harm */
#define MOST_HEAP_GROWTH (32 << 20)

static const char *const networks[] = {
    "[flow a]\nsource=x\n[flow b]\nsource=y\n[terminal z]\ndemands=a,b\n[terminal x]\ndemands=b\n"
    "[link x y]\n[link y z]\ncapacity=2\n[link x z]\nduplex=yes\ncost=3\n",
    "[flow a]\nsource=s1\n[flow b]\nsource=s2\n[terminal t1]\ndemands=a,b\n[terminal t2]\n"
    "demands=a,b\n[link s1 r1]\n[link s2 r1]\n[link r1 r2]\n[link r2 t1]\n[link r2 t2]\n"
    "[link s1 t1]\n[link s2 t2]\n",
    /* Protected: with spares that mix; and with a cut on the way to x, and a spare for z. */
    "[flow a]\nsource=s1\n[flow b]\nsource=s2\n[terminal t1]\ndemands=a,b\nprotect=yes\n"
    "[link s1 t1]\n[link s2 t1]\n[link s1 r1]\n[link s2 r1]\n[link r1 r2]\n[link r2 t1]\n",
    "[flow a]\nsource=s1\n[terminal x]\ndemands=a\nprotect=yes\n[terminal z]\ndemands=a\n"
    "protect=yes\n[link s1 y]\n[link s1 z]\n[link y z]\n[link y r1]\n[link y x]\n[link r1 x]\n",
};

struct letter {
    struct letter *next;
    unsigned from, to;
    bool payload;
    size_t length;
    uint8_t bytes[];
};

/* A node's link to a neighbour has that neighbour's number. */
struct host {
    struct world *world;
    unsigned index, n_sources;
    struct ncm_agent *agent;
    struct ncm_mix *mix;
};

struct world {
    struct host hosts[MOST_NODES];
    unsigned n_hosts, faulty;
    struct letter *first, **last;
    uint64_t now_us;
    const uint8_t *input, *end;
    unsigned to_pass;
    const struct letter *spoiling;
    uint8_t packet[UINT16_MAX];
};

static unsigned next_byte(struct world *world)
{
    return world->input < world->end ? *world->input++ : 0;
}

/* Mostly small, since most numbers that mean anything are. */
static uint64_t next_number(struct world *world)
{
    uint64_t number = next_byte(world);

    if (number < 128)
        return number;
    return (UINT64_C(1) << number % 64) - (number >= 192);
}

static void post(const struct host *host, unsigned link, bool payload, const uint8_t *bytes,
                 size_t length)
{
    struct letter *letter = ncm_alloc(1, sizeof *letter + length);

    *letter = (struct letter){NULL, host->index, link, payload, length};
    memcpy(letter->bytes, bytes, length);
    *host->world->last = letter;
    host->world->last = &letter->next;
}

static void send_control(void *context, unsigned link, const uint8_t *message, size_t length)
{
    post(context, link, false, message, length);
}

static enum ncm_limit limit(void *context, unsigned link, unsigned lane, uint64_t now_us)
{
    (void)lane, (void)now_us;
    return link < ((struct host *)context)->world->n_hosts ? NCM_LIMIT_NONE : NCM_LIMIT_CONGESTION;
}

static uint8_t *reserve(void *context, unsigned link, size_t length, uint64_t now_us)
{
    struct world *world = ((struct host *)context)->world;

    assert(link < world->n_hosts && length <= sizeof world->packet && now_us == world->now_us);
    return world->packet;
}

static void commit(void *context, unsigned link, unsigned lane, size_t length, uint64_t now_us)
{
    (void)lane, (void)now_us;
    post(context, link, true, ((struct host *)context)->world->packet, length);
}

static void deliver(void *context, unsigned sink, const uint8_t *datagram, size_t length)
{
    (void)sink;
    memmove(((struct host *)context)->world->packet, datagram, length);
}

/* A message that may be changed, and all that it points to. */
struct forgery {
    struct ncm_message message;
    struct ncm_catalog catalog;
    struct ncm_order order;
    struct ncm_report report;
    uint32_t notes[NCM_MAX_MESSAGE_WORDS];
};

#define FIELD(member)                                                                              \
    {                                                                                              \
        offsetof(struct forgery, member), sizeof((struct forgery *)0)->member                      \
    }

static const struct {
    size_t at, size;
} integers[] = {
    FIELD(message.hello.direction),
    FIELD(message.hello.lanes_in),
    FIELD(message.hello.epoch),
    FIELD(message.epoch.number),
    FIELD(message.epoch.root[0]),
    FIELD(message.step.number),
    FIELD(message.step.acks),
    FIELD(catalog.totals.nodes),
    FIELD(catalog.totals.ways),
    FIELD(order.kind),
    FIELD(order.iteration),
    FIELD(order.flags),
    FIELD(order.batch),
    FIELD(order.plan),
    FIELD(order.keep),
    FIELD(order.n_candidates),
    FIELD(order.widest),
    FIELD(order.activity),
    FIELD(report.sum),
    FIELD(report.unsatisfied[0]),
};

static void spoil_catalog(struct world *world, struct ncm_catalog *catalog)
{
    static const char *const names[] = {"a", "b", "x", "y", "z", "s1", "t1", "r1"};
    const char *node = names[next_byte(world) % NCM_COUNT(names)];
    const char *flow = names[next_byte(world) % 4];
    unsigned units = next_byte(world);

    if (units == 0) {
        struct ncm_demand *demand = NCM_APPEND(catalog->demands, catalog->n_demands);

        ncm_copy_text(demand->terminal, sizeof demand->terminal, node);
        ncm_copy_text(demand->flow, sizeof demand->flow, flow);
        demand->inlets = next_byte(world) % 8;
        demand->protect = demand->inlets >= 4;
        demand->waiting = demand->inlets == 3;
    } else if (units <= 128) {
        struct ncm_offer *offer = NCM_APPEND(catalog->offers, catalog->n_offers);

        ncm_copy_text(offer->source, sizeof offer->source, node);
        ncm_copy_text(offer->flow, sizeof offer->flow, flow);
        offer->units = units < 127 ? units : NCM_MAX_FLOWS + units % 2;
        offer->waiting = units % 4 == 0;
    } else if (units % 2 && catalog->n_offers) {
        catalog->offers[0] = catalog->offers[--catalog->n_offers];
    } else if (catalog->n_demands) {
        catalog->demands[0] = catalog->demands[--catalog->n_demands];
    }
}

static void add_note(struct world *world, struct forgery *forgery, unsigned kind)
{
    struct ncm_step_message *step = &forgery->message.step;
    uint32_t body[4];
    unsigned place = next_byte(world);
    struct ncm_bytes words = {0};

    for (unsigned i = 0; i < NCM_COUNT(body); i++)
        body[i] = (uint32_t)next_number(world);
    ncm_note_write(&words, (struct ncm_note){kind % 32, place / 8, place % 8, body, sizeof body});
    if (step->n_words * sizeof *body + words.length <= sizeof forgery->notes) {
        memcpy(forgery->notes + step->n_words, words.at, words.length);
        step->n_words += (unsigned)(words.length / sizeof *body);
    }
    free(words.at);
}

/* Adds an item, takes one away, or changes a word of the notes. */
static void spoil_lists(struct world *world, struct forgery *forgery, unsigned which,
                        uint64_t number)
{
    struct ncm_set *items = which & 1 ? &forgery->report.items : &forgery->order.items;
    unsigned a = next_byte(world), b = next_byte(world);

    if (which & 2 && forgery->message.step.n_words)
        forgery->notes[a % forgery->message.step.n_words] ^= (uint32_t)number;
    else if (which & 4 && items->n)
        ncm_set_subtract(items, &(struct ncm_set){&(uint32_t){items->at[a % items->n]}, 1, 1});
    else
        ncm_set_add(items, ncm_item(a % (NCM_ITEM_KINDS + 1), b / 8,
                                    (ncm_pair(0, b % 8) + (uint32_t)number) % NCM_NO_PAIR));
}

static void spoil_shape(struct world *world, struct forgery *forgery)
{
    struct ncm_step_message *step = &forgery->message.step;
    unsigned choice = next_byte(world), value = next_byte(world);

    switch (choice % 8) {
    case 0:
        forgery->message.kind = value % (NCM_STEP + 1);
        break;
    case 1:
        step->order = value & 1 ? &forgery->order : NULL;
        step->report = value & 2 ? &forgery->report : NULL;
        break;
    case 2: /* the notes once more */
        if (2 * step->n_words <= NCM_COUNT(forgery->notes)) {
            memcpy(forgery->notes + step->n_words, forgery->notes,
                   step->n_words * sizeof *step->notes);
            step->n_words *= 2;
        }
        break;
    case 3:
        add_note(world, forgery, value);
        break;
    case 4:
        forgery->report.n_costs = value % (NCM_MAX_CANDIDATES + 1);
        forgery->report.n_iterations = value / 4;
        break;
    case 5:
        forgery->report.failed = forgery->message.hello.withdrawn = value & 1;
        step->wants_ack = value & 2;
        break;
    case 6:
        step->number += value;
        break;
    default:
        spoil_catalog(world, &forgery->catalog);
    }
}

static void spoil(struct world *world, struct forgery *forgery)
{
    struct ncm_order *order = &forgery->order;
    struct ncm_report *report = &forgery->report;
    double *amounts[] = {&order->plan_cost, &order->b, &order->lean, &report->costs[0],
                         &forgery->catalog.totals.cost};
    unsigned choice = next_byte(world), which = choice / 4;
    uint64_t number = choice % 4 ? next_number(world) : 0;

    if (choice % 4 == 0) {
        spoil_shape(world, forgery);
    } else if (choice % 4 == 1) {
        which %= NCM_COUNT(integers);
        memcpy((char *)forgery + integers[which].at, &number, integers[which].size);
    } else if (choice % 4 == 2) {
        spoil_lists(world, forgery, which, number);
    } else {
        *amounts[which % NCM_COUNT(amounts)] = (double)number * (which < 32 ? 1 : 1e288);
    }
}

static void receive_on(void *context, unsigned link, const uint8_t *bytes, size_t length)
{
    const struct world *world = context;

    ncm_agent_receive(world->hosts[world->spoiling->to].agent, link, bytes, length, world->now_us);
}

static void receive(struct world *world, const uint8_t *bytes, size_t length)
{
    receive_on(world, world->spoiling->from, bytes, length);
}

static bool forge(void *context, const struct ncm_message *message)
{
    struct world *world = context;
    struct forgery *forgery = ncm_alloc(1, sizeof *forgery);
    struct ncm_step_message *step = &forgery->message.step;

    forgery->message = *message;
    if (message->catalog)
        ncm_catalog_merge(&forgery->catalog, message->catalog);
    ncm_order_reset(&forgery->order, NCM_STEP_OPEN);
    if (step->order) {
        ncm_order_copy(&forgery->order, step->order);
        step->order = &forgery->order;
    }
    if (step->report) {
        ncm_report_merge(&forgery->report, step->report);
        step->report = &forgery->report;
    }
    for (unsigned i = 0; i < step->n_words; i++)
        forgery->notes[i] = step->notes[i];
    step->notes = forgery->notes;
    forgery->message.catalog = &forgery->catalog;
    /* The low bit asks for one more change, and the next for the message as it then stands. */
    for (unsigned more = 1; more & 1;) {
        spoil(world, forgery);
        more = next_byte(world);
        if (more % 4 != 1)
            ncm_message_encode(&forgery->message,
                               &(struct ncm_courier){receive_on, world, world->spoiling->from});
    }
    ncm_catalog_free(&forgery->catalog);
    ncm_set_free(&forgery->order.items);
    ncm_set_free(&forgery->report.items);
    free(forgery);
    return true;
}

static void play_trick(struct world *world, const struct letter *letter)
{
    struct ncm_agent *victim = world->hosts[letter->to].agent;
    unsigned trick = next_byte(world);
    size_t length = NCM_MIN((size_t)(world->end - world->input), trick / 2);

    if (trick % 8 == 7) { /* any bytes at all come first */
        receive(world, world->input, length);
        world->input += length;
        receive(world, letter->bytes, letter->length);
    } else if (trick % 8 == 6) { /* the faulty end does not hear of it */
        ncm_agent_link_down(victim, letter->from, world->now_us);
        ncm_agent_link_up(victim, letter->from, world->now_us);
    } else if (trick % 8 == 5) {
        for (unsigned copies = trick / 8; copies > 0; copies--)
            receive(world, letter->bytes, letter->length);
    } else {
        ncm_message_decode(letter->bytes, letter->length, forge, world);
        if (trick & 8)
            receive(world, letter->bytes, letter->length);
    }
    world->to_pass = next_byte(world);
    if (world->to_pass < 192) /* mostly few, so that a run holds many tricks */
        world->to_pass %= 8;
}

static void deliver_mail(struct world *world, bool open)
{
    struct letter *letter = world->first;

    world->first = NULL;
    world->last = &world->first;
    for (struct letter *next; letter; letter = next) {
        world->spoiling = letter;
        if (open && letter->payload)
            ncm_mix_receive(world->hosts[letter->to].mix, letter->from, letter->bytes,
                            letter->length, world->now_us);
        else if (open && letter->from == world->faulty && world->input < world->end &&
                 world->to_pass-- == 0)
            play_trick(world, letter);
        else if (open)
            receive(world, letter->bytes, letter->length);
        next = letter->next;
        free(letter);
    }
}

static void add_host(struct world *world, const struct ncm_network *network, uint64_t seed)
{
    static struct ncm_node_config config;
    struct host *host = &world->hosts[world->n_hosts];
    struct ncm_agent_hooks hooks = {
        host, send_control,
        .mix = ncm_mix_create(&(struct ncm_mix_hooks){host, limit, reserve, commit, deliver, NULL},
                              seed)};
    uint64_t streams[NCM_MAX_FLOWS];

    ncm_node_config_from_network(&config, network, world->n_hosts);
    *host = (struct host){world, world->n_hosts++, config.n_sources,
                          ncm_agent_create(config.name, &hooks, seed), hooks.mix};
    ncm_mix_configure(host->mix, &config, 0);
    for (unsigned i = 0; i < config.n_sources; i++)
        streams[i] = ncm_mix_stream(host->mix, i);
    ncm_agent_configure(host->agent, &config, streams, 0);
    for (unsigned i = 0; i < config.n_neighbors; i++) {
        unsigned link = (unsigned)ncm_network_find_node(network, config.neighbors[i].link.neighbor);

        ncm_agent_set_link(host->agent, link, &config.neighbors[i], false, 0);
        ncm_agent_link_up(host->agent, link, 0);
    }
}

static void build(struct world *world)
{
    unsigned choice = next_byte(world), seed = next_byte(world);
    unsigned algorithm = choice >> 3 & 3; /* one past the last: guided, with protection */
    const char *text = networks[(algorithm == NCM_ALGORITHMS ? 2 : 0) + (choice & 1)];
    struct ncm_network network;
    struct ncm_error error;

    if (!ncm_network_parse(&network, text, strlen(text), "network", &error))
        abort();
    network.settings.scheme = choice >> 1 & 3;
    network.settings.algorithm = algorithm % NCM_ALGORITHMS;
    network.settings.prune = !(choice & 32);
    network.settings.rate_bps = choice & 64 ? 1000000 : 0;
    network.settings.patience = choice & 128 ? 4 : 100;
    world->faulty = seed % network.n_nodes;
    world->to_pass = next_byte(world);
    while (world->n_hosts < network.n_nodes)
        add_host(world, &network, seed * MOST_NODES + world->n_hosts);
    ncm_network_free(&network);
}

/* Returns when the next agent is due. */
static uint64_t run_hosts(struct world *world, bool send)
{
    uint64_t due_us = NCM_NEVER;

    for (struct host *host = world->hosts; host < world->hosts + world->n_hosts; host++) {
        uint64_t agent_us = ncm_agent_run(host->agent, world->now_us);

        assert(agent_us > world->now_us);
        due_us = NCM_MIN(due_us, agent_us);
        for (unsigned i = 0; send && i < host->n_sources; i++)
            ncm_mix_submit(host->mix, i, (const uint8_t *)"datagram", 8, world->now_us);
        ncm_mix_run(host->mix, world->now_us);
    }
    return due_us;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct world *world = ncm_alloc(1, sizeof *world);
    size_t heap = __sanitizer_get_current_allocated_bytes();

    world->last = &world->first;
    world->input = data;
    world->end = data + size;
    build(world);
    for (unsigned hop = 0, idle = 0; hop < MOST_HOPS && idle < HOPS_AFTER_INPUT; hop++) {
        uint64_t due_us;

        deliver_mail(world, true);
        due_us = run_hosts(world, hop % 16 == 0);
        if (!world->first && due_us == NCM_NEVER)
            break;
        world->now_us = world->first ? world->now_us + HOP_US : due_us;
        idle += world->input == world->end;
    }
    assert(__sanitizer_get_current_allocated_bytes() < heap + MOST_HEAP_GROWTH);
    deliver_mail(world, false);
    for (unsigned n = 0; n < world->n_hosts; n++) {
        struct ncm_agent_status status;

        ncm_agent_status(world->hosts[n].agent, &status);
        ncm_agent_status_free(&status);
        ncm_agent_destroy(world->hosts[n].agent);
        ncm_mix_destroy(world->hosts[n].mix);
    }
    free(world);
    return 0;
}
