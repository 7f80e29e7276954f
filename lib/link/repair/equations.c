#include "link/repair/equations.h"

#include "gf/gf.h"
#include "link/repair/repair.h"

#include <stdlib.h>
#include <string.h>

#define MOST_EQUATIONS 512

/*
 * Elimination moves an equation's first unknown on, and its last no further than the last of one
 * that starts there. So no equation outgrows the span of a repair packet.
 */
struct ncm_equation {
    uint64_t first, last;
    struct ncm_kept *sum;
    uint8_t coefficients[NCM_REPAIR_SPAN]; /* a ring, by sequence number */
};

static uint8_t *coefficient(struct ncm_equation *equation, uint64_t sequence)
{
    return &equation->coefficients[sequence % NCM_REPAIR_SPAN];
}

static void discard(struct ncm_equations *equations, struct ncm_equation *equation)
{
    ncm_window_give(equations->window, &equation->sum);
    free(equation);
    equations->count--;
}

void ncm_equations_drop(struct ncm_equations *equations, struct ncm_window_entry *entry)
{
    if (entry->equation)
        discard(equations, entry->equation);
    entry->equation = NULL;
}

/* sum += factor * packet, the shorter padded with zeros. A window's buffers have equal room. */
static void add_packet(struct ncm_kept *sum, struct ncm_kept *packet, uint8_t factor)
{
    if (packet->length > sum->length) {
        memset(sum->body + NCM_PAYLOAD_AT_DATA + sum->length, 0, packet->length - sum->length);
        sum->length = packet->length;
    }
    ncm_gf_mul_add(ncm_kept_coded(sum), ncm_kept_coded(packet), factor,
                   NCM_LENGTH_SIZE + packet->length);
}

/* Narrows an equation to its unknowns. False if it has none. */
static bool trim(struct ncm_equation *equation)
{
    while (equation->first < equation->last && !*coefficient(equation, equation->first))
        equation->first++;
    while (equation->first < equation->last && !*coefficient(equation, equation->last))
        equation->last--;
    return *coefficient(equation, equation->first);
}

/* Takes out the packets that are done. False if one was not kept, or no unknown is left. */
static bool substitute(const struct ncm_window *window, struct ncm_equation *equation)
{
    for (uint64_t sequence = equation->first; sequence <= equation->last; sequence++) {
        const struct ncm_window_entry *entry = ncm_window_at(window, sequence);
        uint8_t *factor = coefficient(equation, sequence);

        if (!*factor || !entry->done)
            continue;
        if (!entry->packet)
            return false;
        add_packet(equation->sum, entry->packet, *factor);
        *factor = 0;
    }
    return trim(equation);
}

/* Finds an equation its place, or discards it. Returns the last entry that may have changed. */
static uint64_t place(struct ncm_equations *equations, struct ncm_equation *equation)
{
    uint64_t sequence = equation->first;
    bool useful = substitute(equations->window, equation);

    for (; useful; useful = trim(equation)) {
        sequence = equation->first;
        struct ncm_window_entry *entry = ncm_window_at(equations->window, sequence);
        struct ncm_equation *held = entry->equation;

        if (!held) {
            entry->equation = equation;
            return sequence;
        }
        /* The one that ends first stays, so that old packets do not wait on newer losses. */
        if (equation->last < held->last) {
            entry->equation = equation;
            equation = held;
            held = entry->equation;
        }
        uint8_t factor =
            ncm_gf_mul(*coefficient(equation, sequence), ncm_gf_inv(*coefficient(held, sequence)));

        ncm_gf_mul_add(equation->coefficients, held->coefficients, factor, NCM_REPAIR_SPAN);
        add_packet(equation->sum, held->sum, factor);
    }
    discard(equations, equation);
    return sequence;
}

/* Turns an equation with one unknown into that packet. */
static void isolate(struct ncm_window_entry *entry)
{
    struct ncm_equation *equation = entry->equation;
    struct ncm_kept *packet = equation->sum;
    uint8_t *coded = ncm_kept_coded(packet);

    ncm_gf_scale(coded, coded, ncm_gf_inv(*coefficient(equation, equation->first)),
                 NCM_LENGTH_SIZE + packet->length);
    packet->length = NCM_MIN(packet->length, ncm_get16(coded));
    equation->sum = NULL;
    entry->packet = packet;
    entry->done = true;
}

/* Substitutes backwards after a change to the entries from `low` to `high`. */
static void solve(struct ncm_equations *equations, uint64_t low, uint64_t high, uint64_t now_us)
{
    struct ncm_window *window = equations->window;
    uint64_t sequence = high + 1;

    while (sequence > window->first && sequence + NCM_REPAIR_SPAN > low) {
        struct ncm_window_entry *entry = ncm_window_at(window, --sequence);

        if (!entry->equation || entry->equation->last < low)
            continue;
        if (!substitute(window, entry->equation)) {
            ncm_equations_drop(equations, entry);
        } else if (entry->equation->last == sequence) {
            isolate(entry);
            low = NCM_MIN(low, sequence);
        }
    }
    for (sequence = low; sequence <= high; sequence++) {
        struct ncm_window_entry *entry = ncm_window_at(window, sequence);

        if (entry->equation && entry->done) {
            ncm_equations_drop(equations, entry);
            equations->solved(equations->context, entry->packet, now_us);
        }
    }
}

void ncm_equations_add(struct ncm_equations *equations, uint64_t first, uint64_t last,
                       uint64_t seed, const uint8_t *coded, size_t length, uint64_t now_us)
{
    struct ncm_window *window = equations->window;
    struct ncm_rng rng = {seed};
    uint64_t unknown = first;

    while (unknown <= last && ncm_window_at(window, unknown)->done)
        unknown++;
    if (unknown > last || equations->count == MOST_EQUATIONS || length > window->buffers->room)
        return;
    struct ncm_kept *sum = ncm_window_take(window);

    if (!sum)
        return;
    struct ncm_equation *equation = ncm_alloc(1, sizeof *equation);

    equations->count++;
    equation->first = first;
    equation->last = last;
    equation->sum = sum;
    sum->length = (uint32_t)length;
    memcpy(ncm_kept_coded(sum), coded, NCM_LENGTH_SIZE + length);
    for (uint64_t sequence = first; sequence <= last; sequence++)
        *coefficient(equation, sequence) = ncm_repair_coefficient(&rng);
    solve(equations, unknown, place(equations, equation), now_us);
}

void ncm_equations_learn(struct ncm_equations *equations, uint64_t sequence, uint64_t now_us)
{
    struct ncm_window_entry *entry = ncm_window_at(equations->window, sequence);
    struct ncm_equation *equation = entry->equation;

    if (equations->count == 0)
        return;
    entry->equation = NULL;
    solve(equations, sequence, equation ? place(equations, equation) : sequence, now_us);
}
