#include "support/random_network.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "config/config.h"
#include "support/test.h"
#include "util/rng.h"

enum {
    MAX_NODES = 10
};

struct draft {
    FILE *file;
    struct ncm_rng rng;
    unsigned n_nodes, n_flows;
    bool wide;
    unsigned costs;                    /* the kind */
    bool linked[MAX_NODES][MAX_NODES]; /* either way */
};

static void add_link(struct draft *draft, unsigned from, unsigned to)
{
    static const double costs[][4] = {
        {1, 1, 1, 1}, {1, 2, 3, 10}, {0, 0, 1, 2}, {0.1, 0.25, 1.3, 2.75}, {0.001, 0.003, 1, 1e6}};

    if (from == to || draft->linked[from][to])
        return;
    draft->linked[from][to] = draft->linked[to][from] = true;
    fprintf(draft->file, "[link n%u n%u]\n", from, to);
    fprintf(draft->file, "cost = %.10g\n",
            costs[draft->costs % NCM_COUNT(costs)][ncm_rng_below(&draft->rng, 4)]);
    if (ncm_rng_chance(&draft->rng, draft->wide ? 0.7 : 0.1))
        fputs("capacity = 2\n", draft->file);
    if (ncm_rng_chance(&draft->rng, 0.15))
        fputs("duplex = yes\n", draft->file);
}

/* Coding seldom pays on a wholly random graph, so most start from a shape where it may. */
static void add_links(struct draft *draft)
{
    /* Sources 0 and 1, relays 2 to 5, terminals 6 and 7. On the ring, beta tends to a cycle. */
    static const unsigned shapes[][10][2] = {
        {{0, 2}, {1, 2}, {2, 3}, {3, 6}, {3, 7}, {0, 4}, {4, 6}, {1, 5}, {5, 7}},
        {{2, 3}, {3, 4}, {4, 5}, {5, 2}, {0, 2}, {1, 4}, {5, 6}, {1, 6}, {3, 7}, {0, 7}},
        {{0, 1}, {1, 2}, {2, 3}, {3, 4}, {4, 5}, {5, 6}, {6, 7}, {7, 0}, {1, 6}, {0, 5}}};
    unsigned shape = ncm_rng_below(&draft->rng, NCM_COUNT(shapes));

    for (unsigned i = 0; i < NCM_COUNT(shapes[0]); i++)
        add_link(draft, shapes[shape][i][0], shapes[shape][i][1]);
    for (unsigned v = 8; v < draft->n_nodes; v++) {
        add_link(draft, ncm_rng_below(&draft->rng, v), v);
        add_link(draft, v, ncm_rng_below(&draft->rng, v));
    }
    for (unsigned more = 1 + ncm_rng_below(&draft->rng, 8); more > 0; more--) {
        unsigned from = ncm_rng_below(&draft->rng, draft->n_nodes);

        add_link(draft, from, ncm_rng_below(&draft->rng, draft->n_nodes));
    }
}

static void add_flows(struct draft *draft)
{
    for (unsigned p = 0; p < draft->n_flows; p++) {
        fprintf(draft->file, "[flow f%u]\n", p);
        fprintf(draft->file, "source = n%u\n", p < 2 ? p : ncm_rng_below(&draft->rng, 8));
        if (p == 0 && draft->wide && draft->n_flows == 2)
            fputs("units = 2\n", draft->file);
    }
}

/* It demands one flow for sure, and each other with some chance. */
static void add_terminal(struct draft *draft, unsigned node, unsigned sure, double chance)
{
    fprintf(draft->file, "[terminal n%u]\ndemands = f%u", node, sure);
    for (unsigned p = 0; p < draft->n_flows; p++)
        if (p != sure && ncm_rng_chance(&draft->rng, p < 2 ? chance : 0.25))
            fprintf(draft->file, ", f%u", p);
    fputc('\n', draft->file);
}

static void draft_network(struct draft *draft)
{
    draft->n_nodes = 8 + ncm_rng_below(&draft->rng, MAX_NODES - 7);
    draft->n_flows = 2 + ncm_rng_chance(&draft->rng, 0.25);
    draft->wide = ncm_rng_chance(&draft->rng, 0.3);
    draft->costs = ncm_rng_below(&draft->rng, 100);
    add_links(draft);
    add_flows(draft);
    add_terminal(draft, 6, 1, 0.7);
    add_terminal(draft, 7, 0, 0.7);
    if (ncm_rng_chance(&draft->rng, 0.6))
        add_terminal(draft, ncm_rng_below(&draft->rng, 6), 0, 0.25);
}

static void draft_exchange(struct draft *draft)
{
    /* Sites 0, 1 and 4 all send by way of 2, and hear from 3. */
    static const unsigned hub[][2] = {{0, 2}, {1, 2}, {4, 2}, {2, 3}, {3, 0}, {3, 1}, {3, 4}};

    draft->n_nodes = 8;
    draft->n_flows = 2 + ncm_rng_chance(&draft->rng, 0.4);
    draft->wide = ncm_rng_chance(&draft->rng, 0.6);
    draft->costs = ncm_rng_below(&draft->rng, 100);
    for (unsigned i = 0; i < NCM_COUNT(hub); i++)
        add_link(draft, hub[i][0], hub[i][1]);
    for (unsigned v = 5; v < draft->n_nodes; v++) {
        add_link(draft, ncm_rng_below(&draft->rng, v), v);
        add_link(draft, v, ncm_rng_below(&draft->rng, v));
    }
    add_flows(draft);
    add_terminal(draft, 0, 1, 0.2);
    add_terminal(draft, 1, 0, 0.2);
    if (ncm_rng_chance(&draft->rng, 0.5))
        add_terminal(draft, 4, 0, 0.5);
}

static void make(struct random_network *made, uint64_t seed, void (*write_draft)(struct draft *))
{
    struct draft draft = {.file = fmemopen(made->text, sizeof made->text, "w"), .rng = {seed}};

    assert_non_null(draft.file);
    made->seed = seed;
    write_draft(&draft);
    fclose(draft.file);
    random_network_parse(made);
}

void random_network_parse(struct random_network *made)
{
    struct ncm_error error = {""};

    random_network_expect(
        made, ncm_network_parse(&made->network, made->text, strlen(made->text), "n.ini", &error),
        "%s", error.text);
}

void random_network_make(struct random_network *made, uint64_t seed)
{
    make(made, seed, draft_network);
}

void random_exchange_make(struct random_network *made, uint64_t seed)
{
    make(made, seed, draft_exchange);
}

void random_network_expect(const struct random_network *made, bool holds, const char *format, ...)
{
    char what[600];
    va_list arguments;

    if (holds)
        return;
    va_start(arguments, format);
    vsnprintf(what, sizeof what, format, arguments);
    va_end(arguments);
    fputs(made->text, stderr);
    fail_msg("seed %llu: %s", (unsigned long long)made->seed, what);
}

uint64_t random_network_count(uint64_t usual)
{
    const char *scale = getenv("NCMIX_TEST_SCALE");

    return scale ? usual * NCM_MAX(strtoull(scale, NULL, 10), 1) : usual;
}
