#include "mix/mix.h"

#include "mix/plans.h"
#include "mix/turns.h"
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
    struct ncm_source **sources; /* in the order of the configuration */
    struct ncm_sink **sinks;
    unsigned n_sources, n_sinks;
    struct ncm_directory sources_by_flow, sinks_by_flow;
    struct ncm_turns turns;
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
    ncm_turns_clear(&mix->turns);
    for (unsigned i = 0; i < mix->n_sources; i++)
        ncm_source_destroy(mix->sources[i]);
    for (unsigned i = 0; i < mix->n_sinks; i++)
        ncm_sink_destroy(mix->sinks[i]);
    ncm_mixer_tidy(&mix->stages.mixer, NCM_NEVER);
    ncm_slot_decoder_tidy(&mix->stages.decoder, NCM_NEVER);
    ncm_pool_trim(&mix->stages.sinks.pool);
    ncm_heap_free(&mix->stages.sinks.timers);
    free(mix->sources_by_flow.listings);
    free(mix->sinks_by_flow.listings);
    free(mix->sources);
    free(mix->sinks);
    free(mix);
}

static void configure_sinks(struct ncm_mix *mix, const struct ncm_node_config *config)
{
    struct ncm_directory old = mix->sinks_by_flow;

    free(mix->sinks);
    mix->n_sinks = config->n_sinks;
    mix->sinks = ncm_alloc(mix->n_sinks, sizeof(struct ncm_sink *));
    mix->sinks_by_flow = (struct ncm_directory){0};
    for (unsigned i = 0; i < mix->n_sinks; i++) {
        const char *flow = config->sinks[i].flow;
        struct ncm_sink *sink = ncm_directory_take(&old, flow);

        if (!sink)
            sink = ncm_sink_create(&mix->stages.common, &mix->stages.sinks, flow, mix->plans.ever);
        sink->index = i;
        sink->protect = config->sinks[i].protect;
        sink->local = false;
        mix->sinks[i] = sink;
        ncm_directory_add(&mix->sinks_by_flow, sink->flow, sink);
    }
    ncm_directory_sort(&mix->sinks_by_flow);
    for (unsigned i = 0; i < old.count; i++)
        if (old.listings[i].item)
            ncm_sink_destroy(old.listings[i].item);
    free(old.listings);
}

static void configure_sources(struct ncm_mix *mix, const struct ncm_node_config *config)
{
    struct ncm_directory old = mix->sources_by_flow;

    ncm_turns_clear(&mix->turns);
    free(mix->sources);
    mix->n_sources = config->n_sources;
    mix->sources = ncm_alloc(mix->n_sources, sizeof(struct ncm_source *));
    mix->sources_by_flow = (struct ncm_directory){0};
    for (unsigned i = 0; i < mix->n_sources; i++) {
        const char *flow = config->sources[i].flow;
        struct ncm_source *source = ncm_directory_take(&old, flow);

        if (!source)
            source = ncm_source_create(&mix->stages.common, flow, ncm_rng_next(&mix->rng));
        source->tunnel = config->sources[i].tunnel;
        source->latency_us = config->settings.latency_us;
        source->local = ncm_directory_find(&mix->sinks_by_flow, flow);
        if (source->local)
            source->local->local = true;
        mix->sources[i] = source;
        ncm_directory_add(&mix->sources_by_flow, source->flow, source);
        ncm_turns_wake(&mix->turns, source);
    }
    ncm_directory_sort(&mix->sources_by_flow);
    for (unsigned i = 0; i < old.count; i++)
        if (old.listings[i].item)
            ncm_source_destroy(old.listings[i].item);
    free(old.listings);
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
        ncm_wiring_connect(mix->plans.plans[i], &mix->sinks_by_flow);
}

uint64_t ncm_mix_stream(const struct ncm_mix *mix, unsigned source)
{
    assert(source < mix->n_sources);
    return mix->sources[source]->stream;
}

