/*
 * Opening the files that users name. Four kinds are easily taken for one another, so a file of the
 * wrong kind is told by its content, and the message says which command takes it.
 */
#pragma once

#include <sys/types.h>

#include "util/base.h"

struct ncm_file {
    char *bytes; /* for free(), with a NUL after them */
    size_t length;
    mode_t mode;
};

enum ncm_file_kind {
    NCM_NETWORK_FILE,
    NCM_NODE_FILE,
    NCM_KEY_FILE,
    NCM_PRIVATE_KEY_FILE, /* its content is like a key file's */
    NCM_TOPOLOGY_FILE,
    NCM_OTHER_FILE, /* its content is not looked at */
};

/* Reads a whole file, unless it is plainly of another kind. A message begins with the path. */
bool ncm_file_read(struct ncm_file *file, const char *path, enum ncm_file_kind kind,
                   struct ncm_error *error);
