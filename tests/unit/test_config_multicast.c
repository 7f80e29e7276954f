/* Multicast keys and dscp in both kinds of file. */
#include "support/test.h"

#include <string.h>

#include "support/config_text.h"

#define HOME "[node]\nname = home\n"
#define SOURCE(flow, address) "[source " flow "]\nlisten = " address "\n"
#define SINK(flow, address) "[sink " flow "]\ndeliver = " address "\n"
#define GROUP "232.1.1.1:5001"
#define TV HOME SOURCE("tv", GROUP)
#define ON(name) "interface = " name "\n"
#define FROM(ip) "sender = " ip "\n"
#define FLOW "[link s t]\n[flow a]\nsource = s\n"
#define TERMINAL FLOW "[flow b]\nsource = s\n[terminal t]\ndemands = a, b\n"

/* Each case is a file, and a part of its message, or NULL if it is valid. */
static void expect_cases(bool (*parse)(const char *), const char *const cases[][2], size_t count)
{
    for (size_t i = 0; i < count; i++)
        expect_outcome(parse(cases[i][0]), cases[i][1]);
}

static void dscp_is_a_number_or_a_name(void **state)
{
    static const struct {
        const char *text;
        unsigned dscp;
    } values[] = {{"0", 0},   {"63", 63}, {"010", 10},    {"0x2e", 46}, {"EF", 46},
                  {"va", 44}, {"le", 1},  {"default", 0}, {"be", 0}};
    static const char *const faults[][2] = {
        {HOME "[network]\ndscp = 64\n",
         "f:4: dscp: \"64\" is not a number from 0 to 63, or one of"},
        {HOME "[network]\ndscp = 0xb8\n", "if that is the whole TOS byte, write 46"},
        {HOME "[network]\ndscp = -1\n", "from 0 to 63"},
        {HOME "[network]\ndscp = af14\n", "af11 to af43"},
        {HOME "[network]\ndscp = cs8\n", "cs0 to cs7"},
        {HOME "[network]\ndscp = 18446744073709551662\n", "from 0 to 63"},
    };
    char text[80];

    (void)state;
    for (size_t i = 0; i < NCM_COUNT(values); i++) {
        snprintf(text, sizeof text, HOME "[network]\ndscp = %s\n", values[i].text);
        assert_true(parse_node(text));
        assert_int_equal(config.settings.dscp, values[i].dscp);
    }
    /* RFC 2474 and RFC 2597: eight times the class, and twice the drop precedence. */
    for (unsigned class = 0; class < 8; class ++)
        for (unsigned drop = 0; drop < (class >= 1 && class <= 4 ? 4 : 1); drop++) {
            snprintf(text, sizeof text, HOME "[network]\ndscp = %s%u%.0u\n", drop ? "af" : "cs",
                     class, drop);
            assert_true(parse_node(text));
            assert_int_equal(config.settings.dscp, 8 * class + 2 * drop);
        }
    expect_cases(parse_node, faults, NCM_COUNT(faults));
}

static void the_keys_of_a_group_must_suit_its_address(void **state)
{
    static const char *const cases[][2] = {
        {TV ON("lan0") FROM("10.1.0.2"), NULL},
        {HOME SOURCE("tv", "group.example.net:5001") ON("lan0") FROM("10.1.0.2"), NULL},
        {HOME SOURCE("tv", "[ff32::1%lan0]:5001") ON("lan0") FROM("fe80::2"), NULL},
        {HOME SOURCE("tv", "[ff32::1%lan1]:5001") ON("lan0"), "already names lan1"},
        {HOME SOURCE("tv", "5001") ON("lan0"),
         "f:5: interface: is for a multicast group, and \"listen\" is 127.0.0.1:5001"},
        {HOME SOURCE("tv", "0.0.0.0:5001") FROM("10.1.0.2"), "f:5: sender: is for a multicast"},
        {HOME SOURCE("tv", "240.0.0.1:5001") FROM("10.1.0.2"), "is for a multicast"},
        {HOME SOURCE("tv", "[fe80::1%lan0]:5001") ON("lan0"), "is for a multicast"},
        {TV FROM("2001:db8::2"), "f:5: sender: 2001:db8::2 cannot send to 232.1.1.1"},
        {HOME SOURCE("tv", "[ff3e::1]:5001") FROM("10.1.0.2"), "make both IPv4, or both IPv6"},
        {TV FROM("232.1.1.2"), "is no one host's address; sender is the one host whose"},
        {TV FROM("10.1.0.2:5000"), "is not an IP address with no port"},
        {TV ON("10.1.0.1"), "is an address; give an interface's name"},
        {HOME SINK("tv", GROUP) "ttl = 255\n" ON("lan0"), NULL},
        {HOME SINK("tv", GROUP) "ttl = 0\n",
         "f:5: ttl: 0 is out of range: it must be from 1 to 255"},
        {HOME SINK("tv", GROUP) "ttl = 256\n", "from 1 to 255"},
        {HOME SINK("tv", "6001") ON("lo"), NULL},
        {HOME SINK("tv", "6001") ON("lan0"), "f:5: interface: nothing would leave by lan0"},
    };

    (void)state;
    expect_cases(parse_node, cases, NCM_COUNT(cases));
}

