/* Demands that cannot be met, and networks at and past the stated limits. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "search/catalog.h"
#include "support/rig.h"

#define TRICKLE ((struct rig_sender){20 * NCM_MS, 0, 2000, 1})
#define LINE RIG_BRIEF "[flow a] source=s [terminal t] demands=a [link s r] [link r t]"

/* These say what no network file can. */
static void list_source(struct rig *rig, const char *node, const char *flow)
{
    struct ncm_node_config *config = ncm_sim_config(rig->sim, rig_node(rig, node));

    config->sources[config->n_sources].units = 1;
    ncm_copy_text(config->sources[config->n_sources++].flow, NCM_NAME_SIZE, flow);
}

static void add_source(struct rig *rig, const char *node, const char *flow)
{
    list_source(rig, node, flow);
    ncm_sim_reload(rig->sim, rig_node(rig, node));
}

static void add_sink(struct rig *rig, const char *node, const char *flow)
{
    struct ncm_node_config *config = ncm_sim_config(rig->sim, rig_node(rig, node));

    ncm_copy_text(config->sinks[config->n_sinks++].flow, NCM_NAME_SIZE, flow);
    ncm_sim_reload(rig->sim, rig_node(rig, node));
}

/* Every node gives the reason, and the file's own first demand has lost nothing. */
static void expect_unserved(struct rig *rig, const char *terminal, const char *flow,
                            enum ncm_demand_state why)
{
    rig_await_rest(rig);
    for (unsigned n = 0; n < rig->n_nodes; n++)
        rig_expect_demand(rig, rig_name(rig, n), terminal, flow, why);
    rig_drain(rig);
    rig_expect_flow(rig, rig_name(rig, rig->network.terminals[0].node), rig->network.flows[0].name,
                    0);
    rig_destroy(rig);
}

static void a_mistyped_demand_stops_nothing(void **state)
{
    struct rig *rig = rig_busy(1, NULL, LINE);

    (void)state;
    add_sink(rig, "t", "typo");
    expect_unserved(rig, "t", "typo", NCM_DEMAND_NO_SUCH_FLOW);
}

static void a_flow_with_two_sources_is_not_served(void **state)
{
    struct rig *rig = rig_busy(1, NULL, LINE);

    (void)state;
    add_source(rig, "s", "b");
    add_source(rig, "r", "b");
    add_sink(rig, "t", "b");
    expect_unserved(rig, "t", "b", NCM_DEMAND_TWO_SOURCES);
}

static void a_demand_against_the_links_is_unreachable(void **state)
{
    (void)state;
    expect_unserved(rig_busy(1, NULL, LINE "[flow b] source=t [terminal s] demands=b"), "s", "b",
                    NCM_DEMAND_UNREACHABLE);
}

static void a_demand_that_finds_no_room_does_not_oust_one_that_is_served(void **state)
{
    struct rig *rig = rig_busy(1, NULL, LINE "[link r u]");

    (void)state;
    rig_edit(rig, LINE "[link r u] [flow b] source=s [terminal u] demands=b");
    rig_reload_all(rig, 0);
    expect_unserved(rig, "u", "b", NCM_DEMAND_NO_PLAN);
}

static void a_search_that_cannot_succeed_backs_off(void **state)
{
    struct rig *rig =
        rig_settled(1, NULL, LINE "[link r u] [flow b] source=s [terminal u] demands=b");
    uint64_t messages[3];

    (void)state;
    for (size_t i = 0; i < NCM_COUNT(messages); i++) {
        messages[i] = rig_status(rig, "r")->agent.messages_sent;
        rig_run(rig, 250 * NCM_SECOND);
    }
    assert_in_range(messages[2] - messages[1], 1, (messages[1] - messages[0]) / 2);
    rig_destroy(rig);
}

static void a_network_too_large_for_edge_is_refused(void **state)
{
    struct rig *rig = rig_settled(1, NULL,
                                  "[network] algorithm=edge; prune=no [flow a] source=s; units=20"
                                  "[terminal t] demands=a [link s t] capacity=20");

    (void)state;
    assert_int_equal(rig_status(rig, "t")->agent.state, NCM_STATE_REFUSED);
    assert_non_null(strstr(rig_status(rig, "s")->agent.refusal, "guided"));
    rig_destroy(rig);
}

/* `head`, and then for each number below `count`, `part` with that number in place of each '#'. */
static char *repeat(const char *head, unsigned count, const char *part)
{
    char *text;
    size_t length;
    FILE *out = open_memstream(&text, &length);

    fputs(head, out);
    for (unsigned i = 0; i < count; i++) {
        for (const char *at = part; *at; at++) {
            if (*at == '#')
                fprintf(out, "%03u", i);
            else
                putc(*at, out);
        }
    }
    fclose(out);
    return text;
}

