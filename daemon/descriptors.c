#include "descriptors.h"

#include <sys/resource.h>

#include "model/limits.h"

/* Its socket, and its mark for the loop guard. */
#define PER_SOURCE 2

/* The daemon's own, and enough to answer a request and read a file. */
#define LEAST_OTHERS 32

/* The same with every client, look-up and socket of a link that there may be at once. */
#define MOST_OTHERS (512 + NCM_MAX_LINKS)

bool descriptors_reserve(unsigned running, unsigned opened, unsigned wanted,
                         struct ncm_error *error)
{
    /* New sockets are opened beside the running ones, and marked once those are closed. */
    unsigned peak = NCM_MAX(PER_SOURCE * running + opened, PER_SOURCE * wanted);
    struct rlimit limit;

    if (getrlimit(RLIMIT_NOFILE, &limit) != 0 || limit.rlim_cur >= peak + MOST_OTHERS)
        return true;

    struct rlimit raised = {NCM_MIN(limit.rlim_max, peak + MOST_OTHERS), limit.rlim_max};

    if (raised.rlim_cur > limit.rlim_cur && setrlimit(RLIMIT_NOFILE, &raised) == 0)
        limit = raised;
    if (!opened || limit.rlim_cur >= peak + LEAST_OTHERS)
        return true;
    return ncm_fail(error,
                    "%u sources need more open files than the %ju that this process may have; "
                    "start it with a limit of %u, by \"ulimit -n\" or by LimitNOFILE in its unit",
                    wanted, (uintmax_t)limit.rlim_cur, peak + MOST_OTHERS);
}
