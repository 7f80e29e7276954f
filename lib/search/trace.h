/*
 * Lays paths upstream, from the terminal to the source: along the labels of `guided`, or along the
 * variables of `edge`. A path that finds no way on, or comes to a node twice, stops there as LOST.
 */
#pragma once

#include "search/state.h"

/* Each goes with ncm_step_measure. The second starts a path as soon as its terminal has a label. */
extern const struct ncm_step ncm_step_trace, ncm_step_mend;

/* Lets every path of the first candidate go. */
extern const struct ncm_step ncm_step_clear;
