/*
 * What an edge carries, as a commit works it out: a coding vector. If a protected flow is in it,
 * also its variants: what the vector becomes when one link or node upstream fails. Such a risk is
 * known only by a random tag.
 */
#pragma once

#include "search/site.h"

/* As a note has it. */
struct ncm_vector {
    uint32_t count;                  /* of the flows in the edge's x; 0: it is not known yet */
    uint32_t entries[NCM_MAX_MIXED]; /* each 256 * flow + coefficient, by rising flow */
};

struct ncm_risk {
    uint64_t tag;
    unsigned flow; /* one that starts at this node; else NCM_MAX_FLOWS */
};

struct ncm_variant {
    struct ncm_risk risk;
    uint8_t coefficients[NCM_MAX_MIXED]; /* beside the vector's entries */
};

/* A zeroed struct is not known yet. */
struct ncm_strand {
    struct ncm_vector vector;
    ncm_flowset x;
    struct ncm_variant *variants; /* by rising tag */
    unsigned n_variants;
};

void ncm_strand_free(struct ncm_strand *strand);

/* One flow, unmixed. */
struct ncm_strand ncm_strand_of(unsigned flow);

/* Takes a note of kind VARIANT or VECTOR. True if that has made the strand known. */
bool ncm_strand_note(struct ncm_strand *strand, const struct ncm_note *note, unsigned n_flows);

/* Tells the head of an outgoing edge. */
void ncm_strand_post(const struct ncm_strand *strand, struct ncm_site *site, unsigned out);

/*
 * Makes `sum` that of alphas[i] times terms[i]. It stays unknown if its x is too wide. False if a
 * flow cancels out of it, or out of a variant.
 */
bool ncm_strand_sum(struct ncm_strand *sum, const struct ncm_strand *terms, const uint8_t *alphas,
                    unsigned count);

/* Notes that the edge carries nothing when this risk fails. */
void ncm_strand_add_risk(struct ncm_strand *strand, struct ncm_risk risk);

/* The risks of any of these, each once, for free(). */
struct ncm_risk *ncm_strands_risks(const struct ncm_strand *strands, unsigned count,
                                   unsigned *n_risks);

/* Whether these yield every unknown flow, the others being known. `failed` may be NULL. */
bool ncm_strands_yield(const struct ncm_strand *strands, unsigned count, ncm_flowset unknowns,
                       const struct ncm_risk *failed);
