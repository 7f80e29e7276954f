#include "model/names.h"

#include <assert.h>
#include <sodium.h>
#include <stdio.h>
#include <string.h>

#define LETTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_.-"

/* Of the first name in a tunnel's flow whose two do not fit. */
#define FROM_KEPT 10

static bool is_made_of(const char *name, const char *letters)
{
    size_t length = strspn(name, letters);

    return length > 0 && length < NCM_NAME_SIZE && name[length] == '\0';
}

bool ncm_name_valid(const char *name)
{
    return is_made_of(name, LETTERS);
}

bool ncm_flow_name_valid(const char *name)
{
    return is_made_of(name, LETTERS ">~");
}

void ncm_tunnel_flow_name(char name[NCM_NAME_SIZE], const char *from, const char *to)
{
    char whole[2 * NCM_NAME_SIZE], hex[2 * 5 + 1];
    uint8_t hash[crypto_hash_sha256_BYTES];

    snprintf(whole, sizeof whole, "%.31s>%.31s", from, to);
    if (ncm_copy_text(name, NCM_NAME_SIZE, whole))
        return;
    crypto_hash_sha256(hash, (const uint8_t *)whole, strlen(whole));
    snprintf(name, NCM_NAME_SIZE, "%.*s>%.9s~%s", FROM_KEPT, from, to,
             sodium_bin2hex(hex, sizeof hex, hash, sizeof hex / 2));
}

bool ncm_tunnel_flow_source(const char *flow, char from[NCM_NAME_SIZE])
{
    int length = (int)strcspn(flow, ">");

    snprintf(from, NCM_NAME_SIZE, "%.*s%s", length, flow,
             length == FROM_KEPT && strchr(flow, '~') ? "..." : "");
    return flow[length] != '\0';
}

void ncm_unit_name(char name[NCM_UNIT_NAME_SIZE], const char *flow, unsigned unit, unsigned units)
{
    _Static_assert(NCM_MAX_FLOWS <= 10000, "a unit's number has four digits");
    assert(unit < NCM_MAX_FLOWS);
    if (units == 1)
        ncm_copy_text(name, NCM_UNIT_NAME_SIZE, flow);
    else
        snprintf(name, NCM_UNIT_NAME_SIZE, "%.31s/%u", flow, unit);
}

struct ncm_link_id ncm_link_id_named(const char *neighbor, const char *name)
{
    struct ncm_link_id id = {0};

    ncm_copy_text(id.neighbor, sizeof id.neighbor, neighbor);
    ncm_copy_text(id.name, sizeof id.name, name);
    return id;
}

struct ncm_link_id ncm_link_id_unnamed(const char *neighbor)
{
    return ncm_link_id_named(neighbor, "");
}

bool ncm_link_id_equal(const struct ncm_link_id *a, const struct ncm_link_id *b)
{
    return strcmp(a->neighbor, b->neighbor) == 0 && strcmp(a->name, b->name) == 0;
}

struct ncm_link_label ncm_link_label(const struct ncm_link_id *id)
{
    struct ncm_link_label label;

    if (id->name[0])
        snprintf(label.text, sizeof label.text, "%s (%s)", id->neighbor, id->name);
    else
        ncm_copy_text(label.text, sizeof label.text, id->neighbor);
    return label;
}

unsigned ncm_names_find(const void *first, size_t stride, unsigned count, const char *name)
{
    unsigned i = 0;

    while (i < count && strcmp((const char *)first + i * stride, name) != 0)
        i++;
    return i;
}

unsigned ncm_names_intern(void *names, size_t stride, unsigned *count, unsigned limit,
                          const char *name)
{
    unsigned i = ncm_names_find(names, stride, *count, name);

    if (i == *count && i < limit)
        ncm_copy_text((char *)names + (*count)++ * stride, stride, name);
    return i;
}

int ncm_names_compare(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}
