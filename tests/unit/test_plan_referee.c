/* The plan check beside an independent one: on its optimal plans, and on random damage to them. */
#include "support/test.h"

#include <jansson.h>
#include <stdlib.h>
#include <string.h>

#include "config/config.h"
#include "config/value.h"
#include "model/plan.h"

#define COMMAND "/usr/bin/python3 '" NCM_SOURCE_DIR "/tests/support/judged_plans.py'"

static void read_edge(struct ncm_plan *plan, json_t *object)
{
    const char *from, *to, *terminal;
    json_t *x, *f, *beta, *item;
    struct ncm_plan_edge *edge;
    double cost;
    size_t i;
    int lane;

    assert_int_equal(json_unpack(object, "{ss ss si sF so so so}", "from", &from, "to", &to, "lane",
                                 &lane, "cost", &cost, "x", &x, "f", &f, "beta", &beta),
                     0);
    edge = ncm_plan_add_edge(plan, from, to, "", (unsigned)lane, cost);
    for (i = 0; i < json_array_size(x); i++)
        ncm_flows_add(&edge->x, ncm_plan_flow(plan, json_string_value(json_array_get(x, i))));
    for (void *at = json_object_iter(f); at; at = json_object_iter_next(f, at)) {
        terminal = json_object_iter_key(at);
        ncm_plan_serve(edge, ncm_plan_terminal(plan, terminal),
                       ncm_plan_flow(plan, json_string_value(json_object_iter_value(at))));
    }
    for (i = 0; (item = json_array_get(beta, i)); i++) {
        assert_int_equal(json_unpack(item, "{ss si}", "from", &from, "lane", &lane), 0);
        ncm_plan_add_input(edge, from, "", (unsigned)lane);
    }
}

/* Returns the referee's verdict, having checked that ours is the same. */
static bool compare(const char *line)
{
    json_t *judged = json_loads(line, 0, NULL), *edges;
    struct ncm_error error = {"valid"};
    struct ncm_network network;
    struct ncm_plan plan = {0};
    const char *path, *scheme;
    int valid;

    assert_int_equal(json_unpack(judged, "{ss ss sb so}", "network", &path, "scheme", &scheme,
                                 "valid", &valid, "edges", &edges),
                     0);
    assert_true(ncm_network_load(&network, path, &error));
    assert_true(ncm_parse_keyword(scheme, ncm_scheme_names, NCM_SCHEMES, &plan.scheme, &error));
    for (size_t i = 0; i < json_array_size(edges); i++)
        read_edge(&plan, json_array_get(edges, i));
    if (ncm_plan_check(&plan, &network, true, &error) != valid)
        fail_msg("we say \"%s\" of %s", error.text, line);
    ncm_plan_free(&plan);
    ncm_network_free(&network);
    json_decref(judged);
    return valid;
}

static void both_checks_give_the_same_verdicts(void **state)
{
    unsigned verdicts[2] = {0};
    char *line = NULL;
    size_t size = 0;
    FILE *plans;

    (void)state;
    assert_int_equal(setenv("REFEREE", test_data_path("tools/referee"), 1), 0);
    plans = popen(COMMAND, "r");
    assert_non_null(plans);
    while (getline(&line, &size, plans) > 0)
        verdicts[compare(line)]++;
    free(line);
    assert_int_equal(pclose(plans), 0);
    print_message("%u valid plans and %u faulty ones\n", verdicts[true], verdicts[false]);
    assert_true(verdicts[true] >= 100 && verdicts[false] >= 100);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(both_checks_give_the_same_verdicts)};

    return cmocka_run_group_tests(tests, NULL, NULL);
}