static struct rig *start_trickle(char *text)
{
    struct rig *rig = rig_settled(1, NULL, text);

    free(text);
    rig_send_all(rig, TRICKLE);
    rig_run(rig, 100 * NCM_MS);
    return rig;
}

static void all_of_64_neighbours_can_be_replaced_at_once(void **state)
{
    static const char head[] = "[network] patience=3 [flow a] source=hub";
    struct rig *rig = start_trickle(
        repeat(head, NCM_MAX_NEIGHBORS, "[link hub x#] [link y# x#] [terminal x#] demands=a"));
    char *text =
        repeat(head, NCM_MAX_NEIGHBORS, "[link hub y#] [link y# x#] [terminal x#] demands=a");

    (void)state;
    rig_expect_cost(rig, NCM_MAX_NEIGHBORS);
    rig_edit(rig, text);
    free(text);
    rig_reload_all(rig, 0);
    rig_run(rig, NCM_SECOND);
    rig_await_rest(rig);
    rig_expect_cost(rig, 2 * NCM_MAX_NEIGHBORS);
    rig_finish(rig, 0);
}

/* Each part has a flow of 32 units, and the parts together have as many as there may be. */
#define FULL_HEAD "[network] patience=3 [link r u] [link u v]"
#define FULL_PARTS (NCM_MAX_FLOWS / 32)
#define FULL_PART                                                                                  \
    "[flow f#] source=s#; units=32 [link r s#] [link s# t#] capacity=32 [terminal t#] demands=f#"

static void expect_full(struct rig *rig, const char *terminal, const char *flow)
{
    rig_await_rest(rig);
    assert_non_null(strstr(rig_status(rig, "r")->agent.refusal, "1024 unit flows"));
    rig_expect_cost(rig, NCM_MAX_FLOWS);
    for (unsigned n = 0; n < rig->n_nodes; n++)
        rig_expect_demand(rig, rig_name(rig, n), terminal, flow, NCM_DEMAND_OVER_LIMIT);
}

static void remove_source(struct rig *rig, const char *node)
{
    ncm_sim_config(rig->sim, rig_node(rig, node))->n_sources--;
    ncm_sim_reload(rig->sim, rig_node(rig, node));
}

static void a_flow_past_the_limit_waits_whatever_its_name_until_there_is_room(void **state)
{
    struct rig *rig = start_trickle(repeat(FULL_HEAD, FULL_PARTS, FULL_PART));

    (void)state;
    add_source(rig, "u", "a");
    add_sink(rig, "v", "a");
    expect_full(rig, "v", "a");
    rig_drain(rig);
    rig_expect_flow(rig, "t031", "f031", 0);
    rig->unchecked = true;
    remove_source(rig, "s000");
    rig_await_rest(rig);
    rig_expect_demand(rig, "v", "v", "a", NCM_DEMAND_SERVED);
    rig_destroy(rig);
}

static void a_flow_that_ran_apart_waits_when_it_joins_a_full_network(void **state)
{
    struct rig *rig = start_trickle(repeat(FULL_HEAD, FULL_PARTS, FULL_PART));

    (void)state;
    rig->unchecked = true;
    rig_cut(rig, "r", "u", true);
    rig_run(rig, 3 * NCM_SECOND);
    add_source(rig, "u", "a");
    add_sink(rig, "v", "a");
    rig_await_rest(rig);
    rig_expect_demand(rig, "v", "v", "a", NCM_DEMAND_SERVED);
    rig_cut(rig, "r", "u", false);
    rig_await_links(rig);
    expect_full(rig, "v", "a");
    rig_drain(rig);
    rig_expect_flow(rig, "t031", "f031", 0);
    rig_destroy(rig);
}

static void a_flow_that_grows_past_the_limit_ousts_no_other(void **state)
{
    struct rig *rig = start_trickle(repeat(FULL_HEAD, FULL_PARTS, FULL_PART));

    (void)state;
    ncm_sim_config(rig->sim, rig_node(rig, "s000"))->sources[0].units = 33;
    ncm_sim_reload(rig->sim, rig_node(rig, "s000"));
    rig_await_rest(rig);
    rig_expect_demand(rig, "r", "t000", "f000", NCM_DEMAND_OVER_LIMIT);
    rig_drain(rig);
    rig_expect_flow(rig, "t031", "f031", 0);
    rig_destroy(rig);
}

