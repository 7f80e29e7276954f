#include "search/items.h"

void ncm_items_put(struct ncm_set *items, enum ncm_item_kind kind, unsigned candidate,
                   const struct ncm_set *values)
{
    NCM_EACH_MEMBER (value, values)
        ncm_set_append(items, ncm_item(kind, candidate, value));
}

void ncm_items_get(const struct ncm_set *items, enum ncm_item_kind kind, unsigned candidate,
                   struct ncm_set *values)
{
    values->n = 0;
    NCM_EACH_ITEM (value, items, kind, candidate)
        ncm_set_append(values, value);
}

uint32_t ncm_items_last(const struct ncm_set *items, enum ncm_item_kind kind, unsigned candidate,
                        uint32_t none)
{
    NCM_EACH_ITEM (value, items, kind, candidate)
        none = value;
    return none;
}

static bool exists(uint32_t item, unsigned n_terminals, unsigned n_flows)
{
    uint32_t value = ncm_item_value(item);

    if (item < ncm_item(NCM_ITEM_MIXED, 0, 0))
        return ncm_pair_terminal(value) < n_terminals && ncm_pair_flow(value) < n_flows;
    return item >= ncm_item(NCM_ITEM_MIXED + 1, 0, 0) || value < n_flows;
}

void ncm_items_confine(struct ncm_set *items, unsigned n_terminals, unsigned n_flows)
{
    unsigned kept = 0;

    for (unsigned i = 0; i < items->n; i++)
        if (exists(items->at[i], n_terminals, n_flows))
            items->at[kept++] = items->at[i];
    items->n = kept;
}
