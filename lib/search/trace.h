/*
 * Lays paths upstream, from the terminal to the source. A path that finds no way on, or comes to
 * a node twice, stops there and goes unreported, and the root lets it go.
 */
#pragma once

#include "search/state.h"

extern const struct ncm_step ncm_step_recall, ncm_step_choose, ncm_step_rebuild;
