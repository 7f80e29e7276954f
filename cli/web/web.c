/* `ncmix web`: serves the live page for daemons that something else runs. */
#include <signal.h>
#include <sys/stat.h>

#include "cli/common/interrupt.h"
#include "cli/web/page.h"

static struct timespec changed_at(const char *path)
{
    struct stat status = {0};

    stat(path, &status);
    return status.st_mtim;
}

/* Files come and go in a folder. One that is faulty just now leaves the fleet as it was. */
static void follow_files(struct cli_fleet *fleet, const char *path, struct timespec *seen)
{
    struct timespec now = changed_at(path);
    struct ncm_error ignored;
    struct cli_fleet fresh;

    if ((now.tv_sec == seen->tv_sec && now.tv_nsec == seen->tv_nsec) ||
        !cli_fleet_open(&fresh, path, true, &ignored))
        return;
    *seen = now;
    cli_fleet_free(fleet);
    *fleet = fresh;
}

static enum cli_exit run(const struct cli_call *call)
{
    struct timespec seen = changed_at(call->operand);
    struct cli_survey survey = {0};
    struct cli_page *page = NULL;
    struct ncm_error error;
    struct cli_fleet fleet;
    enum cli_exit status;

    if (!cli_fleet_open(&fleet, call->operand, true, &error))
        return cli_fail(CLI_BAD_INPUT, "%s", error.text);
    cli_catch_interrupts();
    signal(SIGPIPE, SIG_IGN);
    status = cli_page_open(&page, call, "listen", NULL, NULL);
    if (status == CLI_DONE) {
        printf("The live page is at %s\nCtrl-C stops it.\n", cli_page_url(page));
        fflush(stdout);
    }
    while (status == CLI_DONE && !cli_interrupted()) {
        follow_files(&fleet, call->operand, &seen);
        fleet.brisk = true;
        cli_survey_take(&survey, &fleet);
        cli_page_serve(page, &survey, &fleet);
    }
    cli_page_close(page);
    cli_survey_free(&survey);
    cli_fleet_free(&fleet);
    return status;
}

const struct cli_command cli_web = {
    .name = "web",
    .operand = "PATH",
    .summary = "Serve a live page that draws a running network",
    .details =
        "PATH is a folder of node files, one node file, or a control socket. The page shows\n"
        "the plan, rates, loss and the search, and changes nothing. It has no password, so\n"
        "it listens on loopback unless told otherwise. It runs until it is interrupted.",
    .options = {{"listen", 'l', "ADDRESS",
                 "a port of 127.0.0.1, or HOST:PORT (" CLI_PAGE_ADDRESS ")"}},
    .run = run,
};
