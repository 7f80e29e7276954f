/*
 * Follows the running plan's paths upstream, to find which are still whole. They become the
 * accepted paths of chain 0, along with the stumps of the others, which are BROKEN.
 */
#pragma once

#include "search/state.h"

extern const struct ncm_step ncm_step_recall;
