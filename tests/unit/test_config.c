/* Network files and node files: what they mean, however they are saved, and how faults are told. */
#include "support/test.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "config/config.h"
#include "config/text.h"

#define NODE "[node]\nname = r1\n"
#define KEY "AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8="

static const char clean[] = "[node]\nname = r1\nlisten = 0.0.0.0:7400\nkey_file = /k/a b.key\n"
                            "[network]\nrate = 10mbit\nscheme = two-step\n"
                            "[neighbor R2]\naddress = [::1]:7401\ndirection = out\ncost = 2.5\n"
                            "[source a]\nlisten = 127.0.0.1:5001\nunits = 2\n"
                            "[sink b]\ndeliver = 127.0.0.1:6002\n";

static struct ncm_node_config config;
static struct ncm_network network;
static struct ncm_error error;

/* All that a node file means, as text for free(). */
static char *meaning(const void *bytes, size_t size)
{
    char *text;
    size_t length;
    FILE *out;

    if (!ncm_node_config_parse(&config, bytes, size, "/etc/r1.ini", &error))
        fail_msg("%s", error.text);
    out = ncm_text_open(&text, &length);
    ncm_node_config_write(out, &config);
    fclose(out);
    return text;
}

static void reads_as_clean(const void *bytes, size_t size)
{
    char *expected = meaning(clean, strlen(clean)), *found = meaning(bytes, size);

    assert_string_equal(found, expected);
    free(expected);
    free(found);
}

static void parse_network(const char *text)
{
    if (!ncm_network_parse(&network, text, strlen(text), "n.ini", &error))
        fail_msg("%s", error.text);
}

static void expect_fault(bool node_file, const char *text, const char *message)
{
    bool parsed = node_file ? ncm_node_config_parse(&config, text, strlen(text), "f", &error)
                            : ncm_network_parse(&network, text, strlen(text), "f", &error);

    if (parsed || !strstr(error.text, message))
        fail_msg("expected \"%s\", got \"%s\"", message, parsed ? "success" : error.text);
}

static void a_node_file_means_what_it_says(void **state)
{
    char *text = meaning(clean, strlen(clean));

    (void)state;
    assert_string_equal(config.name, "r1");
    assert_string_equal(config.key_file, "/k/a b.key");
    assert_string_equal(config.control, "/run/ncmix/r1.sock");
    assert_true(config.offload && !config.metrics.host[0]);
    assert_int_equal(config.settings.rate_bps, 10000000);
    assert_int_equal(config.settings.scheme, NCM_TWO_STEP);
    assert_string_equal(config.neighbors[0].address.host, "::1");
    assert_true(config.neighbors[0].direction == NCM_OUT && config.neighbors[0].cost == 2.5);
    assert_true(config.sources[0].units == 2 && config.sinks[0].deliver.port == 6002);
    reads_as_clean(text, strlen(text));
    free(text);
}

static void paths_are_relative_to_the_file(void **state)
{
    static const char text[] = NODE "control = run/Bob's#1.sock\n";

    (void)state;
    assert_int_equal(chdir("/usr"), 0);
    assert_true(ncm_node_config_parse(&config, text, strlen(text), "conf/r1.ini", &error));
    assert_string_equal(config.key_file, "/usr/conf/network.key");
    assert_string_equal(config.control, "/usr/conf/run/Bob's#1.sock");
}

static void untidy_files_read_as_the_clean_one(void **state)
{
    static const char untidy[] =
        "\ufeff# caf\xe9\r\n  [ NODE ]  ; comment\r\n\tName:r1\r\n"
        "    LISTEN\u00a0=\u00a0'0.0.0.0:7400' # comment\r\n"
        "        key_file = \"/k/a b.key\";comment\r\n\r\n"
        "[sink \"b\"]\rdeliver = 6002\r"
        "[Neighbour\tR2]#\naddress=[::1]:7401\n  direction = OUT\n  cost = \u201c2.50\u201d\n"
        "[source a]\nunits = 2\n ; comment\nlisten = 127.0.0.1:5001\n"
        "[network]\nrate = 10 Mbit/s\nscheme = Two-Step\x1a";

    (void)state;
    reads_as_clean(untidy, strlen(untidy));
}

