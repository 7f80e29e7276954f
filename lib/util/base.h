/* Small things that every folder needs. */
#pragma once

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#define NCM_COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define NCM_MIN(a, b) ((a) < (b) ? (a) : (b))
#define NCM_MAX(a, b) ((a) > (b) ? (a) : (b))
#define NCM_CLAMP(value, low, high) NCM_MAX(low, NCM_MIN(value, high))
#define NCM_COMPARE(a, b) (((a) > (b)) - ((a) < (b))) /* as qsort() wants */
#define NCM_PRINTF(format_at) __attribute__((format(printf, format_at, (format_at) + 1)))

/* Declares `text`, and fills it from the caller's `format` and the arguments after that. */
#define NCM_FORMAT(text, size, format)                                                             \
    char text[size];                                                                               \
    va_list text##_arguments;                                                                      \
    va_start(text##_arguments, format);                                                            \
    vsnprintf(text, sizeof(text), format, text##_arguments);                                       \
    va_end(text##_arguments)

/* Times are microseconds on the caller's monotonic clock. */
#define NCM_MS UINT64_C(1000)
#define NCM_SECOND UINT64_C(1000000)
#define NCM_NEVER UINT64_MAX

static inline double ncm_seconds(uint64_t time_us)
{
    return (double)time_us / NCM_SECOND;
}

/* Starts to bring bytes into the cache, for a use that is a packet's work away. */
static inline void ncm_prefetch(const void *bytes, size_t length)
{
    for (size_t at = 0; at < length; at += 64)
        __builtin_prefetch((const char *)bytes + at);
}

/* Zeroed memory for free(), never NULL. Every size is bounded, so running out aborts. */
void *ncm_alloc(size_t count, size_t size) __attribute__((malloc, returns_nonnull));

/* A copy of an array, likewise. */
void *ncm_copy(const void *array, size_t count, size_t size) __attribute__((returns_nonnull));

/* As realloc(), for `count` elements, and never NULL. */
void *ncm_resize(void *array, size_t count, size_t size) __attribute__((returns_nonnull));

/*
 * Makes room for element `count` of an array that only this function has allocated (or NULL),
 * zeroes that element, and returns the array, which may have moved.
 */
void *ncm_grow(void *array, size_t count, size_t size) __attribute__((returns_nonnull));

/* Appends a zeroed element to such an array, and evaluates to its address. */
#define NCM_APPEND(array, count)                                                                   \
    ((array) = ncm_grow((array), (count), sizeof *(array)), &(array)[(count)++])

/* Bytes that grow at the end, for free(). All zero is empty. */
struct ncm_bytes {
    uint8_t *at;
    size_t length, room;
};

void ncm_bytes_append(struct ncm_bytes *bytes, const void *more, size_t length);

/* Copies a string, cutting it to fit; false if it was cut. */
bool ncm_copy_text(char *to, size_t size, const char *from);

#define NCM_RATE_TEXT_SIZE 24

/* "12.3 Mbit/s". Returns `text`. */
const char *ncm_rate_text(char text[NCM_RATE_TEXT_SIZE], double rate_bps);

/* A message for the user: where, what, and what to do. */
struct ncm_error {
    char text[512];
};

/* Fills in `error` and returns false, for `return ncm_fail(error, ...)`. */
bool ncm_fail(struct ncm_error *error, const char *format, ...) NCM_PRINTF(2);

/* Adds to the end of a message, as far as it fits. Returns false too. */
bool ncm_error_add(struct ncm_error *error, const char *format, ...) NCM_PRINTF(2);
