/*
 * The loop of Algorithm 3. Each source selects a path for each of its pairs and signals along it.
 * Once x has followed the paths, NAKs run back hop by hop, and the sources learn from them.
 */
#pragma once

#include "search/state.h"

extern const struct ncm_step ncm_step_signal, ncm_step_nak;