static void wide_encodings_read_as_utf8_does(void **state)
{
    (void)state;
    for (size_t width = 2; width <= 4; width += 2)
        for (unsigned big_endian = 0; big_endian < 2; big_endian++) {
            uint8_t wide[4 * sizeof clean] = {0};
            size_t low = big_endian ? width - 1 : 0;

            wide[low] = 0xff;
            wide[big_endian ? low - 1 : 1] = 0xfe;
            for (size_t i = 0; clean[i]; i++)
                wide[(i + 1) * width + low] = (uint8_t)clean[i];
            reads_as_clean(wide, width * sizeof clean);
            if (width == 2)
                reads_as_clean(wide + width, width * strlen(clean));
        }
}

static void long_lines_are_read_whole(void **state)
{
    char *text;

    (void)state;
    assert_true(asprintf(&text, ";%5000s name = x\n[node%300s]\nname%300s= r1\nkey_file = /%03000d",
                         "", "", "", 7) > 0);
    free(meaning(text, strlen(text)));
    assert_string_equal(config.name, "r1");
    assert_int_equal(strlen(config.key_file), 3001);
    assert_int_equal(config.key_file[3000], '7');
    free(text);
    assert_true(asprintf(&text, NODE "offload%300s maybe = no\n", "") > 0);
    expect_fault(true, text, "f:3: expected \"key = value\"");
    free(text);
}

static void expect_path(const char *line, const char *path)
{
    char *text;

    assert_true(asprintf(&text, NODE "%s\noffload = no\n", line) > 0);
    free(meaning(text, strlen(text)));
    assert_string_equal(config.key_file, path);
    assert_false(config.offload);
    free(text);
}

static void what_inih_takes_for_a_comment_may_be_part_of_a_value(void **state)
{
    static const char *const cases[][2] = {
        {"key_file = \"/a ;b #c\" ; comment", "/a ;b #c"},
        {"key_file = '/a ; b'#comment", "/a ; b"},
        {"key_file = /a;b#c # comment ; more", "/a;b#c"},
        {"key_file =;a", "/etc/;a"},
        {"key_file:#a", "/etc/#a"},
        {"key_file : /a=b:c  d", "/a=b:c  d"},
        {"key_file = \u201c /a ;b \u201d", "/a ;b"},
    };

    (void)state;
    for (size_t i = 0; i < NCM_COUNT(cases); i++)
        expect_path(cases[i][0], cases[i][1]);
}

static void any_character_may_fall_at_the_end_of_inihs_buffer(void **state)
{
    char line[600], path[600];

    (void)state;
    for (int length = 150; length < 250; length++) {
        snprintf(path, sizeof path, "/%0*d  [x] ;y #z", length, 7);
        snprintf(line, sizeof line, "key_file = \"%.500s\" ; comment", path);
        expect_path(line, path);
        snprintf(line, sizeof line, "key_file%*s=%*s/a b", length, "", length, "");
        expect_path(line, "/a b");
    }
}

