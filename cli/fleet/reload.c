/* `ncmix reload`: has each daemon reread its file, and tells which did. */
#include "cli/common/plan_output.h"
#include "cli/fleet/fleet.h"

static enum cli_exit outcome(const struct cli_member *member, bool quiet)
{
    if (!member->reply)
        return cli_fail(CLI_FAILED, "%s: %s", member->name, member->error.text);
    if (!ncm_json_is(member->reply, "result", "done"))
        return cli_fail(
            ncm_json_is(member->reply, "result", "bad_input") ? CLI_BAD_INPUT : CLI_FAILED,
            "%s runs as before: %s", member->name, ncm_json_get_text(member->reply, "error"));
    if (!quiet)
        printf("%s: reloaded\n", member->name);
    return CLI_DONE;
}

static enum cli_exit run(const struct cli_call *call)
{
    bool json = cli_option(call, "json");
    enum cli_exit worst = CLI_DONE;
    struct ncm_error error;
    struct cli_fleet fleet;
    json_t *nodes;

    if (!cli_fleet_open(&fleet, call->operand, false, &error))
        return cli_fail(CLI_BAD_INPUT, "%s; nothing was reloaded", error.text);
    cli_fleet_ask(&fleet, "reload");
    nodes = json_array();
    for (unsigned i = 0; i < fleet.count; i++) {
        const struct cli_member *member = &fleet.members[i];
        enum cli_exit status = outcome(member, json);
        const char *why =
            member->reply ? ncm_json_get_text(member->reply, "error") : member->error.text;

        worst = NCM_MAX(worst, status);
        json_array_append_new(nodes, json_pack("{ss sb so}", "name", member->name, "reloaded",
                                               status == CLI_DONE, "error", ncm_json_text(why)));
    }
    if (json)
        cli_print_json(json_pack("{sO}", "nodes", nodes));
    json_decref(nodes);
    cli_fleet_free(&fleet);
    return worst;
}

const struct cli_command cli_reload = {
    .name = "reload",
    .operand = "PATH",
    .summary = "Make daemons reread their node files",
    .details = "PATH is a node file, a folder of them, or a control socket. A daemon takes all of\n"
               "its new file or none of it. Exits 2 for a faulty file, and 1 if a daemon does not\n"
               "answer or cannot open a socket.",
    .options = {{"json", 0, NULL, "print each daemon's outcome as JSON"}},
    .run = run,
};
