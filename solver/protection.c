#include "protection.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "risks.h"

struct rules {
    struct ncm_programme *programme;
    const struct ncm_problem *problem;
    struct ncm_crossing *crossings;
    unsigned n_crossings;
    bool *matters;      /* by risk */
    unsigned *rows;     /* by risk */
    unsigned *together; /* columns, by two flows: their working paths share a risk */
};

/*
 * Two paths on one link most often enter the same node too, so the link needs no rows of its own.
 * The exceptions are links at the terminal, and links between two sources.
 */
static void list_risks(struct rules *rules, unsigned terminal)
{
    const struct ncm_problem *problem = rules->problem;
    unsigned sink = problem->network->terminals[terminal].node;
    bool *is_source = ncm_alloc(problem->network->n_nodes, sizeof *is_source);

    NCM_EACH_FLOW (p, problem->demands[terminal])
        is_source[problem->source[p]] = true;
    for (const struct ncm_arc *arc = problem->arcs; arc < problem->arcs + problem->n_arcs; arc++) {
        rules->matters[arc->to] = arc->to != sink;
        rules->matters[arc->risk] |=
            arc->to == sink || (is_source[arc->from] && is_source[arc->to]);
    }
    free(is_source);
}

static void start_rows(struct rules *rules)
{
    memset(rules->rows, 0, rules->problem->n_risks * sizeof *rules->rows);
}

/* Counts a crossing in the rows of its risks, each of which allows one, and `excess` more. */
static void expose(struct rules *rules, const struct ncm_crossing *crossing, unsigned excess)
{
    const struct ncm_arc *arc = &rules->problem->arcs[crossing->arc];
    unsigned risks[] = {arc->risk, arc->to};

    for (size_t i = 0; i < NCM_COUNT(risks); i++) {
        unsigned *row = &rules->rows[risks[i]];

        if (rules->matters[risks[i]] && !*row) {
            *row = ncm_programme_row(rules->programme, -INFINITY, 1);
            ncm_programme_set(rules->programme, *row, excess, -1);
        }
        ncm_programme_set(rules->programme, *row, crossing->column, 1);
    }
}

/* Rule 5. It keeps each path from passing a node twice, too. */
static void keep_twins_apart(struct rules *rules, unsigned flow)
{
    start_rows(rules);
    for (unsigned i = 0; i < rules->n_crossings; i++)
        if (rules->crossings[i].flow == flow)
            expose(rules, &rules->crossings[i], 0);
}

static unsigned together(struct rules *rules, unsigned p, unsigned q)
{
    unsigned *column = &rules->together[p * rules->problem->network->n_units + q];

    if (*column)
        return *column;
    *column = ncm_programme_integer(rules->programme, 0, 1);
    start_rows(rules);
    for (unsigned i = 0; i < rules->n_crossings && !rules->crossings[i].lane; i++)
        if (rules->crossings[i].flow == p || rules->crossings[i].flow == q)
            expose(rules, &rules->crossings[i], *column);
    return *column;
}

/* Rule 7, for a spare and those from `first` on that may take the same lane. */
static void share_lane(struct rules *rules, const struct ncm_crossing *first,
                       const struct ncm_crossing *spare)
{
    struct ncm_programme *programme = rules->programme;
    unsigned row = ncm_programme_row(programme, -INFINITY, 0);

    ncm_programme_set(programme, row, spare->column, 1);
    ncm_programme_set(programme, row, spare->lane, -1);
    for (const struct ncm_crossing *other = first; other < spare && ncm_programme_fits(programme);
         other++) {
        unsigned rivals = together(rules, other->flow, spare->flow);

        row = ncm_programme_row(programme, -INFINITY, 1);
        ncm_programme_set(programme, row, spare->column, 1);
        ncm_programme_set(programme, row, other->column, 1);
        ncm_programme_set(programme, row, rivals, 1);
        ncm_programme_set(programme, row, spare->lane, -1);
    }
}

