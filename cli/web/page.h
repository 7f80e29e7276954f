/*
 * The live page, for `ncmix web` and `ncmix up --web`. The command surveys its daemons, calls
 * cli_page_serve(), and repeats. Browsers are answered from the last survey, so however many there
 * are, the daemons are asked no more often.
 */
#pragma once

#include "cli/fleet/survey.h"

#define CLI_PAGE_ADDRESS "127.0.0.1:7480"

enum cli_page_action {
    CLI_PAGE_START,
    CLI_PAGE_STOP,
    CLI_PAGE_KILL,
    CLI_PAGE_ACTIONS,
};

/* Does what a button asks of a node. The name is the browser's, and may be anything. */
typedef bool cli_page_obey(void *context, const char *node, enum cli_page_action action,
                           struct ncm_error *error);

struct cli_page;

/*
 * Listens where the call's `option` says, or at the default; prints why if it cannot. Without
 * `obey`, the page only shows.
 */
enum cli_exit cli_page_open(struct cli_page **page, const struct cli_call *call, const char *option,
                            cli_page_obey *obey, void *context);

/* Takes NULL too. */
void cli_page_close(struct cli_page *page);

const char *cli_page_url(const struct cli_page *page);

/* Shows a new survey of a brisk fleet. Returns when the next is due, or at an interrupt. */
void cli_page_serve(struct cli_page *page, const struct cli_survey *survey,
                    const struct cli_fleet *fleet);