static void a_faulty_node_file_gets_its_line_and_cause(void **state)
{
    static const char *const cases[][2] = {
        {"", "f: is empty"},
        {"[network]\n", "f: has no [node] section"},
        {"name = r1\n", "f:1: key \"name\" comes before any section"},
        {"[node]\n", "f:1: [node] lacks the key \"name\""},
        {"[node\n", "f:1: the section title has no closing"},
        {"[node] name = r1\n", "f:1: unexpected text after"},
        {"[node]\nname = r 1\n", "f:2: name: \"r 1\" is not a name"},
        {"[node]\nname = \"r1\n", "f:2: name: quotes must enclose"},
        {"[node]\nname = r1;x\n", "f:2: name: \"r1;x\" has \";\"; a comment needs a space"},
        {"[node]\nname = \x1b[2J\n", "f:2: name: \"?[2J\""},
        {"[node]\nname = Z\u00fcrich \xfc\xed\xa0\x80\n", "f:2: name: \"Z\u00fcrich ????\""},
        {"[node]\nname = ; none\n", "f:2: name has no value"},
        {NODE "NAME = r2\n", "f:3: duplicate key \"name\" in [node]; the first is on line 2"},
        {NODE "\voffload\n", "f:3: expected \"key = value\""},
        {NODE "offload\n", "f:3: expected \"key = value\""},
        {NODE "rate = 1mbit\n", "f:3: unknown key \"rate\" in [node]; it belongs in [network]"},
        {NODE "colour = red\n", "f:3: unknown key \"colour\" in [node]; its keys are: name listen"},
        {NODE "[neighbor r2]\nadress = h:1\n",
         "f:4: unknown key \"adress\" in [neighbor r2]; did you mean \"address\"?"},
        {NODE "[sorce a]\n", "f:3: unknown section \"sorce\"; did you mean \"source\"?"},
        {NODE "[flow a]\n", "f:3: unknown section \"flow\"; a node file has: [node] [network]"},
        {NODE "[neighbor]\n", "f:3: in a node file, this section is written [neighbor NAME]"},
        {NODE "[neighbor r1]\n", "f:3: r1 cannot be a neighbour of itself"},
        {NODE "[neighbor a]\n[neighbour a]\n",
         "f:4: duplicate section [neighbor a]; the first is on line 3"},
        {NODE "[network]\nlatency = 2min\n", "f:4: latency: 2min is out of range"},
        {NODE "[network]\nb = 0\n", "f:4: b: 0 is out of range"},
        {NODE "[network]\nscheme = mix\n", "f:4: scheme: \"mix\" is not one of: mixing, expand"},
        {NODE "[source a]\nlisten = 7400\n", "f:4: listen: [node] already listens"},
        {NODE "[source a]\nlisten = 1\n[source b]\nlisten = 1\n", "f:6: listen: [source a]"},
        {NODE "[source a]\nlisten = 0.0.0.0:1\n[sink a]\ndeliver = 1\n", "would loop"},
    };

    (void)state;
    for (size_t i = 0; i < NCM_COUNT(cases); i++)
        expect_fault(true, cases[i][0], cases[i][1]);
}

static void a_sink_may_feed_a_source_unless_that_closes_a_loop(void **state)
{
    static const struct {
        const char *listen, *deliver;
        bool loops;
    } cases[] = {
        {"1", "1", true},
        {"1", "LocalHost:1", true},
        {"localhost:1", "1", true},
        {"1", "0.0.0.0:1", true},
        {"0.0.0.0:1", "127.8.8.8:1", true},
        {"0.0.0.0:1", "192.0.2.1:1", true},
        {"[::]:1", "1", true},
        {"[::1]:1", "[0::1]:1", true},
        {"1", "[::ffff:127.0.0.1]:1", true},
        {"239.1.1.1:1", "239.1.1.1:1", true},
        {"1", "2", false},
        {"1", "127.0.0.2:1", false},
        {"1", "[::1]:1", false},
        {"0.0.0.0:1", "[::1]:1", false},
        {"0.0.0.0:1", "192.0.2.2:1", false},
        {"192.0.2.1:1", "1", false},
    };
    char text[256];

    (void)state;
    for (size_t i = 0; i < NCM_COUNT(cases); i++) {
        snprintf(text, sizeof text,
                 NODE "listen = 192.0.2.1:7400\n[source a]\nlisten = %s\n[sink a]\ndeliver = %s\n",
                 cases[i].listen, cases[i].deliver);
        if (cases[i].loops)
            expect_fault(true, text, "f:7: datagrams would loop");
        else
            free(meaning(text, strlen(text)));
    }
    ncm_copy_text(text, sizeof text,
                  NODE "[source a]\nlisten = 1\n[source b]\nlisten = 2\n[sink a]\ndeliver = "
                       "2\n[sink b]\ndeliver = 3");
    free(meaning(text, strlen(text)));
    text[strlen(text) - 1] = '1';
    expect_fault(true, text,
                 "flow a to 127.0.0.1:2, where r1 listens for flow b; r1 delivers flow b to");
}

