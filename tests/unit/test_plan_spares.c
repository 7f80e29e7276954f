/* The plan check, on spares and on named links. */
#include "support/test.h"

#include <stdlib.h>
#include <string.h>

#include "config/config.h"
#include "model/plan.h"

#define PROTECTED "[terminal t]\ndemands=a,b\nprotect=yes\n"
#define ONE_SOURCE "[flow a]\nsource=s\n[flow b]\nsource=s\n" PROTECTED
#define TWO_SOURCES "[flow a]\nsource=u\n[flow b]\nsource=v\n" PROTECTED

static const char relays[] = ONE_SOURCE "[link s p]\n[link s q]\n[link s r]\n[link p q]\n"
                                        "[link p t]\n[link q t]\ncapacity=2\n[link r t]\n";
static const char uplinks[] = ONE_SOURCE "[link s t x]\ncapacity=2\n[link s t y]\n[link s t z]\n";

static struct ncm_plan plan;

static struct ncm_plan_edge *edge_for(const char *from, const char *to, const char *link,
                                      unsigned lane)
{
    for (unsigned i = 0; i < plan.n_edges; i++) {
        struct ncm_plan_edge *edge = &plan.edges[i];

        if (edge->from[0] == from[0] && edge->to[0] == to[0] && edge->link[0] == link[0] &&
            edge->lane == lane)
            return edge;
    }
    return ncm_plan_add_edge(&plan, from, to, link, lane, 1);
}

/* Runs x down the edges, as often as the longest path could need. */
static void spread(void)
{
    for (unsigned pass = 0; pass < plan.n_edges; pass++)
        for (struct ncm_plan_edge *edge = plan.edges; edge < plan.edges + plan.n_edges; edge++)
            for (const struct ncm_plan_input *in = edge->beta; in < edge->beta + edge->n_beta; in++)
                ncm_flows_unite(&edge->x, edge_for(in->from, edge->from, in->link, in->lane)->x);
}

/* Adds a path to t. Its nodes are letters; between them, x to z name a link, and 1 its lane. */
static void lay(const char *flow, bool spare, const char *way)
{
    unsigned p = ncm_plan_flow(&plan, flow), t = ncm_plan_terminal(&plan, "t");
    struct ncm_plan_edge last = {0};

    while (way[1]) {
        char from[2] = {*way++}, link[2] = {(char)(*way >= 'x' ? *way++ : 0)};
        unsigned lane = *way == '1' ? (unsigned)(*way++ - '0') : 0;
        struct ncm_plan_edge *edge = edge_for(from, (char[2]){*way}, link, lane);

        (spare ? ncm_plan_add_spare : ncm_plan_serve)(edge, t, p);
        ncm_flows_add(&edge->x, p);
        if (last.from[0])
            ncm_plan_add_input(edge, last.from, last.link, last.lane);
        last = *edge;
    }
    spread();
}

static void make(const char *a, const char *spare_a, const char *b, const char *spare_b)
{
    ncm_plan_free(&plan);
    lay("a", false, a);
    lay("a", true, spare_a);
    lay("b", false, b);
    lay("b", true, spare_b);
}

/* `fault` is part of the expected message, or NULL for a valid plan with all its spares. */
static void expect(const char *text, const char *fault)
{
    struct ncm_network network;
    struct ncm_error error = {"valid"};
    bool valid;

    assert_true(ncm_network_parse(&network, text, strlen(text), "n.ini", &error));
    valid = ncm_plan_check(&plan, &network, false, &error);
    if (valid && !ncm_plan_protects(&plan, &network, &error)) {
        ncm_error_add(&error, ", but valid");
        valid = false;
    }
    ncm_network_free(&network);
    ncm_plan_free(&plan);
    if (fault ? valid || !strstr(error.text, fault) : !valid)
        fail_msg("expected \"%s\", got \"%s\"", fault ? fault : "valid", error.text);
}

static void two_flows_may_share_a_spare_unless_the_scheme_is_routing(void **state)
{
    (void)state;
    make("spt", "srt", "sqt", "srt");
    expect(relays, NULL);
    make("spt", "srt", "sqt", "srt");
    plan.scheme = NCM_ROUTING;
    expect(relays, "which routing forbids");
}

