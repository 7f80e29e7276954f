/* A datagram is its number, if that fits, and then noise from a place that its flow and number
 * give. */
#include "support/rig_ip.h"

#include <string.h>

#include "util/bytes.h"

#define NUMBER_SIZE 4
#define DRAIN_US NCM_SECOND

struct rig_flow *rig_flow(struct rig *rig, const char *name)
{
    struct rig_flow *flow;

    for (unsigned i = 0; i < rig->n_flows; i++)
        if (!strcmp(rig->flows[i].name, name))
            return &rig->flows[i];
    flow = NCM_APPEND(rig->flows, rig->n_flows);
    ncm_copy_text(flow->name, sizeof flow->name, name);
    flow->receivers = ncm_alloc(rig->n_nodes, sizeof *flow->receivers);
    flow->next_us = NCM_NEVER;
    return flow;
}

const struct rig_receiver *rig_receiver(struct rig *rig, const char *terminal, const char *flow)
{
    return &rig_flow(rig, flow)->receivers[rig_node(rig, terminal)];
}

static const uint8_t *noise_of(const struct rig *rig, const struct rig_flow *flow, unsigned number)
{
    struct ncm_rng place = {(uint64_t)(flow - rig->flows) << 32 | number};

    return rig->noise + ncm_rng_below(&place, NCM_MAX_DATAGRAM);
}

static bool is_datagram(const struct rig *rig, const struct rig_flow *flow, unsigned number,
                        const uint8_t *datagram, size_t length)
{
    size_t skip = length < NUMBER_SIZE ? 0 : NUMBER_SIZE;

    return number < flow->n_sent && flow->sent[number].length == length &&
           (!length || !memcmp(datagram + skip, noise_of(rig, flow, number) + skip, length - skip));
}

void rig_on_deliver(void *context, unsigned node, unsigned sink, const uint8_t *datagram,
                    size_t length)
{
    struct rig *rig = context;
    struct rig_flow *flow = rig_flow(rig, ncm_sim_config(rig->sim, node)->sinks[sink].flow);
    struct rig_receiver *receiver = &flow->receivers[node];
    unsigned number = length < NUMBER_SIZE ? receiver->next : ncm_get32(datagram);

    while (length < NUMBER_SIZE && number < flow->n_sent &&
           !is_datagram(rig, flow, number, datagram, length))
        number++;
    RIG_EXPECT(rig, is_datagram(rig, flow, number, datagram, length),
               "%s delivered %zu bytes that %s never sent", rig_name(rig, node), length,
               flow->name);
    RIG_EXPECT(rig, number >= receiver->next, "%s delivered datagram %u of %s after %u",
               rig_name(rig, node), number, flow->name, receiver->next - 1);
    if (number > receiver->next)
        receiver->run = number;
    receiver->next = number + 1;
    receiver->count++;
    receiver->bytes += length;
    if (length < NUMBER_SIZE)
        return;
    uint64_t delay_us = rig_now(rig) - flow->sent[number].at_us;

    receiver->worst_delay_us = NCM_MAX(receiver->worst_delay_us, delay_us);
    receiver->by_delay_ms[NCM_MIN(delay_us / NCM_MS, RIG_DELAYS - 1)]++;
}

static void submit(struct rig *rig, struct rig_flow *flow, unsigned node, unsigned source)
{
    static uint8_t datagram[NCM_MAX_DATAGRAM];
    size_t length =
        flow->sender.shortest +
        ncm_rng_below(&rig->rng, (uint32_t)(flow->sender.longest - flow->sender.shortest + 1));

    memcpy(datagram, noise_of(rig, flow, flow->n_sent), length);
    if (length >= NUMBER_SIZE)
        ncm_put32(datagram, flow->n_sent);
    *NCM_APPEND(flow->sent, flow->n_sent) = (struct rig_sent){length, rig_now(rig)};
    flow->bytes += length;
    ncm_sim_submit(rig->sim, node, source, datagram, length);
}

static void send_one(struct rig *rig, struct rig_flow *flow)
{
    flow->beat_us += flow->sender.period_us;
    flow->next_us =
        flow->beat_us + ncm_rng_below(&rig->rng, (uint32_t)flow->sender.period_us / 10 + 1);
    for (unsigned n = 0; n < rig->n_nodes; n++) {
        const struct ncm_node_config *config = ncm_sim_config(rig->sim, n);

        for (unsigned i = 0; i < config->n_sources; i++) {
            if (!strcmp(config->sources[i].flow, flow->name)) {
                for (unsigned k = 0; k < flow->sender.burst; k++)
                    submit(rig, flow, n, i);
                return;
            }
        }
    }
}

void rig_run(struct rig *rig, uint64_t for_us)
{
    for (uint64_t until_us = rig_now(rig) + for_us; rig_now(rig) < until_us;) {
        uint64_t next_us = cubic_run(&rig->cubic, rig_now(rig));
        uint64_t talk_us = rig_ip_run(rig);

        next_us = NCM_MIN(NCM_MIN(next_us, talk_us), until_us);
        for (unsigned i = 0; i < rig->n_flows; i++) {
            if (rig->flows[i].next_us <= rig_now(rig))
                send_one(rig, &rig->flows[i]);
            next_us = NCM_MIN(next_us, rig->flows[i].next_us);
        }
        ncm_sim_run_until(rig->sim, next_us);
    }
}

void rig_send(struct rig *rig, const char *name, struct rig_sender sender)
{
    struct rig_flow *flow = rig_flow(rig, name);

    flow->sender = sender;
    flow->beat_us = rig_now(rig) + ncm_rng_below(&rig->rng, (uint32_t)sender.period_us + 1);
    flow->next_us = sender.period_us ? flow->beat_us : NCM_NEVER;
}

void rig_send_all(struct rig *rig, struct rig_sender sender)
{
    for (unsigned i = 0; i < rig->network.n_flows; i++)
        rig_send(rig, rig->network.flows[i].name, sender);
}

void rig_drain(struct rig *rig)
{
    for (unsigned i = 0; i < rig->n_flows; i++)
        rig->flows[i].next_us = NCM_NEVER;
    rig_run(rig, DRAIN_US);
}

void rig_expect_flow(struct rig *rig, const char *terminal, const char *name, uint64_t since_us)
{
    const struct rig_receiver *receiver = rig_receiver(rig, terminal, name);
    const struct rig_flow *flow = rig_flow(rig, name);
    unsigned whole = receiver->next < flow->n_sent ? flow->n_sent : receiver->run;

    RIG_EXPECT(rig, flow->n_sent && flow->sent[flow->n_sent - 1].at_us >= since_us,
               "nothing was sent on %s", name);
    RIG_EXPECT(rig, whole == 0 || flow->sent[whole - 1].at_us < since_us,
               "%s has %u of the %u datagrams of %s; the last missing was sent at %.6f s, and all "
               "are due from %.6f s",
               terminal, receiver->count, flow->n_sent, name,
               (double)flow->sent[whole - 1].at_us / NCM_SECOND, (double)since_us / NCM_SECOND);
}

void rig_finish(struct rig *rig, uint64_t since_us)
{
    rig_drain(rig);
    for (unsigned n = 0; n < rig->n_nodes; n++) {
        const struct ncm_node_config *config = ncm_sim_config(rig->sim, n);

        for (unsigned i = 0; ncm_sim_node(rig->sim, n) && i < config->n_sinks; i++)
            rig_expect_flow(rig, config->name, config->sinks[i].flow, since_us);
    }
    rig_destroy(rig);
}
