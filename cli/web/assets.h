/* The files of cli/web/page, which are part of the program. */
#pragma once

#include <stddef.h>

struct cli_asset {
    const char *path, *type; /* in a URL, and for Content-Type */
    const char *start, *end;
};

/* NULL if there is none. */
const struct cli_asset *cli_asset_find(const char *path);
