/*
 * The linear relaxation goes first, and most often has an integer optimum. Otherwise CBC searches
 * the columns that the relaxation used, for a good solution, and then all that could improve on it.
 * Before that, the user may cut the relaxation's solutions off with further rows.
 *
 * CBC's C interface tells nothing until it returns. So it runs in rounds of ever more nodes, and
 * each round's solution and bound reach the findings.
 */
#include "programme.h"

#include <Cbc_C_Interface.h>
#include <Clp_C_Interface.h>
#include <float.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "io/clock.h"

#define TOLERANCE 1e-6
#define FIRST_PIVOTS 4000
#define MAX_CUT_ROUNDS 50
#define BASIC 1 /* the library's status of a row that does not bind */
#define FIRST_NODES 100
#define NODES_GROWTH 10
#define MIN_ROUND_US (100 * NCM_MS)

void ncm_programme_free(struct ncm_programme *programme)
{
    free(programme->columns);
    free(programme->rows);
    free(programme->cells);
}

unsigned ncm_programme_integer(struct ncm_programme *programme, double weight, double upper)
{
    *NCM_APPEND(programme->columns, programme->n_columns) =
        (struct ncm_column){weight, upper, true};
    return programme->n_columns;
}

unsigned ncm_programme_real(struct ncm_programme *programme, double upper)
{
    NCM_APPEND(programme->columns, programme->n_columns)->upper = upper;
    return programme->n_columns;
}

unsigned ncm_programme_row(struct ncm_programme *programme, double lower, double upper)
{
    *NCM_APPEND(programme->rows, programme->n_rows) = (struct ncm_row){lower, upper};
    return programme->n_rows;
}

void ncm_programme_set(struct ncm_programme *programme, unsigned row, unsigned column, double value)
{
    if (row && column)
        *NCM_APPEND(programme->cells, programme->n_cells) = (struct ncm_cell){row, column, value};
}

unsigned ncm_programme_supply(struct ncm_programme *programme, const struct ncm_problem *problem,
                              unsigned terminal, unsigned flow, unsigned column)
{
    unsigned first = programme->n_rows + 1;

    for (unsigned v = 0; v < problem->network->n_nodes; v++)
        ncm_programme_row(programme, 0, 0);
    ncm_programme_set(programme, first + problem->source[flow], column, -1);
    ncm_programme_set(programme, first + problem->network->terminals[terminal].node, column, 1);
    return first;
}

/* The programme as the library takes it. Row 0 and column 0 are there too, and empty. */
struct run {
    const struct ncm_programme *programme;
    const struct ncm_programme_user *user;
    int n_columns, n_rows;
    int *starts, *cell_rows;
    double *cell_values, *row_lower, *row_upper;
    double *lower, *upper, *weights; /* by column; set anew for each call of the library */
    double *relaxed, *reduced;       /* the relaxation's values and reduced weights */
    double relaxed_bound;
    unsigned char *basis; /* of the last relaxation, by column and then row; may be NULL */
    double best;          /* the weight to beat */
    bool stopped;
};

static double *doubles(int count)
{
    return ncm_alloc((size_t)count, sizeof(double));
}

static void lay_out(struct run *run)
{
    const struct ncm_programme *programme = run->programme;

    run->n_columns = (int)programme->n_columns + 1;
    run->n_rows = (int)programme->n_rows + 1;
    run->starts = ncm_alloc(programme->n_columns + 2, sizeof *run->starts);
    run->cell_rows = ncm_alloc(programme->n_cells, sizeof *run->cell_rows);
    run->cell_values = doubles((int)programme->n_cells);
    for (unsigned i = 0; i < programme->n_cells; i++)
        run->starts[programme->cells[i].column]++;
    for (int c = 0; c < run->n_columns; c++)
        run->starts[c + 1] += run->starts[c];
    for (unsigned i = programme->n_cells; i-- > 0;) {
        int at = --run->starts[programme->cells[i].column];

        run->cell_rows[at] = (int)programme->cells[i].row;
        run->cell_values[at] = programme->cells[i].value;
    }
    run->row_lower = doubles(run->n_rows);
    run->row_upper = doubles(run->n_rows);
    for (int r = 1; r < run->n_rows; r++) {
        run->row_lower[r] = fmax(programme->rows[r - 1].lower, -DBL_MAX);
        run->row_upper[r] = fmin(programme->rows[r - 1].upper, DBL_MAX);
    }
    run->lower = doubles(run->n_columns);
    run->upper = doubles(run->n_columns);
    run->weights = doubles(run->n_columns);
    run->relaxed = doubles(run->n_columns);
    run->reduced = doubles(run->n_columns);
}

