/* The first line is a request's Host, and the rest its Origin. */
#include "fuzz.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "cli/web/guard.h"

static bool is_named(const char *host, const char *name)
{
    return strcspn(host, ":") == strlen(name) && strncasecmp(host, name, strlen(name)) == 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char *const names[] = {"lab.example", NULL};
    char *origin = strndup((const char *)data, size), *host = strsep(&origin, "\n");
    struct cli_guarded request = {host, origin, .own_header = "1", .changes = true};

    if (!cli_guard_refusal(&request, names)) {
        /* No name that another could register gets in, and no origin but the host's own. */
        assert(is_named(host, "localhost") || is_named(host, names[0]) ||
               !host[strspn(host, host[0] == '[' ? "[]:.0123456789abcdefABCDEF" : ":.0123456789")]);
        assert(!origin || strcasecmp(origin + strlen(origin) - strlen(host), host) == 0);
    }
    free(host);
    return 0;
}
