#include "search/twins.h"

#include <stdlib.h>

struct sketch_note {
    uint32_t pair;
    struct ncm_wide flows;
};

struct ncm_twin {
    uint32_t pair;
    uint16_t in, out;         /* edges, as in a hop */
    uint16_t in_adj, out_adj; /* NCM_NO_ADJ at the path's ends */
    uint64_t here;            /* the flows that it meets at this node */
    uint64_t meets, rivals;   /* here or further down; and where its twin runs */
    uint64_t told_up, told_down;
    bool crossed; /* it shares a risk with its twin */
    bool blamed;  /* in the present step */
};

void ncm_twins_free(struct ncm_twins *twins)
{
    free(twins->paths);
    *twins = (struct ncm_twins){0};
}

static uint64_t order_of(uint32_t pair)
{
    return (uint64_t)ncm_pair_terminal(pair) << 32 | pair;
}

/* Of the pair's path, or else of the next. */
static unsigned place_of(const struct ncm_twins *twins, uint32_t pair)
{
    unsigned low = 0, high = twins->n_paths;

    while (low < high) {
        unsigned middle = (low + high) / 2;

        if (order_of(twins->paths[middle].pair) < order_of(pair))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static struct ncm_twin *find(const struct ncm_twins *twins, uint32_t pair)
{
    unsigned place = place_of(twins, pair);

    return place < twins->n_paths && twins->paths[place].pair == pair ? &twins->paths[place] : NULL;
}

/* Runs the next statement with the place of each path to the same terminal as `pair`. */
/* NOLINTBEGIN(bugprone-macro-parentheses): `at` is the name of a new variable. */
#define EACH_BESIDE(at, twins, pair_)                                                              \
    for (unsigned at = place_of(twins, ncm_pair(ncm_pair_terminal(pair_), 0));                     \
         at < (twins)->n_paths &&                                                                  \
         ncm_pair_terminal((twins)->paths[at].pair) == ncm_pair_terminal(pair_);                   \
         at++)
/* NOLINTEND(bugprone-macro-parentheses) */

static bool is_relayed(const struct ncm_twin *path)
{
    return path->in != NCM_NO_EDGE && path->out != NCM_NO_EDGE;
}

static bool uses_link(const struct ncm_twin *path, unsigned adj)
{
    return adj != NCM_NO_ADJ && (path->in_adj == adj || path->out_adj == adj);
}

/* A flow is not missed when its own source fails, so a node is a risk only to what it relays. */
static bool share_risk(const struct ncm_twin *a, const struct ncm_twin *b)
{
    return (is_relayed(a) && is_relayed(b)) || uses_link(a, b->in_adj) || uses_link(a, b->out_adj);
}

static bool meet(const struct ncm_twin *a, const struct ncm_twin *b)
{
    if (ncm_pair_is_spare(a->pair) != ncm_pair_is_spare(b->pair))
        return false;
    return ncm_pair_is_spare(a->pair) ? a->out != NCM_NO_EDGE && a->out == b->out
                                      : share_risk(a, b);
}

void ncm_twins_lay(struct ncm_twins *twins, const struct ncm_site *site, struct ncm_hop hop)
{
    unsigned place = place_of(twins, hop.pair);
    struct ncm_twin path = {
        .pair = hop.pair,
        .in = hop.in,
        .out = hop.out,
        .in_adj = (uint16_t)(hop.in == NCM_NO_EDGE ? NCM_NO_ADJ : site->in[hop.in].adj),
        .out_adj = (uint16_t)(hop.out == NCM_NO_EDGE ? NCM_NO_ADJ : site->out[hop.out].adj),
    };

    EACH_BESIDE (at, twins, hop.pair) {
        struct ncm_twin *other = &twins->paths[at];

        if (other->pair == ncm_pair_twin(hop.pair)) {
            other->crossed = path.crossed = share_risk(&path, other);
        } else if (meet(&path, other)) {
            path.here |= ncm_sketch(ncm_pair_flow(other->pair));
            other->here |= ncm_sketch(ncm_pair_flow(hop.pair));
        }
    }
    if (twins->n_paths == twins->room) {
        twins->room = 2 * twins->room + 2;
        twins->paths = ncm_resize(twins->paths, twins->room, sizeof *twins->paths);
    }
    memmove(twins->paths + place + 1, twins->paths + place,
            (twins->n_paths++ - place) * sizeof *twins->paths);
    twins->paths[place] = path;
    twins->changed = true;
}

void ncm_twins_report(struct ncm_twins *twins)
{
    for (unsigned i = 0; i < twins->n_paths; i++)
        twins->paths[i].blamed = false;
    twins->changed = true;
}

void ncm_twins_note(struct ncm_twins *twins, const struct ncm_note *note)
{
    struct sketch_note body;
    struct ncm_twin *path;

    ncm_note_read(note, &body, sizeof body);
    path = find(twins, body.pair);
    if (!path)
        return;
    *(note->kind == NCM_NOTE_MEETS ? &path->meets : &path->rivals) |= ncm_wide_join(body.flows);
    twins->changed = true;
}

static void pass_on(struct ncm_site *site, unsigned candidate, struct ncm_twin *path)
{
    if (path->in != NCM_NO_EDGE && path->meets != path->told_up)
        ncm_site_post(site, site->in[path->in], NCM_NOTE_MEETS, candidate,
                      &(struct sketch_note){path->pair, ncm_wide_split(path->meets)},
                      sizeof(struct sketch_note));
    if (path->out != NCM_NO_EDGE && path->rivals != path->told_down)
        ncm_site_post(site, site->out[path->out], NCM_NOTE_RIVALS, candidate,
                      &(struct sketch_note){path->pair, ncm_wide_split(path->rivals)},
                      sizeof(struct sketch_note));
    path->told_up = path->meets;
    path->told_down = path->rivals;
}

void ncm_twins_drain(struct ncm_twins *twins, struct ncm_site *site, unsigned candidate,
                     float *memory)
{
    for (unsigned i = 0; twins->changed && i < twins->n_paths; i++) {
        struct ncm_twin *path = &twins->paths[i];
        const struct ncm_twin *twin =
            path->in == NCM_NO_EDGE ? find(twins, ncm_pair_twin(path->pair)) : NULL;

        path->meets |= path->here;
        if (twin)
            path->rivals |= twin->meets | twin->here;
        pass_on(site, candidate, path);
        if (path->blamed || !(path->crossed || path->here & path->rivals))
            continue;
        path->blamed = true;
        ncm_report_add(&site->report, NCM_ITEM_BLAMED, candidate, path->pair);
        if (site->order.kind == NCM_STEP_CHOOSE && path->out != NCM_NO_EDGE)
            memory[path->out_adj] += 0.5F; /* it takes two paths to be blamed */
    }
    twins->changed = false;
}

bool ncm_twins_bar_link(const struct ncm_twins *twins, const struct ncm_site *site, uint32_t pair,
                        unsigned adj)
{
    bool relays = !ncm_flows_has(site->sourced, ncm_pair_flow(pair));

    EACH_BESIDE (at, twins, pair) {
        const struct ncm_twin *other = &twins->paths[at];
        bool is_rival = !ncm_pair_is_spare(pair) && !ncm_pair_is_spare(other->pair) &&
                        other->rivals & ncm_sketch(ncm_pair_flow(pair));

        if ((is_rival || other->pair == ncm_pair_twin(pair)) &&
            ((relays && is_relayed(other)) || uses_link(other, adj)))
            return true;
    }
    return false;
}

bool ncm_twins_is_rival(const struct ncm_twins *twins, uint32_t spare, unsigned flow)
{
    const struct ncm_twin *path = find(twins, spare);

    return path && path->rivals & ncm_sketch(flow);
}