static void flows_that_nobody_demands_cannot_crowd_out_one_that_runs(void **state)
{
    struct rig *rig =
        start_trickle(repeat(RIG_BRIEF "[flow z] source=s [terminal t] demands=z [link s t]",
                             NCM_MAX_OFFERS / NCM_MAX_FLOWS, "[link t n#]"));
    char node[NCM_NAME_SIZE], flow[NCM_NAME_SIZE];

    (void)state;
    for (unsigned i = 0; i < NCM_MAX_OFFERS; i++) {
        snprintf(node, sizeof node, "n%03u", i / NCM_MAX_FLOWS);
        snprintf(flow, sizeof flow, "a%u", i);
        list_source(rig, node, flow);
        if ((i + 1) % NCM_MAX_FLOWS == 0)
            ncm_sim_reload(rig->sim, rig_node(rig, node));
    }
    rig_await_rest(rig);
    assert_non_null(strstr(rig_status(rig, "s")->agent.refusal, "2048 flows"));
    rig_run(rig, 100 * NCM_MS);
    rig_finish(rig, 0);
}

static void one_terminal_decodes_32_units(void **state)
{
    (void)state;
    rig_finish(rig_busy(1, NULL,
                        "[network] patience=3 [flow a] source=s; units=32 [terminal t] demands=a"
                        "[link s r] capacity=32 [link r t] capacity=32"),
               0);
}

/* A tree in which every node but two is a terminal: the source z, and the leaf A. */
static char *full_tree(void)
{
    char *text;
    size_t length;
    FILE *out = open_memstream(&text, &length);

    fputs("[network] patience=3 [flow a] source=z [link z n0] [link z A]", out);
    for (unsigned i = 0; i < NCM_MAX_TERMINALS; i++) {
        fprintf(out, "[terminal n%u] demands=a", i);
        if (i)
            fprintf(out, "[link n%u n%u]", i / 32, i);
    }
    fclose(out);
    return text;
}

static void a_terminal_past_the_limit_waits_whatever_its_name(void **state)
{
    struct rig *rig = start_trickle(full_tree());

    (void)state;
    rig_expect_cost(rig, NCM_MAX_TERMINALS);
    add_sink(rig, "A", "a");
    rig_await_rest(rig);
    assert_non_null(strstr(rig_status(rig, "z")->agent.refusal, "1024 terminals"));
    rig_expect_demand(rig, "A", "A", "a", NCM_DEMAND_OVER_LIMIT);
    ncm_sim_crash(rig->sim, rig_node(rig, "A"));
    rig_finish(rig, 0);
}

/* Terminals with 32 edges each demand a flow of 32 units, until no more paths may be wanted. */
static void a_demand_past_the_limit_waits_and_ousts_no_other(void **state)
{
    struct ncm_catalog gathered = {0}, *catalog;
    unsigned room = NCM_MAX_PAIRS_WANTED / 32;

    (void)state;
    *NCM_APPEND(gathered.offers, gathered.n_offers) =
        (struct ncm_offer){.flow = "a", .source = "s", .units = 32};
    for (unsigned t = 0; t <= room; t++) {
        struct ncm_demand *demand = NCM_APPEND(gathered.demands, gathered.n_demands);

        *demand = (struct ncm_demand){.flow = "a", .age_us = t, .inlets = 32};
        snprintf(demand->terminal, sizeof demand->terminal, "t%04u", t);
    }
    ncm_catalog_sort(&gathered);
    ncm_catalog_admit(&gathered);
    catalog = ncm_catalog_number(&gathered);
    assert_true(catalog->totals.demands_cut);
    assert_int_equal(catalog->wanted.n, NCM_MAX_PAIRS_WANTED);
    assert_false(
        ncm_set_has(&catalog->wanted, ncm_pair(ncm_catalog_terminal(catalog, "t0000"), 0)));
    ncm_catalog_release(catalog);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_mistyped_demand_stops_nothing),
        cmocka_unit_test(a_flow_with_two_sources_is_not_served),
        cmocka_unit_test(a_demand_against_the_links_is_unreachable),
        cmocka_unit_test(a_demand_that_finds_no_room_does_not_oust_one_that_is_served),
        cmocka_unit_test(a_search_that_cannot_succeed_backs_off),
        cmocka_unit_test(a_network_too_large_for_edge_is_refused),
        cmocka_unit_test(all_of_64_neighbours_can_be_replaced_at_once),
        cmocka_unit_test(a_flow_past_the_limit_waits_whatever_its_name_until_there_is_room),
        cmocka_unit_test(a_flow_that_ran_apart_waits_when_it_joins_a_full_network),
        cmocka_unit_test(a_flow_that_grows_past_the_limit_ousts_no_other),
        cmocka_unit_test(flows_that_nobody_demands_cannot_crowd_out_one_that_runs),
        cmocka_unit_test(one_terminal_decodes_32_units),
        cmocka_unit_test(a_terminal_past_the_limit_waits_whatever_its_name),
        cmocka_unit_test(a_demand_past_the_limit_waits_and_ousts_no_other),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
