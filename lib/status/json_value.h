/* Making and reading JSON values. A missing field reads as empty, so any reply is safe to walk. */
#pragma once

#include <jansson.h>
#include <stdbool.h>
#include <string.h>

/* A string of any bytes, even if they are not UTF-8; null for NULL or empty text. */
json_t *ncm_json_text(const char *text);

/* A number, with no ".0" if it is whole. */
json_t *ncm_json_number(double number);

static inline const char *ncm_json_get_text(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));

    return text ? text : "";
}

static inline bool ncm_json_is(const json_t *object, const char *key, const char *text)
{
    return strcmp(ncm_json_get_text(object, key), text) == 0;
}

static inline json_int_t ncm_json_get_count(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}

static inline double ncm_json_get_number(const json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key));
}

/* Declares `item`, and runs the statement that follows for each element of an array. */
#define NCM_JSON_EACH(item, array)                                                                 \
    for (size_t item##_at = 0; item##_at < json_array_size(array); item##_at++)                    \
        for (json_t * (item) = json_array_get(array, item##_at); (item); (item) = NULL)
