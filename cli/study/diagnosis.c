#include "cli/study/diagnosis.h"

#include <math.h>
#include <stdlib.h>

#include "cli/common/interrupt.h"
#include "config/value.h"
#include "io/clock.h"

/* Of a longer list, text gives the first so many and a count. JSON gives all. */
#define MOST_LISTED 20
#define MOST_IN_REASON 3

static const char *plural(unsigned count)
{
    return count == 1 ? "" : "s";
}

static const struct ncm_network_link *link_of(const struct cli_diagnosis *diagnosis, unsigned index)
{
    return &diagnosis->network->links[diagnosis->cut.crossings[index].link];
}

/* The name of the near end of one of the cut's links, or of the far end. */
static const char *end_of(const struct cli_diagnosis *diagnosis, unsigned index, bool far)
{
    const struct ncm_network_link *link = link_of(diagnosis, index);
    bool to = far != diagnosis->cut.crossings[index].backward;

    return diagnosis->network->nodes[to ? link->to : link->from].name;
}

static void sum_up_cut(const struct cli_diagnosis *diagnosis, struct ncm_error *reason)
{
    const struct ncm_narrow_cut *cut = &diagnosis->cut;
    char title[NCM_LINK_TITLE_SIZE];

    reason->text[0] = '\0';
    for (unsigned i = 0; i < NCM_MIN(cut->n_crossings, MOST_IN_REASON); i++)
        ncm_error_add(reason, "%s%s",
                      i == 0                      ? ""
                      : i + 1 == cut->n_crossings ? " and "
                                                  : ", ",
                      ncm_network_link_title(title, diagnosis->network, link_of(diagnosis, i)));
    if (cut->n_crossings > MOST_IN_REASON)
        ncm_error_add(reason, " and %u more", cut->n_crossings - MOST_IN_REASON);
    ncm_error_add(reason, " must carry %u units, and %s %u lane%s", ncm_flows_count(cut->units),
                  cut->n_crossings == 1 ? "has" : "have", cut->lanes, plural(cut->lanes));
}

void cli_diagnose(struct cli_diagnosis *diagnosis, const struct ncm_network *network,
                  enum ncm_scheme scheme, struct ncm_solve_state *state, uint64_t limit_us)
{
    uint64_t start_us = clock_now_us();
    bool explained = state->proven && state->reason.text[0] && !state->spares_fail;

    *diagnosis = (struct cli_diagnosis){.network = network, .scheme = scheme};
    if (isfinite(state->cost))
        return;
    /* A reason of the solver's own is about one terminal, whose cut takes no search. */
    if (!state->spares_fail &&
        ncm_find_narrow_cut(&diagnosis->cut, network, start_us + (explained ? 0 : limit_us / 3),
                            cli_interrupted)) {
        if (!explained)
            sum_up_cut(diagnosis, &state->reason);
        state->proven = true;
        state->bound = INFINITY;
    } else if (state->proven && !explained) {
        ncm_find_conflict(&diagnosis->conflict, network, scheme, start_us + limit_us,
                          cli_interrupted);
        if (!state->spares_fail)
            ncm_fail(&state->reason, "each terminal could be served alone, but not all at once");
    }
}

void cli_diagnosis_free(struct cli_diagnosis *diagnosis)
{
    free(diagnosis->cut.crossings);
    free(diagnosis->conflict.demands);
}

static bool must_cross(const struct cli_diagnosis *diagnosis, unsigned flow)
{
    return ncm_flows_has(diagnosis->cut.units, diagnosis->network->flows[flow].first_unit);
}

