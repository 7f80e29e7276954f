/* The measurement, on a one-way ring whose paths are laid by hand. */
#include <stdio.h>
#include <stdlib.h>

#include "search/candidate.h"
#include "support/test.h"

enum {
    BEHIND, /* each site's adjacencies */
    AHEAD,
    MOST_SITES = 40,
    FLOWS = NCM_MAX_MIXED + 1,
};

static struct {
    struct ncm_site sites[MOST_SITES];
    struct ncm_candidate *candidates[MOST_SITES];
    unsigned count;
} ring;

/* Terminal t of the catalogue stands for any site. Each demands every flow. */
static void open_site(struct ncm_site *site, unsigned index)
{
    struct ncm_catalog catalog = {0};

    for (unsigned p = 0; p < FLOWS; p++) {
        struct ncm_offer *offer = NCM_APPEND(catalog.offers, catalog.n_offers);

        *offer = (struct ncm_offer){.source = "far", .units = 1};
        snprintf(offer->flow, sizeof offer->flow, "f%03u", p);
        for (unsigned t = 0; t < FLOWS; t++) {
            struct ncm_demand *demand = NCM_APPEND(catalog.demands, catalog.n_demands);

            snprintf(demand->terminal, sizeof demand->terminal, "t%03u", t);
            memcpy(demand->flow, offer->flow, sizeof demand->flow);
        }
    }
    *site = (struct ncm_site){.rng = {index}};
    *NCM_APPEND(site->adjacent, site->n_adjacent) = (struct ncm_adjacency){.n_in = 1};
    *NCM_APPEND(site->adjacent, site->n_adjacent) = (struct ncm_adjacency){.n_out = 1, .cost = 1};
    ncm_catalog_sort(&catalog);
    ncm_site_open(site, &catalog);
}

static void make_ring(unsigned count)
{
    ring.count = count;
    for (unsigned i = 0; i < count; i++) {
        open_site(&ring.sites[i], i);
        ring.candidates[i] = ncm_candidate_create(&ring.sites[i], 0);
    }
}

static void lay(uint32_t pair, unsigned source, unsigned hops)
{
    for (unsigned i = 0; i <= hops; i++)
        assert_true(ncm_candidate_add(ring.candidates[(source + i) % ring.count], pair,
                                      i ? 0 : NCM_NO_EDGE, i < hops ? 0 : NCM_NO_EDGE));
}

static bool pass_notes(unsigned from, unsigned adj)
{
    struct ncm_bytes *outbox = &ring.sites[from].adjacent[adj].outbox;
    unsigned to = (from + (adj == AHEAD ? 1 : ring.count - 1)) % ring.count;
    const uint32_t *words = (const void *)outbox->at;
    size_t count = outbox->length / sizeof *words;

    for (size_t at = 0; at < count; at += ncm_note_span(words[at])) {
        struct ncm_note note = ncm_note_at(words + at);

        ncm_candidate_note(ring.candidates[to], adj == AHEAD ? BEHIND : AHEAD, &note);
    }
    outbox->length = 0;
    return count;
}

/* Runs until the ring is silent, and takes it apart. Returns the highest value of one list. */
static uint32_t measure(enum ncm_item_kind kind)
{
    struct ncm_report sum = {0};
    uint32_t last;

    for (unsigned hop = 0, busy = 1; busy; hop++) {
        assert_in_range(hop, 0, 8 * ring.count);
        busy = 0;
        for (unsigned i = 0; i < ring.count; i++)
            ncm_candidate_drain(ring.candidates[i]);
        for (unsigned i = 0; i < 2 * ring.count; i++)
            busy += pass_notes(i / 2, i % 2);
    }
    for (unsigned i = 0; i < ring.count; i++) {
        ncm_report_merge(&sum, &ring.sites[i].report);
        ncm_candidate_destroy(ring.candidates[i]);
        ncm_site_free(&ring.sites[i]);
    }
    ncm_report_close(&sum);
    last = ncm_items_last(&sum.items, kind, 0, NCM_NO_PAIR);
    ncm_set_free(&sum.items);
    return last;
}

/* Each path takes one turn. All of them close the cycle, and all but one do not. */
static void a_cycle_of_beta_is_found_and_a_chain_is_not(void **state)
{
    (void)state;
    for (unsigned count = 3; count <= MOST_SITES; count += 1 + count / 2) {
        for (unsigned paths = count - 1; paths <= count; paths++) {
            make_ring(count);
            for (unsigned i = 0; i < paths; i++)
                lay(ncm_pair(i, 0), i, 2);
            assert_int_equal(measure(NCM_ITEM_LOST) != NCM_NO_PAIR, paths == count);
        }
    }
}

static void x_runs_on_past_the_end_of_a_flows_own_path(void **state)
{
    (void)state;
    make_ring(8);
    for (unsigned i = 0; i < 5; i++)
        lay(ncm_pair(i, i), i, 2);
    assert_int_equal(measure(NCM_ITEM_WIDTH), 5);
}

static void an_edge_may_not_serve_a_terminal_twice(void **state)
{
    (void)state;
    for (unsigned terminal = 0; terminal < 2; terminal++) {
        make_ring(3);
        lay(ncm_pair(0, 0), 0, 1);
        lay(ncm_pair(terminal, 1), 0, 1);
        assert_int_equal(measure(NCM_ITEM_BLAMED), terminal ? NCM_NO_PAIR : ncm_pair(0, 1));
    }
}

static void an_edge_may_mix_only_so_many_flows(void **state)
{
    (void)state;
    for (unsigned flows = NCM_MAX_MIXED; flows <= FLOWS; flows++) {
        make_ring(3);
        for (unsigned i = 0; i < flows; i++)
            lay(ncm_pair(i, i), 0, 1);
        assert_int_equal(measure(NCM_ITEM_BLAMED) != NCM_NO_PAIR, flows > NCM_MAX_MIXED);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_cycle_of_beta_is_found_and_a_chain_is_not),
        cmocka_unit_test(x_runs_on_past_the_end_of_a_flows_own_path),
        cmocka_unit_test(an_edge_may_not_serve_a_terminal_twice),
        cmocka_unit_test(an_edge_may_mix_only_so_many_flows),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
