#include "io/tap.h"

#include <string.h>

#include "io/tun.h"
#include "model/names.h"

/* Frames that may await a reader that is held up. The kernel's 1,000 are 12 ms at 1 Gbit/s. */
#define BACKLOG_FRAMES 8192

bool tap_check_name(const char *name, struct ncm_error *error)
{
    if (ncm_name_valid(name) && strlen(name) < IFNAMSIZ && name[strspn(name, ".")])
        return true;
    return ncm_fail(error, "\"%.64s\" cannot name a device: use 1 to %d of A-Z a-z 0-9 _ . -", name,
                    IFNAMSIZ - 1);
}

int tap_open(const char *name, struct ncm_error *error)
{
    char made[IFNAMSIZ];

    ncm_copy_text(made, sizeof made, name);
    return tun_open(made, TUN_FRAMES, BACKLOG_FRAMES, error);
}
