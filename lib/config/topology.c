#include "config/topology.h"

#include <stdbool.h>
#include <string.h>
#include <strings.h>

static const char *skip_comments(const char *text)
{
    while (*(text += strspn(text, " \n")) == '#')
        text += strcspn(text, "\n");
    return text;
}

/* Whether the text begins with a word, and then a bracket. */
static bool opens(const char *text, const char *word, char bracket)
{
    size_t length = strlen(word);

    return strncasecmp(text, word, length) == 0 &&
           text[length + strspn(text + length, " \n")] == bracket;
}

enum ncm_topology_syntax ncm_topology_syntax_of(const char *text)
{
    text = skip_comments(text);
    if (*text == '<')
        return NCM_TOPOLOGY_XML;
    if (strncasecmp(text, "?SNDlib", 7) == 0 || opens(text, "META", '(') ||
        opens(text, "NODES", '('))
        return NCM_TOPOLOGY_SNDLIB_TEXT;
    /* Keys such as Creator may come before the graph, but no section or comment of an INI file. */
    for (const char *at = text; *text != '[' && *text != ';' && *at; at++)
        if (opens(at, "graph", '['))
            return NCM_TOPOLOGY_GML;
    return NCM_NO_TOPOLOGY;
}
