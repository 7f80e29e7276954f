/*
 * What repair packets say about the packets that are missing from a receiver's window, in echelon
 * form: each equation is held by the entry of its oldest unknown.
 */
#pragma once

#include "link/repair/window.h"

struct ncm_equations {
    struct ncm_window *window;
    unsigned count;
    /* Called for each packet solved, oldest first. It is done, and kept in its entry. */
    void (*solved)(void *context, struct ncm_kept *packet, uint64_t now_us);
    void *context;
};

/*
 * Adds the combination of the packets from `first` to `last`, which are in the window, with the
 * coefficients that `seed` gives. `coded` is a length and `length` bytes of data.
 */
void ncm_equations_add(struct ncm_equations *equations, uint64_t first, uint64_t last,
                       uint64_t seed, const uint8_t *coded, size_t length, uint64_t now_us);

/* Takes note that a missing packet has arrived, and is done. */
void ncm_equations_learn(struct ncm_equations *equations, uint64_t sequence, uint64_t now_us);

/* Drops the equation that an entry holds, if any. */
void ncm_equations_drop(struct ncm_equations *equations, struct ncm_window_entry *entry);
