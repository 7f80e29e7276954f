#include "model/settings.h"

const char *const ncm_algorithm_names[] = {"guided", "edge", "path", NULL};
const char *const ncm_scheme_names[] = {"mixing", "expand", "two-step", "routing", NULL};
const char *const ncm_direction_names[] = {"none", "in", "out", "both", NULL};

struct ncm_settings ncm_settings_default(void)
{
    return (struct ncm_settings){
        .algorithm = NCM_GUIDED,
        .scheme = NCM_MIXING,
        .latency_us = 120 * NCM_MS,
        .timeout_us = 600 * NCM_MS,
        .mtu = 1500,
        .congestion = true,
        .a = 1,
        .prune = true,
    };
}

bool ncm_settings_can_protect(const struct ncm_settings *settings, struct ncm_error *error)
{
    if (settings->algorithm != NCM_GUIDED)
        return error && ncm_fail(error,
                                 "algorithm \"%s\" cannot find spare paths; use algorithm = "
                                 "guided, or remove \"protect\"",
                                 ncm_algorithm_name(settings->algorithm));
    if (!ncm_scheme_has_spares(settings->scheme))
        return error && ncm_fail(error,
                                 "scheme \"%s\" has no spare paths; use scheme = mixing or "
                                 "routing, or remove \"protect\"",
                                 ncm_scheme_name(settings->scheme));
    return true;
}
