#include "cli/web/layout.h"

#include <gvc.h>
#include <math.h>
#include <stdlib.h>

#include "status/json_value.h"

#define INCH 72.0 /* in points, which are the page's pixels */

/* A node's box, for the font of page.css. Its line of flows hangs below, in the margin. */
#define LETTER_WIDTH 9.0
#define BOX_PADDING 18.0
#define MIN_BOX_WIDTH 34.0
#define BOX_HEIGHT 26.0

/* The room for one node is a square of this side: in a small network, and in a large one. */
#define WIDE_PITCH 180.0
#define TIGHT_PITCH 85.0
#define SMALL_NETWORK 20.0

/* The most nodes and links together for layers, and for links that bend round nodes. */
#define MOST_LAYERED 110
#define MOST_ROUTED 130

/* The most nodes for the slower, better spring model. */
#define MOST_STRESSED 500

/* Layers wider or taller than this would be too small to read on a screen. */
#define MOST_LAYERED_PIXELS 1800

#define POINTS_A_CURVE 12

struct sheet {
    const struct cli_outline *outline;
    Agraph_t *graph;
    Agnode_t **nodes;
    Agedge_t **edges;
};

/* Older versions of the library take no const. */
static void set(void *object, const char *name, const char *value)
{
    agsafeset(object, (char *)name, (char *)value, (char *)"");
}

static void set_inches(void *object, const char *name, double points)
{
    char text[32];

    snprintf(text, sizeof text, "%.4f", points / INCH);
    set(object, name, text);
}

static struct sheet open_sheet(const struct cli_outline *outline)
{
    struct sheet sheet = {outline, agopen((char *)"network", Agdirected, NULL),
                          ncm_alloc(outline->n_nodes, sizeof(Agnode_t *)),
                          ncm_alloc(outline->n_links, sizeof(Agedge_t *))};

    for (unsigned i = 0; i < outline->n_nodes; i++) {
        double letters = (double)strlen(outline->nodes[i].name);
        char id[16];

        snprintf(id, sizeof id, "n%u", i);
        sheet.nodes[i] = agnode(sheet.graph, id, 1);
        set(sheet.nodes[i], "shape", "box");
        set(sheet.nodes[i], "label", "");
        set(sheet.nodes[i], "fixedsize", "true");
        set_inches(sheet.nodes[i], "width",
                   fmax(letters * LETTER_WIDTH + BOX_PADDING, MIN_BOX_WIDTH));
        set_inches(sheet.nodes[i], "height", BOX_HEIGHT);
    }
    for (unsigned i = 0; i < outline->n_links; i++) {
        const unsigned *ends = outline->links[i].ends;

        sheet.edges[i] = agedge(sheet.graph, sheet.nodes[ends[0]], sheet.nodes[ends[1]], NULL, 1);
        set(sheet.edges[i], "dir", "none");
    }
    return sheet;
}

static json_t *point_json(pointf point)
{
    return json_pack("[ii]", (int)lround(point.x), (int)lround(-point.y));
}

/* Whether the inner two of four points lie within a pixel of the line through the outer two. */
static bool is_straight(const pointf *points)
{
    double dx = points[3].x - points[0].x, dy = points[3].y - points[0].y;

    for (unsigned i = 1; i < 3; i++)
        if (fabs((points[i].x - points[0].x) * dy - (points[i].y - points[0].y) * dx) >
            hypot(dx, dy))
            return false;
    return true;
}

/* The library gives a chain of cubic Bezier curves, from the tail's box to the head's. */
static json_t *route_json(Agedge_t *edge)
{
    const bezier *curves = ED_spl(edge) && ED_spl(edge)->size ? ED_spl(edge)->list : NULL;
    json_t *points = json_array();

    if (!curves) {
        json_array_append_new(points, point_json(ND_coord(agtail(edge))));
        json_array_append_new(points, point_json(ND_coord(aghead(edge))));
    }
    for (size_t i = 0; curves && i + 3 < (size_t)curves->size; i += 3)
        for (unsigned step = i > 0, steps = is_straight(curves->list + i) ? 1 : POINTS_A_CURVE;
             step <= steps; step++) {
            double t = (double)step / steps, u = 1 - t;
            const double weights[] = {u * u * u, 3 * u * u * t, 3 * u * t * t, t * t * t};
            pointf point = {0, 0};

            for (unsigned k = 0; k < 4; k++) {
                point.x += weights[k] * curves->list[i + k].x;
                point.y += weights[k] * curves->list[i + k].y;
            }
            json_array_append_new(points, point_json(point));
        }
    return points;
}

