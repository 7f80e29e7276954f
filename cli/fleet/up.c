/* `ncmix up`: runs a whole network on loopback, and tells how its search goes. */
#include <errno.h>
#include <ftw.h>
#include <signal.h>
#include <stdlib.h>

#include "cli/common/interrupt.h"
#include "cli/common/output.h"
#include "cli/common/plan_output.h"
#include "cli/fleet/children.h"
#include "cli/fleet/survey.h"
#include "cli/generate/generate.h"
#include "cli/web/page.h"
#include "config/config.h"
#include "config/value.h"
#include "io/clock.h"
#include "status/json.h"

/* How long a search may go without a line of progress, and how often one at rest is looked at. */
#define PROGRESS_INTERVAL_US (2 * NCM_SECOND)
#define REST_INTERVAL_US (500 * NCM_MS)

struct launch {
    struct cli_deployment deployment;
    struct cli_children children;
    struct cli_fleet fleet;
    struct cli_survey survey;
    struct cli_page *page; /* or NULL */
    bool json, json_printed;
    FILE *out; /* for everything but the JSON */
    uint64_t start_us, told_us;
    uint32_t told_plan;
    uint64_t told_rest_epoch;
};

static void print_json(struct launch *launch, const struct ncm_plan *plan)
{
    const struct cli_protection *protection = &launch->survey.protection;
    json_t *out = cli_deployment_json(&launch->deployment);

    json_object_set_new(out, "folder", ncm_json_text(launch->deployment.folder));
    if (launch->page)
        json_object_set_new(out, "web", json_string(cli_page_url(launch->page)));
    json_object_set_new(out, "plan", cli_plan_json(plan));
    json_object_set_new(out, "unserved", cli_survey_unserved_json(&launch->survey));
    json_object_set_new(out, "unprotected",
                        ncm_demands_json(protection->lacking, protection->n_lacking));
    cli_print_json(out);
    fflush(stdout);
    launch->json_printed = true;
}

static void begin_line(struct launch *launch)
{
    launch->told_us = clock_now_us();
    fprintf(launch->out, "%7.2f s  ", ncm_seconds(launch->told_us - launch->start_us));
}

static void tell_of_rest(struct launch *launch, unsigned long long iterations)
{
    struct ncm_plan plan = {0};

    cli_survey_plan(&plan, &launch->survey, &launch->fleet);
    begin_line(launch);
    fprintf(launch->out, "the search rests after %llu iterations\n\n", iterations);
    cli_plan_text(launch->out, &plan);
    cli_protection_explain(launch->out, "  ", &launch->survey.protection);
    cli_survey_explain(launch->out, &launch->survey, &launch->fleet);
    fprintf(launch->out, "\nRunning. Watch it with \"ncmix status %s --watch\". Ctrl-C stops it.\n",
            ncm_shell_path(launch->deployment.folder).text);
    if (launch->json && !launch->json_printed)
        print_json(launch, &plan);
    ncm_plan_free(&plan);
}

/* Returns whether the network is at rest. */
static bool tell_of_progress(struct launch *launch)
{
    const struct ncm_agent_status *sample = &launch->survey.sample->agent;
    unsigned long long iterations = sample->iterations;
    unsigned unserved = launch->survey.n_unserved;
    bool agreed = launch->survey.current, resting = agreed && launch->survey.settled;

    if (agreed && sample->plan_number != launch->told_plan) {
        launch->told_plan = sample->plan_number;
        begin_line(launch);
        fprintf(launch->out, "a plan of cost %.10g is running", launch->survey.cost);
        fprintf(launch->out, unserved ? "; demands not served: %u\n" : "\n", unserved);
    }
    if (resting && sample->epoch != launch->told_rest_epoch) {
        launch->told_rest_epoch = sample->epoch;
        tell_of_rest(launch, iterations);
    } else if (sample->epoch != launch->told_rest_epoch &&
               clock_now_us() - launch->told_us >= PROGRESS_INTERVAL_US) {
        begin_line(launch);
        fprintf(launch->out, "%s: %u nodes, %llu iterations\n",
                ncm_search_state_names[sample->state], sample->n_nodes, iterations);
    }
    fflush(launch->out);
    return resting;
}

/* Once all have started, the rest outlive a node: users kill one to see what happens. */
static enum cli_exit supervise(struct launch *launch)
{
    bool started = false;

    while (!cli_interrupted() && !ferror(stdout)) {
        unsigned ended = cli_children_reap(&launch->children);
        bool resting;

        if (started ? !launch->children.running && !launch->page : ended > 0)
            return cli_fail(CLI_FAILED, started ? "no node is left" : "the network did not start");
        cli_survey_take(&launch->survey, &launch->fleet);
        started |= launch->survey.answered >= launch->children.running;
        if (started && launch->survey.refused) {
            cli_fail(CLI_UNSERVED, "the daemons refuse this network");
            cli_survey_explain(stderr, &launch->survey, &launch->fleet);
            return CLI_UNSERVED;
        }
        resting = started && launch->survey.answered && tell_of_progress(launch);
        if (launch->page)
            cli_page_serve(launch->page, &launch->survey, &launch->fleet);
        else if (resting && !cli_interrupted())
            clock_sleep_until(clock_now_us() + REST_INTERVAL_US);
        else
            cli_fleet_pause(&launch->fleet);
    }
    return CLI_DONE;
}

static bool obey_page(void *context, const char *name, enum cli_page_action action,
                      struct ncm_error *error)
{
    struct cli_children *children = context;
    int node = ncm_network_find_node(children->network, name);