void ncm_mix_install(struct ncm_mix *mix, const struct ncm_code *code, uint64_t now_us)
{
    if (!ncm_plans_find(&mix->plans, code->plan) && ncm_code_is_sound(code))
        ncm_wiring_connect(ncm_plans_add(&mix->plans, &mix->stages, code, now_us),
                           &mix->sinks_by_flow);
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
    ncm_turns_wake_waiting(&mix->turns);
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
    ncm_turns_wake(&mix->turns, mix->sources[source]);
    ncm_source_submit(mix->sources[source], datagram, length, now_us);
}

void ncm_mix_submit_echo(struct ncm_mix *mix, unsigned source, const uint8_t echo[NCM_ECHO_SIZE],
                         uint64_t now_us)
{
    assert(source < mix->n_sources);
    if (!mix->sources[source]->plan)
        return;
    mix->used = true;
    ncm_turns_wake(&mix->turns, mix->sources[source]);
    ncm_intake_add_echo(&mix->sources[source]->intake, echo, now_us);
}

void ncm_mix_set_rtt(struct ncm_mix *mix, unsigned source, unsigned sink, uint64_t rtt_us)
{
    assert(source < mix->n_sources && sink < mix->n_sinks);
    mix->sources[source]->rtt_us = mix->sinks[sink]->rtt_us = rtt_us;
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

struct ncm_feeders ncm_mix_feeders(struct ncm_mix *mix, unsigned link, unsigned lane,
                                   const struct ncm_backlog *backlog)
{
    return ncm_wiring_feeders(mix->plans.active, link, lane, backlog);
}

/* Gives back what is out of use, and says whether there will be no more to give. */
static bool tidy(struct ncm_mix *mix, uint64_t now_us)
{
    bool done = !mix->used && !mix->stages.sinks.pool.used_bytes;

    if (done)
        ncm_pool_trim(&mix->stages.sinks.pool);
    else
        ncm_pool_tidy(&mix->stages.sinks.pool);
    mix->used = false;
    done &= ncm_plans_tidy(&mix->plans, now_us);
    done &= ncm_mixer_tidy(&mix->stages.mixer, now_us);
    done &= ncm_slot_decoder_tidy(&mix->stages.decoder, now_us);
    for (unsigned i = 0; i < mix->n_sources; i++)
        done &= ncm_intake_tidy(&mix->sources[i]->intake, TIDY_US, now_us);
    for (unsigned i = 0; i < mix->n_sinks; i++)
        ncm_sink_tidy(mix->sinks[i]);
    return done;
}

uint64_t ncm_mix_run(struct ncm_mix *mix, uint64_t now_us)
{
    if (now_us >= mix->tidy_us)
        mix->tidy_us = tidy(mix, now_us) ? NCM_NEVER : now_us + TIDY_US;
    else if (mix->used && mix->tidy_us == NCM_NEVER)
        mix->tidy_us = now_us + TIDY_US;

    uint64_t sources_us = ncm_turns_run(&mix->turns, now_us);
    uint64_t sinks_us = ncm_sinks_run(&mix->stages.sinks, now_us);
    uint64_t mixer_us = ncm_mixer_run(&mix->stages.mixer, now_us);

    return NCM_MIN(NCM_MIN(mix->tidy_us, sources_us), NCM_MIN(sinks_us, mixer_us));
}

void ncm_mix_status(const struct ncm_mix *mix, struct ncm_mix_status *status)
{
    const struct ncm_mix_common *common = &mix->stages.common;

    memset(status, 0, sizeof *status);
    status->mixed_packets = common->mixed_packets;
    status->plain_packets = common->plain_packets;
    memcpy(status->drops, common->drops, sizeof status->drops);
    for (unsigned i = 0; i < mix->n_sources; i++)
        status->sources[i] = mix->sources[i]->status;
    for (unsigned i = 0; i < mix->n_sinks; i++)
        status->sinks[i] = mix->sinks[i]->status;
}
