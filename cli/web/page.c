/*
 *     GET   /, and the assets
 *     GET   /api/state             304 if the browser has this round's
 *     GET   /api/layout            fetched again when the state's "layout" changes
 *     GET   /api/status/NODE
 *     POST  /api/ACTION/NODE
 */
#include "cli/web/page.h"

#include <inttypes.h>
#include <sodium.h>
#include <stdlib.h>

#include "cli/common/interrupt.h"
#include "cli/web/assets.h"
#include "cli/web/http.h"
#include "cli/web/pace.h"
#include "cli/web/picture.h"
#include "cli/web/state.h"
#include "config/value.h"
#include "io/clock.h"

/* How often the layout's worker is looked at while it runs. */
#define LAYOUT_POLL_US (20 * NCM_MS)

#define MAX_HISTORY 1000

struct cli_page {
    struct cli_http *http;
    char url[NCM_ADDRESS_TEXT_SIZE + 16];
    const char *title;
    cli_page_obey *obey;
    void *context;
    uint32_t instance; /* tells a browser that the server is a new one */
    uint64_t start_us, revision;
    struct cli_pace pace;

    const struct cli_survey *survey;
    const struct cli_fleet *fleet;
    struct cli_picture picture;
    json_t *history; /* of the running plan: [seconds, cost or null, whether it serves all] */
    char *state;     /* of this revision, once a browser has asked */
    char tag[40];
    char *reply; /* the last body that was made for one request */
    struct ncm_error refusal;
};

static struct cli_http_reply json_reply(const char *text, const char *tag)
{
    return (struct cli_http_reply){200, "application/json", text, strlen(text), tag};
}

static char *dump(json_t *json)
{
    char *text = json_dumps(json, JSON_COMPACT | JSON_REAL_PRECISION(12));

    json_decref(json);
    if (!text)
        abort(); /* out of memory, as in ncm_alloc() */
    return text;
}

static json_t *age_json(const struct cli_page *page)
{
    uint64_t age_ms = (clock_now_us() - page->start_us) / NCM_MS;

    return json_real((double)age_ms / 1000);
}

static struct cli_http_reply state_reply(struct cli_page *page, const char *held)
{
    json_t *state;

    if (strcmp(held, page->tag) == 0)
        return cli_http_text(304, "");
    if (page->state)
        return json_reply(page->state, page->tag);
    state = cli_state_json(page->survey, page->fleet, &page->picture.outline);
    json_object_update_new(
        state,
        json_pack("{so sb so sO so sb}", "title", ncm_json_text(page->title), "controls",
                  page->obey != NULL, "now", age_json(page), "history", page->history, "layout",
                  page->picture.layout
                      ? json_sprintf("%" PRIx32 "-%u", page->instance, page->picture.version)
                      : json_null(),
                  "layout_failed", page->picture.failed));
    page->state = dump(state);
    return json_reply(page->state, page->tag);
}

static struct cli_http_reply status_reply(struct cli_page *page, const char *name)
{
    for (unsigned i = 0; i < page->fleet->count; i++) {
        if (!page->fleet->members[i].reply || strcmp(page->fleet->statuses[i].name, name) != 0)
            continue;
        free(page->reply);
        page->reply = dump(cli_state_status_json(&page->fleet->statuses[i]));
        return json_reply(page->reply, NULL);
    }
    return json_reply("null", NULL);
}

/* What follows a prefix, or NULL. */
static const char *after(const char *path, const char *prefix)
{
    return strncmp(path, prefix, strlen(prefix)) == 0 ? path + strlen(prefix) : NULL;
}

static struct cli_http_reply act(struct cli_page *page, const char *path)
{
    static const char *const prefixes[CLI_PAGE_ACTIONS] = {"/api/start/", "/api/stop/",
                                                           "/api/kill/"};

    if (!page->obey)
        return cli_http_text(403, "Only the page of \"ncmix up --web\" stops and starts nodes.");
    for (enum cli_page_action action = 0; action < CLI_PAGE_ACTIONS; action++)
        if (after(path, prefixes[action]))
            return page->obey(page->context, after(path, prefixes[action]), action, &page->refusal)
                       ? cli_http_text(200, "Done.")
                       : cli_http_text(409, page->refusal.text);
    return cli_http_text(404, "No such action.");
}

static struct cli_http_reply answer(void *context, const struct cli_http_request *request)
{
    const struct cli_asset *asset = cli_asset_find(request->path);
    const char *node = after(request->path, "/api/status/");
    struct cli_page *page = context;