static void release(struct run *run)
{
    void *arrays[] = {run->starts, run->cell_rows, run->cell_values, run->row_lower, run->row_upper,
                      run->lower,  run->upper,     run->weights,     run->relaxed,   run->reduced};

    for (size_t i = 0; i < NCM_COUNT(arrays); i++)
        free(arrays[i]);
}

/* The least whole weight that a bound from the library allows, given its rounding errors. */
static double whole_bound(double bound)
{
    return ceil(bound - 1e-3 - 1e-9 * fabs(bound));
}

static void note_bound(struct run *run, double bound)
{
    if (run->user->relaxes)
        ncm_findings_bound(run->user->findings, fmin(bound, run->best));
    if (bound >= run->best || ncm_findings_proven(run->user->findings))
        run->stopped = true;
}

/* Frees the columns, except those whose use could not beat the best, or that are not `wanted`. */
static void open_columns(struct run *run, const double *wanted)
{
    for (int c = 1; c < run->n_columns; c++) {
        const struct ncm_column *column = &run->programme->columns[c - 1];
        double least = fmax(column->weight, whole_bound(run->relaxed_bound + run->reduced[c]));
        bool closed = column->integer && (least >= run->best || (wanted && wanted[c] < TOLERANCE));

        run->lower[c] = 0;
        run->upper[c] = closed ? 0 : column->upper;
        run->weights[c] = closed ? 0 : column->weight;
    }
}

static Clp_Simplex *load_simplex(const struct run *run)
{
    Clp_Simplex *model = Clp_newModel();

    Clp_setLogLevel(model, 0);
    Clp_loadProblem(model, run->n_columns, run->n_rows, run->starts, run->cell_rows,
                    run->cell_values, run->lower, run->upper, run->weights, run->row_lower,
                    run->row_upper);
    return model;
}

/* Rounds the integer columns, and gives the user the solution that they make, if they make one. */
static void offer_rounded(struct run *run, const double *values)
{
    Clp_Simplex *model;
    double weight = 0;

    for (int c = 1; c < run->n_columns; c++) {
        const struct ncm_column *column = &run->programme->columns[c - 1];

        run->lower[c] = column->integer ? round(values[c]) : 0;
        run->upper[c] = column->integer ? round(values[c]) : column->upper;
        run->weights[c] = !column->integer;
        weight += column->weight * run->lower[c];
    }
    if (weight >= run->best)
        return;
    model = load_simplex(run);
    Clp_initialDualSolve(model);
    if (Clp_isProvenOptimal(model)) {
        run->stopped |= !run->user->take(run->user->context, Clp_getColSolution(model));
        run->best = fmin(weight, run->user->findings->best);
        note_bound(run, whole_bound(run->relaxed_bound));
    }
    Clp_deleteModel(model);
}

/* Any prices of the rows give a bound, since every column is bounded. None need be trusted. */
static void price(struct run *run, const double *prices)
{
    double *price = doubles(run->n_rows);

    run->relaxed_bound = 0;
    for (int r = 1; r < run->n_rows; r++) {
        double side = prices[r] > 0 ? run->row_lower[r] : run->row_upper[r];

        price[r] = fabs(side) < DBL_MAX ? prices[r] : 0;
        run->relaxed_bound += price[r] * side;
    }
    for (int c = 1; c < run->n_columns; c++) {
        run->reduced[c] = run->weights[c];
        for (int i = run->starts[c]; i < run->starts[c + 1]; i++)
            run->reduced[c] -= price[run->cell_rows[i]] * run->cell_values[i];
        run->relaxed_bound += fmin(run->reduced[c], 0) * run->upper[c];
    }
    free(price);
    note_bound(run, whole_bound(run->relaxed_bound));
}

