/* Nodes that agree on a plan and carry traffic over it, on networks that do not change. */
#include "support/rig.h"

/* IPv4 and UDP, which a kernel would count too. */
#define HEADER_BYTES 28

/* Fails if the search rests first. To sit out its patience too would only take time. */
static void expect_optimum(const char *conf, const char *settings, double cost)
{
    struct rig *rig = rig_create(1, conf, settings);

    rig_start(rig);
    rig_await_links(rig);
    rig_await_service(rig);
    while (rig_status(rig, rig_name(rig, 0))->agent.plan_cost > cost &&
           rig_status(rig, rig_name(rig, 0))->agent.state != NCM_STATE_SETTLED)
        rig_run(rig, 100 * NCM_MS);
    rig_send_all(rig, RIG_MIXED_SIZES);
    rig_run(rig, 200 * NCM_MS);
    rig_expect_cost(rig, cost);
    rig_finish(rig, 0);
}

static void guided_finds_the_optimum(void **state)
{
    (void)state;
    expect_optimum("butterfly", "", 7);
    expect_optimum("butterfly-wide", "", 11);
    expect_optimum("three-terminals", "", 11);
    expect_optimum("sprint", "", 28);
    expect_optimum("sprint-multicast", "", 10);
}

static void edge_finds_the_optimum(void **state)
{
    (void)state;
    expect_optimum("butterfly", "[network] algorithm=edge", 7);
    expect_optimum("three-terminals", "[network] algorithm=edge; patience=100000", 11);
}

static void path_finds_the_optimum(void **state)
{
    (void)state;
    expect_optimum("butterfly", "[network] algorithm=path", 7);
    expect_optimum("three-terminals", "[network] algorithm=path", 11);
    expect_optimum("sprint-multicast", "[network] algorithm=path", 10);
}

static void other_schemes_find_their_optima(void **state)
{
    (void)state;
    expect_optimum("butterfly-unicast", "[network] scheme=expand", 7);
    expect_optimum("sprint", "[network] scheme=expand", 10);
    expect_optimum("sprint", "[network] scheme=two-step", 28);
    expect_optimum("sprint", "[network] scheme=routing", 28);
}

static void traffic_is_intact_from_the_first_plan_through_every_switch(void **state)
{
    uint64_t switches = 0;

    (void)state;
    for (uint64_t seed = 1; seed <= 20 && switches < 2; seed++) {
        struct rig *rig = rig_create(seed, "sprint-multicast", "[network] algorithm=path");

        rig_start(rig);
        rig_await_service(rig);
        switches -= rig->n_checked;
        rig_send_all(rig, RIG_MIXED_SIZES);
        rig_run(rig, NCM_SECOND);
        switches += rig->n_checked;
        rig_finish(rig, 0);
    }
    assert_true(switches >= 2);
}

static void every_size_arrives_beside_a_slow_or_silent_flow(void **state)
{
    struct rig *rig = rig_settled(1, "butterfly", RIG_BRIEF);

    (void)state;
    rig_send(rig, "a", (struct rig_sender){NCM_MS, 0, 3, 1});
    rig_run(rig, 200 * NCM_MS);
    rig_send(rig, "a", (struct rig_sender){20 * NCM_MS, NCM_MAX_DATAGRAM - 1, NCM_MAX_DATAGRAM, 1});
    rig_send(rig, "b", (struct rig_sender){100 * NCM_MS, 0, 9000, 1});
    rig_run(rig, 500 * NCM_MS);
    rig_finish(rig, 0);
}

/* Sends both flows of the butterfly alike. Forwarding them would put over 2 on the shared link. */
static void expect_mixing(struct rig *rig, double most_bytes_a_payload_byte)
{
    struct ncm_sim_wire *shared = rig_wire(rig, "r1", "r2");
    double ratio;

    rig_send_all(rig, (struct rig_sender){NCM_MS, 1200, 1200, 1});
    rig_run(rig, 500 * NCM_MS);
    shared->bytes = shared->packets = rig_flow(rig, "a")->bytes = 0;
    rig_run(rig, 1500 * NCM_MS);
    ratio = (double)(shared->bytes + HEADER_BYTES * shared->packets) /
            (double)rig_flow(rig, "a")->bytes;
    print_message("%.3f bytes a payload byte of one flow\n", ratio);
    RIG_EXPECT(rig, ratio <= most_bytes_a_payload_byte, "the shared link carried too much");
    rig_finish(rig, 0);
}