static void a_demand_without_its_spare_is_valid_but_unprotected(void **state)
{
    (void)state;
    make("spt", "srt", "sqt", "s");
    expect(relays, "flow b has no spare to t, but valid");
    make("spt", "srt", "s", "sqt");
    expect(relays, "flow b has a spare to t, but no path");
}

static void a_spare_is_a_whole_path_with_its_turns(void **state)
{
    (void)state;
    make("spt", "sr", "sqt", "s");
    expect(relays, "the spare of a to t stops at r");
    make("spt", "srt", "sqt", "s");
    edge_for("r", "t", "", 0)->n_beta = 0;
    edge_for("r", "t", "", 0)->x = NCM_NO_FLOWS;
    expect(relays, "as the spare of a to t needs");
    make("spt", "srt", "sqt", "srt");
    edge_for("s", "r", "", 0)->x = ncm_flows_one(0);
    expect(relays, "not the union of its inputs");
}

static void a_spare_shares_no_risk_with_its_path(void **state)
{
    (void)state;
    make("sqt", "spq1t", "srt", "s");
    expect(relays, "the path of a to t shares link q t with its spare");
    make("sqxt", "spqyt", "s", "s");
    expect(ONE_SOURCE "[link s q]\n[link s p]\n[link p q]\n[link q t x]\n[link q t y]\n",
           "shares node q with its spare");
    make("sxt", "sx1t", "syt", "szt");
    expect(uplinks, "shares link s t x with its spare");
}

static void a_spare_keeps_off_the_lanes_of_working_paths(void **state)
{
    (void)state;
    make("spt", "sqt", "sqt", "srt");
    expect(relays, "has both the spare of a and the path of b to t");
}

static void spares_share_a_lane_only_if_their_paths_cannot_fail_together(void **state)
{
    (void)state;
    make("sxt", "szt", "syt", "szt");
    expect(uplinks, NULL);
    make("sxt", "szt", "sx1t", "szt");
    expect(uplinks, "s -> t by z (lane 0) has the spares of a and b to t, whose paths share link");
    make("sxt", "szt", "sx1t", "syt");
    expect(uplinks, NULL);
}

static void a_link_is_one_risk_in_both_directions_and_a_source_is_none(void **state)
{
    static const char network[] = TWO_SOURCES "[link u v]\n[link v u]\n[link u t]\n"
                                              "[link v t]\ncapacity=2\n"
                                              "[link u r]\n[link v r]\n[link r t]\n";

    (void)state;
    make("uvt", "urt", "vut", "vrt");
    expect(network, "whose paths share link u v");
    make("uvt", "urt", "vxt", "vrt");
    expect(TWO_SOURCES "[link u v]\n[link v t]\n[link v t x]\n[link u r]\n[link v r]\n[link r t]\n",
           NULL);
}

static void named_links_have_their_own_lanes_and_costs(void **state)
{
    (void)state;
    make("sxt", "szt", "sy1t", "szt");
    expect(uplinks, "s -> t by y (lane 1) is not in the network");
    make("sxt", "szt", "st", "szt");
    expect(uplinks, "s -> t (lane 0) is not in the network");
    make("sxt", "szt", "syt", "szt");
    expect(ONE_SOURCE "[link s t x]\n[link s t y]\ncost=2\n[link s t z]\n",
           "by y (lane 0) costs 2");
    make("sxpt", "s", "s", "s");
    edge_for("p", "t", "", 0)->beta[0].link[0] = 'y';
    expect(ONE_SOURCE "[link s p x]\n[link s p y]\n[link p t]\n", "mixes lane 0 from s by y");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(two_flows_may_share_a_spare_unless_the_scheme_is_routing),
        cmocka_unit_test(a_demand_without_its_spare_is_valid_but_unprotected),
        cmocka_unit_test(a_spare_is_a_whole_path_with_its_turns),
        cmocka_unit_test(a_spare_shares_no_risk_with_its_path),
        cmocka_unit_test(a_spare_keeps_off_the_lanes_of_working_paths),
        cmocka_unit_test(spares_share_a_lane_only_if_their_paths_cannot_fail_together),
        cmocka_unit_test(a_link_is_one_risk_in_both_directions_and_a_source_is_none),
        cmocka_unit_test(named_links_have_their_own_lanes_and_costs),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
