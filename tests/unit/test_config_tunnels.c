/* Tunnels in both kinds of file. */
#include "support/test.h"

#include <stdlib.h>
#include <string.h>

#include "config/text.h"
#include "support/config_text.h"

#define HOME "[node]\nname = home\n"
#define IP HOME "ip = 10.77.0.1/24\n"
#define ROUTES IP "[tunnel vps]\nroutes = "

#define LINKS "[link a b]\nduplex = yes\n[link b c]\nduplex = yes\n"
#define NODE(name, ip) "[node " name "]\nip = " ip "\n"
#define A NODE("a", "10.77.0.1/24")
#define B NODE("b", "10.77.0.2/24")
#define C NODE("c", "10.77.0.3/24")
#define AB "[tunnel a b]\n"

static void expect_written(const char *part, bool present)
{
    size_t length;
    char *text;
    FILE *out = ncm_text_open(&text, &length);

    ncm_node_config_write(out, &config);
    fclose(out);
    if (!strstr(text, part) == present)
        fail_msg("\"%s\" is %s:\n%s", part, present ? "missing" : "there", text);
    free(text);
}

static void a_node_file_is_written_as_it_means(void **state)
{
    (void)state;
    expect_outcome(parse_node(HOME
                              "IP = \"10.77.0.1/24\", FD77:0::1\ndevice = tun7\ndevice_mtu = 1280\n"
                              "[tunnel vps]\nroutes = 10.77.0.2,0.0.0.0/0 ::/0\nunits = 3\n"
                              "[tunnel far]\nprotect = yes\nroutes = 10.0.0.0/8, 10.77.0.0/24,\n"),
                   NULL);
    expect_written("device = tun7\ndevice_mtu = 1280\nip = 10.77.0.1/24, fd77::1/128\n", true);
    expect_written("[tunnel vps]\nunits = 3\nprotect = no\nroutes = 10.77.0.2/32, 0.0.0.0/0, ::/0\n"
                   "\n[tunnel far]\nunits = 1\nprotect = yes\nroutes = 10.0.0.0/8, 10.77.0.0/24\n",
                   true);
    assert_int_equal(config.n_sources + config.n_sinks, 0);
}

static void keys_that_are_not_set_are_not_written(void **state)
{
    static const char *const keys[] = {"ip =", "device", "dscp", "interface", "sender", "ttl"};

    (void)state;
    expect_outcome(parse_node(HOME "[source a]\nlisten = 5001\n[sink b]\ndeliver = 6001\n"), NULL);
    for (size_t i = 0; i < NCM_COUNT(keys); i++)
        expect_written(keys[i], false);
}

