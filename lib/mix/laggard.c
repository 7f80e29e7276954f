#include "mix/laggard.h"

#include <stdlib.h>

/* Links tell of a queue every 10 ms, for as long as it lasts. */
#define NEWS_US (30 * NCM_MS)

/* A burst passes whole, as at a source. This is on top of `latency`. */
#define BURST_US NCM_SECOND
/* A shedding lane keeps half of `latency`, but well over the queue that pressure aims at. */
#define LEAST_KEPT_US (50 * NCM_MS)

struct ncm_bundle {
    const struct ncm_mixer_edge *laggard;
    uint64_t wait_us;  /* in its queue */
    uint64_t until_us; /* from then on there is no laggard */
    /* A slot must not be shed on two links, so for a while after one has shed, no other may. */
    unsigned shed_link;
    uint64_t shed_until_us;
};

/* Of one outgoing edge. */
struct ncm_outlet {
    unsigned root;               /* the edge that has its bundle; at first, one nearer to that */
    struct ncm_bundle bundle;    /* at a root */
    bool spared;                 /* each of its flows has a spare path to some terminal */
    struct ncm_lane_id *feeders; /* its terms that are incoming edges */
    unsigned n_feeders;
    unsigned n_captive; /* how many of those have no other use; they come first */
    unsigned n_terms;
    uint64_t unchecked_since_us, unchecked_until_us; /* its queue has been, without a break */
};

static unsigned root_of(struct ncm_outlet *outlets, unsigned edge)
{
    while (outlets[edge].root != edge)
        edge = outlets[edge].root = outlets[outlets[edge].root].root;
    return edge;
}

/* For each input, and then for each flow: the edges here that it is a term of. */
struct use {
    unsigned count, last;
};

static struct use *use_of(struct use *uses, const struct ncm_code *code,
                          const struct ncm_code_term *term)
{
    return &uses[term->own ? code->n_inputs + term->index : term->index];
}

static void join(struct ncm_outlet *outlets, struct use *uses, const struct ncm_code *code,
                 unsigned edge)
{
    outlets[edge].root = edge;
    for (unsigned t = 0; t < code->outputs[edge].n_terms; t++) {
        struct use *use = use_of(uses, code, &code->outputs[edge].terms[t]);

        if (use->count++)
            outlets[root_of(outlets, use->last)].root = edge;
        use->last = edge;
    }
}

static void list_feeders(struct ncm_outlet *outlet, struct use *uses, const struct ncm_code *code,
                         const struct ncm_code_output *output, bool captive)
{
    for (unsigned t = 0; t < output->n_terms; t++) {
        const struct ncm_code_term *term = &output->terms[t];
        const struct ncm_code_input *input = term->own ? NULL : &code->inputs[term->index];

        if (input && captive == (use_of(uses, code, term)->count == 1 && !input->decode))
            *NCM_APPEND(outlet->feeders, outlet->n_feeders) =
                (struct ncm_lane_id){input->link, input->lane};
    }
}

void ncm_laggards_init(struct ncm_laggards *laggards, struct ncm_mix_common *common,
                       const struct ncm_code *code, const struct ncm_mixer_edge *edges)
{
    struct ncm_outlet *outlets = ncm_alloc(code->n_outputs, sizeof *outlets);
    struct use *uses = ncm_alloc(code->n_inputs + code->n_flows, sizeof *uses);

    *laggards = (struct ncm_laggards){common, edges, outlets, code->n_outputs};
    for (unsigned e = 0; e < code->n_outputs; e++)
        join(outlets, uses, code, e);
    for (unsigned e = 0; e < code->n_outputs; e++) {
        const struct ncm_code_output *output = &code->outputs[e];
        struct ncm_outlet *outlet = &outlets[e];

        outlet->root = root_of(outlets, e);
        outlet->spared = ncm_flows_within(output->x, code->spared);
        outlet->n_terms = output->n_terms;
        list_feeders(outlet, uses, code, output, true);
        outlet->n_captive = outlet->n_feeders;
        list_feeders(outlet, uses, code, output, false);
    }
    free(uses);
}

void ncm_laggards_free(struct ncm_laggards *laggards)
{
    for (unsigned e = 0; e < laggards->n_edges; e++)
        free(laggards->outlets[e].feeders);
    free(laggards->outlets);
}

static bool has_shed_elsewhere(const struct ncm_bundle *bundle, unsigned link, uint64_t now_us)
{
    return bundle->shed_until_us > now_us && bundle->shed_link != link;
}

