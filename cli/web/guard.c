#include "cli/web/guard.h"

#include <arpa/inet.h>
#include <string.h>
#include <strings.h>

#define MAX_NAME 256

/* Any port will do, since a container or an SSH tunnel may change it. */
static bool is_our_host(const char *host, const char *const *names)
{
    bool v6 = host[0] == '[';
    size_t length = strcspn(host + v6, v6 ? "]" : ":");
    const char *port = host + v6 + length;
    struct in6_addr address;
    char name[MAX_NAME];

    if (length >= sizeof name || (v6 && *port++ != ']'))
        return false;
    if (*port && (*port != ':' || port[1 + strspn(port + 1, "0123456789")]))
        return false;
    snprintf(name, sizeof name, "%.*s", (int)length, host + v6);
    if (inet_pton(v6 ? AF_INET6 : AF_INET, name, &address) == 1)
        return true;
    while (*names && strcasecmp(name, *names) != 0)
        names++;
    return !v6 && name[0] && (*names || strcasecmp(name, "localhost") == 0);
}

static bool is_our_origin(const char *origin, const char *host)
{
    const char *rest = strstr(origin, "://");

    return rest && strncmp(origin, "http", 4) == 0 && strcasecmp(rest + 3, host) == 0;
}

const char *cli_guard_refusal(const struct cli_guarded *request, const char *const *names)
{
    const char *site = request->fetch_site;

    if (!request->host || !is_our_host(request->host, names))
        return "This page answers only to an IP address, to localhost, to its host's own name, and "
               "to the name that it was told to listen on. Use one of those.";
    if (request->front && !request->changes)
        return NULL;
    if ((request->origin && !is_our_origin(request->origin, request->host)) ||
        (site && strcmp(site, "same-origin") != 0 && strcmp(site, "none") != 0))
        return "Another site may not use this page.";
    if (request->changes && !request->own_header)
        return "A change needs the header " CLI_GUARD_HEADER ".";
    return NULL;
}