static void a_faulty_node_file_gets_its_line_and_cure(void **state)
{
    static const char *const cases[][2] = {
        {IP, NULL},
        {HOME "ip = 10.77.0.1/31\ndevice_mtu = 576\n", NULL},
        {HOME "ip = 10.77.0/24\n", "f:3: ip: \"10.77.0/24\" is not ADDRESS/LENGTH"},
        {HOME "ip = 10.77.0.1:7400\n", "with no port"},
        {HOME "ip = [fd77::1]/64\n", "brackets"},
        {HOME "ip = 10.77.0.1/33\n", "a length from 0 to 32"},
        {HOME "ip = fd77::1/129\n", "a length from 0 to 128"},
        {HOME "ip = 10.77.0.1/\n", "a length from 0 to 32"},
        {HOME "ip = 10.77.0.1/255.255.255.0\n", "a length from 0 to 32"},
        {HOME "ip = 10.77.0.1/0\n", "put a default route in \"routes\""},
        {HOME "ip = 0.0.0.0/8\n", "is the unspecified address"},
        {HOME "ip = ::\n", "is the unspecified address"},
        {HOME "ip = 127.1.2.3/1\n", "is a loopback address"},
        {HOME "ip = ::1/64\n", "is the loopback address"},
        {HOME "ip = 239.1.1.1/24\n", "is a multicast group"},
        {HOME "ip = ff02::1/64\n", "is a multicast group"},
        {HOME "ip = 10.77.0.255/24\n", "its subnet's broadcast address"},
        {HOME "ip = ::ffff:10.77.0.1\n", "IPv4 written as IPv6"},
        {HOME "ip = 10.77.0.1/24 10.77.0.1/16\n", "given twice"},
        {HOME "ip = ,\n", "f:3: ip has no value"},
        {HOME "ip = 1::1 1::2 1::3 1::4 1::5 1::6 1::7 1::8\n", NULL},
        {HOME "ip = 1::1 1::2 1::3 1::4 1::5 1::6 1::7 1::8 1::9\n", "the limit is 8"},
        {IP "device = sixteen-letters0\n", "f:4: device: \"sixteen-letters0\" is not a name"},
        {IP "device = a/b\n", "is not a name for a device"},
        {IP "device = tun%d\n", "is not a name for a device"},
        {IP "device = ..\n", "Linux keeps the name"},
        {IP "device_mtu = 575\n", "from 576 to 65507"},
        {IP "device_mtu = 65508\n", "from 576 to 65507"},
        {HOME "ip = fd77::1\ndevice_mtu = 1279\n", "f:4: device_mtu: 1279 is too small for IPv6"},
        {IP "device_mtu = 1000\n[tunnel vps]\nroutes = 10.77.0.2 ::/0\n", "the route ::/0"},
        {IP "[tunnel vps]\n", "f:4: [tunnel vps] lacks the key \"routes\"; routes is the peer's"},
        {IP "[tunnel home vps]\n", "in a node file, this section is written [tunnel PEER]"},
        {IP "[tunnel home]\nroutes = 10.77.0.2\n", "f:4: home cannot have a tunnel to itself"},
        {HOME "[tunnel vps]\nroutes = 10.77.0.2\n", "f:3: a tunnel needs \"ip\" under [node]"},
        {ROUTES "10.77.0.2/24\n", "f:5: routes: 10.77.0.2/24 has host bits set; write 10.77.0.0/24 "
                                  "for the subnet, or 10.77.0.2/32 for the one address"},
        {ROUTES "10.77.0.2 fd05::1/64\n", "write fd05::/64"},
        {ROUTES "0.0.0.0\n", "for everything 0.0.0.0/0"},
        {ROUTES "default\n", "is not ADDRESS/LENGTH"},
        {ROUTES "127.0.0.0/8\n", "cannot be routed"},
        {ROUTES ",\n", "routes has no value"},
        {ROUTES "10.77.0.2 10.77.0.2/32\n", "10.77.0.2/32 is given twice"},
        {ROUTES "fd77::2\n", "all IPv6, and \"ip\" is only IPv4"},
        {ROUTES "10.77.0.1\n", "f:5: home would route its own address, 10.77.0.1/32, to vps"},
        {ROUTES "10.77.0.2 0.0.0.0/0\n[tunnel far]\nroutes = 0.0.0.0/0\n",
         "f:7: home would route 0.0.0.0/0 to both vps and far"},
        {ROUTES "10.77.0.2\nprotect = yes\n[network]\nalgorithm = edge\n",
         "f:6: algorithm \"edge\""},
        {ROUTES "10.77.0.2\nprotect = yes\n[network]\nscheme = expand\n", "f:6: scheme \"expand\""},
        {ROUTES "10.77.0.2\nunits = 25\n[source a]\nlisten = 5001\nunits = 1000\n",
         "f:4: too many sources and tunnels: the limit is 1024 units"},
    };

    (void)state;
    for (size_t i = 0; i < NCM_COUNT(cases); i++)
        expect_outcome(parse_node(cases[i][0]), cases[i][1]);
}