    if (request->post)
        return act(page, request->path);
    if (asset)
        return (struct cli_http_reply){200, asset->type, asset->start,
                                       (size_t)(asset->end - asset->start), NULL};
    if (strcmp(request->path, "/api/state") == 0)
        return state_reply(page, request->held);
    if (strcmp(request->path, "/api/layout") == 0 && page->picture.layout)
        return json_reply(page->picture.layout, NULL);
    return node ? status_reply(page, node) : cli_http_text(404, "No such page; the page is at /.");
}

enum cli_exit cli_page_open(struct cli_page **page, const struct cli_call *call, const char *option,
                            cli_page_obey *obey, void *context)
{
    const char *given = cli_option(call, option);
    char text[NCM_ADDRESS_TEXT_SIZE];
    struct ncm_address address;
    struct ncm_error error;
    struct cli_page *made;

    if (!ncm_parse_local_address(given ? given : CLI_PAGE_ADDRESS, &address, &error)) {
        cli_bad_value(call, option, &error);
        return CLI_BAD_INPUT;
    }
    made = ncm_alloc(1, sizeof *made);
    *made = (struct cli_page){.http = cli_http_open(&address, answer, made, &error),
                              .title = call->operand,
                              .obey = obey,
                              .context = context,
                              .instance = randombytes_random(),
                              .start_us = clock_now_us()};
    if (!made->http) {
        free(made);
        return cli_fail(CLI_FAILED, "%s; give the page another address with --%s", error.text,
                        option);
    }
    made->history = json_array();
    if (!cli_http_is_private(made->http))
        cli_fail(CLI_DONE, "warning: the page has no password: whoever can reach %s can %s",
                 ncm_format_address(text, &address),
                 obey ? "see the network, and stop its nodes" : "see the network");
    if (strcmp(address.host, "0.0.0.0") == 0 || strcmp(address.host, "::") == 0)
        ncm_copy_text(address.host, sizeof address.host, "localhost");
    snprintf(made->url, sizeof made->url, "http://%s/", ncm_format_address(text, &address));
    *page = made;
    return CLI_DONE;
}

void cli_page_close(struct cli_page *page)
{
    if (!page)
        return;
    cli_picture_free(&page->picture);
    cli_http_close(page->http);
    json_decref(page->history);
    free(page->state);
    free(page->reply);
    free(page);
}

const char *cli_page_url(const struct cli_page *page)
{
    return page->url;
}

/* While the daemons are between plans, their costs add up to nothing that is true. */
static void record_cost(struct cli_page *page, const struct cli_survey *survey)
{
    size_t count = json_array_size(page->history);
    const json_t *last = json_array_get(page->history, count - 1);
    json_t *point;

    if (survey->answered && !survey->one_plan)
        return;
    point =
        json_pack("[oob]", age_json(page),
                  survey->sample->agent.plan_number ? ncm_json_number(survey->cost) : json_null(),
                  survey->n_unserved == 0);
    if (!json_equal(json_array_get(point, 1), json_array_get(last, 1)) ||
        !json_equal(json_array_get(point, 2), json_array_get(last, 2)))
        json_array_append(page->history, point);
    json_decref(point);
    if (json_array_size(page->history) > MAX_HISTORY)
        json_array_remove(page->history, 0);
}

static void revise(struct cli_page *page)
{
    free(page->state);
    page->state = NULL;
    snprintf(page->tag, sizeof page->tag, "\"%" PRIx32 "-%" PRIu64 "\"", page->instance,
             ++page->revision);
}

void cli_page_serve(struct cli_page *page, const struct cli_survey *survey,
                    const struct cli_fleet *fleet)
{
    uint64_t due_us;

    page->survey = survey;
    page->fleet = fleet;
    cli_picture_follow(&page->picture, fleet);
    record_cost(page, survey);
    revise(page);
    cli_pace_begin(&page->pace, survey);
    do {
        due_us = cli_pace_due(&page->pace);
        if (cli_picture_collect(&page->picture))
            revise(page);
        cli_http_wait(page->http, page->picture.worker.pid
                                      ? NCM_MIN(due_us, clock_now_us() + LAYOUT_POLL_US)
                                      : due_us);
    } while (clock_now_us() < due_us && !cli_interrupted());
    cli_pace_end(&page->pace);
}