static void the_shared_link_mixes(void **state)
{
    (void)state;
    expect_mixing(rig_settled(1, "butterfly", RIG_BRIEF), 1.25);
    expect_mixing(rig_settled(1, "butterfly", RIG_BRIEF "; rate=12mbit"), 1.25);
}

static void the_shared_link_mixes_with_one_path_20_ms_longer(void **state)
{
    (void)state;
    for (int both_ways = 0; both_ways < 2; both_ways++) {
        struct rig *rig = rig_create(1, "butterfly", RIG_BRIEF);

        rig_wire(rig, "s1", "r1")->delay_us += 20 * NCM_MS;
        rig_wire(rig, "r1", "s1")->delay_us += both_ways ? 20 * NCM_MS : 0;
        rig_start(rig);
        rig_await_service(rig);
        expect_mixing(rig, 1.25);
    }
}

static void the_shared_link_mixes_with_a_tenth_lost_everywhere(void **state)
{
    struct rig *rig = rig_create(1, "butterfly", RIG_BRIEF);

    (void)state;
    rig_set_wires(rig, (struct ncm_sim_wire){.delay_us = NCM_MS, .loss = 0.1});
    rig_start(rig);
    rig_await_service(rig);
    expect_mixing(rig, 1.5);
}

static void the_search_survives_a_fifth_lost_and_the_rest_shuffled(void **state)
{
    struct rig *rig = rig_create(1, "three-terminals", "[network] patience=60");

    (void)state;
    rig_set_wires(rig, (struct ncm_sim_wire){
                           .delay_us = NCM_MS, .jitter_us = 2000, .loss = 0.2, .duplication = 0.1});
    rig_start(rig);
    rig_await_service(rig);
    rig_await_rest(rig);
    rig_expect_cost(rig, 11);
    rig_destroy(rig);
}

static void the_search_rests_and_the_links_go_quiet(void **state)
{
    struct rig *rig = rig_settled(1, "sprint", RIG_BRIEF);
    const char *from = rig_name(rig, rig->network.links[0].from);
    const char *to = rig_name(rig, rig->network.links[0].to);
    uint64_t messages;

    (void)state;
    rig_run(rig, NCM_SECOND);
    messages = rig_status(rig, from)->agent.messages_sent;
    rig_wire(rig, from, to)->packets = 0;
    rig_run(rig, 100 * NCM_SECOND);
    assert_int_equal(rig_status(rig, from)->agent.messages_sent, messages);
    assert_in_range(rig_wire(rig, from, to)->packets, 50, 300); /* keepalives */
    assert_int_equal(rig->n_warnings, 0);

    rig_send_all(rig, RIG_MIXED_SIZES);
    rig_run(rig, 100 * NCM_MS);
    rig_finish(rig, 0);
}

static uint64_t bytes_on_a_lossy_run(uint64_t seed)
{
    struct rig *rig = rig_create(seed, "butterfly", "");
    uint64_t bytes;

    rig_set_wires(rig, (struct ncm_sim_wire){.jitter_us = 2000, .loss = 0.1, .duplication = 0.1});
    rig_start(rig);
    rig_send_all(rig, RIG_MIXED_SIZES);
    rig_run(rig, NCM_SECOND);
    bytes = rig_wire(rig, "r1", "r2")->bytes;
    rig_destroy(rig);
    return bytes;
}

static void a_seed_replays_its_run(void **state)
{
    (void)state;
    assert_int_equal(bytes_on_a_lossy_run(1), bytes_on_a_lossy_run(1));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(guided_finds_the_optimum),
        cmocka_unit_test(edge_finds_the_optimum),
        cmocka_unit_test(path_finds_the_optimum),
        cmocka_unit_test(other_schemes_find_their_optima),
        cmocka_unit_test(traffic_is_intact_from_the_first_plan_through_every_switch),
        cmocka_unit_test(every_size_arrives_beside_a_slow_or_silent_flow),
        cmocka_unit_test(the_shared_link_mixes),
        cmocka_unit_test(the_shared_link_mixes_with_one_path_20_ms_longer),
        cmocka_unit_test(the_shared_link_mixes_with_a_tenth_lost_everywhere),
        cmocka_unit_test(the_search_survives_a_fifth_lost_and_the_rest_shuffled),
        cmocka_unit_test(the_search_rests_and_the_links_go_quiet),
        cmocka_unit_test(a_seed_replays_its_run),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