static json_t *view_json(GVC_t *context, const struct sheet *sheet, const char *engine)
{
    const struct cli_outline *outline = sheet->outline;
    json_t *nodes, *links;

    if (gvLayout(context, sheet->graph, engine) != 0)
        return NULL;
    nodes = json_array(), links = json_array();
    for (unsigned i = 0; i < outline->n_nodes; i++) {
        Agnode_t *node = sheet->nodes[i];

        json_array_append_new(
            nodes, json_pack("{so si si si}", "name", ncm_json_text(outline->nodes[i].name), "x",
                             (int)lround(ND_coord(node).x), "y", (int)lround(-ND_coord(node).y),
                             "width", (int)lround(ND_width(node) * INCH)));
    }
    for (unsigned i = 0; i < outline->n_links; i++) {
        const struct cli_outline_link *link = &outline->links[i];

        json_array_append_new(
            links,
            json_pack("{so so so so}", "from", ncm_json_text(outline->nodes[link->ends[0]].name),
                      "to", ncm_json_text(outline->nodes[link->ends[1]].name), "link",
                      ncm_json_text(link->name), "points", route_json(sheet->edges[i])));
    }
    return json_pack("{so so}", "nodes", nodes, "links", links);
}

static bool has_named_links(const struct cli_outline *outline)
{
    for (unsigned i = 0; i < outline->n_links; i++)
        if (outline->links[i].name[0])
            return true;
    return false;
}

/* Sources at the top, and each link pointing down. NULL if that is too large. */
static json_t *layered_view(GVC_t *context, const struct cli_outline *outline)
{
    struct sheet sheet = open_sheet(outline);
    json_t *view;

    /* Named links run side by side, and dot keeps them closer together than it does nodes. */
    set_inches(sheet.graph, "nodesep", (has_named_links(outline) ? 1 : 0.6) * WIDE_PITCH);
    set_inches(sheet.graph, "ranksep", 0.6 * WIDE_PITCH);
    view = view_json(context, &sheet, "dot");
    if (view && fmax(GD_bb(sheet.graph).UR.x, GD_bb(sheet.graph).UR.y) <= MOST_LAYERED_PIXELS)
        return view;
    json_decref(view);
    return NULL;
}

static double pitch_of(const struct cli_outline *outline)
{
    return fmax(WIDE_PITCH * pow(fmin(SMALL_NETWORK / outline->n_nodes, 1), 0.45), TIGHT_PITCH);
}

/* What makes the places fill as much room as the nodes need. */
static double scale_of(const struct cli_outline *outline, const pointf *places)
{
    pointf low = {INFINITY, INFINITY}, high = {-INFINITY, -INFINITY};
    double across, down;

    for (unsigned i = 0; i < outline->n_nodes; i++) {
        low = (pointf){fmin(low.x, places[i].x), fmin(low.y, places[i].y)};
        high = (pointf){fmax(high.x, places[i].x), fmax(high.y, places[i].y)};
    }
    across = fmax(high.x - low.x, high.y - low.y);
    down = fmax(fmin(high.x - low.x, high.y - low.y), across / outline->n_nodes);
    return across > 0 ? pitch_of(outline) * sqrt(outline->n_nodes / (across * down)) : 1;
}

/* Keeps the nodes at their places, but for moving apart those that overlap. Others find their own.
 */
