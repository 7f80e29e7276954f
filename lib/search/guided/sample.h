/*
 * Gives the root something to disturb. For each candidate, a few edges of its accepted plan come
 * forward at random, dear ones more often, and report their tags and the pairs that they serve.
 */
#pragma once

#include "search/state.h"

extern const struct ncm_step ncm_step_sample;
