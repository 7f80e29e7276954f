#include "survey.h"

#include "config/value.h"

/* Daemons repeat each other, so lines and demands are gathered as the keys of an object. */
static json_t *values_of(json_t *set)
{
    json_t *list = json_array();

    for (const char *key = field_first(set); key; key = field_next(set, key))
        json_array_append(list, json_object_get(set, key));
    json_decref(set);
    return list;
}

static void add_unserved(json_t *set, json_t *demand, bool first_hand)
{
    char key[2 * NCM_NAME_SIZE];

    snprintf(key, sizeof key, "%s %s", field_text(demand, "terminal"), field_text(demand, "flow"));
    if (first_hand || !json_object_get(set, key))
        json_object_set(set, key, demand);
}

/* Returns how many demands the member knows of. */
static size_t gather_demands(json_t *unserved, const struct cli_member *member)
{
    const json_t *demands = json_object_get(member->reply, "demands");

    foreach(demand, demands) if (!field_is(demand, "state", "served"))
        add_unserved(unserved, demand, field_is(demand, "terminal", member->name));
    if (member->reply)
        return json_array_size(demands);
    foreach(flow, member->sinks)
    {
        json_t *demand = json_pack("{ss sO ss ss}", "terminal", member->name, "flow", flow, "state",
                                   "no_answer", "detail", "the terminal's daemon does not answer");

        add_unserved(unserved, demand, true);
        json_decref(demand);
    }
    return json_array_size(member->sinks);
}

static bool agree(const json_t *a, const json_t *b, const char *part, const char *field)
{
    const json_t *first = json_object_get(json_object_get(a, part), field);
    const json_t *second = json_object_get(json_object_get(b, part), field);

    return first == second || json_equal(first, second);
}

/* Agreement is asked of neighbours, not of all, because a network may be in separate pieces. */
static void judge(struct cli_survey *survey, const struct cli_fleet *fleet, const json_t *status)
{
    const json_t *search = json_object_get(status, "search");
    const json_t *plan = json_object_get(status, "plan");
    bool settled = field_is(search, "state", "settled");

    survey->settled &= settled;
    survey->refused &= field_is(search, "state", "refused");
    if (json_is_object(plan))
        survey->current &= field_count(plan, "epoch") == field_count(search, "epoch");
    else
        survey->current &= settled;
    foreach(neighbor, json_object_get(status, "neighbors"))
    {
        const json_t *other = cli_fleet_reply(fleet, field_text(neighbor, "name"));

        if (!other)
            continue;
        if (field_is(neighbor, "state", "up"))
            survey->one_plan &=
                agree(status, other, "plan", "number") && agree(status, other, "plan", "epoch");
        survey->current &=
            agree(status, other, "search", "epoch") && agree(status, other, "search", "root");
    }
}

void cli_survey_take(struct cli_survey *survey, struct cli_fleet *fleet)
{
    unsigned answered = cli_fleet_ask(fleet, "status");
    json_t *unserved = json_object();
    size_t n_demands = 0;

    cli_survey_free(survey);
    *survey = (struct cli_survey){.answered = answered, .complete = answered == fleet->count};
    survey->one_plan = survey->current = survey->settled = survey->refused = answered > 0;
    for (unsigned i = 0; i < fleet->count; i++) {
        n_demands += gather_demands(unserved, &fleet->members[i]);
        if (fleet->members[i].reply)
            judge(survey, fleet, fleet->members[i].reply);
    }
    survey->current &= survey->one_plan;
    survey->served = n_demands > 0 && json_object_size(unserved) == 0;
    survey->unserved = values_of(unserved);
}

void cli_survey_free(struct cli_survey *survey)
{
    json_decref(survey->unserved);
    survey->unserved = NULL;
}

bool cli_survey_ready(const struct cli_survey *survey)
{
    return survey->complete && survey->current && survey->served;
}

NCM_PRINTF(2) static void add_hint(json_t *set, const char *format, ...)
{
    va_list arguments;
    char line[640];

    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    json_object_set_new_nocheck(set, line, field_of_text(line));
}

