#include "control/strand.h"

#include <stdlib.h>

#include "gf/gf.h"

/* Bounds what a faulty neighbour can make a node store. */
#define MOST_VARIANTS (4 * NCM_MAX_NODES)

struct variant_note {
    struct ncm_wide tag;
    uint32_t flow;
    uint32_t coefficients[NCM_MAX_MIXED / 4]; /* four in each, the first lowest */
};

void ncm_strand_free(struct ncm_strand *strand)
{
    free(strand->variants);
    *strand = (struct ncm_strand){0};
}

struct ncm_strand ncm_strand_of(unsigned flow)
{
    return (struct ncm_strand){.vector = {1, {256 * flow + 1}}, .x = ncm_flows_one(flow)};
}

static void note_variant(struct ncm_strand *strand, const struct ncm_note *note, unsigned n_flows)
{
    struct variant_note body;
    struct ncm_variant variant;

    ncm_note_read(note, &body, sizeof body);
    variant.risk =
        (struct ncm_risk){ncm_wide_join(body.tag), body.flow < n_flows ? body.flow : NCM_MAX_FLOWS};
    for (unsigned k = 0; k < NCM_MAX_MIXED; k++)
        variant.coefficients[k] = (uint8_t)(body.coefficients[k / 4] >> k % 4 * 8);
    if (!strand->n_variants || variant.risk.tag > strand->variants[strand->n_variants - 1].risk.tag)
        *NCM_APPEND(strand->variants, strand->n_variants) = variant;
}

bool ncm_strand_note(struct ncm_strand *strand, const struct ncm_note *note, unsigned n_flows)
{
    struct ncm_vector vector;

    if (strand->vector.count || strand->n_variants >= MOST_VARIANTS)
        return false;
    if (note->kind == NCM_NOTE_VARIANT) {
        note_variant(strand, note, n_flows);
        return false;
    }
    ncm_note_read(note, &vector, sizeof vector);
    if (vector.count > NCM_MAX_MIXED)
        return false;
    for (unsigned k = 0; k < vector.count; k++)
        if (vector.entries[k] / 256 >= n_flows)
            return false;
    strand->vector = vector;
    for (unsigned k = 0; k < vector.count; k++)
        ncm_flows_add(&strand->x, vector.entries[k] / 256);
    return vector.count;
}

void ncm_strand_post(const struct ncm_strand *strand, struct ncm_site *site, unsigned out)
{
    for (unsigned i = 0; i < strand->n_variants; i++) {
        const struct ncm_variant *variant = &strand->variants[i];
        struct variant_note body = {.tag = ncm_wide_split(variant->risk.tag),
                                    .flow = variant->risk.flow};

        for (unsigned k = 0; k < strand->vector.count; k++)
            body.coefficients[k / 4] |= (uint32_t)variant->coefficients[k] << k % 4 * 8;
        ncm_site_post(site, site->out[out], NCM_NOTE_VARIANT, 0, &body, sizeof body);
    }
    ncm_site_post(site, site->out[out], NCM_NOTE_VECTOR, 0, &strand->vector, sizeof strand->vector);
}

/* Of risks, and of variants, which begin with one. */
static int compare_tags(const void *left, const void *right)
{
    const struct ncm_risk *a = left, *b = right;

    return NCM_COMPARE(a->tag, b->tag);
}

/* NULL if the failure, if there is one, leaves the strand as it is. */
static struct ncm_variant *variant_for(const struct ncm_strand *strand,
                                       const struct ncm_risk *failed)
{
    return failed && strand->n_variants ? bsearch(failed, strand->variants, strand->n_variants,
                                                  sizeof *strand->variants, compare_tags)
                                        : NULL;
}

static uint8_t coefficient(const struct ncm_strand *strand, const struct ncm_variant *variant,
                           unsigned k)
{
    return variant ? variant->coefficients[k] : (uint8_t)strand->vector.entries[k];
}

void ncm_strand_add_risk(struct ncm_strand *strand, struct ncm_risk risk)
{
    struct ncm_variant *variant = variant_for(strand, &risk);

    if (!variant) {
        variant = NCM_APPEND(strand->variants, strand->n_variants);
        for (; variant > strand->variants && variant[-1].risk.tag > risk.tag; variant--)
            variant[0] = variant[-1];
    }
    *variant = (struct ncm_variant){.risk = risk};
}

