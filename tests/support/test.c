#include "support/test.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    EXIT_SKIPPED = 77
};

const char *test_data_path(const char *relative)
{
    static char path[PATH_MAX];
    const char *folder = getenv("NCMIX_TESTDATA");

    snprintf(path, sizeof path, "%s/%s", folder ? folder : "", relative);
    if (!folder || access(path, R_OK) != 0) {
        printf("skipped: NCMIX_TESTDATA does not hold %s\n", relative);
        exit(EXIT_SKIPPED);
    }
    return path;
}