json_t *cli_survey_hints(const struct cli_fleet *fleet)
{
    json_t *hints = json_object();

    for (unsigned i = 0; i < fleet->count; i++) {
        const struct cli_member *member = &fleet->members[i];
        const char *refusal = field_text(json_object_get(member->reply, "search"), "refusal");

        if (!member->reply)
            add_hint(hints, "%s: %s", member->name, member->error.text);
        if (refusal[0])
            add_hint(hints, "refused: %s", refusal);
        foreach(neighbor,
                json_object_get(member->reply, "neighbors")) if (!field_is(neighbor, "state", "up"))
            add_hint(hints, "%s: the link to %s is %s: %s", member->name,
                     field_text(neighbor, "name"), field_text(neighbor, "state"),
                     field_text(neighbor, "detail"));
    }
    return values_of(hints);
}

void cli_survey_explain(FILE *out, const struct cli_survey *survey, const struct cli_fleet *fleet)
{
    json_t *hints = cli_survey_hints(fleet);

    foreach(demand, survey->unserved)
        fprintf(out, "  flow %s to %s is not served: %s\n", field_text(demand, "flow"),
                field_text(demand, "terminal"), field_text(demand, "detail"));
    foreach(hint, hints) fprintf(out, "  hint: %s\n", json_string_value(hint));
    json_decref(hints);
}

/* The index of a name in a table of `size`-byte names, added if need be; -1 if it is full. */
static int intern(char *names, size_t size, unsigned *count, unsigned limit, const char *name)
{
    unsigned i = 0;

    while (i < *count && strcmp(names + i * size, name) != 0)
        i++;
    if (i == limit)
        return -1;
    if (i == *count)
        ncm_copy_text(names + (*count)++ * size, size, name);
    return (int)i;
}

static int intern_flow(struct ncm_plan *plan, const char *name)
{
    return intern((char *)plan->flows, sizeof plan->flows[0], &plan->n_flows, NCM_MAX_FLOWS,
                  name ? name : "");
}

static void read_edge(struct ncm_plan *plan, const json_t *from)
{
    struct ncm_plan_edge *edge =
        ncm_plan_add_edge(plan, field_text(from, "from"), field_text(from, "to"),
                          (unsigned)field_count(from, "lane"), field_number(from, "cost"));
    json_t *f = json_object_get(from, "f");

    foreach(name, json_object_get(from, "x"))
    {
        int flow = intern_flow(plan, json_string_value(name));

        if (flow >= 0)
            edge->x |= ncm_flow_bit((unsigned)flow);
    }
    for (const char *name = field_first(f); name; name = field_next(f, name)) {
        int flow = intern_flow(plan, field_text(f, name));
        int terminal = intern((char *)plan->terminals, sizeof plan->terminals[0],
                              &plan->n_terminals, NCM_MAX_TERMINALS, name);

        if (flow >= 0 && terminal >= 0)
            edge->f[terminal] = (uint8_t)flow;
    }
    foreach(input, json_object_get(from, "beta"))
        ncm_plan_add_input(edge, field_text(input, "from"), (unsigned)field_count(input, "lane"));
}

void cli_survey_plan(struct ncm_plan *plan, const struct cli_fleet *fleet)
{
    const json_t *settings = json_object_get(cli_survey_sample(fleet), "settings");
    struct ncm_error ignored;

    ncm_parse_scheme(field_text(settings, "scheme"), &plan->scheme, &ignored);
    for (unsigned i = 0; i < fleet->count; i++) {
        const json_t *share = json_object_get(fleet->members[i].reply, "plan");

        if (json_is_object(share))
            ncm_parse_scheme(field_text(share, "scheme"), &plan->scheme, &ignored);
        foreach(edge, json_object_get(share, "edges")) read_edge(plan, edge);
    }
}

const json_t *cli_survey_sample(const struct cli_fleet *fleet)
{
    const json_t *first = NULL;

    for (unsigned i = 0; i < fleet->count; i++) {
        const json_t *status = fleet->members[i].reply;

        if (json_is_object(json_object_get(status, "plan")))
            return status;
        if (!first)
            first = status;
    }
    return first;
}