struct ncm_risk *ncm_strands_risks(const struct ncm_strand *strands, unsigned count,
                                   unsigned *n_risks)
{
    struct ncm_risk *risks = NULL;
    unsigned all = 0;

    for (unsigned i = 0; i < count; i++)
        for (unsigned v = 0; v < strands[i].n_variants; v++)
            *NCM_APPEND(risks, all) = strands[i].variants[v].risk;
    if (all)
        qsort(risks, all, sizeof *risks, compare_tags);
    *n_risks = 0;
    for (unsigned i = 0; i < all; i++)
        if (!i || risks[i].tag != risks[i - 1].tag)
            risks[(*n_risks)++] = risks[i];
    return risks;
}

struct summands {
    const struct ncm_strand *terms;
    const uint8_t *alphas;
    unsigned count;
    uint8_t places[NCM_MAX_FLOWS]; /* of each flow among the sum's entries */
};

/* False if a flow that some term has is not in the result. */
static bool add_up(uint8_t sum[NCM_MAX_MIXED], const struct summands *of,
                   const struct ncm_risk *failed)
{
    bool present[NCM_MAX_MIXED] = {0}, whole = true;

    for (unsigned i = 0; i < of->count; i++) {
        const struct ncm_strand *term = &of->terms[i];
        const struct ncm_variant *variant = variant_for(term, failed);

        for (unsigned k = 0; k < term->vector.count; k++) {
            unsigned place = of->places[term->vector.entries[k] / 256];

            sum[place] ^= ncm_gf_mul(of->alphas[i], coefficient(term, variant, k));
            present[place] |= coefficient(term, variant, k) != 0;
        }
    }
    for (unsigned k = 0; k < NCM_MAX_MIXED; k++)
        whole &= !present[k] || sum[k];
    return whole;
}

bool ncm_strand_sum(struct ncm_strand *sum, const struct ncm_strand *terms, const uint8_t *alphas,
                    unsigned count)
{
    struct summands of = {.terms = terms, .alphas = alphas, .count = count};
    uint8_t coefficients[NCM_MAX_MIXED] = {0};
    struct ncm_risk *risks;
    unsigned n_risks;
    bool whole;

    ncm_strand_free(sum);
    for (unsigned i = 0; i < count; i++)
        ncm_flows_unite(&sum->x, terms[i].x);
    if (ncm_flows_count(sum->x) > NCM_MAX_MIXED)
        return true;
    NCM_EACH_FLOW (flow, sum->x)
        of.places[flow] = (uint8_t)sum->vector.count++;
    whole = add_up(coefficients, &of, NULL);
    NCM_EACH_FLOW (flow, sum->x)
        sum->vector.entries[of.places[flow]] = 256 * flow + coefficients[of.places[flow]];
    risks = ncm_strands_risks(terms, count, &n_risks);
    for (unsigned i = 0; i < n_risks; i++) {
        struct ncm_variant *variant = NCM_APPEND(sum->variants, sum->n_variants);

        variant->risk = risks[i];
        whole &= add_up(variant->coefficients, &of, &risks[i]);
    }
    free(risks);
    return whole;
}

bool ncm_strands_yield(const struct ncm_strand *strands, unsigned count, ncm_flowset unknowns,
                       const struct ncm_risk *failed)
{
    uint16_t column[NCM_MAX_FLOWS] = {0};
    unsigned columns = 0;
    uint8_t *matrix;
    bool full;

    NCM_EACH_FLOW (flow, unknowns)
        column[flow] = (uint16_t)columns++;
    matrix = ncm_alloc(count * columns, 1);
    for (unsigned row = 0; row < count; row++) {
        const struct ncm_vector *vector = &strands[row].vector;
        const struct ncm_variant *variant = variant_for(&strands[row], failed);

        for (unsigned k = 0; k < vector->count; k++)
            if (ncm_flows_has(unknowns, vector->entries[k] / 256))
                matrix[row * columns + column[vector->entries[k] / 256]] =
                    coefficient(&strands[row], variant, k);
    }
    full = ncm_gf_rank(matrix, count, columns) == columns;
    free(matrix);
    return full;
}
