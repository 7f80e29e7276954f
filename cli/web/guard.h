/*
 * Keeps other sites out. A page from anywhere can make the user's browser send us requests, in two
 * ways. Sent to our own address, they say where they come from, in Origin and Sec-Fetch-Site. Or
 * the site points a name of its own at our address (DNS rebinding): they then look like our own,
 * but have that name in Host.
 */
#pragma once

#include "util/base.h"

/* The page's script sets it. A browser lets no other site do so without asking, and we never agree.
 */
#define CLI_GUARD_HEADER "X-Ncmix"

/* A header that is absent is NULL. */
struct cli_guarded {
    const char *host, *origin, *fetch_site, *own_header;
    bool changes; /* something */
    bool front;   /* it asks for the page itself, which holds no data and may be linked to */
};

/* Why a request is refused, or NULL. `names` are ours besides localhost, and end with NULL. */
const char *cli_guard_refusal(const struct cli_guarded *request, const char *const *names);