static json_t *placed_view(GVC_t *context, const struct cli_outline *outline, const pointf *places)
{
    struct sheet sheet = open_sheet(outline);
    double scale = scale_of(outline, places) / INCH;
    pointf origin = {NAN, NAN};

    for (unsigned i = 0; i < outline->n_nodes; i++) {
        /* Two nodes in one town must not be on one point. */
        pointf nudge = {0.02 * cos(i), 0.02 * sin(i)};
        char text[96];

        if (isnan(places[i].x))
            continue;
        origin = isnan(origin.x) ? places[i] : origin;
        snprintf(text, sizeof text, "%.4f,%.4f!", (places[i].x - origin.x) * scale + nudge.x,
                 (places[i].y - origin.y) * scale + nudge.y);
        set(sheet.nodes[i], "pos", text);
    }
    for (unsigned i = 0; i < outline->n_links; i++)
        set_inches(sheet.edges[i], "len", pitch_of(outline));
    set(sheet.graph, "overlap", "prism");
    set(sheet.graph, "overlap_scaling", "0");
    set(sheet.graph, "sep", "+14,14");
    set(sheet.graph, "esep", "+8");
    set(sheet.graph, "maxiter", outline->n_nodes <= MOST_STRESSED ? "200" : "5");
    set(sheet.graph, "splines",
        outline->n_nodes + outline->n_links <= MOST_ROUTED ? "true" : "line");
    set_inches(sheet.graph, "nodesep", WIDE_PITCH / 4); /* between parallel links */
    return view_json(context, &sheet, "neato");
}

/* Turns the points so that they spread most from left to right, as a screen does. */
static void turn_level(pointf *points, unsigned count)
{
    double xx = 0, xy = 0, yy = 0, angle;
    pointf mean = {0, 0};

    for (unsigned i = 0; i < count; i++)
        mean = (pointf){mean.x + points[i].x / count, mean.y + points[i].y / count};
    for (unsigned i = 0; i < count; i++) {
        points[i] = (pointf){points[i].x - mean.x, points[i].y - mean.y};
        xx += points[i].x * points[i].x;
        xy += points[i].x * points[i].y;
        yy += points[i].y * points[i].y;
    }
    angle = atan2(2 * xy, xx - yy) / 2;
    for (unsigned i = 0; i < count; i++)
        points[i] = (pointf){points[i].x * cos(angle) + points[i].y * sin(angle),
                             points[i].y * cos(angle) - points[i].x * sin(angle)};
}

/* Distances on the page follow distances in hops. `places` is room for the nodes'. */
static json_t *spring_view(GVC_t *context, const struct cli_outline *outline, pointf *places)
{
    struct sheet sheet = open_sheet(outline);

    set(sheet.graph, "splines", "none");
    if (gvLayout(context, sheet.graph, outline->n_nodes <= MOST_STRESSED ? "neato" : "sfdp") != 0)
        return NULL;
    for (unsigned i = 0; i < outline->n_nodes; i++)
        places[i] = ND_coord(sheet.nodes[i]);
    turn_level(places, outline->n_nodes);
    return placed_view(context, outline, places);
}

json_t *cli_layout_json(const struct cli_outline *outline)
{
    GVC_t *context = gvContext();
    pointf *places = ncm_alloc(outline->n_nodes, sizeof *places);
    unsigned one_way = 0, placed = 0;
    json_t *map = NULL, *graph = NULL;

    agseterr(AGMAX);
    for (unsigned i = 0; i < outline->n_links; i++)
        one_way += outline->links[i].one_way;
    for (unsigned i = 0; i < outline->n_nodes; i++) {
        places[i] = (pointf){outline->nodes[i].x, outline->nodes[i].y};
        placed += isnan(places[i].x) == 0;
    }
    if (placed > 1 && 2 * placed >= outline->n_nodes)
        map = placed_view(context, outline, places);
    if (2 * one_way > outline->n_links && outline->n_nodes + outline->n_links <= MOST_LAYERED)
        graph = layered_view(context, outline);
    if (!graph)
        graph = spring_view(context, outline, places);
    free(places);
    return json_pack("{so so*}", "graph", graph, "map", map);
}
