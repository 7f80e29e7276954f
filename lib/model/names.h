/* What nodes, flows and links are called, and how a name is found in a list. */
#pragma once

#include "model/limits.h"

#define NCM_NAME_SIZE 32                       /* with the final NUL */
#define NCM_UNIT_NAME_SIZE (NCM_NAME_SIZE + 5) /* "a/1023" */

/* One to 31 of A-Z a-z 0-9 _ . - */
bool ncm_name_valid(const char *name);

/* The same, or a name that ncm_tunnel_flow_name() might give. */
bool ncm_flow_name_valid(const char *name);

/*
 * The flow of one way of a tunnel: "home>vps". No user's flow has such a name. Where that is too
 * long, the two names are cut short, and a hash of both follows.
 */
void ncm_tunnel_flow_name(char name[NCM_NAME_SIZE], const char *from, const char *to);

/*
 * Whether a flow is one way of a tunnel. If so, gives the node that it starts at; where that may
 * have been cut short, with "..." after it.
 */
bool ncm_tunnel_flow_source(const char *flow, char from[NCM_NAME_SIZE]);

/* The name of one unit of a flow: "a" if the flow has one unit, else "a/0", "a/1". */
void ncm_unit_name(char name[NCM_UNIT_NAME_SIZE], const char *flow, unsigned unit, unsigned units);

/*
 * Which link a node means. Whatever outlives a reload knows a link by this, and never by its
 * neighbour alone: several links may lead to one neighbour, of which one may have no name.
 */
struct ncm_link_id {
    char neighbor[NCM_NAME_SIZE];
    char name[NCM_NAME_SIZE]; /* the same at both ends; empty: the unnamed link */
};

struct ncm_link_id ncm_link_id_named(const char *neighbor, const char *name);
struct ncm_link_id ncm_link_id_unnamed(const char *neighbor);
bool ncm_link_id_equal(const struct ncm_link_id *a, const struct ncm_link_id *b);

struct ncm_link_label {
    char text[2 * NCM_NAME_SIZE + 2];
};

/* The far end of a link as messages and tables give it: "vps", or "vps (lte)". */
struct ncm_link_label ncm_link_label(const struct ncm_link_id *id);

/* The place of a name among `count` that lie `stride` bytes apart; `count` if it is not there. */
unsigned ncm_names_find(const void *first, size_t stride, unsigned count, const char *name);

/* The same for an array of structs, by a member that holds their names. */
#define NCM_FIND_NAME(array, count, member, name)                                                  \
    ((count) ? ncm_names_find((array)->member, sizeof *(array), count, name) : 0)

/* Finds a name in an array of names, and appends it if it is new. `limit` if there is no room. */
unsigned ncm_names_intern(void *names, size_t stride, unsigned *count, unsigned limit,
                          const char *name);

/* For qsort(), on an array of pointers to names. */
int ncm_names_compare(const void *a, const void *b);
