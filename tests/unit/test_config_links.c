/* Named links, and the ways out of links, in both kinds of file. */
#include "support/test.h"

#include <string.h>

#include "support/config_text.h"

#define LTE "[node]\nname = home\n[neighbor vps lte]\n"
#define TO_V4 LTE "address = 192.0.2.1:7400\n"
#define TO_V6 LTE "address = [2001:db8::1]:7400\n"

static void a_bind_address_is_kept_in_its_usual_form(void **state)
{
    static const char *const cases[][2] = {
        {TO_V4 "bind = 10.0.0.1\n", "10.0.0.1"},
        {TO_V4 "bind = ::ffff:10.0.0.1\n", "10.0.0.1"},
        {TO_V6 "bind = [2001:DB8:0::2]\n", "2001:db8::2"},
        {TO_V6 "bind = fe80::2\ninterface = eth0.7\n", "fe80::2"},
        {LTE "address = vps.example.net:7400\nbind = ::1\n", "::1"},
    };

    (void)state;
    for (size_t i = 0; i < NCM_COUNT(cases); i++) {
        assert_true(parse_node(cases[i][0]));
        assert_string_equal(config.neighbors[0].egress.bind, cases[i][1]);
    }
}

static void a_faulty_way_out_gets_its_line_and_cure(void **state)
{
    static const char *const cases[][2] = {
        {TO_V4 "bind = 10.0.0.1:7400\n",
         "f:5: bind: \"10.0.0.1:7400\" is not an IP address with no"},
        {TO_V4 "bind = wwan0\n", "is not an IP address"},
        {TO_V4 "bind = []\n", "is not an IP address"},
        {TO_V4 "bind = 0.0.0.0\n", "bind is one of the host's own"},
        {TO_V6 "bind = ff02::1\n", "bind is one of the host's own"},
        {TO_V4 "bind = ::1\n", "f:5: bind: ::1 cannot reach 192.0.2.1"},
        {TO_V6 "bind = 10.0.0.1\n", "make both IPv4, or both IPv6"},
        {TO_V6 "bind = fe80::2\n", "give its \"interface\" too"},
        {TO_V4 "interface = 10.0.0.1\n", "f:5: interface: 10.0.0.1 is an address"},
        {TO_V4 "interface = sixteen-letters0\n", "use 1 to 15 of"},
        {TO_V4 "interface = eth0:1\n", "is not an interface's name"},
        {TO_V4 "[neighbour vps lte]\n", "f:5: duplicate section [neighbor vps lte]"},
    };

    (void)state;
    for (size_t i = 0; i < NCM_COUNT(cases); i++)
        expect_outcome(parse_node(cases[i][0]), cases[i][1]);
}

static void only_opposite_links_of_one_name_are_one_link(void **state)
{
    (void)state;
    assert_true(
        parse_network("[link a b]\n[link a b x]\n[link b a x]\n[link b a y]\nduplex = yes\n"));
    ncm_node_config_from_network(&config, &network, 0);
    assert_int_equal(config.n_neighbors, 3);
    assert_true(config.neighbors[0].direction == NCM_OUT && !config.neighbors[0].link.name[0]);
    assert_true(config.neighbors[1].direction == NCM_BOTH);
    assert_string_equal(config.neighbors[2].link.name, "y");
    ncm_network_free(&network);
    expect_outcome(parse_network("[link a b x]\n[link a b x]\n"),
                   "f:2: duplicate section [link a b x]");
    expect_outcome(parse_network("[link a b x]\nduplex = yes\n[link b a x]\n"),
                   "f:3: duplicate link");
    expect_outcome(parse_network("[link a b x]\n[link b a x]\nto_interface = eth0\n"),
                   "f:2: this and line 1 are the two ways of one link");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_bind_address_is_kept_in_its_usual_form),
        cmocka_unit_test(a_faulty_way_out_gets_its_line_and_cure),
        cmocka_unit_test(only_opposite_links_of_one_name_are_one_link),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
