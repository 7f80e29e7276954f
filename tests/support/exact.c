#include "support/exact.h"

#include <math.h>
#include <stdlib.h>

#include "support/test.h"

/* CBC leaks some of its cuts. In ncmix they go with the solver's process. */
/* NOLINTBEGIN(bugprone-reserved-identifier) */
const char *__lsan_default_suppressions(void);

const char *__lsan_default_suppressions(void)
{
    return "leak:libOsi.so\nleak:libCoinUtils.so\nleak:libCgl.so\nleak:libCbc.so\n";
}
/* NOLINTEND(bugprone-reserved-identifier) */

void exact_by_paths(struct ncm_findings *findings)
{
    ncm_prove(findings, NCM_METHOD_PATHS);
}

void exact_by_programmes(struct ncm_findings *findings)
{
    ncm_prove(findings, NCM_METHOD_INTEGER);
}

void exact_by_turns(struct ncm_findings *findings)
{
    assert_true(ncm_solve_turns(findings));
}

/* A wrong bound would stop the search at a dearer plan. */
void exact_by_one_layer_then_paths(struct ncm_findings *findings)
{
    ncm_solve_one_layer(findings);
    exact_by_paths(findings);
}

void exact_auto(struct ncm_findings *findings)
{
    ncm_prove(findings, NCM_METHOD_AUTO);
}

double exact_optimum(const struct random_network *made, enum ncm_scheme scheme,
                     exact_method *method, struct ncm_plan *plan)
{
    const char *name = ncm_scheme_name(scheme);
    struct ncm_plan found = {0};
    struct ncm_problem problem;
    struct ncm_findings findings;
    struct ncm_error error = {""};
    double cost = INFINITY;

    ncm_problem_init(&problem, &made->network);
    ncm_findings_init(&findings, &problem, scheme);
    method(&findings);
    random_network_expect(made, findings.bound == findings.best,
                          "%s: the bound %g is not the best, %g", name, findings.bound,
                          findings.best);
    if (isfinite(findings.best)) {
        random_network_expect(made,
                              ncm_choice_plan(&found, &problem, scheme, &findings.choice, &error),
                              "%s: %s", name, error.text);
        cost = ncm_plan_cost(&found);
    }
    if (plan)
        *plan = found;
    else
        ncm_plan_free(&found);
    free(findings.choice.hops);
    ncm_problem_free(&problem);
    return cost;
}

bool exact_at_most(double cost, double other)
{
    return cost <= other * (1 + 1e-13);
}

void exact_expect_cost(const struct random_network *made, enum ncm_scheme scheme,
                       exact_method *method, double expected)
{
    double cost = exact_optimum(made, scheme, method, NULL);

    random_network_expect(made, exact_at_most(cost, expected) && exact_at_most(expected, cost),
                          "%s: %.15g, not %.15g", ncm_scheme_name(scheme), cost, expected);
}