static void a_misplaced_key_is_never_quoted(void **state)
{
    static const char *const cases[] = {KEY "\n", NODE KEY "\n", NODE "key_file = " KEY "\n",
                                        NODE "key = \"" KEY "\"\n"};

    (void)state;
    for (size_t i = 0; i < NCM_COUNT(cases); i++) {
        expect_fault(true, cases[i], "looks like a network key");
        assert_null(strstr(error.text, "AAECAwQF"));
    }
}

static void a_faulty_network_file_gets_its_line_and_cause(void **state)
{
    static const char *const cases[][2] = {
        {"[network]\n", "f: has no [link FROM TO] section"},
        {NODE, "f:1: in a network file, this section is written [node NAME]"},
        {"[link a a]\n", "f:1: a link cannot join a to itself"},
        {"[link a b c d]\n", "f:1: in a network file, this section is written [link FROM TO]"},
        {"[link a abcdefghijklmnopqrstuvwxyz012345]\n",
         "f:1: \"abcdefghijklmnopqrstuvwxyz012345\""},
        {"[link a b]\n[link a b]\n", "f:2: duplicate section [link a b]"},
        {"[link a b]\nduplex = yes\n[link b a]\n", "f:3: duplicate link: line 1"},
        {"[link a b]\n[link b a]\nduplex = yes\n", "f:2: duplicate link: line 1"},
        {"[link a b]\ncost = -1\n", "f:2: cost: -1 is out of range"},
        {"[link a b]\ncost = 1,5\n", "f:2: cost: \"1,5\" has a comma"},
        {"[link a b]\ncapacity = 33\n",
         "f:2: capacity: 33 is out of range: it must be from 1 to 32"},
        {"[link a b]\nloss = 5\n", "f:2: loss: 5 is ambiguous"},
        {"[link s1 b]\n[flow x]\nsource = S1\n",
         "f:3: unknown node \"S1\": no link has it; did you mean \"s1\"?"},
        {"[link a b]\n[flow x]\n", "f:2: [flow x] lacks the key \"source\""},
        {"[link a b]\n[terminal c]\ndemands = x\n", "f:2: unknown node \"c\""},
        {"[link a b]\n[terminal b]\n\ndemands = x\n", "f:4: unknown flow \"x\""},
        {"[link a b]\n[flow x]\nsource=a\n[terminal b]\ndemands = x x\n", "f:5: duplicate demand"},
        {"[link a b]\n[flow x]\nsource=a\n[terminal b]\ndemands = x\ndeliver = 1, 2\n",
         "f:6: deliver: give one address for each demand"},
    };

    (void)state;
    for (size_t i = 0; i < NCM_COUNT(cases); i++)
        expect_fault(false, cases[i][0], cases[i][1]);
}

static void a_network_file_means_what_it_says(void **state)
{
    (void)state;
    parse_network("[terminal t]\ndemands = \"y\", 'x'\ndeliver = 6002 [::1]:6001\n"
                  "[flow x]\nsource = t\n[flow y]\nsource = s\nunits = 3\n"
                  "[link s t]\ncost = 0\ncapacity = 4\nbandwidth = 18 Mbit/s\nloss = 5%\ndelay = "
                  "20ms\n[node alone]\n");
    assert_int_equal(network.n_nodes, 3);
    assert_int_equal(ncm_network_find_node(&network, "alone"), 2);
    assert_int_equal(ncm_network_find_node(&network, "T"), -1);
    assert_true(network.links[0].cost == 0 && network.links[0].capacity == 4);
    assert_int_equal(network.links[0].bandwidth_bps, 18000000);
    assert_true(network.links[0].loss == 0.05 && network.links[0].delay_us == 20000);
    assert_true(ncm_flows_equal(network.terminals[0].demands, ncm_flows_range(0, 4)));
    assert_true(ncm_flows_equal(ncm_network_remote_demands(&network, 0), ncm_flows_range(1, 3)));
    assert_string_equal(ncm_network_flow_of(&network, 3)->name, "y");
    assert_true(network.deliveries[0].flow == 1 && network.deliveries[0].address.port == 6002);
    ncm_network_free(&network);
}

