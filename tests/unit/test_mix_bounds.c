/* Faulty packets are counted, and memory is bounded, flat and given back. */
#include "mix/packet.h"
#include "support/mix_net.h"
#include "support/test.h"

struct scene {
    struct mix_net *net;
    uint32_t plan;
    double idle_mb;
};

static int set_up(void **state)
{
    static struct scene scene;

    scene.net = mix_net_create(&mix_butterfly, 0, 1);
    scene.plan = mix_net_commit(scene.net);
    mix_net_set_links(scene.net, (struct mix_link){.lost = 1});
    scene.idle_mb = mix_heap_mb();
    *state = &scene;
    return 0;
}

static int tear_down(void **state)
{
    mix_net_destroy(((struct scene *)*state)->net);
    return 0;
}

/* A packet with 1 for each coefficient, and an empty symbol whose sequence is the slot. */
static size_t forge(uint8_t *packet, const struct scene *scene, unsigned width, uint64_t slot)
{
    ncm_packet_write(
        packet, scene->plan, 0,
        &(struct ncm_piece){.slot = slot, .width = width, .vector = (uint8_t[]){1, 1}});
    ncm_symbol_write(packet + ncm_packet_body_at(width), &(struct ncm_symbol){.sequence = slot});
    return ncm_packet_body_at(width) + NCM_SYMBOL_HEADER;
}

static void inject(const struct scene *scene, unsigned from, unsigned to, const uint8_t *packet,
                   size_t length)
{
    struct mix_node *node = &scene->net->nodes[to];

    node->wake_us = scene->net->now_us;
    ncm_mix_receive(node->mix, from, packet, length, scene->net->now_us + node->clock_us);
}

static void expect_bad(const struct scene *scene, unsigned from, const uint8_t *packet,
                       size_t length)
{
    uint64_t before = mix_net_status(scene->net, T1).drops[NCM_MIX_DROP_BAD_PACKET];

    inject(scene, from, T1, packet, length);
    assert_int_equal(mix_net_status(scene->net, T1).drops[NCM_MIX_DROP_BAD_PACKET], before + 1);
}

static void a_malformed_packet_is_counted(void **state)
{
    const struct scene *scene = *state;
    uint8_t packet[MIX_PACKET_MAX + 1] = {0};
    uint8_t *body = packet + ncm_packet_body_at(1);
    size_t length = forge(packet, scene, 1, 0);

    for (size_t cut = 0; cut < length; cut++)
        expect_bad(scene, S1, packet, cut);
    expect_bad(scene, S1, packet, sizeof packet);
    expect_bad(scene, S2, packet, length); /* no edge of the plan */
    ncm_packet_write(packet, scene->plan, UINT8_MAX,
                     &(struct ncm_piece){.width = 1, .vector = (uint8_t[]){1}});
    expect_bad(scene, S1, packet, length);
    ncm_packet_write(packet, scene->plan, 0,
                     &(struct ncm_piece){.width = 1, .vector = (uint8_t[]){0}});
    expect_bad(scene, S1, packet, length);

    forge(packet, scene, 1, 1);
    ncm_symbol_write(body, &(struct ncm_symbol){.length = 1});
    expect_bad(scene, S1, packet, length);
    forge(packet, scene, 1, 2);
    ncm_symbol_write(body, &(struct ncm_symbol){.continued = 1});
    expect_bad(scene, S1, packet, length);
    forge(packet, scene, 1, 3);
    ncm_symbol_write(body, &(struct ncm_symbol){.length = 2});
    packet[length] = packet[length + 1] = UINT8_MAX; /* longer than any datagram */
    expect_bad(scene, S1, packet, length + 2);

    packet[0] ^= 1;
    inject(scene, S1, T1, packet, length);
    assert_int_equal(mix_net_status(scene->net, T1).drops[NCM_MIX_DROP_UNKNOWN_PLAN], 1);
}

/* Sends slots that nothing completes, in no time at all, and then nothing. */
static void flood(const struct scene *scene, unsigned from, unsigned to, unsigned width,
                  double limit_mb)
{
    uint8_t packet[MIX_PACKET_MAX];
    double full_mb = 0;

    for (uint64_t i = 1; i <= 100000; i++) {
        inject(scene, from, to, packet, forge(packet, scene, width, 1000 * i));
        if (i == 70000)
            full_mb = mix_heap_mb();
    }
    MIX_EXPECT(scene->net, mix_heap_mb() - scene->idle_mb, 1, limit_mb);
    MIX_EXPECT(scene->net, mix_heap_mb() - full_mb, -0.1, 0.1);
    mix_net_run(scene->net, 10 * NCM_SECOND);
    MIX_EXPECT(scene->net, mix_heap_mb() - scene->idle_mb, -0.1, 2);
}

static void a_flood_cannot_grow_a_mixer(void **state)
{
    uint8_t packet[MIX_PACKET_MAX];

    inject(*state, S2, R1, packet, forge(packet, *state, 1, 0));
    flood(*state, S1, R1, 1, 20);
}

static void a_flood_cannot_grow_a_decoder(void **state)
{
    flood(*state, R2, T1, 2, 28);
}

static void a_flood_cannot_grow_a_sink(void **state)
{
    flood(*state, S1, T1, 1, 28 + 68);
}

static void plans_do_not_pile_up(void **state)
{
    const struct scene *scene = *state;

    for (unsigned i = 0; i < 200; i++)
        mix_net_install(scene->net);
    MIX_EXPECT(scene->net, (mix_heap_mb() - scene->idle_mb) / (double)MIX_NODES, 0, 0.25);
    mix_net_set_links(scene->net, (struct mix_link){0});
    mix_net_activate(scene->net, S1, mix_net_install(scene->net));
    mix_net_submit(scene->net, 1, 1); /* on the first plan, which is still active at the rest */
    mix_net_submit(scene->net, 0, 1);
    mix_net_expect_all(scene->net);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(a_malformed_packet_is_counted, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_flood_cannot_grow_a_mixer, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_flood_cannot_grow_a_decoder, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_flood_cannot_grow_a_sink, set_up, tear_down),
        cmocka_unit_test_setup_teardown(plans_do_not_pile_up, set_up, tear_down),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