/* The dual simplex method, in stretches, so that the bound rises while it works. */
static void relax(struct run *run)
{
    Clp_Simplex *model;
    double pivots = FIRST_PIVOTS;

    open_columns(run, NULL);
    model = load_simplex(run);
    Clp_scaling(model, 0);
    if (run->basis)
        Clp_copyinStatus(model, run->basis);
    do {
        Clp_setMaximumIterations(model, (int)fmin(pivots, INT_MAX));
        Clp_setPerturbation(model, 50); /* always: the programmes are very degenerate */
        Clp_dual(model, 0);
        price(run, Clp_getRowPrice(model));
        pivots *= 1.5;
    } while (!run->stopped && Clp_hitMaximumIterations(model));
    if (Clp_isProvenPrimalInfeasible(model))
        note_bound(run, INFINITY);
    memcpy(run->relaxed, Clp_getColSolution(model), (size_t)run->n_columns * sizeof(double));
    if (!run->basis)
        run->basis = ncm_alloc((size_t)run->n_columns + (size_t)run->n_rows, 1);
    memcpy(run->basis, Clp_statusArray(model), (size_t)run->n_columns + (size_t)run->n_rows);
    Clp_deleteModel(model);
}

/* Relaxes again whenever the user adds rows, each time from where the last relaxation ended. */
static void tighten(struct run *run)
{
    for (unsigned round = 0; round < MAX_CUT_ROUNDS && !run->stopped &&
                             run->user->cut(run->user->context, run->relaxed);
         round++) {
        size_t before = (size_t)run->n_columns + (size_t)run->n_rows, after;
        unsigned char *basis = run->basis;

        release(run);
        lay_out(run);
        after = (size_t)run->n_columns + (size_t)run->n_rows;
        run->basis = memset(ncm_alloc(after, 1), BASIC, after);
        memcpy(run->basis, basis, before);
        free(basis);
        relax(run);
    }
}

static void set_number(Cbc_Model *model, const char *name, double value)
{
    char text[32];

    snprintf(text, sizeof text, "%.17g", value);
    Cbc_setParameter(model, name, text);
}

/* Runs CBC on the open columns, and returns its bound on them; -1 if it gave up. */
static double branch(struct run *run, double nodes)
{
    uint64_t now_us = clock_now_us(), end_us = run->user->findings->deadline_us;
    Cbc_Model *model = Cbc_newModel();
    double bound = -1;

    Cbc_loadProblem(model, run->n_columns, run->n_rows, run->starts, run->cell_rows,
                    run->cell_values, run->lower, run->upper, run->weights, run->row_lower,
                    run->row_upper);
    for (int c = 1; c < run->n_columns; c++)
        if (run->programme->columns[c - 1].integer)
            Cbc_setInteger(model, c);
    Cbc_setLogLevel(model, 0);
    Cbc_setParameter(model, "slogLevel", "0");
    set_number(model, "maxNodes", fmin(nodes, INT_MAX));
    if (isfinite(run->best))
        set_number(model, "cutoff", run->best - 0.5);
    if (end_us != NCM_NEVER) {
        /* It overruns its limit, and what it has found by the deadline is lost with the process. */
        uint64_t limit_us =
            now_us + MIN_ROUND_US < end_us ? (end_us - now_us) / 5 * 4 : MIN_ROUND_US;

        end_us = now_us + limit_us;
        Cbc_setParameter(model, "timeMode", "elapsed");
        set_number(model, "seconds", ncm_seconds(limit_us));
    }
    Cbc_solve(model);
    /* Out of time, it may take a programme that it has not finished for an infeasible one. */
    if (clock_now_us() >= end_us || Cbc_isSecondsLimitReached(model))
        bound = 0;
    else if (Cbc_isNodeLimitReached(model))
        bound = whole_bound(Cbc_getBestPossibleObjValue(model));
    else if (Cbc_isProvenOptimal(model))
        bound = round(Cbc_getObjValue(model));
    else if (Cbc_isProvenInfeasible(model))
        bound = INFINITY;
    if (Cbc_bestSolution(model))
        offer_rounded(run, Cbc_bestSolution(model));
    Cbc_deleteModel(model);
    return bound;
}

void ncm_programme_solve(const struct ncm_programme *programme,
                         const struct ncm_programme_user *user)
{
    struct run run = {.programme = programme, .user = user, .best = user->findings->best};
    double nodes = FIRST_NODES;

    lay_out(&run);
    relax(&run);
    tighten(&run);
    if (!run.stopped)
        offer_rounded(&run, run.relaxed);
    if (!run.stopped) {
        open_columns(&run, run.relaxed);
        branch(&run, nodes);
    }
    while (!run.stopped) {
        double bound;

        open_columns(&run, NULL);
        bound = branch(&run, nodes);
        note_bound(&run, bound);
        run.stopped |= bound < 0 || nodes >= INT_MAX || user->brief || !user->relaxes;
        nodes *= NODES_GROWTH;
    }
    release(&run);
    free(run.basis);
}
