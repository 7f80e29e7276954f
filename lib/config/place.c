#include "config/place.h"

static bool check_pair(const struct ncm_ini *ini, const struct ncm_section *section,
                       const char *first, bool has_first, const char *second, bool has_second)
{
    const char *given = has_first ? first : second;

    return has_first == has_second ||
           ncm_ini_fail(ini, ncm_ini_entry(ini, section, given)->line,
                        "%s needs \"%s\" beside it; give both, or neither", given,
                        has_first ? second : first);
}

bool ncm_ini_check_place(const struct ncm_ini *ini, const struct ncm_section *section,
                         const struct ncm_place *place)
{
    return check_pair(ini, section, "latitude", place->latitude.given, "longitude",
                      place->longitude.given) &&
           check_pair(ini, section, "x", place->x.given, "y", place->y.given);
}
