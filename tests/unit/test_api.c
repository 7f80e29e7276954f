#include <string.h>

#include "include/ncmix.h"
#include "support/test.h"

static struct ncmix_network *parse(const char *text)
{
    struct ncmix_network *network = ncmix_network_parse(text, strlen(text), NULL);

    assert_non_null(network);
    return network;
}

static size_t find_edge(const struct ncmix_plan *plan, const char *from, const char *to)
{
    size_t edge = 0;

    while (strcmp(ncmix_plan_edge_from(plan, edge), from) != 0 ||
           strcmp(ncmix_plan_edge_to(plan, edge), to) != 0)
        edge++;
    return edge;
}

static void the_butterflys_plan_outlives_its_network_and_mixes_at_r1(void **state)
{
    struct ncmix_network *network = ncmix_network_load(NCM_SOURCE_DIR "/conf/butterfly.ini", NULL);
    struct ncmix_plan *plan = ncmix_search(network, 1, 0, NULL);
    size_t shared = find_edge(plan, "r1", "r2");

    (void)state;
    assert_true(ncmix_plan_check(plan, network, NULL));
    ncmix_network_free(network);
    assert_true(ncmix_plan_cost(plan) == 7);
    assert_int_equal(ncmix_plan_flow_count(plan), 2);
    assert_int_equal(ncmix_plan_terminal_count(plan), 2);
    for (size_t edge = 0; edge < ncmix_plan_edge_count(plan); edge++)
        assert_int_equal(ncmix_plan_beta(plan, shared, edge),
                         strcmp(ncmix_plan_edge_to(plan, edge), "r1") == 0);
    for (size_t flow = 0; flow < 2; flow++) {
        bool is_a = strcmp(ncmix_plan_flow_name(plan, flow), "a") == 0;

        assert_true(ncmix_plan_x(plan, shared, flow));
        assert_int_equal(ncmix_plan_x(plan, find_edge(plan, "s1", "t1"), flow), is_a);
        for (size_t terminal = 0; terminal < 2; terminal++)
            assert_int_equal(ncmix_plan_f(plan, shared, terminal, flow),
                             is_a == (strcmp(ncmix_plan_terminal_name(plan, terminal), "t2") == 0));
    }
    ncmix_plan_free(plan);
}

static void a_scheme_that_cannot_serve_all_gives_a_plan_that_fails_the_check(void **state)
{
    struct ncmix_network *network = ncmix_network_load(NCM_SOURCE_DIR "/conf/butterfly.ini", NULL);
    char error[NCMIX_ERROR_SIZE] = "";
    struct ncmix_plan *plan;

    (void)state;
    assert_true(ncmix_network_set(network, "Scheme", "routing", error));
    assert_false(ncmix_network_set(network, "scheme", "mixin", error));
    assert_non_null(strstr(error, "mixin"));
    assert_false(ncmix_network_set(network, "colour", "red", error));
    assert_non_null(strstr(error, "colour"));
    plan = ncmix_search(network, 1, 0, error);
    assert_true(ncmix_plan_edge_count(plan) > 0);
    assert_false(ncmix_plan_check(plan, network, error));
    ncmix_plan_free(plan);
    ncmix_network_free(network);
}

static void units_take_a_lane_each(void **state)
{
    struct ncmix_network *network = parse("[flow a]\nsource = s\nunits = 2\n"
                                          "[terminal t]\ndemands = a\n[link s t]\ncapacity = 2\n");
    struct ncmix_plan *plan = ncmix_search(network, 1, 0, NULL);

    (void)state;
    assert_int_equal(ncmix_plan_edge_count(plan), 2);
    assert_int_equal(ncmix_plan_edge_lane(plan, 0) + ncmix_plan_edge_lane(plan, 1), 1);
    assert_memory_equal(ncmix_plan_flow_name(plan, 0), "a/", 2);
    ncmix_plan_free(plan);
    ncmix_network_free(network);
}