    if (node < 0)
        return ncm_fail(error, "this network has no such node");
    cli_children_reap(children);
    if (action == CLI_PAGE_START)
        return cli_children_restart(children, (unsigned)node, error);
    return cli_children_signal(children, (unsigned)node,
                               action == CLI_PAGE_KILL ? SIGKILL : SIGTERM, error);
}

static enum cli_exit run_daemons(struct launch *launch)
{
    const char *folder = launch->deployment.folder;
    struct ncm_error error;
    enum cli_exit status;

    if (!cli_fleet_open(&launch->fleet, folder, false, &error))
        return cli_fail(CLI_BAD_INPUT, "%s", error.text);
    launch->fleet.brisk = launch->page != NULL;
    fprintf(launch->out, "Starting %u daemons, with their files and logs in %s.\n",
            launch->deployment.network->n_nodes, folder);
    cli_addresses_print(launch->out, launch->deployment.network, &launch->deployment.addresses);
    if (launch->page)
        fprintf(launch->out, "\nThe live page is at %s\n", cli_page_url(launch->page));
    fputc('\n', launch->out);
    fflush(launch->out);
    launch->start_us = launch->told_us = clock_now_us();
    if (cli_interrupted() || !cli_output_usable())
        status = CLI_DONE;
    else if (cli_children_start(&launch->children, &error))
        status = supervise(launch);
    else
        status = cli_fail(CLI_FAILED, "%s", error.text);
    if (!cli_children_stop(&launch->children) && status == CLI_DONE)
        status = CLI_FAILED;
    cli_survey_free(&launch->survey);
    cli_fleet_free(&launch->fleet);
    return status;
}

static bool is_in_use(const char *folder)
{
    struct ncm_error error;
    struct cli_fleet fleet;
    bool in_use;

    if (!cli_fleet_open(&fleet, folder, true, &error))
        return false;
    in_use = cli_fleet_ask(&fleet, "status") > 0;
    cli_fleet_free(&fleet);
    return in_use;
}

static enum cli_exit run_in(const struct cli_call *call, const struct ncm_network *network,
                            const char *folder, uint16_t base_port)
{
    bool json = cli_option(call, "json");
    struct launch launch = {
        .deployment = {.network = network, .layout = CLI_LOOPBACK, .folder = folder},
        .children = {network, folder, cli_option(call, "verbose")},
        .json = json,
        .out = json ? stderr : stdout,
        .told_rest_epoch = UINT64_MAX,
    };
    enum cli_exit status = CLI_DONE;

    if (is_in_use(folder))
        return cli_fail(CLI_FAILED, "daemons are already running in %s", folder);
    if (cli_option(call, "web"))
        status = cli_page_open(&launch.page, call, "web", obey_page, &launch.children);
    if (status == CLI_DONE)
        status = cli_generate_loopback(network, folder, base_port, &launch.deployment.addresses);
    if (status == CLI_DONE) {
        status = run_daemons(&launch);
        cli_addresses_free(&launch.deployment.addresses);
    }
    cli_page_close(launch.page);
    return status;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status, (void)kind, (void)place;
    return remove(path);
}

static enum cli_exit run_in_temporary(const struct cli_call *call,
                                      const struct ncm_network *network, uint16_t base_port)
{
    const char *parent = getenv("TMPDIR");
    char folder[NCM_PATH_SIZE];
    enum cli_exit status;

    snprintf(folder, sizeof folder, "%s/ncmix-XXXXXX", parent && parent[0] ? parent : "/tmp");
    if (!mkdtemp(folder))
        return cli_fail(CLI_FAILED, "cannot make %s: %s", folder, strerror(errno));
    status = run_in(call, network, folder, base_port);
    nftw(folder, remove_entry, 4, FTW_DEPTH | FTW_PHYS | FTW_MOUNT);
    return status;
}

static enum cli_exit run(const struct cli_call *call)
{
    const char *folder = cli_option(call, "output");
    enum cli_exit status = CLI_BAD_INPUT;
    struct ncm_network network;
    struct ncm_error error;
    uint64_t base_port = 0;

    if (!cli_integer(call, "base-port", 1, UINT16_MAX, &base_port))
        return CLI_BAD_INPUT;
    if (!ncm_network_load(&network, call->operand, &error))
        return cli_fail(CLI_BAD_INPUT, "%s", error.text);
    cli_catch_interrupts();
    signal(SIGPIPE, SIG_IGN);
    if (!cli_fits_one_host(&network, &error))
        cli_fail(CLI_BAD_INPUT, "%s: %s", call->operand, error.text);
    else if (cli_settings(call, &network))
        status = folder ? run_in(call, &network, folder, (uint16_t)base_port)
                        : run_in_temporary(call, &network, (uint16_t)base_port);
    ncm_network_free(&network);
    return status;
}

const struct cli_command cli_up = {
    .name = "up",
    .operand = "NETWORK.ini",
    .summary = "Run a whole network on this machine, a daemon for each node",
    .details =
        "It shows the ports, the search and the plan, and runs until it is interrupted.\n"
        "The daemons stop when it does. A network with a tunnel needs more than one host:\n"
        "see \"ncmix generate --help\". On the live page, a node can be stopped and started.",
    .options =
        {
            {"output", 'o', "DIR", "keep files and logs here, not in a temporary folder"},
            {"base-port", 0, "N", "the first UDP port to use (default: free ports)"},
            {"scheme", 0, "S", "mixing, expand, two-step or routing"},
            {"algorithm", 0, "A", "guided, edge or path"},
            {"web", 0, "ADDRESS", "serve the live page, on a port of 127.0.0.1 or HOST:PORT"},
            {"verbose", 'v', NULL, "show the daemons' logs on standard error"},
            {"json", 0, NULL, "print the ports and the plan as JSON once the search rests"},
        },
    .run = run,
};
