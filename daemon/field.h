/* The fields of a status. A missing one reads as empty, so any reply is safe to walk. */
#pragma once

#include <jansson.h>
#include <stdbool.h>
#include <string.h>

/* A string of any bytes, even if they are not UTF-8; null for NULL or empty text. */
json_t *field_of_text(const char *text);

/* A number, with no ".0" if it is whole. */
json_t *field_of_number(double number);

static inline const char *field_text(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));

    return text ? text : "";
}

static inline bool field_is(const json_t *object, const char *key, const char *text)
{
    return strcmp(field_text(object, key), text) == 0;
}

static inline json_int_t field_count(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}

static inline double field_number(const json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key));
}

static inline bool field_flag(const json_t *object, const char *key)
{
    return json_is_true(json_object_get(object, key));
}

/* An object's keys, in order, and then NULL. */
static inline const char *field_first(json_t *object)
{
    return json_object_iter_key(json_object_iter(object));
}

static inline const char *field_next(json_t *object, const char *key)
{
    return json_object_iter_key(json_object_iter_next(object, json_object_key_to_iter(key)));
}

/* Declares `item`, and runs the statement that follows for each element of an array. */
#define foreach(item, array)                                                                       \
    for (size_t item##_at = 0; item##_at < json_array_size(array); item##_at++)                    \
        for (json_t * (item) = json_array_get(array, item##_at); (item); (item) = NULL)
