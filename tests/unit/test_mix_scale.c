/* As many flows at one node as a network may have, and codes that break the limits. */
#include "mix/packet.h"
#include "support/mix_net.h"
#include "support/mix_pair.h"
#include "support/test.h"

static struct mix_pair *start(enum mix_layout layout, uint64_t seed)
{
    struct mix_pair *pair = mix_pair_create(layout, NCM_MAX_FLOWS, seed);

    mix_pair_install(pair);
    mix_pair_activate(pair);
    return pair;
}

/* It holds until the next call. */
static const struct ncm_mix_status *status_of(const struct ncm_mix *mix)
{
    static struct ncm_mix_status status;

    ncm_mix_status(mix, &status);
    return &status;
}

static uint64_t drops(const struct ncm_mix *mix, enum ncm_mix_drop drop)
{
    return status_of(mix)->drops[drop];
}

/* Every flow sends, or about two in three, with lengths that differ. */
static void send_round(struct mix_pair *pair, bool all, bool shuffled)
{
    for (unsigned flow = 0; flow < NCM_MAX_FLOWS; flow++)
        if (all || ncm_rng_below(&pair->rng, 3))
            mix_pair_submit(pair, flow, 8 + ncm_rng_below(&pair->rng, 1200));
    mix_pair_run(pair, 0);
    mix_pair_run(pair, 100 * NCM_MS);
    mix_pair_hand_over(pair, shuffled);
    mix_pair_run(pair, 200 * NCM_MS);
}

static void finish(struct mix_pair *pair)
{
    assert_memory_equal(pair->delivered, pair->submitted, sizeof pair->delivered);
    for (unsigned i = 0; i < 5; i++)
        mix_pair_run(pair, NCM_SECOND);
    for (enum ncm_mix_drop drop = 0; drop < NCM_MIX_DROPS; drop++)
        assert_int_equal(drops(pair->sender, drop) + drops(pair->receiver, drop), 0);
    mix_pair_destroy(pair);
}

static void every_flow_is_decoded_in_any_layout_and_order(void **state)
{
    (void)state;
    for (enum mix_layout layout = 0; layout < MIX_LAYOUTS; layout++) {
        struct mix_pair *pair = start(layout, layout);

        for (unsigned round = 0; round < 8; round++)
            send_round(pair, round < 4, round % 2);
        assert_true(layout == MIX_PLAIN || status_of(pair->sender)->mixed_packets > NCM_MAX_FLOWS);
        finish(pair);
    }
}

static void a_lost_packet_costs_only_the_flows_that_depend_on_it(void **state)
{
    struct mix_pair *pair = mix_pair_create(MIX_CHAIN, NCM_MAX_FLOWS, 1);

    (void)state;
    pair->received.inputs[9].link = NCM_MAX_LINKS - 1; /* so nothing arrives on it */
    mix_pair_install(pair);
    mix_pair_activate(pair);
    send_round(pair, true, true); /* unmixed, as no edge has heard its terms yet */
    send_round(pair, true, true);
    for (unsigned flow = 0; flow < NCM_MAX_FLOWS; flow++)
        assert_int_equal(pair->delivered[flow], 1 + (flow > 9));
    mix_pair_run(pair, 5 * NCM_SECOND);
    assert_int_equal(drops(pair->receiver, NCM_MIX_DROP_UNDECODABLE), 9);
    mix_pair_destroy(pair);
}

static void a_header_and_the_longest_symbol_follow_the_widest_edge(void **state)
{
    struct mix_pair *pair = start(MIX_CHAIN, 1);
    size_t headers = ncm_packet_body_at(2) + NCM_SYMBOL_HEADER + NCM_DATAGRAM_HEADER;

    (void)state;
    mix_pair_submit(pair, 0, pair->sent.packet_max - headers);
    mix_pair_run(pair, 0);
    assert_int_equal(pair->n_packets, 1);
    assert_int_equal(mix_pair_hand_over(pair, false), pair->sent.packet_max);
    finish(pair);
}

static void a_plan_may_be_discarded_and_installed_anew_under_its_number(void **state)
{
    struct mix_pair *pair = start(MIX_CHAIN, 1);
    double before_mb = mix_heap_mb();

    (void)state;
    pair->sent.plan = pair->received.plan = 2;
    pair->received.delivers = NCM_NO_FLOWS;
    for (unsigned i = 0; i < 40; i++) {
        mix_pair_install(pair);
        ncm_mix_discard(pair->sender, 2);
        ncm_mix_discard(pair->receiver, 2);
    }
    assert_true(mix_heap_mb() - before_mb < 0.2);
    send_round(pair, true, false);
    pair->received.delivers = NCM_ALL_FLOWS;
    mix_pair_install(pair);
    send_round(pair, true, false);
    mix_pair_activate(pair);
    ncm_mix_discard(pair->receiver, 2); /* too late */
    send_round(pair, true, false);
    finish(pair);
}

static void a_plan_takes_memory_only_for_the_flows_that_touch_the_node(void **state)
{
    struct mix_pair *pair = mix_pair_create(MIX_PAIRS, NCM_MAX_FLOWS, 1);
    double before_mb = mix_heap_mb();

    (void)state;
    pair->received.n_inputs = 2;
    for (; pair->received.plan <= 16; pair->received.plan++)
        ncm_mix_install(pair->receiver, &pair->received, pair->now_us);
    assert_true((mix_heap_mb() - before_mb) * 1024 < 16 * 4);
    mix_pair_destroy(pair);
}