static void print_crossing_flows(FILE *out, const struct cli_diagnosis *diagnosis)
{
    const struct ncm_network *network = diagnosis->network;
    unsigned count = 0;

    fprintf(out, "  %u units must cross the cut, of the flows",
            ncm_flows_count(diagnosis->cut.units));
    for (unsigned i = 0; i < network->n_flows; i++)
        if (must_cross(diagnosis, i) && ++count <= MOST_LISTED)
            fprintf(out, "%s %s", count > 1 ? "," : "", network->flows[i].name);
    if (count > MOST_LISTED)
        fprintf(out, " and %u more", count - MOST_LISTED);
    fprintf(out, ". It has %u lane%s:\n", diagnosis->cut.lanes, plural(diagnosis->cut.lanes));
}

static void print_crossing(FILE *out, const struct cli_diagnosis *diagnosis, unsigned index)
{
    const struct ncm_network_link *link = link_of(diagnosis, index);
    uint64_t rate_bps = diagnosis->network->settings.rate_bps;
    char title[NCM_LINK_TITLE_SIZE];

    fprintf(out, "    %s -> %s, %s: %u lane%s", end_of(diagnosis, index, false),
            end_of(diagnosis, index, true), ncm_network_link_title(title, diagnosis->network, link),
            link->capacity, plural(link->capacity));
    if (link->fitted && rate_bps)
        fprintf(out, " of %.12g Mbit/s in a bandwidth of %.12g",
                (double)ncm_lanes_bandwidth(1, rate_bps) / 1e6, (double)link->bandwidth_bps / 1e6);
    fputc('\n', out);
}

/* Names the link that has the most room to grow. */
static void print_widening(FILE *out, const struct cli_diagnosis *diagnosis)
{
    const struct ncm_network_link *link = link_of(diagnosis, 0);
    unsigned lacking = ncm_flows_count(diagnosis->cut.units) - diagnosis->cut.lanes;
    uint64_t rate_bps = diagnosis->network->settings.rate_bps;
    char title[NCM_LINK_TITLE_SIZE];

    for (unsigned i = 1; i < diagnosis->cut.n_crossings; i++)
        if (link_of(diagnosis, i)->capacity < link->capacity)
            link = link_of(diagnosis, i);
    ncm_network_link_title(title, diagnosis->network, link);
    fprintf(out, "  It lacks %u lane%s: ", lacking, plural(lacking));
    if (link->capacity + lacking > NCM_MAX_LANES)
        fprintf(out, "as a link has at most %d, use fewer and larger units", NCM_MAX_LANES);
    else if (link->fitted && rate_bps)
        fprintf(out, "give %s \"bandwidth = %.12gmbit\"", title,
                (double)ncm_lanes_bandwidth(link->capacity + lacking, rate_bps) / 1e6);
    else
        fprintf(out, "give %s \"capacity = %u\"", title, link->capacity + lacking);
    fputs(", add a link across the cut, or demand less.\n", out);
}

static void print_cut(FILE *out, const struct cli_diagnosis *diagnosis)
{
    unsigned count = diagnosis->cut.n_crossings;

    print_crossing_flows(out, diagnosis);
    for (unsigned i = 0; i < NCM_MIN(count, MOST_LISTED); i++)
        print_crossing(out, diagnosis, i);
    if (count > MOST_LISTED)
        fprintf(out, "    and %u more links\n", count - MOST_LISTED);
    print_widening(out, diagnosis);
}

/* Prints a sentence about the schemes that are marked, unless there are none. */
static bool print_schemes(FILE *out, const bool marked[NCM_SCHEMES], const char *rest)
{
    unsigned count = 0;

    for (enum ncm_scheme scheme = 0; scheme < NCM_SCHEMES; scheme++)
        if (marked[scheme])
            fprintf(out, "%s%s", count++ ? " or " : "  With scheme = ", ncm_scheme_name(scheme));
    if (count)
        fprintf(out, ", %s.\n", rest);
    return count > 0;
}

