#include "mix/mix.h"

#include "mix/plans.h"
#include "mix/source.h"
#include "util/rng.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

/* How often a node that has had traffic looks for memory to give back. */
#define TIDY_US NCM_SECOND

struct ncm_mix {
    struct ncm_stages stages;
    struct ncm_plans plans;
    struct ncm_rng rng;
    struct ncm_source *sources[NCM_MAX_FLOWS];
    struct ncm_sink *sinks[NCM_MAX_FLOWS];
    unsigned n_sources, n_sinks;
    ncm_flowset waiting_sources; /* by index, those that may have a queue */
    unsigned last_sender;        /* among those, the last to have had a turn */
    struct ncm_pool sink_pool;
    bool used; /* since the last tidying */
    uint64_t tidy_us;
};

struct ncm_mix *ncm_mix_create(const struct ncm_mix_hooks *hooks, uint64_t seed)
{
    struct ncm_mix *mix = ncm_alloc(1, sizeof *mix);

    mix->rng.state = seed;
    mix->stages.common.hooks = *hooks;
    mix->stages.common.salt = ncm_rng_next(&mix->rng);
    ncm_mixer_init(&mix->stages.mixer, &mix->stages.common);
    ncm_slot_decoder_init(&mix->stages.decoder, &mix->stages.common);
    mix->tidy_us = NCM_NEVER;
    return mix;
}

void ncm_mix_destroy(struct ncm_mix *mix)
{
    if (!mix)
        return;
    ncm_plans_free(&mix->plans);
    for (unsigned i = 0; i < mix->n_sources; i++)
        ncm_source_destroy(mix->sources[i]);
    for (unsigned i = 0; i < mix->n_sinks; i++)
        ncm_sink_destroy(mix->sinks[i]);
    ncm_mixer_tidy(&mix->stages.mixer, NCM_NEVER);
    ncm_slot_decoder_tidy(&mix->stages.decoder, NCM_NEVER);
    ncm_pool_trim(&mix->sink_pool);
    free(mix);
}

static void configure_sinks(struct ncm_mix *mix, const struct ncm_node_config *config)
{
    struct ncm_sink *sinks[NCM_MAX_FLOWS] = {0};

    for (unsigned old = 0; old < mix->n_sinks; old++) {
        unsigned i = NCM_FIND_NAME(config->sinks, config->n_sinks, flow, mix->sinks[old]->flow);

        if (i < config->n_sinks)
            sinks[i] = mix->sinks[old];
        else
            ncm_sink_destroy(mix->sinks[old]);
    }
    mix->n_sinks = config->n_sinks;
    for (unsigned i = 0; i < mix->n_sinks; i++) {
        mix->sinks[i] = sinks[i] ? sinks[i]
                                 : ncm_sink_create(&mix->stages.common, &mix->sink_pool,
                                                   config->sinks[i].flow, mix->plans.ever);
        mix->sinks[i]->index = i;
        mix->sinks[i]->local = false;
    }
    mix->stages.waiting_sinks = ncm_flows_range(0, mix->n_sinks);
}

/* Takes the flow's source out of the old configuration, or makes one. */
static struct ncm_source *claim_source(struct ncm_mix *mix, const char *flow)
{
    for (unsigned i = 0; i < mix->n_sources; i++) {
        struct ncm_source *source = mix->sources[i];

        if (strcmp(source->flow, flow) == 0) {
            mix->sources[i] = mix->sources[--mix->n_sources];
            return source;
        }
    }
    return ncm_source_create(&mix->stages.common, flow, ncm_rng_next(&mix->rng));
}

static void configure_sources(struct ncm_mix *mix, const struct ncm_node_config *config)
{
    struct ncm_source *sources[NCM_MAX_FLOWS] = {0};

    for (unsigned i = 0; i < config->n_sources; i++) {
        struct ncm_source *source = sources[i] = claim_source(mix, config->sources[i].flow);

        source->latency_us = config->settings.latency_us;
        source->local = NULL;
        for (unsigned k = 0; k < mix->n_sinks; k++) {
            if (strcmp(mix->sinks[k]->flow, source->flow) == 0) {
                source->local = mix->sinks[k];
                source->local->local = true;
            }
        }
    }
    while (mix->n_sources)
        ncm_source_destroy(mix->sources[--mix->n_sources]);
    memcpy(mix->sources, sources, sizeof sources);
    mix->n_sources = config->n_sources;
    mix->waiting_sources = ncm_flows_range(0, mix->n_sources);
}

static void connect_sources(struct ncm_mix *mix)
{
    for (unsigned i = 0; i < mix->n_sources; i++)
        ncm_source_connect(mix->sources[i], mix->plans.active);
}

void ncm_mix_configure(struct ncm_mix *mix, const struct ncm_node_config *config, uint64_t now_us)
{
    (void)now_us;
    configure_sinks(mix, config);
    configure_sources(mix, config);
    connect_sources(mix);
    for (unsigned i = 0; i < mix->plans.count; i++)
        ncm_wiring_connect(mix->plans.plans[i], mix->sinks, mix->n_sinks);
}

uint64_t ncm_mix_stream(const struct ncm_mix *mix, unsigned source)
{
    assert(source < mix->n_sources);
    return mix->sources[source]->stream;
}

void ncm_mix_install(struct ncm_mix *mix, const struct ncm_code *code, uint64_t now_us)
{
    if (!ncm_plans_find(&mix->plans, code->plan))
        ncm_wiring_connect(ncm_plans_add(&mix->plans, &mix->stages, code, now_us), mix->sinks,
                           mix->n_sinks);
}