/* False if there is no such fault. */
static bool spoil(struct ncm_code *code, unsigned fault)
{
    struct ncm_code_output *output = code->outputs;

    if (fault == 0)
        code->widest = NCM_MAX_MIXED + 1;
    else if (fault == 1)
        code->packet_max = NCM_PACKET_HEADER;
    else if (fault == 2)
        code->n_flows--;
    else if (fault == 3)
        output->link = NCM_MAX_LINKS;
    else if (fault == 4)
        output->lane = NCM_MAX_LANES;
    else if (fault == 5)
        output->terms->index = NCM_MAX_FLOWS;
    else if (fault == 6)
        output->terms->own = false;
    else if (fault == 7)
        output->x = ncm_flows_rest(output->x);
    else if (fault == 8 && NCM_MAX_FLOWS > NCM_MAX_MIXED)
        output->x = NCM_ALL_FLOWS;
    else
        return false;
    return true;
}

static void an_unsound_code_is_ignored_and_the_running_plan_stays(void **state)
{
    (void)state;
    for (unsigned fault = 0, spoilt = true; spoilt; fault++) {
        struct mix_pair *pair = start(MIX_CHAIN, 1);

        pair->sent.plan = 2;
        spoilt = spoil(&pair->sent, fault);
        assert_int_equal(ncm_code_is_sound(&pair->sent), !spoilt);
        if (spoilt) {
            mix_pair_install(pair);
            mix_pair_activate(pair);
        }
        send_round(pair, true, false);
        finish(pair);
    }
}

static void many_paced_sources_each_wake_for_their_slots(void **state)
{
    struct mix_pair *pair = mix_pair_create(MIX_PLAIN, NCM_MAX_FLOWS, 1);

    (void)state;
    pair->sent.rate_bps = pair->received.rate_bps = 400000;
    mix_pair_install(pair);
    mix_pair_activate(pair);
    for (unsigned flow = 0; flow < NCM_MAX_FLOWS; flow++)
        mix_pair_submit(pair, flow, 5000);
    for (unsigned i = 0; i < 2000; i++) {
        mix_pair_run(pair, 100);
        mix_pair_hand_over(pair, false);
    }
    assert_int_equal(pair->probes, 4 * NCM_MAX_FLOWS); /* one for each symbol */
    finish(pair);
}

static void the_queues_of_all_sources_share_a_bound_and_give_memory_back(void **state)
{
    struct mix_pair *pair = start(MIX_PLAIN, 1);
    double idle_mb = mix_heap_mb();

    (void)state;
    pair->blocked = true;
    for (unsigned flow = 1; flow < NCM_MAX_FLOWS; flow++)
        for (unsigned i = 0; i < (flow < 16 ? 500 : 4); i++)
            mix_pair_submit(pair, flow, NCM_MAX_DATAGRAM);
    assert_in_range(mix_heap_mb() - idle_mb, 200, 256 + NCM_MAX_FLOWS / 5);
    assert_true(drops(pair->sender, NCM_MIX_DROP_OVERLOAD) > 0);

    /* One that comes last still has room for two datagrams of any length. */
    uint64_t dropped = drops(pair->sender, NCM_MIX_DROP_OVERLOAD);

    mix_pair_submit(pair, 0, NCM_MAX_DATAGRAM);
    mix_pair_submit(pair, 0, NCM_MAX_DATAGRAM);
    assert_int_equal(drops(pair->sender, NCM_MIX_DROP_OVERLOAD), dropped);

    /* As an overload they are cut short, though no source falls idle. */
    for (unsigned i = 0; i < 40; i++)
        mix_pair_run(pair, 100 * NCM_MS);
    assert_in_range(mix_heap_mb() - idle_mb, 1, 130 + NCM_MAX_FLOWS / 5);
    mix_pair_destroy(pair);
}

static void a_reload_keeps_each_stream_wherever_its_source_moves(void **state)
{
    struct mix_pair *pair = start(MIX_PLAIN, 1);
    struct ncm_source_config *sources = pair->config.sources, first = sources[0];

    (void)state;
    for (unsigned i = 0; i + 1 < NCM_MAX_FLOWS; i++)
        sources[i] = sources[i + 1];
    sources[NCM_MAX_FLOWS - 1] = first;
    ncm_mix_configure(pair->sender, &pair->config, pair->now_us);
    for (unsigned i = 0; i < NCM_MAX_FLOWS; i++)
        assert_int_equal(ncm_mix_stream(pair->sender, i),
                         pair->sent.flows[(i + 1) % NCM_MAX_FLOWS].stream);
    mix_pair_destroy(pair);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_flow_is_decoded_in_any_layout_and_order),
        cmocka_unit_test(a_lost_packet_costs_only_the_flows_that_depend_on_it),
        cmocka_unit_test(a_header_and_the_longest_symbol_follow_the_widest_edge),
        cmocka_unit_test(a_plan_may_be_discarded_and_installed_anew_under_its_number),
        cmocka_unit_test(a_plan_takes_memory_only_for_the_flows_that_touch_the_node),
        cmocka_unit_test(an_unsound_code_is_ignored_and_the_running_plan_stays),
        cmocka_unit_test(many_paced_sources_each_wake_for_their_slots),
        cmocka_unit_test(the_queues_of_all_sources_share_a_bound_and_give_memory_back),
        cmocka_unit_test(a_reload_keeps_each_stream_wherever_its_source_moves),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