static void sources_share_a_port_only_if_their_joins_differ(void **state)
{
    static const char *const cases[][2] = {
        {TV SOURCE("b", "232.1.1.2:5001"), NULL},
        {TV SOURCE("b", "5001"), NULL},
        {TV FROM("10.1.0.2") SOURCE("b", GROUP) FROM("10.1.0.3"), NULL},
        {TV FROM("10.1.0.2") SOURCE("b", GROUP), NULL},
        {TV ON("lan0") SOURCE("b", GROUP) ON("lan1"), NULL},
        {TV SOURCE("b", GROUP), "choose another, or another \"sender\" or \"interface\""},
        {TV FROM("10.1.0.2") SOURCE("b", GROUP) FROM("::ffff:10.1.0.2"), "[source tv] already"},
        {HOME SOURCE("a", "[ff12::1%lan0]:5001") SOURCE("b", "[FF12:0::1]:5001") ON("lan0"),
         "[source a] already"},
        {TV ON("lan0") SOURCE("b", "0.0.0.0:5001"), "[source tv] already"},
        {HOME SOURCE("tv", "232.1.1.1:7400"), "[node] already listens"},
    };

    (void)state;
    expect_cases(parse_node, cases, NCM_COUNT(cases));
}

static void a_group_loops_only_where_the_source_would_hear_the_sink(void **state)
{
    static const char *const cases[][2] = {
        {TV SINK("tv", GROUP), "loop for ever"},
        {TV ON("lan0") SINK("tv", GROUP) ON("lan0"), "loop for ever"},
        {TV ON("lan0") SINK("tv", GROUP), "or each an \"interface\" of its own"},
        {TV ON("lan0") SINK("tv", GROUP) ON("lan1"), NULL},
        {TV SINK("tv", "232.1.1.2:5001"), NULL},
        {TV FROM("10.1.0.2") SINK("tv", GROUP), NULL},
        {HOME "listen = 10.1.0.2:7400\n" SOURCE("tv", GROUP) FROM("10.1.0.2") SINK("tv", GROUP),
         "loop for ever"},
        {HOME SOURCE("tv", "[ff12::1%lan0]:5001") SINK("tv", "[ff12::1%lan1]:5001"), NULL},
        {HOME SOURCE("tv", "[ff12::1%lan0]:5001") SINK("tv", "[ff12::1]:5001") ON("lan0"),
         "loop for ever"},
    };

    (void)state;
    expect_cases(parse_node, cases, NCM_COUNT(cases));
}

static void a_network_file_has_the_same_keys(void **state)
{
    static const char *const cases[][2] = {
        {FLOW ON("lan0"), "f:4: interface: is for a multicast group, and \"listen\" is not given"},
        {FLOW "listen = " GROUP "\n" FROM("::2"), "f:5: sender: ::2 cannot send"},
        {TERMINAL ON("lan0"), "f:8: interface: nothing would leave by lan0"},
        {TERMINAL ON("lan0") "deliver = 6001 6002\n", "nothing would leave by lan0"},
        {TERMINAL "ttl = 256\n", "from 1 to 255"},
        {TERMINAL ON("lan0") "ttl = 4\ndeliver = 6001, 239.1.1.1:6001\n", NULL},
    };

    (void)state;
    expect_cases(parse_network, cases, NCM_COUNT(cases));
    assert_string_equal(network.deliveries[0].interface, "");
    assert_string_equal(network.deliveries[1].interface, "lan0");
    assert_int_equal(network.deliveries[1].ttl, 4);
    ncm_network_free(&network);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(dscp_is_a_number_or_a_name),
        cmocka_unit_test(the_keys_of_a_group_must_suit_its_address),
        cmocka_unit_test(sources_share_a_port_only_if_their_joins_differ),
        cmocka_unit_test(a_group_loops_only_where_the_source_would_hear_the_sink),
        cmocka_unit_test(a_network_file_has_the_same_keys),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
