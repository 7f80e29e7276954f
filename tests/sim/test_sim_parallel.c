/* Several links between two nodes. */
#include <stdlib.h>
#include <string.h>

#include "status/metrics.h"
#include "support/rig.h"

#define BOND RIG_BRIEF "[flow a] source=s; units=3 [terminal t] demands=a"
#define THREE_LINKS BOND "[link s t] [link s t lte] [link s t sat]"

static const char *const links[] = {"", "lte", "sat"};

static void expect_state(struct rig *rig, const char *link, enum ncm_link_state state)
{
    RIG_EXPECT(rig,
               rig_link_status(rig, "s", "t", link)->state == state &&
                   rig_link_status(rig, "t", "s", link)->state == state,
               "link \"%s\" is not %s at both ends", link, ncm_link_state_names[state]);
}

static void expect_log(const struct rig *rig, const char *words)
{
    RIG_EXPECT(rig, strstr(rig->log, words), "\"%s\" is not in:\n%s", words, rig->log);
}

static void each_link_has_its_own_round_trip_and_state(void **state)
{
    struct rig *rig =
        rig_settled(1, NULL, "[link s t] [link s t lte] delay=20ms [link s t sat] delay=90ms");

    (void)state;
    rig_await_links(rig);
    rig_run(rig, 3 * NCM_SECOND);
    for (unsigned i = 0; i < NCM_COUNT(links); i++)
        assert_in_range(rig_link_status(rig, "s", "t", links[i])->link.rtt_us,
                        2 * rig_link_wire(rig, "s", "t", links[i])->delay_us,
                        2 * rig_link_wire(rig, "s", "t", links[i])->delay_us + NCM_MS);
    for (unsigned cut = 0; cut < NCM_COUNT(links); cut++) {
        rig_cut_link(rig, "s", "t", links[cut], true);
        rig_run(rig, 5 * NCM_SECOND);
        for (unsigned i = 0; i < NCM_COUNT(links); i++)
            expect_state(rig, links[i], i == cut ? NCM_LINK_DOWN : NCM_LINK_UP);
        rig_cut_link(rig, "s", "t", links[cut], false);
        rig_await_links(rig);
    }
    expect_log(rig, "s: link to t (lte) is down");
    rig_destroy(rig);
}

static void a_name_that_one_end_lacks_is_reported_at_both(void **state)
{
    struct rig *rig = rig_create(1, NULL, "[link s t dsl] [link s t lte]");

    (void)state;
    ncm_sim_config(rig->sim, rig_node(rig, "t"))->n_neighbors = 1;
    rig_start(rig);
    rig_run(rig, NCM_SECOND);
    expect_state(rig, "dsl", NCM_LINK_UP);
    assert_string_equal(rig_link_status(rig, "s", "t", "lte")->fault, "wrong_name");
    expect_log(rig, "s: link to t (lte) is down: it does not know this link; its file needs "
                    "[neighbor s lte]");
    expect_log(rig, "this node has no [neighbor s lte]");
    rig_reload(rig, "t");
    rig_await_links(rig);
    rig_destroy(rig);
}

static void no_two_metrics_are_of_one_series(void **state)
{
    struct rig *rig = rig_settled(1, NULL, "[link s t] [link s t lte] [link s t sat]");
    char *text;
    size_t length;
    FILE *out = open_memstream(&text, &length);

    (void)state;
    ncm_status_write_metrics(out, rig_status(rig, "s"));
    fclose(out);
    assert_non_null(strstr(text, "\nncmix_link_up{neighbor=\"t\"} 1\n"));
    assert_non_null(strstr(text, "\nncmix_link_up{neighbor=\"t\",link=\"lte\"} 1\n"));
    assert_non_null(strstr(text, "_limit{neighbor=\"t\",link=\"sat\",limit=\"none\"} 1\n"));
    for (const char *line = strchr(text, '\n'); line[1]; line = strchr(line + 1, '\n')) {
        char *series = strndup(line, strcspn(line, " ") + 1);

        RIG_EXPECT(rig, line[1] == '#' || !strstr(line + 1, series), "twice: %s", series);
        free(series);
    }
    free(text);
    rig_destroy(rig);
}

/* The rig fails any datagram that comes out of order. */
static void a_flow_of_several_units_bonds_links_of_unequal_delay(void **state)
{
    struct rig *rig =
        rig_settled(1, NULL, BOND "[link s t] [link s t lte] delay=25ms [link s t sat] delay=60ms");

    (void)state;
    rig_await_links(rig);
    rig_await_rest(rig);
    rig_expect_cost(rig, 3);
    rig_send(rig, "a", (struct rig_sender){NCM_MS, 200, 1300, 1});
    rig_run(rig, 5 * NCM_SECOND);
    for (unsigned i = 0; i < NCM_COUNT(links); i++)
        RIG_EXPECT(rig,
                   rig_link_wire(rig, "s", "t", links[i])->bytes > rig_flow(rig, "a")->bytes / 4,
                   "link \"%s\" has not carried its share", links[i]);
    rig_finish(rig, 0);
}

static void a_flow_moves_to_the_dearer_link_and_back(void **state)
{
    struct rig *rig = rig_busy(1, NULL,
                               RIG_BRIEF "[flow a] source=s [terminal t] demands=a"
                                         "[link s t lte] cost=5 [link s t dsl] cost=2");

    (void)state;
    rig_expect_cost(rig, 2);
    rig_cut_link(rig, "s", "t", "dsl", true);
    rig_run(rig, 2 * NCM_SECOND);
    rig_await_rest(rig);
    rig_expect_cost(rig, 5);
    uint64_t since_us = rig_now(rig);

    rig_cut_link(rig, "s", "t", "dsl", false);
    rig_await_links(rig);
    rig_await_rest(rig);
    rig_expect_cost(rig, 2);
    rig_finish(rig, since_us);
}

static void a_reload_replaces_one_link_and_loses_nothing(void **state)
{
    struct rig *rig = rig_busy(1, NULL, THREE_LINKS);

    (void)state;
    rig_edit(rig, BOND "[link s t] [link s t cable] cost=2 [link s t sat]");
    rig_reload_all(rig, 300 * NCM_MS);
    rig_await_links(rig);
    rig_await_rest(rig);
    rig_expect_cost(rig, 4);
    assert_int_equal(rig_link_status(rig, "s", "t", "sat")->link.downs, 0);
    rig_finish(rig, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_link_has_its_own_round_trip_and_state),
        cmocka_unit_test(a_name_that_one_end_lacks_is_reported_at_both),
        cmocka_unit_test(no_two_metrics_are_of_one_series),
        cmocka_unit_test(a_flow_of_several_units_bonds_links_of_unequal_delay),
        cmocka_unit_test(a_flow_moves_to_the_dearer_link_and_back),
        cmocka_unit_test(a_reload_replaces_one_link_and_loses_nothing),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
