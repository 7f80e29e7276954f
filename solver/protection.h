/*
 * The rows that protect a terminal, in either programme. The programme gives each demand a working
 * path, and each protected one a spare, as columns of 0 or 1, and keeps spares off the lanes of
 * working paths (rule 6). This adds rules 5 and 7, and cuts.
 *
 * The rules alone relax badly: with half of each path going either way round a ring, no two
 * working paths seem to meet, so all spares share a lane. The cuts say what the rules are for. With
 * any one risk out, the terminal's lanes must still carry those demands. There are too many cuts to
 * list, so each is added when a relaxation breaks it.
 */
#pragma once

#include "programme.h"

/* A column that says whether a path crosses an arc. */
struct ncm_crossing {
    unsigned column, arc;
    unsigned flow;
    unsigned lane; /* 0 for a working path; for a spare, a column that is 1 if any is on its lane */
};

/* The paths to one protected terminal. */
struct ncm_protection {
    struct ncm_crossing *crossings; /* the programme appends these */
    unsigned n_crossings;
    unsigned *lanes; /* columns, by arc: how many lanes the protected paths take */
};

/* Stops early if the programme grows too large. */
void ncm_protection_add_rules(struct ncm_protection *protection, struct ncm_programme *programme,
                              const struct ncm_problem *problem, unsigned terminal);

/* These two take an array, by terminal. Returns whether `values` broke any cut. */
bool ncm_protection_add_cuts(const struct ncm_protection *protections,
                             struct ncm_programme *programme, const struct ncm_problem *problem,
                             const double *values);
void ncm_protection_free(struct ncm_protection *protections, const struct ncm_problem *problem);