static void print_conflict(FILE *out, const struct cli_diagnosis *diagnosis)
{
    static const char *const notes[] = {
        [NCM_UNFINISHED] = "there was no time to try whether fewer would",
        [NCM_IRREDUCIBLE] = "without any one, the others would not",
        [NCM_SMALLEST] = "no fewer do",
    };
    const struct ncm_conflict *conflict = &diagnosis->conflict;
    const struct ncm_network *network = diagnosis->network;

    if (conflict->count == 1)
        fprintf(out, "  This demand has no plan under %s, even alone:\n",
                ncm_scheme_name(diagnosis->scheme));
    else
        fprintf(out, "  These %u demands conflict under %s, and %s:\n", conflict->count,
                ncm_scheme_name(diagnosis->scheme), notes[conflict->leanness]);
    for (unsigned i = 0; i < NCM_MIN(conflict->count, MOST_LISTED); i++)
        fprintf(out, "    flow %s to %s\n", network->flows[conflict->demands[i].flow].name,
                network->nodes[conflict->demands[i].node].name);
    if (conflict->count > MOST_LISTED)
        fprintf(out, "    and %u more\n", conflict->count - MOST_LISTED);
    if (!print_schemes(out, conflict->serves_all, "there is a plan for every demand") &&
        !print_schemes(out, conflict->serves, "these have a plan, but none was found for all"))
        fputs(
            "  No scheme was found to serve them: drop one, or add links or lanes on their way.\n",
            out);
}

void cli_diagnosis_print(FILE *out, const struct cli_diagnosis *diagnosis)
{
    if (diagnosis->cut.n_crossings)
        print_cut(out, diagnosis);
    if (diagnosis->conflict.count)
        print_conflict(out, diagnosis);
}

static json_t *cut_json(const struct cli_diagnosis *diagnosis)
{
    json_t *links = json_array(), *flows = json_array();

    for (unsigned i = 0; i < diagnosis->cut.n_crossings; i++) {
        const struct ncm_network_link *link = link_of(diagnosis, i);

        json_array_append_new(
            links, json_pack("{ss ss ss* si}", "from", end_of(diagnosis, i, false), "to",
                             end_of(diagnosis, i, true), "link", link->name[0] ? link->name : NULL,
                             "lanes", (int)link->capacity));
    }
    for (unsigned i = 0; i < diagnosis->network->n_flows; i++)
        if (must_cross(diagnosis, i))
            json_array_append_new(flows, json_string(diagnosis->network->flows[i].name));
    return json_pack("{so so si si}", "links", links, "flows", flows, "units",
                     (int)ncm_flows_count(diagnosis->cut.units), "lanes",
                     (int)diagnosis->cut.lanes);
}

static json_t *scheme_names_json(const bool marked[NCM_SCHEMES])
{
    json_t *names = json_array();

    for (enum ncm_scheme scheme = 0; scheme < NCM_SCHEMES; scheme++)
        if (marked[scheme])
            json_array_append_new(names, json_string(ncm_scheme_name(scheme)));
    return names;
}

static json_t *conflict_json(const struct cli_diagnosis *diagnosis)
{
    const struct ncm_conflict *conflict = &diagnosis->conflict;
    const struct ncm_network *network = diagnosis->network;
    json_t *demands = json_array();

    for (unsigned i = 0; i < conflict->count; i++)
        json_array_append_new(demands,
                              json_pack("{ss ss}", "terminal",
                                        network->nodes[conflict->demands[i].node].name, "flow",
                                        network->flows[conflict->demands[i].flow].name));
    return json_pack("{so sb sb so so}", "demands", demands, "irreducible",
                     conflict->leanness >= NCM_IRREDUCIBLE, "smallest",
                     conflict->leanness == NCM_SMALLEST, "served_by",
                     scheme_names_json(conflict->serves), "all_served_by",
                     scheme_names_json(conflict->serves_all));
}

void cli_diagnosis_json(json_t *object, const struct cli_diagnosis *diagnosis)
{
    if (ncm_flows_any(diagnosis->cut.units))
        json_object_set_new(object, "cut", cut_json(diagnosis));
    if (diagnosis->conflict.count)
        json_object_set_new(object, "conflict", conflict_json(diagnosis));
}
