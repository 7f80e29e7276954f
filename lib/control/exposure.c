#include "control/exposure.h"

#include <stdlib.h>

#include "search/cuts.h"

#define NAME_WORDS (NCM_NAME_SIZE / 4)

enum {
    NODE,
    NEIGHBOR, /* empty if the node is meant, and not its link */
    LINK,
    NAMES,
};

struct risk_note {
    uint32_t pair, tag;
    uint32_t names[NAMES][NAME_WORDS]; /* in the answer; four letters a word, the first lowest */
};

void ncm_exposures_free(struct ncm_exposures *exposures)
{
    free(exposures->list);
    *exposures = (struct ncm_exposures){0};
}

static unsigned place_of(const struct ncm_exposures *exposures, unsigned flow)
{
    unsigned place = 0;

    while (place < exposures->count && exposures->list[place].flow != flow)
        place++;
    return place;
}

const char *ncm_exposures_find(const struct ncm_exposures *exposures, unsigned flow)
{
    unsigned place = place_of(exposures, flow);

    return place < exposures->count ? exposures->list[place].risk : "";
}

static void record(struct ncm_exposures *exposures, unsigned flow, const char *node,
                   const char *neighbor, const char *link)
{
    unsigned place = place_of(exposures, flow);

    if (place == exposures->count)
        NCM_APPEND(exposures->list, exposures->count)->flow = flow;
    snprintf(exposures->list[place].risk, NCM_RISK_NAME_SIZE, "%s %s%s%s%s%s",
             neighbor[0] ? "link" : "node", node, neighbor[0] ? " " : "", neighbor,
             link[0] ? " " : "", link);
}

static void name_nearest(struct ncm_exposures *exposures, const struct ncm_site *site,
                         const struct ncm_hop *hop, unsigned first)
{
    const struct ncm_adjacency *from = &site->adjacent[site->in[hop->in].adj];

    if (ncm_flows_has(from->sourced, first))
        record(exposures, first, from->id.neighbor, site->name, from->id.name);
    else
        record(exposures, first, from->id.neighbor, "", "");
}

void ncm_exposures_enter(struct ncm_exposures *exposures, struct ncm_site *site,
                         const struct ncm_search *search)
{
    const struct ncm_routes *routes = ncm_search_best(search);

    NCM_EACH_HOP (hop, routes) {
        unsigned first = site->catalog->units[ncm_pair_flow(hop->pair)].offer->first;
        struct risk_note question = {.pair = hop->pair, .tag = ncm_cuts_nearest(search, first)};
        uint32_t spare = hop->pair | NCM_FIRST_SPARE;

        if (hop->out != NCM_NO_EDGE || hop->in == NCM_NO_EDGE ||
            !ncm_set_has(&site->catalog->wanted, spare) || ncm_routes_find(routes, spare))
            continue;
        if (!question.tag)
            name_nearest(exposures, site, hop, first);
        else if (ncm_pair_flow(hop->pair) == first && !ncm_exposures_find(exposures, first)[0])
            ncm_site_post(site, site->in[hop->in], NCM_NOTE_WHOSE, 0, &question, sizeof question);
    }
}

static void write_name(uint32_t words[NAME_WORDS], const char *name)
{
    memset(words, 0, NAME_WORDS * sizeof *words);
    for (unsigned i = 0; name[i]; i++)
        words[i / 4] |= (uint32_t)(uint8_t)name[i] << i % 4 * 8;
}

static bool read_name(char name[NCM_NAME_SIZE], const uint32_t words[NAME_WORDS])
{
    for (unsigned i = 0; i < NCM_NAME_SIZE; i++)
        name[i] = (char)(words[i / 4] >> i % 4 * 8);
    return !name[NCM_NAME_SIZE - 1] && (!name[0] || ncm_name_valid(name));
}

/* Fills in the answer, if the risk is this node or the link by which the path leaves it. */
static bool owns(const struct ncm_site *site, const struct ncm_search *search, unsigned adj,
                 struct risk_note *body)
{
    bool is_link = body->tag == ncm_cuts_tag(search, adj);

    if (!is_link && body->tag != ncm_cuts_tag(search, NCM_NO_ADJ))
        return false;
    write_name(body->names[NODE], site->name);
    write_name(body->names[NEIGHBOR], is_link ? site->adjacent[adj].id.neighbor : "");
    write_name(body->names[LINK], is_link ? site->adjacent[adj].id.name : "");
    return true;
}

static void take_answer(struct ncm_exposures *exposures, const struct risk_note *body)
{
    char names[NAMES][NCM_NAME_SIZE];

    for (unsigned i = 0; i < NAMES; i++)
        if (!read_name(names[i], body->names[i]))
            return;
    record(exposures, ncm_pair_flow(body->pair), names[NODE], names[NEIGHBOR], names[LINK]);
}

void ncm_exposures_note(struct ncm_exposures *exposures, struct ncm_site *site,
                        const struct ncm_search *search, const struct ncm_note *note)
{
    const struct ncm_hop *hop;
    struct risk_note body;

    if (note->kind != NCM_NOTE_WHOSE && note->kind != NCM_NOTE_MINE)
        return;
    ncm_note_read(note, &body, sizeof body);
    hop = ncm_routes_find(ncm_search_best(search), body.pair);
    if (!hop)
        return;
    if (hop->out == NCM_NO_EDGE) {
        if (note->kind == NCM_NOTE_MINE)
            take_answer(exposures, &body);
    } else if (note->kind == NCM_NOTE_MINE || owns(site, search, site->out[hop->out].adj, &body)) {
        ncm_site_post(site, site->out[hop->out], NCM_NOTE_MINE, 0, &body, sizeof body);
    } else if (hop->in != NCM_NO_EDGE) {
        ncm_site_post(site, site->in[hop->in], NCM_NOTE_WHOSE, 0, &body, sizeof body);
    }
}