void ncm_mix_discard(struct ncm_mix *mix, uint32_t plan)
{
    ncm_plans_discard(&mix->plans, plan);
}

void ncm_mix_activate(struct ncm_mix *mix, uint32_t plan, uint64_t now_us)
{
    struct ncm_wiring *wiring = ncm_plans_find(&mix->plans, plan);

    if (!wiring)
        return;
    mix->used |= mix->plans.count > 1;
    ncm_plans_activate(&mix->plans, wiring, now_us);
    connect_sources(mix);
}

void ncm_mix_align(struct ncm_mix *mix, uint32_t plan, uint64_t offset_us)
{
    struct ncm_wiring *wiring = ncm_plans_find(&mix->plans, plan);

    if (wiring)
        wiring->ticks.offset_us = offset_us;
}

void ncm_mix_submit(struct ncm_mix *mix, unsigned source, const uint8_t *datagram, size_t length,
                    uint64_t now_us)
{
    assert(source < mix->n_sources);
    mix->used = true;
    ncm_flows_add(&mix->waiting_sources, source);
    ncm_source_submit(mix->sources[source], datagram, length, now_us);
}

void ncm_mix_receive(struct ncm_mix *mix, unsigned link, const uint8_t *packet, size_t length,
                     uint64_t now_us)
{
    uint64_t *drops = mix->stages.common.drops;
    uint32_t number;
    unsigned lane;

    if (!ncm_packet_read_edge(packet, length, &number, &lane)) {
        drops[NCM_MIX_DROP_BAD_PACKET]++;
        return;
    }

    struct ncm_wiring *plan = ncm_plans_find(&mix->plans, number);

    mix->used = true;
    if (!plan)
        drops[NCM_MIX_DROP_UNKNOWN_PLAN]++;
    else if (!ncm_wiring_receive(plan, link, lane, packet, length, now_us))
        drops[NCM_MIX_DROP_BAD_PACKET]++;
}

const struct ncm_lane_id *ncm_mix_feeders(const struct ncm_mix *mix, unsigned link, unsigned lane,
                                          unsigned *count)
{
    return ncm_wiring_feeders(mix->plans.active, link, lane, count);
}

/* Gives back what is out of use, and says whether there will be no more to give. */
static bool tidy(struct ncm_mix *mix, uint64_t now_us)
{
    bool done = !mix->used && !mix->sink_pool.used_bytes;

    if (done)
        ncm_pool_trim(&mix->sink_pool);
    mix->used = false;
    done &= ncm_plans_tidy(&mix->plans, now_us);
    done &= ncm_mixer_tidy(&mix->stages.mixer, now_us);
    done &= ncm_slot_decoder_tidy(&mix->stages.decoder, now_us);
    for (unsigned i = 0; i < mix->n_sources; i++)
        done &= ncm_source_tidy(mix->sources[i], TIDY_US, now_us);
    return done;
}

/* Returns the earlier deadline, and takes a member that has none out of its set. */
static uint64_t note(ncm_flowset *waiting, unsigned index, uint64_t due_us, uint64_t next_us)
{
    if (due_us == NCM_NEVER)
        ncm_flows_remove(waiting, index);
    return NCM_MIN(due_us, next_us);
}

/* Sources that are mixed here share a lane, so they send a symbol each, and the last goes last. */
static void take_turns(struct ncm_mix *mix, uint64_t now_us)
{
    for (ncm_flowset left = mix->waiting_sources; ncm_flows_any(left);) {
        ncm_flowset later = ncm_flows_minus(left, ncm_flows_range(0, mix->last_sender + 1));
        unsigned i = ncm_flows_first(ncm_flows_any(later) ? later : left);

        if (ncm_source_send_one(mix->sources[i], now_us))
            mix->last_sender = i;
        else
            ncm_flows_remove(&left, i);
    }
}

uint64_t ncm_mix_run(struct ncm_mix *mix, uint64_t now_us)
{
    if (now_us >= mix->tidy_us)
        mix->tidy_us = tidy(mix, now_us) ? NCM_NEVER : now_us + TIDY_US;
    else if (mix->used && mix->tidy_us == NCM_NEVER)
        mix->tidy_us = now_us + TIDY_US;

    uint64_t next_us = mix->tidy_us;

    if (ncm_flows_several(mix->waiting_sources))
        take_turns(mix, now_us);
    NCM_EACH_FLOW (i, mix->waiting_sources)
        next_us = note(&mix->waiting_sources, i, ncm_source_run(mix->sources[i], now_us), next_us);
    NCM_EACH_FLOW (i, mix->stages.waiting_sinks)
        next_us = note(&mix->stages.waiting_sinks, i, ncm_sink_run(mix->sinks[i], now_us), next_us);

    uint64_t mixer_us = ncm_mixer_run(&mix->stages.mixer, now_us);

    return NCM_MIN(next_us, mixer_us);
}

void ncm_mix_status(const struct ncm_mix *mix, struct ncm_mix_status *status)
{
    const struct ncm_mix_common *common = &mix->stages.common;

    *status = (struct ncm_mix_status){
        .mixed_packets = common->mixed_packets,
        .plain_packets = common->plain_packets,
    };
    memcpy(status->drops, common->drops, sizeof status->drops);
    for (unsigned i = 0; i < mix->n_sources; i++)
        status->sources[i] = mix->sources[i]->status;
    for (unsigned i = 0; i < mix->n_sinks; i++)
        status->sinks[i] = mix->sinks[i]->status;
}
