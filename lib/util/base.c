#include "util/base.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void *checked(void *memory)
{
    if (!memory) {
        fputs("ncmix: out of memory\n", stderr);
        abort();
    }
    return memory;
}

void *ncm_alloc(size_t count, size_t size)
{
    return checked(calloc(count ? count : 1, size));
}

void *ncm_copy(const void *array, size_t count, size_t size)
{
    void *copy = ncm_alloc(count, size);

    return count ? memcpy(copy, array, count * size) : copy;
}

void *ncm_resize(void *array, size_t count, size_t size)
{
    return checked(reallocarray(array, count ? count : 1, size));
}

void *ncm_grow(void *array, size_t count, size_t size)
{
    /* The capacity is the next power of two, so it need not be stored. */
    if ((count & (count - 1)) == 0)
        array = ncm_resize(array, 2 * count, size);
    memset((char *)array + count * size, 0, size);
    return array;
}

void ncm_bytes_append(struct ncm_bytes *bytes, const void *more, size_t length)
{
    if (bytes->length + length >= bytes->room) {
        bytes->room = 2 * (bytes->length + length) + 1;
        bytes->at = checked(realloc(bytes->at, bytes->room));
    }
    memcpy(bytes->at + bytes->length, more, length);
    bytes->length += length;
}

/* Inlined, it makes gcc warn of every text that is shorter than `size`. */
__attribute__((noinline)) bool ncm_copy_text(char *to, size_t size, const char *from)
{
    size_t length = strnlen(from, size - 1);

    memcpy(to, from, length);
    to[length] = '\0';
    return from[length] == '\0';
}

bool ncm_fail(struct ncm_error *error, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(error->text, sizeof error->text, format, arguments);
    va_end(arguments);
    return false;
}

bool ncm_error_add(struct ncm_error *error, const char *format, ...)
{
    size_t used = strlen(error->text);
    NCM_FORMAT(more, sizeof error->text, format);

    ncm_copy_text(error->text + used, sizeof error->text - used, more);
    return false;
}

const char *ncm_rate_text(char text[NCM_RATE_TEXT_SIZE], double rate_bps)
{
    static const char *const prefixes[] = {"", "k", "M", "G"};
    unsigned prefix = 0;

    while (rate_bps >= 999.5 && prefix + 1 < NCM_COUNT(prefixes)) {
        rate_bps /= 1000;
        prefix++;
    }
    snprintf(text, NCM_RATE_TEXT_SIZE, "%.3g %sbit/s", rate_bps, prefixes[prefix]);
    return text;
}