static void one_of_four_named_links_has_every_spare(void **state)
{
    struct ncmix_network *network =
        ncmix_network_load(NCM_SOURCE_DIR "/conf/four-uplinks.ini", NULL);
    struct ncmix_plan *plan = ncmix_search(network, 1, 0, NULL);
    unsigned spares_only = 0, on_lte = 0;

    (void)state;
    assert_true(ncmix_plan_check(plan, network, NULL));
    assert_int_equal(ncmix_plan_edge_count(plan), 4);
    for (size_t edge = 0; edge < 4; edge++) {
        unsigned spares = 0, working = 0;

        for (size_t flow = 0; flow < ncmix_plan_flow_count(plan); flow++) {
            spares += ncmix_plan_spare(plan, edge, 0, flow);
            working += ncmix_plan_f(plan, edge, 0, flow);
        }
        assert_int_equal(spares, working ? 0 : 3);
        spares_only += !working;
        on_lte += strcmp(ncmix_plan_edge_link(plan, edge), "lte") == 0;
    }
    assert_int_equal(spares_only, 1);
    assert_int_equal(on_lte, 1);
    ncmix_plan_free(plan);
    ncmix_network_free(network);
}

static void a_plan_without_its_spare_fails_the_check(void **state)
{
    struct ncmix_network *network = parse("[flow a]\nsource = s\n[link s t]\n"
                                          "[terminal t]\ndemands = a\nprotect = yes\n");
    struct ncmix_plan *plan = ncmix_search(network, 1, 0, NULL);
    char error[NCMIX_ERROR_SIZE] = "";

    (void)state;
    assert_string_equal(ncmix_plan_edge_link(plan, 0), "");
    assert_false(ncmix_plan_check(plan, network, error));
    assert_string_equal(error, "flow a has no spare to t");
    ncmix_plan_free(plan);
    ncmix_network_free(network);
}

static void a_bad_network_is_named(void **state)
{
    char error[NCMIX_ERROR_SIZE];

    (void)state;
    assert_null(ncmix_network_load("/nowhere.ini", error));
    assert_non_null(strstr(error, "/nowhere.ini"));
    assert_null(ncmix_network_parse("\n[lnk a b]", 10, error));
    assert_non_null(strstr(error, "text:2"));
    assert_null(ncmix_network_parse(NULL, 0, NULL));
    ncmix_network_free(NULL);
    ncmix_plan_free(NULL);
}

static void a_mix_can_be_undone(void **state)
{
    uint8_t a[] = "first flow", b[] = "other flow", mixed[sizeof a], inverse = ncmix_gf_inv(7);
    uint8_t singular[] = {7, 9, ncmix_gf_mul(7, 3), ncmix_gf_mul(9, 3)}, full[] = {7, 9, 0, 1};

    (void)state;
    ncmix_gf_dot(mixed, (const uint8_t *[]){a, b}, (uint8_t[]){7, 9}, 2, sizeof a);
    assert_memory_not_equal(mixed, a, sizeof a);
    ncmix_gf_dot(mixed, (const uint8_t *[]){mixed, b},
                 (uint8_t[]){inverse, ncmix_gf_mul(inverse, 9)}, 2, sizeof a);
    assert_memory_equal(mixed, a, sizeof a);
    assert_int_equal(ncmix_gf_rank(singular, 2, 2), 1);
    assert_int_equal(ncmix_gf_rank(full, 2, 2), 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_butterflys_plan_outlives_its_network_and_mixes_at_r1),
        cmocka_unit_test(a_scheme_that_cannot_serve_all_gives_a_plan_that_fails_the_check),
        cmocka_unit_test(units_take_a_lane_each),
        cmocka_unit_test(one_of_four_named_links_has_every_spare),
        cmocka_unit_test(a_plan_without_its_spare_fails_the_check),
        cmocka_unit_test(a_bad_network_is_named),
        cmocka_unit_test(a_mix_can_be_undone),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
