#include "mix/groups.h"

#include <stdlib.h>

/* A flow in a union-find forest, whose trees are the groups. */
struct member {
    unsigned parent;
    unsigned width, n_wanted; /* at a root: of its tree */
    int surplus;              /* at a root: its equations, less its unknowns */
    struct ncm_group *group;  /* at a root, once it has one */
};

static unsigned root_of(struct member *members, unsigned flow)
{
    while (members[flow].parent != flow)
        flow = members[flow].parent = members[members[flow].parent].parent;
    return flow;
}

/* Joins the flows of each decoded input, and returns them all. */
static ncm_flowset join(struct member *members, const struct ncm_code *code)
{
    ncm_flowset all = NCM_NO_FLOWS;

    for (unsigned flow = 0; flow < code->n_flows; flow++)
        members[flow].parent = flow;
    for (unsigned i = 0; i < code->n_inputs; i++) {
        const struct ncm_code_input *input = &code->inputs[i];
        unsigned first = ncm_flows_first(input->x);

        if (!input->decode)
            continue;
        ncm_flows_unite(&all, input->x);
        NCM_EACH_FLOW (flow, input->x) {
            unsigned root = root_of(members, first);

            members[root_of(members, flow)].parent = root;
        }
    }
    return all;
}

/* The group of a root, which is given its run of columns when first asked for. */
static struct ncm_group *group_of(struct ncm_groups *groups, struct member *root, uint64_t *ids)
{
    if (!root->group) {
        root->group = &groups->groups[groups->n_groups++];
        *root->group = (struct ncm_group){.id = ++*ids,
                                          .columns = groups->columns + groups->n_columns,
                                          .n_wanted = root->n_wanted,
                                          .has_spare = root->surplus > 0};
        groups->n_columns += root->width;
    }
    return root->group;
}

struct ncm_group_index *ncm_groups_init(struct ncm_groups *groups, const struct ncm_code *code,
                                        ncm_flowset own, uint64_t *ids)
{
    struct ncm_group_index *index = ncm_alloc(1, sizeof *index);
    struct member *members = ncm_alloc(code->n_flows, sizeof *members);
    ncm_flowset all = join(members, code);
    ncm_flowset wanted = ncm_flows_minus(ncm_flows_common(all, code->delivers), own);

    *groups = (struct ncm_groups){
        .groups = ncm_alloc(ncm_flows_count(wanted), sizeof *groups->groups),
        .columns = ncm_alloc(ncm_flows_count(all), sizeof *groups->columns),
    };
    NCM_EACH_FLOW (flow, all) {
        struct member *root = &members[root_of(members, flow)];

        root->width++;
        root->n_wanted += ncm_flows_has(wanted, flow);
        root->surplus -= !ncm_flows_has(own, flow);
    }
    for (unsigned i = 0; i < code->n_inputs; i++)
        if (code->inputs[i].decode && ncm_flows_any(code->inputs[i].x))
            members[root_of(members, ncm_flows_first(code->inputs[i].x))].surplus++;
    NCM_EACH_FLOW (flow, all) {
        struct member *root = &members[root_of(members, flow)];

        if (!root->n_wanted)
            continue;

        struct ncm_group *group = group_of(groups, root, ids);

        index->group[flow] = group;
        index->column[flow] = (uint16_t)group->width;
        groups->columns[group->columns - groups->columns + group->width++] =
            (struct ncm_column){flow, ncm_flows_has(wanted, flow)};
    }
    free(members);
    return index;
}

void ncm_groups_free(struct ncm_groups *groups)
{
    free(groups->groups);
    free(groups->columns);
}

struct ncm_placement ncm_groups_place(const struct ncm_group_index *index, ncm_flowset x)
{
    struct ncm_placement placement = {ncm_flows_any(x) ? index->group[ncm_flows_first(x)] : NULL,
                                      NULL};
    unsigned place = 0;

    if (!placement.group)
        return placement;
    placement.columns = ncm_alloc(ncm_flows_count(x), sizeof *placement.columns);
    NCM_EACH_FLOW (flow, x)
        placement.columns[place++] = index->column[flow];
    return placement;
}
