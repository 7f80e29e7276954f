/*
 * Lays paths upstream, from the terminal to the source: along the labels of `guided`, or along the
 * variables of `edge`. A path that finds no way on, or comes to a node twice, stops there as LOST.
 */
#pragma once

#include "search/state.h"

/* Each goes with ncm_step_measure. REBUILD first lets every path go, in `ncm_step_clear`. */
extern const struct ncm_step ncm_step_trace, ncm_step_clear;