static void opposite_links_become_one_neighbour(void **state)
{
    (void)state;
    parse_network("[link a b]\ncost = 2\ncapacity = 2\nbandwidth = 1mbit\n[link b a]\ncost = "
                  "3\ncapacity = 2\nbandwidth = 2mbit\n");
    for (unsigned node = 0; node < 2; node++) {
        ncm_node_config_from_network(&config, &network, node);
        assert_int_equal(config.n_neighbors, 1);
        assert_int_equal(config.neighbors[0].direction, NCM_BOTH);
        assert_int_equal(config.neighbors[0].capacity, 2);
        assert_int_equal(config.neighbors[0].capacity_in, 0);
        assert_true(config.neighbors[0].bandwidth_bps == 1e6 * (config.neighbors[0].cost - 1));
        assert_true(config.neighbors[0].cost == 2 + node);
    }
    ncm_network_free(&network);
}

static void opposite_links_keep_their_own_capacities(void **state)
{
    (void)state;
    parse_network("[link a b]\ncapacity = 5\n[link b a]\ncapacity = 2\n");
    for (unsigned node = 0; node < 2; node++) {
        ncm_node_config_from_network(&config, &network, node);
        assert_int_equal(ncm_neighbor_lanes(&config.neighbors[0], NCM_OUT), node ? 2 : 5);
        assert_int_equal(ncm_neighbor_lanes(&config.neighbors[0], NCM_IN), node ? 5 : 2);
    }
    ncm_network_free(&network);
}

static void capacity_in_is_only_for_a_link_that_goes_both_ways(void **state)
{
    static const char unequal[] = NODE "[neighbor n]\naddress = h:1\ncapacity_in = 3\n";
    static const char equal[] = NODE "[neighbor n]\naddress = h:1\ncapacity_in = 3\ncapacity = 3\n";

    (void)state;
    assert_true(ncm_node_config_parse(&config, unequal, strlen(unequal), "f", &error));
    assert_true(config.neighbors[0].capacity == 1 && config.neighbors[0].capacity_in == 3);
    assert_true(ncm_node_config_parse(&config, equal, strlen(equal), "f", &error));
    assert_true(config.neighbors[0].capacity == 3 && config.neighbors[0].capacity_in == 0);
    expect_fault(true, NODE "[neighbor n]\naddress = h:1\ncapacity_in = 3\ndirection = out\n",
                 "f:5: capacity_in: with direction = out");
    expect_fault(true, NODE "[neighbor n]\naddress = h:1\ncapacity_in = 3\ndirection = in\n",
                 "f:5: capacity_in: with direction = in");
    expect_fault(true, NODE "[neighbor n]\naddress = h:1\ncapacity_in = 0\n", "f:5: capacity_in: ");
}

/* `head`, then `count` copies of `item` with its number for each "@". For free(). */
static char *repeat(const char *head, const char *item, unsigned count)
{
    char *text;
    size_t length;
    FILE *out = ncm_text_open(&text, &length);

    fputs(head, out);
    for (unsigned i = 1; i <= count; i++)
        for (const char *c = item; *c; c++)
            if (*c == '@')
                fprintf(out, "%u", i);
            else
                fputc(*c, out);
    fclose(out);
    return text;
}

