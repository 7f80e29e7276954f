#include "cli/import/attributes.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#include "config/value.h"
#include "model/place.h"

#define MAX_SPEED 1e15
#define OC_1_BPS 51.84e6 /* SONET's; SDH's STM-1 is three of them */

/* `names` has a space after each. */
static bool is_among(const char *name, const char *names)
{
    size_t length = strlen(name);

    for (; *names; names = strchr(names, ' ') + 1)
        if (strncasecmp(names, name, length) == 0 && names[length] == ' ')
            return true;
    return false;
}

bool cli_is_label_attribute(const char *name)
{
    return is_among(name, "label name ");
}

double cli_read_number(const char *text, double min, double max)
{
    struct ncm_error ignored;
    double number = NAN;

    ncm_parse_decimal(text, min, max, &number, &ignored);
    return number;
}

static void set_coordinate(struct cli_graph_node *node, double *coordinate, const char *text,
                           double most)
{
    if (!isnan(*coordinate) || !text[0])
        return;
    *coordinate = cli_read_number(text, -most, most);
    node->bad_place |= isnan(*coordinate) != 0;
}

void cli_set_node_attribute(struct cli_graph_node *node, const char *name, const char *text,
                            struct cli_notes *notes)
{
    if (cli_is_label_attribute(name))
        cli_graph_label(&node->label, text);
    else if (is_among(name, "latitude lat "))
        set_coordinate(node, &node->latitude, text, 90);
    else if (is_among(name, "longitude lon lng long "))
        set_coordinate(node, &node->longitude, text, 360);
    else if (is_among(name, "x "))
        set_coordinate(node, &node->x, text, NCM_MAX_COORDINATE);
    else if (is_among(name, "y "))
        set_coordinate(node, &node->y, text, NCM_MAX_COORDINATE);
    else if (text[0] && !is_among(name, "id "))
        cli_notes_unread(notes, name);
}

/* Of text that has a unit, such as "2.5 Gbps", "OC-192c" or "STM-16"; else NAN. */
static double speed_in_words(const char *text)
{
    bool sonet = strncasecmp(text, "OC", 2) == 0, sdh = strncasecmp(text, "STM", 3) == 0;
    struct ncm_error ignored;
    uint64_t rate_bps;
    char level[8];

    if (sonet || sdh) {
        text += sonet ? 2 : 3;
        text += strspn(text, "- ");
        snprintf(level, sizeof level, "%.*s", (int)strcspn(text, "c"), text);
        return cli_read_number(level, 1, 3072) * OC_1_BPS * (sdh ? 3 : 1);
    }
    if (!isnan(cli_read_number(text, -INFINITY, INFINITY)))
        return NAN;
    return ncm_parse_rate(text, &rate_bps, &ignored) ? (double)rate_bps : NAN;
}

static void offer_speed(struct cli_graph_edge *edge, double speed, enum cli_speed_source source)
{
    if (isnan(speed) || source <= edge->speed_source)
        return;
    edge->speed = speed;
    edge->speed_source = source;
}

void cli_set_edge_attribute(struct cli_graph_edge *edge, const char *name, const char *text,
                            struct cli_notes *notes)
{
    char one[32];

    snprintf(one, sizeof one, "1%s", text);
    if (is_among(name, "LinkSpeedRaw ")) {
        offer_speed(edge, cli_read_number(text, 0, MAX_SPEED), CLI_SPEED_IN_BPS);
    } else if (is_among(name, "LinkSpeed speed bandwidth bw capacity ")) {
        offer_speed(edge, cli_read_number(text, 0, MAX_SPEED), CLI_SPEED_BARE);
        offer_speed(edge, speed_in_words(text), CLI_SPEED_IN_BPS);
    } else if (is_among(name, "LinkSpeedUnits ")) {
        if (isnan(edge->speed_unit_bps))
            edge->speed_unit_bps = speed_in_words(one);
    } else if (is_among(name, "LinkLabel LinkType label ") && !isnan(speed_in_words(text))) {
        offer_speed(edge, speed_in_words(text), CLI_SPEED_IN_LABEL);
    } else if (is_among(name, "cost weight ")) {
        if (isnan(edge->weight))
            edge->weight = cli_read_number(text, 0, NCM_MAX_COST);
    } else if (text[0] && !is_among(name, "id key ")) {
        cli_notes_unread(notes, name);
    }
}
