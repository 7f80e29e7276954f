/* Keeps the candidates of an order in step with it, and measures them all: see candidate.h. */
#pragma once

#include "search/state.h"

/* Obeys ACCEPT, FROM and DROP if the order says so, and measures. */
extern const struct ncm_step ncm_step_measure;

struct ncm_candidate *ncm_search_candidate(struct ncm_search *search, unsigned index);
