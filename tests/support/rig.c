#include "support/rig.h"

#include <limits.h>
#include <sodium.h>
#include <stdlib.h>
#include <string.h>

#include "config/config.h"
#include "support/rig_ip.h"

void rig_fail(const struct rig *rig, const char *file, int line, const char *format, ...)
{
    va_list arguments;

    print_error("seed %llu, at %.6f s: ", (unsigned long long)rig->seed,
                rig->sim ? (double)rig_now(rig) / NCM_SECOND : 0);
    va_start(arguments, format);
    vprint_error(format, arguments);
    va_end(arguments);
    print_error("\n");
    _fail(file, line);
    abort();
}

static void on_log(void *context, unsigned node, enum ncm_log_level level, const char *line)
{
    struct rig *rig = context;

    rig->n_warnings += level <= NCM_LOG_WARNING;
    if (level < NCM_LOG_DEBUG)
        snprintf(strchr(rig->log, '\0'), sizeof rig->log - strlen(rig->log), "%s: %s\n",
                 rig_name(rig, node), line);
    if (getenv("NCMIX_LOG"))
        fprintf(stderr, "%10.6f %s: %s\n", (double)rig_now(rig) / NCM_SECOND, rig_name(rig, node),
                line);
    RIG_EXPECT(rig, !strstr(line, "has stalled"), "%s: %s", rig_name(rig, node), line);
}

static void copy_conf(FILE *out, const char *conf)
{
    char path[PATH_MAX];
    FILE *in;

    snprintf(path, sizeof path, "%s/conf/%s.ini", NCM_SOURCE_DIR, conf);
    in = fopen(path, "r");
    assert_non_null(in);
    for (int c; (c = getc(in)) != EOF;)
        putc(c, out);
    fclose(in);
}

static void read_network(struct rig *rig, const char *text)
{
    char *file;
    size_t length;
    FILE *out = open_memstream(&file, &length);
    struct ncm_error error;

    if (rig->conf)
        copy_conf(out, rig->conf);
    for (; *text; text++)
        fprintf(out, "%s%c%s", *text == '[' ? "\n" : "", *text == ';' ? '\n' : *text,
                *text == ']' ? "\n" : "");
    fclose(out);
    RIG_EXPECT(rig, ncm_network_parse(&rig->network, file, length, "network", &error), "%s",
               error.text);
    free(file);
    for (unsigned i = 0; i < rig->network.n_links; i++)
        rig->network.links[i].delay_us = NCM_MAX(rig->network.links[i].delay_us, NCM_MS);
}

struct rig *rig_create(uint64_t seed, const char *conf, const char *text)
{
    struct rig *rig = ncm_alloc(1, sizeof *rig);
    struct ncm_sim_hooks hooks = {rig, rig_on_deliver, rig_on_activated, on_log, rig_on_packet};
    const char *shift = getenv("NCMIX_SEED");

    assert_true(sodium_init() >= 0);
    rig->rng.state = rig->seed = seed + (shift ? strtoull(shift, NULL, 10) : 0);
    rig->conf = conf;
    ncm_rng_fill(&rig->rng, rig->noise, sizeof rig->noise);
    read_network(rig, text);
    rig->n_nodes = rig->network.n_nodes;
    rig->sim = ncm_sim_create(&rig->network, &hooks, ncm_rng_next(&rig->rng));
    return rig;
}

void rig_destroy(struct rig *rig)
{
    for (unsigned i = 0; i < rig->n_flows; i++) {
        free(rig->flows[i].sent);
        free(rig->flows[i].receivers);
    }
    for (unsigned i = 0; i < rig->n_plans; i++)
        ncm_plan_free(&rig->plans[i].plan);
    rig_ip_free(rig);
    ncm_sim_destroy(rig->sim);
    ncm_network_free(&rig->network);
    ncm_network_free(&rig->former);
    free(rig->flows);
    free(rig->plans);
    free(rig);
}

void rig_edit(struct rig *rig, const char *text)
{
    ncm_network_free(&rig->former);
    rig->former = rig->network;
    read_network(rig, text);
}

void rig_reload(struct rig *rig, const char *node)
{
    unsigned index = rig_node(rig, node);
    int listed = ncm_network_find_node(&rig->network, node);

    RIG_EXPECT(rig, listed >= 0, "the network no longer has %s", node);
    ncm_node_config_from_network(ncm_sim_config(rig->sim, index), &rig->network, (unsigned)listed);
    ncm_sim_reload(rig->sim, index);
}

void rig_reload_all(struct rig *rig, uint64_t gap_us)
{
    for (unsigned n = 0; n < rig->network.n_nodes; n++) {
        rig_reload(rig, rig->network.nodes[n].name);
        rig_run(rig, gap_us);
    }
}

const char *rig_name(const struct rig *rig, unsigned node)
{
    return ncm_sim_config(rig->sim, node)->name;
}

unsigned rig_node(const struct rig *rig, const char *name)
{
    for (unsigned n = 0; n < rig->n_nodes; n++)
        if (!strcmp(rig_name(rig, n), name))
            return n;
    rig_fail(rig, __FILE__, __LINE__, "there is no node %s", name);
}

struct ncm_sim_wire *rig_link_wire(struct rig *rig, const char *from, const char *to,
                                   const char *link)
{
    return ncm_sim_link_wire(rig->sim, rig_node(rig, from), rig_node(rig, to), link);
}

struct ncm_sim_wire *rig_wire(struct rig *rig, const char *from, const char *to)
{
    return rig_link_wire(rig, from, to, "");
}

void rig_set_wires(struct rig *rig, struct ncm_sim_wire wire)
{
    for (unsigned i = 0; i < rig->network.n_links; i++) {
        const char *from = rig->network.nodes[rig->network.links[i].from].name;
        const char *to = rig->network.nodes[rig->network.links[i].to].name;
        const char *link = rig->network.links[i].name;

        *rig_link_wire(rig, from, to, link) = *rig_link_wire(rig, to, from, link) = wire;
    }
}

void rig_cut_link(struct rig *rig, const char *one, const char *other, const char *link, bool cut)
{
    rig_link_wire(rig, one, other, link)->cut = rig_link_wire(rig, other, one, link)->cut = cut;
}

void rig_cut(struct rig *rig, const char *one, const char *other, bool cut)
{
    rig_cut_link(rig, one, other, "", cut);
}

void rig_start(struct rig *rig)
{
    for (unsigned n = 0; n < rig->n_nodes; n++)
        if (!ncm_sim_node(rig->sim, n))
            ncm_sim_start(rig->sim, n);
}

uint64_t rig_now(const struct rig *rig)
{
    return ncm_sim_now(rig->sim);
}
