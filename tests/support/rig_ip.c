#include "support/rig_ip.h"

#include <netinet/in.h>
#include <stdlib.h>

/* A host takes up to this long to answer, since a hook cannot. */
#define STEP_US 250
#define PING_BYTES 84
#define ACK_BYTES 72

/* What a packet carries. An answer has its request's. */
struct stamp {
    uint64_t sent_us;
    uint32_t serial;
    uint32_t signals; /* in an answer: how many requests were lost or marked so far */
    uint16_t port;
    bool is_answer;
};

struct rig_answer {
    struct rig_talk *talk;
    struct stamp stamp;
};

static struct ncm_prefix address_of(struct rig *rig, const char *node, const char *given)
{
    return given ? ip_prefix(given) : ncm_sim_config(rig->sim, rig_node(rig, node))->device.ips[0];
}

static size_t write_packet(struct rig *rig, const struct rig_talk *talk, const struct stamp *stamp,
                           uint8_t ecn, uint8_t *to)
{
    struct ncm_prefix ends[] = {address_of(rig, talk->from, talk->source),
                                address_of(rig, talk->to, talk->destination)};
    const uint8_t protocols[] = {IPPROTO_UDP, ends[0].v6 ? IPPROTO_ICMPV6 : IPPROTO_ICMP,
                                 IPPROTO_TCP};
    struct ip_packet packet = {
        .source = ends[stamp->is_answer],
        .destination = ends[!stamp->is_answer],
        .protocol = protocols[talk->kind],
        .ecn = ecn,
        .port = talk->port,
        .length = talk->kind == RIG_TCP && stamp->is_answer ? ACK_BYTES : talk->length,
    };
    uint8_t *at = mempcpy(ip_packet_write(to, &packet), stamp, sizeof *stamp);

    memcpy(at, rig->noise + stamp->serial % NCM_MAX_DATAGRAM, packet.length - (size_t)(at - to));
    return packet.length;
}

static void send_packet(struct rig *rig, const struct rig_talk *talk, const struct stamp *stamp)
{
    uint8_t packet[NCM_MAX_DATAGRAM];
    size_t length =
        write_packet(rig, talk, stamp, talk->ecn && !stamp->is_answer ? IP_PACKET_ECT : 0, packet);

    ncm_sim_submit_packet(rig->sim, rig_node(rig, stamp->is_answer ? talk->to : talk->from), packet,
                          length);
}

static void send_request(struct rig *rig, struct rig_talk *talk)
{
    send_packet(rig, talk, &(struct stamp){rig_now(rig), talk->serial++, .port = talk->port});
    talk->sent++;
}

static void count_arrival(struct rig *rig, struct rig_talk *talk, const struct stamp *stamp)
{
    uint64_t delay_us = rig_now(rig) - stamp->sent_us;

    talk->arrived++;
    talk->bytes += talk->length;
    talk->worst_delay_us = NCM_MAX(talk->worst_delay_us, delay_us);
    talk->by_delay_ms[NCM_MIN(delay_us / NCM_MS, RIG_DELAYS - 1)]++;
}

static void take_request(struct rig *rig, struct rig_talk *talk, struct stamp stamp, bool marked)
{
    talk->marked += marked;
    talk->signals += marked + stamp.serial - talk->next_there;
    talk->next_there = stamp.serial + 1;
    if (talk->kind != RIG_PING)
        count_arrival(rig, talk, &stamp);
    stamp.is_answer = true;
    stamp.signals = talk->signals;
    if (talk->kind != RIG_UDP)
        *NCM_APPEND(rig->answers, rig->n_answers) = (struct rig_answer){talk, stamp};
}

static void take_answer(struct rig *rig, struct rig_talk *talk, const struct stamp *stamp)
{
    talk->next_back = stamp->serial + 1;
    if (talk->kind == RIG_PING)
        count_arrival(rig, talk, stamp);
    while (talk->kind == RIG_TCP && talk->cubic.acked <= stamp->serial)
        cubic_take_ack(&talk->cubic, stamp->signals != talk->signals_heard, rig_now(rig));
    talk->signals_heard = stamp->signals;
}