static void each_limit_is_reached_and_not_passed(void **state)
{
    static const struct {
        bool node_file;
        const char *head, *item;
        unsigned limit, line; /* of the first item, at which it would be refused */
        const char *message;
    } cases[] = {
        {false, "", "[node n@]\n", NCM_MAX_NODES, 1, "too many nodes: the limit is 4096"},
        {false, "", "[link hub n@]\n[link n@ hub]\n", NCM_MAX_NEIGHBORS, 1,
         "hub has too many neighbours"},
        {false, "[node s]\n", "[flow f@]\nsource = s\n", NCM_MAX_FLOWS, 2, "too many flows"},
        {false, "[node s]\n[flow a]\nsource = s\n", "[node t@]\n[terminal t@]\ndemands = a\n",
         NCM_MAX_TERMINALS, 5, "too many terminals"},
        {true, NODE, "[neighbor n@]\naddress = h:@\n", NCM_MAX_NEIGHBORS, 3, "too many neighbours"},
        {true, NODE, "[source f@]\nlisten = @\n", NCM_MAX_FLOWS, 3, "too many sources"},
        {true, NODE, "[sink f@]\ndeliver = @\n", NCM_MAX_FLOWS, 3, "too many sinks"},
    };

    (void)state;
    for (size_t i = 0; i < NCM_COUNT(cases); i++) {
        char *full = repeat(cases[i].head, cases[i].item, cases[i].limit);
        char *over = repeat(cases[i].head, cases[i].item, cases[i].limit + 1);
        unsigned line = cases[i].line;
        char message[80];

        if (cases[i].node_file)
            free(meaning(full, strlen(full)));
        else
            parse_network(full);
        ncm_network_free(&network);
        for (const char *c = cases[i].item; *c; c++)
            line += *c == '\n' ? cases[i].limit : 0;
        snprintf(message, sizeof message, "f:%u: %s", line, cases[i].message);
        expect_fault(cases[i].node_file, over, message);
        free(full);
        free(over);
    }
}

static void the_limit_on_sources_counts_their_units(void **state)
{
    char text[128];

    (void)state;
    snprintf(text, sizeof text, NODE "[source a]\nlisten = 1\nunits = %d\n[source b]\nlisten = 2\n",
             NCM_MAX_FLOWS);
    expect_fault(true, text, "f:6: too many sources");
}

static void the_example_node_file_loads(void **state)
{
    (void)state;
    assert_true(ncm_node_config_load(&config, NCM_SOURCE_DIR "/conf/node.ini.example", &error));
    assert_true(config.n_neighbors == 3 && config.n_sources == 1 && config.n_sinks == 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_node_file_means_what_it_says),
        cmocka_unit_test(paths_are_relative_to_the_file),
        cmocka_unit_test(untidy_files_read_as_the_clean_one),
        cmocka_unit_test(wide_encodings_read_as_utf8_does),
        cmocka_unit_test(long_lines_are_read_whole),
        cmocka_unit_test(what_inih_takes_for_a_comment_may_be_part_of_a_value),
        cmocka_unit_test(any_character_may_fall_at_the_end_of_inihs_buffer),
        cmocka_unit_test(a_faulty_node_file_gets_its_line_and_cause),
        cmocka_unit_test(a_sink_may_feed_a_source_unless_that_closes_a_loop),
        cmocka_unit_test(a_misplaced_key_is_never_quoted),
        cmocka_unit_test(a_faulty_network_file_gets_its_line_and_cause),
        cmocka_unit_test(a_network_file_means_what_it_says),
        cmocka_unit_test(opposite_links_become_one_neighbour),
        cmocka_unit_test(opposite_links_keep_their_own_capacities),
        cmocka_unit_test(capacity_in_is_only_for_a_link_that_goes_both_ways),
        cmocka_unit_test(each_limit_is_reached_and_not_passed),
        cmocka_unit_test(the_limit_on_sources_counts_their_units),
        cmocka_unit_test(the_example_node_file_loads),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
