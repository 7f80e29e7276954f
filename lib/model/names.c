#include "model/settings.h"

#include <stdio.h>
#include <string.h>

bool ncm_name_valid(const char *name)
{
    size_t length =
        strspn(name, "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_.-");

    return length > 0 && length < NCM_NAME_SIZE && name[length] == '\0';
}

void ncm_unit_name(char name[NCM_UNIT_NAME_SIZE], const char *flow, unsigned unit, unsigned units)
{
    if (units == 1)
        ncm_copy_text(name, NCM_UNIT_NAME_SIZE, flow);
    else
        snprintf(name, NCM_UNIT_NAME_SIZE, "%.31s/%u", flow, unit % NCM_MAX_FLOWS);
}

const char *ncm_algorithm_name(enum ncm_algorithm algorithm)
{
    static const char *const names[] = {"guided", "edge", "path"};

    return names[algorithm];
}

const char *ncm_scheme_name(enum ncm_scheme scheme)
{
    static const char *const names[] = {"mixing", "expand", "two-step", "routing"};

    return names[scheme];
}

const char *ncm_direction_name(enum ncm_direction direction)
{
    static const char *const names[] = {"none", "in", "out", "both"};

    return names[direction];
}

struct ncm_settings ncm_settings_default(void)
{
    return (struct ncm_settings){
        .algorithm = NCM_GUIDED,
        .scheme = NCM_MIXING,
        .latency_us = 120 * NCM_MS,
        .timeout_us = 600 * NCM_MS,
        .mtu = 1500,
        .a = 1,
        .b = 0.01,
        .prune = true,
    };
}