/* Gives each arc a column for the sum of its protected working paths and its lanes with spares. */
static void count_lanes(struct rules *rules, ncm_flowset spared, unsigned *lanes)
{
    struct ncm_programme *programme = rules->programme;
    unsigned *rows = ncm_alloc(rules->problem->n_arcs, sizeof *rows);

    for (unsigned i = 0; i < rules->n_crossings; i++) {
        const struct ncm_crossing *crossing = &rules->crossings[i];
        unsigned a = crossing->arc;

        if (!ncm_flows_has(spared, crossing->flow))
            continue;
        if (!rows[a]) {
            rows[a] = ncm_programme_row(programme, 0, 0);
            lanes[a] = ncm_programme_real(programme, rules->problem->arcs[a].lanes);
            ncm_programme_set(programme, rows[a], lanes[a], -1);
        }
        if (!crossing->lane)
            ncm_programme_set(programme, rows[a], crossing->column, 1);
        else if (i == 0 || crossing->lane != crossing[-1].lane)
            ncm_programme_set(programme, rows[a], crossing->lane, 1);
    }
    free(rows);
}

/* Working paths first, and then spares by their lanes and flows. */
static int compare_crossings(const void *first, const void *second)
{
    const struct ncm_crossing *a = first, *b = second;

    if (a->lane != b->lane)
        return NCM_COMPARE(a->lane, b->lane);
    return a->flow != b->flow ? NCM_COMPARE(a->flow, b->flow) : NCM_COMPARE(a->column, b->column);
}

void ncm_protection_add_rules(struct ncm_protection *protection, struct ncm_programme *programme,
                              const struct ncm_problem *problem, unsigned terminal)
{
    size_t n_units = problem->network->n_units;
    struct rules rules = {.programme = programme,
                          .problem = problem,
                          .crossings = protection->crossings,
                          .n_crossings = protection->n_crossings,
                          .matters = ncm_alloc(problem->n_risks, sizeof *rules.matters),
                          .rows = ncm_alloc(problem->n_risks, sizeof *rules.rows),
                          .together = ncm_alloc(n_units * n_units, sizeof *rules.together)};

    if (rules.n_crossings)
        qsort(rules.crossings, rules.n_crossings, sizeof *rules.crossings, compare_crossings);
    list_risks(&rules, terminal);
    NCM_EACH_FLOW (p, problem->demands[terminal])
        if (ncm_programme_fits(programme))
            keep_twins_apart(&rules, p);
    for (unsigned i = 0, first = 0; i < rules.n_crossings && ncm_programme_fits(programme); i++) {
        if (rules.crossings[i].lane != rules.crossings[first].lane)
            first = i;
        if (rules.crossings[i].lane)
            share_lane(&rules, &rules.crossings[first], &rules.crossings[i]);
    }
    protection->lanes = ncm_alloc(problem->n_arcs, sizeof *protection->lanes);
    count_lanes(&rules, problem->spared[terminal], protection->lanes);
    free(rules.matters);
    free(rules.rows);
    free(rules.together);
}

struct cutter {
    struct ncm_programme *programme;
    const unsigned *lanes; /* columns, by arc */
    unsigned n_arcs;
};

static bool add_cut(void *context, const struct ncm_weak_cut *cut)
{
    const struct cutter *cutter = context;
    unsigned row = ncm_programme_row(cutter->programme, ncm_flows_count(cut->flows), INFINITY);

    for (unsigned a = 0; a < cutter->n_arcs; a++)
        if (cut->across[a])
            ncm_programme_set(cutter->programme, row, cutter->lanes[a], 1);
    return ncm_programme_fits(cutter->programme);
}

bool ncm_protection_add_cuts(const struct ncm_protection *protections,
                             struct ncm_programme *programme, const struct ncm_problem *problem,
                             const double *values)
{
    double *lanes = ncm_alloc(problem->n_arcs, sizeof *lanes);
    unsigned rows_before = programme->n_rows;

    for (unsigned t = 0; t < problem->network->n_terminals && ncm_programme_fits(programme); t++) {
        struct cutter cutter = {programme, protections[t].lanes, problem->n_arcs};

        if (!cutter.lanes)
            continue;
        for (unsigned a = 0; a < problem->n_arcs; a++)
            lanes[a] = values[cutter.lanes[a]];
        ncm_find_weak_cuts(problem, t, lanes, add_cut, &cutter);
    }
    free(lanes);
    return programme->n_rows > rows_before;
}

void ncm_protection_free(struct ncm_protection *protections, const struct ncm_problem *problem)
{
    for (unsigned t = 0; t < problem->network->n_terminals; t++) {
        free(protections[t].crossings);
        free(protections[t].lanes);
    }
    free(protections);
}
