/* What XML and GML both are: elements that have a name, text and children. */
#pragma once

#include "cli/import/source.h"

#define CLI_TREE_MAX_DEPTH 64

struct cli_element {
    char *name; /* with no namespace prefix. An XML attribute is a child, named "@" and its name. */
    char *text; /* its own, on one line; never NULL */
    unsigned line;
    struct cli_element *children;
    unsigned n_children;
};

/* A tree that is being read. Start with it zeroed but for the source, and free it either way. */
struct cli_tree {
    const struct cli_source *source;
    struct cli_element root; /* stands for the file */
    struct cli_element *open[CLI_TREE_MAX_DEPTH];
    unsigned depth, count;
};

/* The element that children are being added to. */
struct cli_element *cli_tree_top(struct cli_tree *tree);

/* Adds a child, which is then the top. False if the tree would be too deep or too large. */
bool cli_tree_open(struct cli_tree *tree, const char *prefix, const char *name, unsigned line);

/* Gives the top its text, with each run of white space made one space, and closes it. */
void cli_tree_close(struct cli_tree *tree, const char *text, size_t length);

void cli_tree_free(struct cli_tree *tree);

/* Each fills a tree from decoded text. */
bool cli_tree_read_xml(struct cli_tree *tree, const char *text);
bool cli_tree_read_gml(struct cli_tree *tree, const char *text);

/* Names match in any letter case. Each of the next three takes NULL for an element with nothing. */
bool cli_element_is(const struct cli_element *element, const char *name);

/* The first child of that name, or NULL. */
const struct cli_element *cli_element_child(const struct cli_element *element, const char *name);

/* That child's text, or "". */
const char *cli_element_text(const struct cli_element *element, const char *name);

/* The first of that name at any depth, or NULL. */
const struct cli_element *cli_element_find(const struct cli_element *element, const char *name);

/* Declares `child`, and runs the statement that follows for each. The parent may be NULL. */
#define CLI_EACH_CHILD(child, parent)                                                              \
    for (const struct cli_element *child##_of = (parent),                                          \
                                  *(child) = child##_of ? child##_of->children : NULL;             \
         (child) && (child) < child##_of->children + child##_of->n_children; (child)++)
