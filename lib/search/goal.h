/*
 * The goal is the set of pairs that the search is trying to serve. Best effort takes demands out
 * of it, and `expand` adds flows that a terminal decodes only to cancel them.
 */
#pragma once

#include "search/root_state.h"

/* The pairs that stand or fall with this one: all units of its flow. */
struct ncm_pairs ncm_root_demand_of(const struct ncm_root *root, unsigned pair);

/* Takes one demand out of the goal: a suspect if it can, and one that is not being served. */
void ncm_root_give_up(struct ncm_root *root, const struct ncm_pairs *suspects);

/* Cuts the goal until no terminal decodes more flows than it has incoming edges. */
void ncm_root_fit(struct ncm_root *root);

/* Adds undemanded flows for a terminal to decode, if it can have them all. */
bool ncm_root_expand(struct ncm_root *root, unsigned terminal, ncm_flowset flows);