static void each_end_routes_the_address_of_its_peer_and_what_lies_behind_it(void **state)
{
    (void)state;
    expect_outcome(
        parse_network(LINKS "[tunnel b c]\nprotect = yes\n" AB "units = 2\n" B "device = t0\n" NODE(
            "a", "10.77.0.1/24 fd77::1/64") "routes = 192.168.5.0/24\n" C
                                            "[flow f]\nsource = b\n[terminal b]\ndemands = f\n"),
        NULL);
    assert_int_equal(network.n_flows, 5);
    assert_int_equal(ncm_network_udp_flows(&network), 1);
    assert_int_equal(network.n_units, 7);
    assert_int_equal(network.n_terminals, 3);
    assert_int_equal(ncm_flows_count(network.terminals[0].demands), 4);
    assert_int_equal(ncm_flows_count(network.terminals[0].protect), 1);
    assert_string_equal(
        ncm_network_flow_of(&network, ncm_flows_first(network.terminals[0].protect))->name, "c>b");
    ncm_node_config_from_network(&config, &network, 1);
    expect_written("device = t0\nip = 10.77.0.2/24\n", true);
    expect_written("[source f]\nunits = 1\n\n[sink f]\nprotect = no\n\n"
                   "[tunnel c]\nunits = 1\nprotect = yes\nroutes = 10.77.0.3/32\n\n"
                   "[tunnel a]\nunits = 2\nprotect = no\n"
                   "routes = 10.77.0.1/32, fd77::1/128, 192.168.5.0/24\n",
                   true);
    expect_written(">", false);
}

static void a_faulty_network_file_gets_its_line_and_cure(void **state)
{
#define DEFAULT "routes = 0.0.0.0/0\n"
    static const char *const cases[][2] = {
        {LINKS A, NULL},
        {LINKS A B DEFAULT C "routes = 10.0.0.0/8\n" AB "[tunnel a c]\n", NULL},
        {LINKS A DEFAULT B C DEFAULT AB, NULL},
        {LINKS A "[tunnel a a]\n", "f:7: a tunnel cannot join a to itself"},
        {LINKS A "[tunnel a]\n", "in a network file, this section is written [tunnel A B]"},
        {LINKS A "[tunnel a z]\n", "f:7: unknown node \"z\""},
        {LINKS A B AB AB, "f:10: duplicate section [tunnel a b]"},
        {LINKS A B AB "[tunnel b a]\n", "f:10: duplicate tunnel: line 9 also joins a and b"},
        {LINKS A AB, "f:7: b has no ip, which each end of a tunnel needs; under [node b]"},
        {LINKS B AB, "a has no ip"},
        {LINKS A NODE("b", "fd77::2/64") AB, "f:9: a has only IPv4 and b only IPv6"},
        {LINKS A NODE("c", "10.77.0.1/16"), "f:8: ip: a and c both have 10.77.0.1;"},
        {LINKS A "address = 10.77.0.1:7400\n", "f:6: ip: 10.77.0.1 is the \"address\""},
        {LINKS A "routes = 10.77.0.1\n", "f:7: routes: 10.77.0.1/32 is the node's own address"},
        {LINKS A "routes = 192.168.5.1/24\n", "write 192.168.5.0/24"},
        {LINKS A B "routes = 10.77.0.1\n" AB, "f:9: a would route its own address"},
        {LINKS A DEFAULT B DEFAULT AB, "0.0.0.0/0 is in the \"routes\" of both a and b"},
        {LINKS A DEFAULT B C DEFAULT AB "[tunnel b c]\n",
         "f:12: b would route 0.0.0.0/0 to both a and c"},
        {LINKS A "routes = 10.77.0.3\n" B C AB "[tunnel b c]\n", "10.77.0.3/32 to both a and c"},
        {LINKS A "device_mtu = 1000\n" B "routes = fd05::/64\n" AB,
         "f:7: device_mtu: 1000 is too small for IPv6, and a has the route fd05::/64"},
        {LINKS A B AB "routes = 10.0.0.0/8\n", "it belongs in [node NAME]"},
        {LINKS A B AB "units = 513\n", "from 1 to 512"},
        {LINKS A B AB "units = 512\n", NULL},
        {LINKS A B AB "units = 512\n[flow f]\nsource = a\n", "a tunnel is a flow each way"},
        {LINKS A B AB "[terminal c]\ndemands = a>b\n", "unknown flow \"a>b\""},
    };

    (void)state;
    for (size_t i = 0; i < NCM_COUNT(cases); i++)
        expect_outcome(parse_network(cases[i][0]), cases[i][1]);
}

