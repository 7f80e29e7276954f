#include "sim/search_run.h"

#include <stdlib.h>
#include <string.h>

#include "control/share.h"

#define HOP_US 100

struct far_end {
    unsigned node, link;
    char name[NCM_NAME_SIZE]; /* of the link */
};

struct host {
    struct world *world;
    struct ncm_agent *agent;
    struct far_end ends[NCM_MAX_NEIGHBORS];
    unsigned n_links;
    struct ncm_bytes
        mail[2]; /* by the parity of the hop: envelopes, each followed by its message */
    uint64_t due_us;
    unsigned version; /* of its best plan, if it is a root */
    bool complete;
};

struct envelope {
    unsigned link, length;
};

struct world {
    const struct ncm_search_run *run;
    struct ncm_search_result *result;
    struct host *hosts;
    unsigned n_hosts;
    unsigned parity; /* of the mail that is being sent */
    bool has_mail;
    uint64_t now_us;
};

static void post(void *context, unsigned link, const uint8_t *message, size_t length)
{
    const struct host *host = context;
    struct ncm_bytes *mail = &host->world->hosts[host->ends[link].node].mail[host->world->parity];
    struct envelope envelope = {host->ends[link].link, (unsigned)length};

    ncm_bytes_append(mail, &envelope, sizeof envelope);
    ncm_bytes_append(mail, message, length);
    host->world->has_mail = true;
    host->world->result->total.messages++;
}

/* A network in several pieces has a root in each, and their iterations add up. */
static void observe(void *context, const struct ncm_progress *progress)
{
    struct host *host = context;
    struct world *world = host->world;
    struct ncm_search_result *result = world->result;

    if (progress->best->complete && !progress->best->goal.n)
        return; /* a piece with nothing to serve */
    result->total.iterations++;
    result->restarts = NCM_MAX(result->restarts, progress->restarts);
    if (progress->best->version != host->version) {
        host->version = progress->best->version;
        result->best = result->total;
        if (progress->best->complete && !host->complete)
            result->first = result->total;
        host->complete = progress->best->complete;
    }
    if (world->run->observe)
        world->run->observe(world->run->context, progress, &result->total);
}

static void build(struct world *world, const struct ncm_network *network)
{
    struct ncm_node_config *config = ncm_alloc(1, sizeof *config);
    const uint64_t streams[NCM_MAX_FLOWS] = {0};
    struct ncm_rng rng = {world->run->seed};

    world->n_hosts = network->n_nodes;
    world->hosts = ncm_alloc(world->n_hosts, sizeof *world->hosts);
    for (unsigned n = 0; n < world->n_hosts; n++) {
        struct host *host = &world->hosts[n];
        struct ncm_agent_hooks hooks = {
            .context = host,
            .send = post,
            .search = {world->run->iterations, observe, host, world->run->first_only}};

        ncm_node_config_from_network(config, network, n);
        ncm_node_config_add_tunnel_flows(config);
        host->world = world;
        host->agent = ncm_agent_create(config->name, &hooks, ncm_rng_next(&rng));
        host->n_links = config->n_neighbors;
        ncm_agent_configure(host->agent, config, streams, 0);
        for (unsigned link = 0; link < host->n_links; link++) {
            host->ends[link].node =
                (unsigned)ncm_network_find_node(network, config->neighbors[link].link.neighbor);
            memcpy(host->ends[link].name, config->neighbors[link].link.name, NCM_NAME_SIZE);
            ncm_agent_set_link(host->agent, link, &config->neighbors[link], false, 0);
        }
    }
    for (unsigned n = 0; n < world->n_hosts; n++) {
        for (unsigned link = 0; link < world->hosts[n].n_links; link++) {
            struct far_end *end = &world->hosts[n].ends[link];

            while (world->hosts[end->node].ends[end->link].node != n ||
                   strcmp(world->hosts[end->node].ends[end->link].name, end->name) != 0)
                end->link++;
            ncm_agent_link_up(world->hosts[n].agent, link, 0);
        }
    }
    free(config);
}

/* A host reads all its mail and answers in one go, while its state is in the processor's cache. */
static void run_host(struct host *host)
{
    struct ncm_bytes *mail = &host->mail[!host->world->parity];
    uint64_t now_us = host->world->now_us;

    for (size_t at = 0; at < mail->length;) {
        struct envelope envelope;

        memcpy(&envelope, mail->at + at, sizeof envelope);
        at += sizeof envelope;
        ncm_agent_receive(host->agent, envelope.link, mail->at + at, envelope.length, now_us);
        at += envelope.length;
    }
    if (mail->length || host->due_us <= now_us)
        host->due_us = ncm_agent_run(host->agent, now_us);
    mail->length = 0;
}

static bool all_rest(const struct world *world)
{
    for (unsigned n = 0; n < world->n_hosts; n++)
        if (ncm_agent_state(world->hosts[n].agent) < NCM_STATE_SETTLED)
            return false;
    return true;
}

static void run_to_rest(struct world *world)
{
    for (;;) {
        uint64_t due_us = NCM_NEVER;

        world->parity = !world->parity;
        world->has_mail = false;
        for (struct host *host = world->hosts; host < world->hosts + world->n_hosts; host++) {
            run_host(host);
            due_us = NCM_MIN(due_us, host->due_us);
        }
        if (world->has_mail) {
            world->now_us += HOP_US;
            world->result->total.hops++;
        } else if (due_us == NCM_NEVER || all_rest(world)) {
            return;
        } else {
            world->now_us = due_us;
        }
    }
}

static void gather(const struct world *world)
{
    struct ncm_search_result *result = world->result;

    for (unsigned n = 0; n < world->n_hosts; n++) {
        struct ncm_agent_status status;

        ncm_agent_own_status(world->hosts[n].agent, &status);
        ncm_plan_absorb(&result->plan, &status.plan);
        if (status.refusal[0])
            memcpy(result->refusal, status.refusal, sizeof result->refusal);
        for (unsigned i = 0; i < status.n_demands; i++) {
            struct ncm_demand_status demand = status.demands[i];

            if (demand.state == NCM_DEMAND_NO_SUCH_FLOW) /* it is in another piece */
                demand.state = NCM_DEMAND_UNREACHABLE;
            if (demand.state != NCM_DEMAND_SERVED)
                *NCM_APPEND(result->unserved, result->n_unserved) = demand;
            if (ncm_demand_lacks_protection(&demand))
                *NCM_APPEND(result->unprotected, result->n_unprotected) = demand;
        }
        ncm_agent_status_free(&status);
    }
    result->complete = result->n_unserved == 0 && result->n_unprotected == 0;
}

void ncm_search_simulate(const struct ncm_network *network, const struct ncm_search_run *run,
                         struct ncm_search_result *result)
{
    struct world world = {.run = run, .result = result};

    *result = (struct ncm_search_result){0};
    build(&world, network);
    run_to_rest(&world);
    gather(&world);
    for (unsigned n = 0; n < world.n_hosts; n++) {
        ncm_agent_destroy(world.hosts[n].agent);
        free(world.hosts[n].mail[0].at);
        free(world.hosts[n].mail[1].at);
    }
    free(world.hosts);
}

void ncm_search_result_free(struct ncm_search_result *result)
{
    ncm_plan_free(&result->plan);
    free(result->unserved);
    free(result->unprotected);
    *result = (struct ncm_search_result){0};
}
