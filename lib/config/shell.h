/* A path as one word of a shell command, so that a command in a message can be pasted. */
#pragma once

#include <limits.h>

struct ncm_shell_word {
    char text[2 * PATH_MAX];
};

/* Quoted only if it has to be. Use it within the call: printf("%s", ncm_shell_path(path).text). */
struct ncm_shell_word ncm_shell_path(const char *path);