void rig_on_packet(void *context, unsigned node, const uint8_t *packet, size_t length)
{
    struct rig *rig = context;
    struct rig_talk *talk = rig->talks;
    uint8_t expected[NCM_MAX_DATAGRAM], ecn = (uint8_t)ip_packet_ecn(packet);
    struct stamp stamp;

    memcpy(&stamp, ip_packet_data(packet), sizeof stamp);
    while (talk && talk->port != stamp.port)
        talk = talk->next;
    RIG_EXPECT(rig,
               talk && write_packet(rig, talk, &stamp, ecn, expected) == length &&
                   memcmp(packet, expected, length) == 0,
               "%s gets a packet that nobody sent", rig_name(rig, node));
    RIG_EXPECT(rig, node == rig_node(rig, stamp.is_answer ? talk->from : talk->to),
               "%s gets another's packet", rig_name(rig, node));
    RIG_EXPECT(rig, stamp.serial >= (stamp.is_answer ? talk->next_back : talk->next_there),
               "%s gets packet %u twice, or out of order", rig_name(rig, node), stamp.serial);
    if (stamp.is_answer)
        take_answer(rig, talk, &stamp);
    else
        take_request(rig, talk, stamp, ecn == IP_PACKET_CE);
}

static void run_talk(struct rig *rig, struct rig_talk *talk)
{
    while (talk->kind == RIG_TCP && cubic_may_send(&talk->cubic)) {
        talk->cubic.sent++;
        send_request(rig, talk);
    }
    for (; talk->kind != RIG_TCP && talk->next_us <= rig_now(rig); talk->next_us += talk->period_us)
        send_request(rig, talk);
}

uint64_t rig_ip_run(struct rig *rig)
{
    for (unsigned i = 0; i < rig->n_answers; i++)
        send_packet(rig, rig->answers[i].talk, &rig->answers[i].stamp);
    rig->n_answers = 0;
    for (struct rig_talk *talk = rig->talks; talk; talk = talk->next)
        if (talk->period_us)
            run_talk(rig, talk);
    return rig->talks ? rig_now(rig) + STEP_US : NCM_NEVER;
}

struct rig_talk *rig_talk(struct rig *rig, const struct rig_talk *given)
{
    struct rig_talk *talk = memcpy(ncm_alloc(1, sizeof *talk), given, sizeof *talk);
    unsigned mtu = ncm_node_device_mtu(ncm_sim_config(rig->sim, rig_node(rig, talk->from)));

    if (!talk->length)
        talk->length = talk->kind == RIG_PING ? PING_BYTES : mtu;
    talk->next = rig->talks;
    talk->port = talk->next ? (uint16_t)(talk->next->port + 1) : 1;
    talk->next_us = rig_now(rig);
    return rig->talks = talk;
}

void rig_talk_clear(struct rig_talk *talk)
{
    talk->sent = talk->arrived = talk->marked = 0;
    talk->bytes = talk->worst_delay_us = 0;
    memset(talk->by_delay_ms, 0, sizeof talk->by_delay_ms);
}

unsigned rig_talk_delay_ms(const struct rig_talk *talk, double share)
{
    unsigned ms = 0;

    for (unsigned count = talk->by_delay_ms[0]; count < share * talk->arrived;)
        count += talk->by_delay_ms[++ms];
    return ms;
}

void rig_hush(struct rig *rig)
{
    for (struct rig_talk *talk = rig->talks; talk; talk = talk->next)
        talk->period_us = 0;
    rig_drain(rig);
}

void rig_ip_free(struct rig *rig)
{
    for (struct rig_talk *talk; (talk = rig->talks); free(talk))
        rig->talks = talk->next;
    free(rig->answers);
}
