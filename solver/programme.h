/* A mixed integer programme, and its solution by CBC. No other file knows the library. */
#pragma once

#include "findings.h"

struct ncm_column {
    double weight; /* in the objective */
    double upper;  /* the lower limit is 0 */
    bool integer;
};

struct ncm_row {
    double lower, upper;
};

struct ncm_cell {
    unsigned row, column;
    double value;
};

/* A zeroed struct is an empty programme. Only integer columns may have a weight. */
struct ncm_programme {
    struct ncm_column *columns;
    struct ncm_row *rows;
    struct ncm_cell *cells;
    unsigned n_columns, n_rows, n_cells;
};

void ncm_programme_free(struct ncm_programme *programme);

/* A larger programme would need gigabytes, and would not be solved anyway. */
#define NCM_MAX_CELLS 5000000

static inline bool ncm_programme_fits(const struct ncm_programme *programme)
{
    return programme->n_cells < NCM_MAX_CELLS && programme->n_rows < NCM_MAX_CELLS;
}

/* Columns and rows are numbered from 1, so that 0 can stand for one that does not exist. */
unsigned ncm_programme_integer(struct ncm_programme *programme, double weight, double upper);
unsigned ncm_programme_real(struct ncm_programme *programme, double upper);
unsigned ncm_programme_row(struct ncm_programme *programme, double lower, double upper);

/* Sets a cell, at most once. Does nothing if the row or the column is 0. */
void ncm_programme_set(struct ncm_programme *programme, unsigned row, unsigned column,
                       double value);

/*
 * Adds a row for each node, in order, and returns the first. They hold (8) for `column` units of a
 * flow to a terminal, once each arc's column has 1 at its tail and -1 at its head.
 */
unsigned ncm_programme_supply(struct ncm_programme *programme, const struct ncm_problem *problem,
                              unsigned terminal, unsigned flow, unsigned column);

struct ncm_programme_user {
    struct ncm_findings *findings;
    bool relaxes; /* every plan is a solution, so the programme's bounds are the findings' */
    bool brief;   /* give up after a short search, as is done if it does not relax */
    /*
     * Hears of each better solution, by column. Its real columns are a vertex with the least sum
     * that its integer ones allow. Returns whether to go on.
     */
    bool (*take)(void *context, const double *values);
    /* Hears of each solution of the relaxation. Returns whether it added rows that rule that out.
     */
    bool (*cut)(void *context, const double *values);
    void *context;
};

/* Minimises, among solutions that weigh less than the findings' best. */
void ncm_programme_solve(const struct ncm_programme *programme,
                         const struct ncm_programme_user *user);
