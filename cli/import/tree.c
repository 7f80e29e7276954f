#include "cli/import/tree.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "config/text.h"

/* Far more than the largest network has, and few enough to fit in memory. */
#define MAX_ELEMENTS 4000000

struct cli_element *cli_tree_top(struct cli_tree *tree)
{
    return tree->depth ? tree->open[tree->depth - 1] : &tree->root;
}

bool cli_tree_open(struct cli_tree *tree, const char *prefix, const char *name, unsigned line)
{
    struct cli_element *parent = cli_tree_top(tree), *child;

    if (tree->depth == CLI_TREE_MAX_DEPTH)
        return cli_source_fail(tree->source, line, "elements are nested too deeply");
    if (tree->count++ == MAX_ELEMENTS)
        return cli_source_fail(tree->source, line, "too many elements: the limit is %d",
                               MAX_ELEMENTS);
    child = NCM_APPEND(parent->children, parent->n_children);
    *child = (struct cli_element){.name = ncm_text_join(prefix, name), .line = line};
    tree->open[tree->depth++] = child;
    return true;
}

void cli_tree_close(struct cli_tree *tree, const char *text, size_t length)
{
    char *line = ncm_alloc(length + 1, 1);
    size_t used = 0;

    for (size_t i = 0; i < length; i++)
        if ((uint8_t)text[i] > ' ')
            line[used++] = text[i];
        else if (used && line[used - 1] != ' ')
            line[used++] = ' ';
    tree->open[--tree->depth]->text = ncm_text_trim(line);
}

static void free_element(struct cli_element *element)
{
    for (unsigned i = 0; i < element->n_children; i++)
        free_element(&element->children[i]);
    free(element->children);
    free(element->name);
    free(element->text);
}

void cli_tree_free(struct cli_tree *tree)
{
    free_element(&tree->root);
}

bool cli_element_is(const struct cli_element *element, const char *name)
{
    return element && strcasecmp(element->name, name) == 0;
}

const struct cli_element *cli_element_child(const struct cli_element *element, const char *name)
{
    CLI_EACH_CHILD (child, element)
        if (cli_element_is(child, name))
            return child;
    return NULL;
}

const char *cli_element_text(const struct cli_element *element, const char *name)
{
    const struct cli_element *child = cli_element_child(element, name);

    return child ? child->text : "";
}

const struct cli_element *cli_element_find(const struct cli_element *element, const char *name)
{
    CLI_EACH_CHILD (child, element) {
        const struct cli_element *found =
            cli_element_is(child, name) ? child : cli_element_find(child, name);

        if (found)
            return found;
    }
    return NULL;
}
