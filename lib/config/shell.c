#include "config/shell.h"

#include <string.h>

#define PLAIN "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_.-/+,:@"

struct ncm_shell_word ncm_shell_path(const char *path)
{
    const char *quote = path[0] && !path[strspn(path, PLAIN)] ? "" : "'";
    struct ncm_shell_word word;
    char *end = stpcpy(word.text, quote);

    if (path[0] == '-') /* a program would take it for an option */
        end = stpcpy(end, "./");
    for (; *path && end < word.text + sizeof word.text - 8; path++)
        end = stpcpy(end, *path == '\'' ? "'\\''" : (char[]){*path, '\0'});
    stpcpy(end, quote);
    return word;
}
