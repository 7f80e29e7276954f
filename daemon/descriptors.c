#include "descriptors.h"

#include <sys/resource.h>

#include "model/limits.h"

/* Its socket, and its mark for the loop guard. */
#define PER_SOURCE 2

/* The daemon's own, and enough to answer a request and read a file. */
#define LEAST_OTHERS 32

/* The same with every client, look-up and socket of a link that there may be at once. */
#define MOST_OTHERS (512 + NCM_MAX_LINKS)

/* What sinks leave to spare, for a reload that adds some sources and for look-ups. */
#define SPARED_BY_SINKS 128

/* Makes room for `peak` and all the others, as far as the hard limit allows. Returns the limit. */
static rlim_t raise_limit(unsigned peak)
{
    struct rlimit limit;

    if (getrlimit(RLIMIT_NOFILE, &limit) != 0)
        return RLIM_INFINITY;

    struct rlimit raised = {NCM_MIN(limit.rlim_max, peak + MOST_OTHERS), limit.rlim_max};

    if (raised.rlim_cur > limit.rlim_cur && setrlimit(RLIMIT_NOFILE, &raised) == 0)
        return raised.rlim_cur;
    return limit.rlim_cur;
}

static bool fail(struct ncm_error *error, rlim_t limit, unsigned needed)
{
    return ncm_error_add(error,
                         " need more open files than the %ju that this process may have; start it "
                         "with a limit of %u, by \"ulimit -n\" or by LimitNOFILE in its unit",
                         (uintmax_t)limit, needed + MOST_OTHERS);
}

bool descriptors_reserve(unsigned running, unsigned opened, unsigned wanted, unsigned sinks,
                         struct ncm_error *error)
{
    /* New sockets are opened beside the running ones, and marked once those are closed. */
    unsigned peak = NCM_MAX(PER_SOURCE * running + opened, PER_SOURCE * wanted) + sinks;
    rlim_t limit = raise_limit(peak);

    if (!opened || limit >= peak + LEAST_OTHERS)
        return true;
    ncm_fail(error, "%u sources", wanted);
    return fail(error, limit, peak);
}

bool descriptors_allow_sinks(unsigned sources, unsigned sinks, struct ncm_error *error)
{
    rlim_t limit = raise_limit(PER_SOURCE * sources + sinks);

    if (limit >= PER_SOURCE * sources + sinks + SPARED_BY_SINKS)
        return true;
    ncm_fail(error, "the sinks");
    return fail(error, limit, PER_SOURCE * sources + NCM_MAX_FLOWS);
}
