/*
 * One node's part in drawing a code. The node is t. It demands flows a and b with protection, and
 * has three links in, from neighbours whose notes the test writes.
 */
#include <stdlib.h>

#include "control/draft.h"
#include "control/strand.h"
#include "gf/gf.h"
#include "support/test.h"

enum {
    A,
    B,
    LINKS = 3,
};

static struct ncm_site site;

static void open_site(uint64_t seed)
{
    struct ncm_catalog catalog = {0};

    site = (struct ncm_site){.name = "t", .settings = ncm_settings_default(), .rng = {seed}};
    for (unsigned link = 0; link < LINKS; link++)
        *NCM_APPEND(site.adjacent, site.n_adjacent) = (struct ncm_adjacency){
            .id.neighbor = {'r', (char)('1' + link)}, .link = link, .n_in = 1, .n_out = 1};
    for (unsigned flow = A; flow <= B; flow++) {
        *NCM_APPEND(catalog.offers, catalog.n_offers) = (struct ncm_offer){
            .flow = {(char)('a' + flow)}, .source = {'s', (char)('a' + flow)}, .units = 1};
        *NCM_APPEND(catalog.demands, catalog.n_demands) =
            (struct ncm_demand){.terminal = "t", .flow = {(char)('a' + flow)}, .protect = true};
    }
    ncm_site_open(&site, &catalog);
    ncm_order_reset(&site.order, NCM_STEP_PREPARE);
}

static struct ncm_risk relay(uint64_t tag)
{
    return (struct ncm_risk){tag, NCM_MAX_FLOWS};
}

/* A flow that has passed one risk. */
static struct ncm_strand past(unsigned flow, struct ncm_risk risk)
{
    struct ncm_strand strand = ncm_strand_of(flow);

    ncm_strand_add_risk(&strand, risk);
    return strand;
}

/* Frees its terms. */
static struct ncm_strand sum(struct ncm_strand one, uint8_t alpha, struct ncm_strand other)
{
    struct ncm_strand result = {0};

    ncm_strand_sum(&result, (struct ncm_strand[]){one, other}, (uint8_t[]){1, alpha}, 2);
    ncm_strand_free(&one);
    ncm_strand_free(&other);
    return result;
}

/* Has a strand come in on a link, as notes, and frees it. */
static void arrive(struct ncm_draft *draft, unsigned link, struct ncm_strand strand)
{
    struct ncm_bytes *outbox = &site.adjacent[link].outbox;

    ncm_strand_post(&strand, &site, link);
    for (size_t at = 0; at < outbox->length / 4;) {
        const uint32_t *words = (const uint32_t *)(const void *)outbox->at + at;
        struct ncm_note note = ncm_note_at(words);

        ncm_draft_note(draft, link, &note);
        at += ncm_note_span(*words);
    }
    outbox->length = 0;
    ncm_strand_free(&strand);
}

/* How many pairs t confirms, with the working paths on two links and the spares on the third. */
static unsigned confirmed(struct ncm_strand a, struct ncm_strand b, struct ncm_strand spares)
{
    struct ncm_routes routes = {0};
    struct ncm_draft *draft;
    unsigned count;

    open_site(1);
    for (unsigned flow = A; flow <= B; flow++) {
        ncm_routes_add(&routes, ncm_pair(0, flow), flow, NCM_NO_EDGE);
        ncm_routes_add(&routes, ncm_pair_twin(ncm_pair(0, flow)), 2, NCM_NO_EDGE);
    }
    draft = ncm_draft_create(&site, &routes, false);
    arrive(draft, 0, a);
    arrive(draft, 1, b);
    assert_null(ncm_draft_finish(draft));
    arrive(draft, 2, spares);
    assert_non_null(ncm_draft_finish(draft));
    count = site.report.items.n;
    ncm_draft_destroy(draft);
    ncm_routes_free(&routes);
    ncm_site_free(&site);
    return count;
}

static struct ncm_strand spare_past(struct ncm_risk risk)
{
    return sum(past(A, risk), 7, past(B, risk));
}

static void spares_are_confirmed_only_if_no_risk_takes_two_equations(void **state)
{
    (void)state;
    assert_int_equal(confirmed(past(A, relay(1)), past(B, relay(2)), spare_past(relay(3))), 4);
    assert_int_equal(confirmed(past(A, relay(1)), past(B, relay(1)), spare_past(relay(3))), 2);
    assert_int_equal(confirmed(past(A, relay(1)), past(B, relay(2)), spare_past(relay(2))), 2);
}

/* All is well until risk 1 leaves a + alpha b beside a + 7b. */
static void an_unlucky_coefficient_is_found_before_the_failure(void **state)
{
    (void)state;
    for (uint8_t alpha = 6; alpha <= 8; alpha++)
        assert_int_equal(confirmed(past(A, relay(1)),
                                   sum(past(A, relay(2)), alpha, past(B, relay(2))),
                                   spare_past(relay(3))),
                         alpha == 7 ? 2 : 4);
}

static void a_flow_is_not_missed_when_its_own_source_fails(void **state)
{
    (void)state;
    for (unsigned sourced = A; sourced <= B; sourced++) {
        struct ncm_risk source = {1, sourced};

        assert_int_equal(confirmed(past(A, source), past(B, relay(2)),
                                   sum(past(A, source), 7, past(B, relay(3)))),
                         sourced == A ? 4 : 2);
    }
}

/* Two ways of a merge here. One draw in 255 would cancel it, and another would once 1 has failed.
 */
static void a_relay_draws_again_rather_than_cancel_a_protected_flow(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 2000; seed++) {
        struct ncm_routes routes = {0};
        struct ncm_draft *draft;
        const struct ncm_code_term *terms;

        open_site(seed);
        ncm_routes_add(&routes, ncm_pair(1, A), 0, 2);
        ncm_routes_add(&routes, ncm_pair(2, A), 1, 2);
        draft = ncm_draft_create(&site, &routes, false);
        arrive(draft, 0, sum(past(A, relay(1)), 2, past(A, relay(2))));
        arrive(draft, 1, past(A, relay(3)));
        terms = ncm_draft_finish(draft)->outputs[0].terms;
        for (uint8_t left = 1; left <= 3; left++)
            assert_int_not_equal(ncm_gf_mul(terms[0].alpha, left), terms[1].alpha);
        ncm_draft_destroy(draft);
        ncm_routes_free(&routes);
        ncm_site_free(&site);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(spares_are_confirmed_only_if_no_risk_takes_two_equations),
        cmocka_unit_test(an_unlucky_coefficient_is_found_before_the_failure),
        cmocka_unit_test(a_flow_is_not_missed_when_its_own_source_fails),
        cmocka_unit_test(a_relay_draws_again_rather_than_cancel_a_protected_flow),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
