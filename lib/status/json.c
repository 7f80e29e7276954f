#include "status/json.h"

#include <math.h>

#include "status/json_value.h"
#include "status/plan_json.h"
#include "status/schema.h"

static json_t *item_json(const struct ncm_status_item *item, const char *record)
{
    const void *value = record + item->at;

    switch (item->type) {
    case NCM_ITEM_TEXT:
        return ncm_json_text(value);
    case NCM_ITEM_WORD:
    case NCM_ITEM_PHRASE:
        return ncm_json_text(item->words[ncm_item_integer(item, record)]);
    case NCM_ITEM_FLAG:
        return json_boolean(*(const bool *)value);
    case NCM_ITEM_US_IN_MS:
        return json_real((double)ncm_item_integer(item, record) / NCM_MS);
    case NCM_ITEM_SHARE:
        return json_real(*(const double *)value);
    case NCM_ITEM_COST:
        return ncm_json_number(*(const double *)value);
    default:
        return json_integer((json_int_t)(ncm_item_integer(item, record) & INT64_MAX));
    }
}

static json_t *record_json(const struct ncm_status_item *item, const void *record)
{
    json_t *object = record ? json_object() : json_null();

    for (; record && item->key; item++)
        json_object_set_new(object, item->key, item_json(item, record));
    return object;
}

json_t *ncm_demands_json(const struct ncm_demand_status *demands, unsigned count)
{
    json_t *list = json_array();

    for (unsigned i = 0; i < count; i++)
        json_array_append_new(list, record_json(ncm_demand_items, &demands[i]));
    return list;
}

json_t *ncm_status_json(const struct ncm_status *status)
{
    json_t *out = record_json(ncm_status_parts->items, status), *drops = json_object();

    for (const struct ncm_status_part *part = ncm_status_parts + 1; part->key; part++) {
        const char *record = ncm_status_record(status, part, 0);
        json_t *value = part->stride ? json_array() : record_json(part->items, record);

        for (unsigned i = 0; part->stride && (record = ncm_status_record(status, part, i)); i++)
            json_array_append_new(value, record_json(part->items, record));
        json_object_set_new(out, part->key, value);
    }
    if (status->agent.plan_number)
        json_object_set_new(json_object_get(out, "plan"), "edges",
                            ncm_plan_json_edges(&status->agent.plan));
    for (unsigned i = 0; i < status->n_drops; i++)
        json_object_set_new(drops, status->drops[i].reason,
                            json_integer((json_int_t)status->drops[i].count));
    json_object_set_new(out, "drops", drops);
    return out;
}

static bool read_item(const struct ncm_status_item *item, char *record, const json_t *object)
{
    double number = ncm_json_get_number(object, item->key);
    uint64_t integer = (uint64_t)ncm_json_get_count(object, item->key);
    void *value = record + item->at;

    switch (item->type) {
    case NCM_ITEM_TEXT:
        ncm_copy_text(value, item->size, ncm_json_get_text(object, item->key));
        return true;
    case NCM_ITEM_PHRASE:
        return true;
    case NCM_ITEM_FLAG:
        *(bool *)value = json_is_true(json_object_get(object, item->key));
        return true;
    case NCM_ITEM_SHARE:
    case NCM_ITEM_COST:
        *(double *)value = number;
        return true;
    case NCM_ITEM_WORD:
        /* An older daemon lacks some, which then count as the first word. */
        integer = 0;
        if (!json_object_get(object, item->key))
            break;
        while (!ncm_json_is(object, item->key, item->words[integer]))
            if (!item->words[++integer])
                return false;
        break;
    case NCM_ITEM_US_IN_MS:
        integer = (uint64_t)llround(NCM_CLAMP(number, 0, 1e12) * NCM_MS);
        break;
    default:
        break;
    }
    if (item->size == sizeof integer)
        *(uint64_t *)value = integer;
    else
        *(uint32_t *)value = (uint32_t)integer;
    return true;
}

static bool read_record(struct ncm_status *status, const struct ncm_status_part *part,
                        const json_t *object, struct ncm_error *error)
{
    char *record = ncm_status_new_record(status, part);

    for (const struct ncm_status_item *item = part->items; item->key; item++)
        if (!read_item(item, record, object))
            return ncm_fail(error,
                            "its status has an unknown \"%s\" in \"%s\"; use the ncmix that came "
                            "with that ncmixd",
                            item->key, part->key);
    return true;
}

bool ncm_status_from_json(struct ncm_status *status, json_t *json, struct ncm_error *error)
{
    json_t *drops = json_object_get(json, "drops"), *count;
    const char *reason;

    for (const struct ncm_status_part *part = ncm_status_parts; part->key; part++) {
        const json_t *value = part->key[0] ? json_object_get(json, part->key) : json;

        if (!part->stride && !json_is_null(value) && !read_record(status, part, value, error))
            return false;
        NCM_JSON_EACH (element, value)
            if (!read_record(status, part, element, error))
                return false;
    }
    ncm_plan_add_json_edges(&status->agent.plan,
                            json_object_get(json_object_get(json, "plan"), "edges"));
    json_object_foreach (drops, reason, count)
        ncm_status_add_drop(status, reason, (uint64_t)json_integer_value(count));
    return true;
}