/*
 * Until the links have said which is furthest behind, any expendable edge may be. An edge that an
 * unprotected terminal needs is excused only while it is silent, for the sake of a protected one.
 */
static bool is_excused(const struct ncm_laggards *laggards, const struct ncm_mixer_edge *edge,
                       uint64_t now_us)
{
    const struct ncm_outlet *outlet = &laggards->outlets[edge - laggards->edges];
    const struct ncm_bundle *bundle = &laggards->outlets[outlet->root].bundle;

    if (has_shed_elsewhere(bundle, edge->link, now_us))
        return false;
    if (bundle->until_us <= now_us)
        return edge->expendable;
    return bundle->laggard->link == edge->link &&
           (edge->expendable || (outlet->spared && bundle->wait_us == NCM_NEVER));
}

struct ncm_way ncm_laggards_way(const struct ncm_laggards *laggards,
                                const struct ncm_mixer_term *terms, unsigned n_terms,
                                uint64_t now_us)
{
    const struct ncm_mix_hooks *hooks = &laggards->common->hooks;
    struct ncm_way way = {0};
    unsigned passed_over = 0;

    for (unsigned t = 0; t < n_terms; t++) {
        const struct ncm_mixer_edge *edge = terms[t].edge;
        enum ncm_limit limit = hooks->limit(hooks->context, edge->link, edge->lane, now_us);

        if (!limit)
            continue;

        bool excused = is_excused(laggards, edge, now_us);

        /* Nor does a silent neighbour hold the others up, so long as there are others. */
        if ((!excused && limit != NCM_LIMIT_SILENCE) || ++passed_over == n_terms)
            return (struct ncm_way){.limit = limit, .link = edge->link};
        way.excuses |= excused;
    }
    return way;
}

/*
 * Makes an edge its bundle's laggard, if it is furthest behind. One that sheds has a short queue
 * only for that reason, so it gives way only to silence.
 */
static void compare(struct ncm_bundle *bundle, const struct ncm_mixer_edge *edge,
                    const struct ncm_backlog *backlog)
{
    uint64_t latency_us = edge->plan->latency_us, now_us = backlog->now_us;
    bool barred = has_shed_elsewhere(bundle, edge->link, now_us);

    if (backlog->shed)
        bundle->shed_link = edge->link;
    /* Another link that is far behind may still hold the slots that were shed. */
    if (backlog->shed || (barred && backlog->wait_us > latency_us / 2))
        bundle->shed_until_us = now_us + latency_us;
    if (barred && backlog->wait_us != NCM_NEVER && bundle->laggard != edge)
        return;
    if (bundle->until_us <= now_us || bundle->laggard == edge ||
        backlog->wait_us > bundle->wait_us) {
        bundle->laggard = edge;
        bundle->wait_us = backlog->wait_us;
        bundle->until_us = backlog->wait_us ? now_us + NEWS_US : 0;
    }
}

/* How much of an unchecked queue is worth keeping; 0: all, since it may yet prove a burst. */
static uint64_t kept_us(struct ncm_outlet *outlet, uint64_t latency_us, uint64_t now_us)
{
    if (outlet->unchecked_until_us <= now_us)
        outlet->unchecked_since_us = now_us;
    outlet->unchecked_until_us = now_us + NEWS_US;
    return now_us - outlet->unchecked_since_us > BURST_US + latency_us
               ? NCM_MAX(latency_us / 2, LEAST_KEPT_US)
               : 0;
}

struct ncm_feeders ncm_laggards_note(struct ncm_laggards *laggards, unsigned index,
                                     const struct ncm_backlog *backlog)
{
    const struct ncm_mixer_edge *edge = &laggards->edges[index];
    struct ncm_outlet *outlet = &laggards->outlets[index];
    struct ncm_feeders feeders = {.lanes = outlet->feeders, .count = outlet->n_feeders};

    if (!backlog)
        return feeders;
    laggards->common->drops[NCM_MIX_DROP_SHED] += backlog->shed;
    compare(&laggards->outlets[outlet->root].bundle, edge, backlog);
    if (!is_excused(laggards, edge, backlog->now_us))
        return feeders;
    /*
     * Slowing a captive feeder costs nothing, and tells the node where the paths part, which alone
     * sees whether the other is slow too. But that node would wait for an unprotected terminal.
     */
    feeders.count = edge->expendable ? outlet->n_captive : 0;
    feeders.unchecked = feeders.count < outlet->n_terms && backlog->wait_us;
    if (feeders.unchecked)
        feeders.kept_us = kept_us(outlet, edge->plan->latency_us, backlog->now_us);
    return feeders;
}
