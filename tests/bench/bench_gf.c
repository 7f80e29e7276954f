/* Dot products of 1,280-byte symbols: each kernel beside ISA-L, with its tables made before. */
#include "gf/gf.h"
#include "gf/kernel.h"
#include "util/rng.h"

#include <isa-l/erasure_code.h>
#include <jansson.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

enum {
    LENGTH = 1280,
    MAX_COUNT = 32,
    MAX_ROWS = 12,
    ROUNDS = 300, /* short and interleaved, and the best counts: other work disturbs few of them */
    BYTES_A_ROUND = 4 << 20,
};

static const unsigned counts[] = {2, 8, MAX_COUNT};

struct row {
    const char *name;
    ncm_gf_dot_fn *dot; /* or else: */
    void (*isal)(int length, int count, uint8_t *tables, uint8_t **from, uint8_t *to);
    double gbps[NCM_COUNT(counts)];
};

struct bench {
    _Alignas(64) uint8_t symbols[MAX_COUNT + 1][LENGTH];
    uint8_t tables[MAX_COUNT * 32], c[MAX_COUNT], *from[MAX_COUNT];
    struct row rows[MAX_ROWS]; /* ISA-L's own choice, ISA-L with AVX2 if it can be, then ours */
    unsigned n_rows, n_isal;
};

static double cpu_ns(void)
{
    struct timespec now;

    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

static double measure(struct bench *bench, const struct row *row, unsigned count)
{
    unsigned calls = BYTES_A_ROUND / (count * LENGTH) / (row->dot == ncm_gf_dot_scalar ? 16 : 1);
    uint8_t *to = bench->symbols[MAX_COUNT];
    double start_ns = cpu_ns();

    for (unsigned i = 0; i < calls; i++) {
        if (row->dot)
            row->dot(to, (const uint8_t *const *)bench->from, bench->c, count, LENGTH);
        else
            row->isal(LENGTH, (int)count, bench->tables, bench->from, to);
    }
    return (double)(calls * count * LENGTH) / (cpu_ns() - start_ns);
}

static void prepare(struct bench *bench)
{
    struct ncm_rng rng = {1};
    const struct ncm_gf_kernel *kernel;

    ncm_rng_fill(&rng, bench->symbols, sizeof bench->symbols);
    ncm_rng_fill(&rng, bench->c, sizeof bench->c);
    ec_init_tables(MAX_COUNT, 1, bench->c, bench->tables);
    for (unsigned i = 0; i < MAX_COUNT; i++)
        bench->from[i] = bench->symbols[i];
    bench->rows[bench->n_rows++] = (struct row){.name = "isal", .isal = gf_vect_dot_prod};
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2"))
        bench->rows[bench->n_rows++] =
            (struct row){.name = "isal-avx2", .isal = gf_vect_dot_prod_avx2};
#endif
    bench->n_isal = bench->n_rows;
    bench->rows[bench->n_rows++] = (struct row){.name = "ncm_gf_dot", .dot = ncm_gf_dot};
    for (unsigned i = 0; (kernel = ncm_gf_kernel(i)); i++)
        bench->rows[bench->n_rows++] = (struct row){.name = kernel->name, .dot = kernel->dot};
}

static void report(const struct bench *bench, bool as_json)
{
    const struct row *avx2 = bench->n_isal > 1 ? &bench->rows[1] : NULL;
    json_t *results = json_array();

    if (!as_json)
        printf("ncm_gf_dot runs %s\n%-12s %7s %7s %12s %12s\n", ncm_gf_kernel_name(), "kernel",
               "symbols", "GB/s in", "/ ISA-L best", "/ ISA-L AVX2");
    for (const struct row *row = bench->rows; row < bench->rows + bench->n_rows; row++) {
        for (size_t k = 0; k < NCM_COUNT(counts); k++) {
            double gbps = row->gbps[k], to_avx2 = avx2 ? gbps / avx2->gbps[k] : 0;
            double to_best = gbps / NCM_MAX(bench->rows[0].gbps[k], avx2 ? avx2->gbps[k] : 0);

            json_array_append_new(results, json_pack("{ss si sf sf so}", "kernel", row->name,
                                                     "symbols", counts[k], "gbytes_per_s", gbps,
                                                     "over_isal_best", to_best, "over_isal_avx2",
                                                     avx2 ? json_real(to_avx2) : json_null()));
            if (!as_json)
                printf(avx2 ? "%-12s %7u %7.1f %12.2f %12.2f\n" : "%-12s %7u %7.1f %12.2f\n",
                       row->name, counts[k], gbps, to_best, to_avx2);
        }
    }

    json_t *all = json_pack("{ss si so}", "chosen", ncm_gf_kernel_name(), "symbol_bytes", LENGTH,
                            "results", results);

    if (as_json) {
        json_dumpf(all, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(4));
        putchar('\n');
    }
    json_decref(all);
}

int main(int argc, char **argv)
{
    static struct bench bench;
    bool as_json = argc == 2 && strcmp(argv[1], "--json") == 0;

    if (argc > 1 && !as_json) {
        fputs("usage: bench_gf [--json]\n", stderr);
        return 2;
    }
    prepare(&bench);
    for (unsigned round = 0; round < ROUNDS; round++) {
        for (struct row *row = bench.rows; row < bench.rows + bench.n_rows; row++) {
            for (size_t k = 0; k < NCM_COUNT(counts); k++) {
                double gbps = measure(&bench, row, counts[k]);

                row->gbps[k] = NCM_MAX(row->gbps[k], gbps);
            }
        }
    }
    report(&bench, as_json);
    return 0;
}