/* A head, `count` copies of a text with the number of each for every "@", and a tail. */
static void expect_many(bool (*parse)(const char *), const char *head, const char *format,
                        unsigned count, const char *tail, const char *message)
{
    size_t length;
    char *text;
    FILE *out = ncm_text_open(&text, &length);

    fputs(head, out);
    for (unsigned i = 1; i <= count; i++)
        for (const char *at = format; *at; at++)
            if (*at == '@')
                fprintf(out, "%u", i);
            else
                fputc(*at, out);
    fputs(tail, out);
    fclose(out);
    expect_outcome(parse(text), message);
    free(text);
}

static void tunnels_count_toward_each_limit(void **state)
{
#define V6 HOME "ip = fd77::1\n"
#define TUNNEL "[tunnel p@]\nroutes = fd00::@\n"
#define TERMINAL "[node n@]\n[terminal n@]\ndemands = f\n"
    (void)state;
    for (unsigned over = 0; over < 2; over++) {
        expect_many(parse_node, V6, TUNNEL, NCM_MAX_TUNNELS + over, "",
                    over ? "too many tunnels: the limit is 512" : NULL);
        expect_many(parse_node, V6 "[tunnel p]\nroutes = fd01::1\n[tunnel q]\nroutes =", " fd00::@",
                    NCM_MAX_ROUTES - 1 + over, "", over ? "too many routes" : NULL);
        expect_many(parse_node, ROUTES "10.77.0.2\n", "[sink f@]\ndeliver = @\n",
                    NCM_MAX_FLOWS - 1 + over, "", over ? "too many sinks and tunnels" : NULL);
        expect_many(parse_network, LINKS AB A B "routes =", " fd00::@", NCM_MAX_ROUTES - 1 + over,
                    "", over ? "a would have too many routes" : NULL);
        expect_many(parse_network, NODE("hub", "fd77::1"),
                    NODE("n@", "fd00::@") "[tunnel hub n@]\n", NCM_MAX_TUNNELS + over, "",
                    over ? "too many flows" : NULL);
        expect_many(parse_network, LINKS A B AB "[flow f]\nsource = a\n", TERMINAL,
                    NCM_MAX_TERMINALS - 2 + over, "", over ? "each end of a tunnel is one" : NULL);
        expect_many(parse_network, LINKS A B "[flow f]\nsource = a\nunits = 32\n", TERMINAL,
                    NCM_MAX_PAIRS_WANTED / 32 - 1, over ? AB "units = 17\n" : AB "units = 16\n",
                    over ? "too many demands" : NULL);
    }
    ncm_network_free(&network);
}

static void long_names_still_give_each_way_a_flow_of_its_own(void **state)
{
#define FIRST "a-very-long-name-of-a-node-1"
#define SECOND "a-very-long-name-of-a-node-2"
    char from[NCM_NAME_SIZE];

    (void)state;
    expect_outcome(
        parse_network(NODE(FIRST, "1::1") NODE(SECOND, "1::2") "[tunnel " FIRST " " SECOND "]"),
        NULL);
    assert_string_not_equal(network.flows[0].name, network.flows[1].name);
    assert_true(ncm_tunnel_flow_source(network.flows[0].name, from));
    assert_string_equal(from, "a-very-lon...");
    assert_false(ncm_tunnel_flow_source("camera", from));
    ncm_network_free(&network);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_node_file_is_written_as_it_means),
        cmocka_unit_test(keys_that_are_not_set_are_not_written),
        cmocka_unit_test(a_faulty_node_file_gets_its_line_and_cure),
        cmocka_unit_test(each_end_routes_the_address_of_its_peer_and_what_lies_behind_it),
        cmocka_unit_test(a_faulty_network_file_gets_its_line_and_cure),
        cmocka_unit_test(tunnels_count_toward_each_limit),
        cmocka_unit_test(long_names_still_give_each_way_a_flow_of_its_own),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
