#include "config/file.h"

#include <errno.h>
#include <fcntl.h>
#include <sodium.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "config/key.h"
#include "config/shell.h"
#include "config/text.h"
#include "config/topology.h"

/* How much of a file is read to tell its kind, even if the file is too large. */
#define HEAD_SIZE 65536

static const struct kind {
    const char *noun;
    size_t limit_kib;
    bool pipe_too;    /* never for a daemon's files: it could wait on a pipe for ever */
    const char *cure; /* for a path that leads to no such file */
    const char *use;  /* what takes such a file; the path follows */
} kinds[] = {
    [NCM_NETWORK_FILE] =
        {"network file", 16 << 10, true,
         "give the file that has the network's [link] and [flow] sections",
         "\"ncmix generate\" makes node files from it, or to try it here, run: ncmix up"},
    [NCM_NODE_FILE] = {"node file", 1 << 10, false,
                       "give one node's NODE.ini, as \"ncmix generate\" writes them",
                       "to start that node, run: ncmixd -c"},
    [NCM_KEY_FILE] = {"key file", 1, false,
                      "give the file that \"ncmix keygen\" or \"ncmix generate\" wrote",
                      "a node file names it as key_file, or ncmixd takes it as: --key-file"},
    [NCM_PRIVATE_KEY_FILE] =
        {"private key file", 1, false,
         "give the file that \"ncmix keygen --node\" or \"ncmix generate\" wrote", NULL},
    [NCM_TOPOLOGY_FILE] = {"topology file", 64 << 10, true,
                           "give one that was saved as GraphML or GML, or one of SNDlib's",
                           "to make a network file from it, run: ncmix import"},
    [NCM_OTHER_FILE] = {"file", 64 << 10, false, "give a file", NULL},
};

/* Whether a line begins with one of these words, in any letter case. */
static bool begins_with(const char *line, const char *const *words)
{
    size_t length = strcspn(line, " =:]\n");

    while (*words && !(strlen(*words) == length && strncasecmp(line, *words, length) == 0))
        words++;
    return *words != NULL;
}

/* The names that follow the first word of a section's title. */
static unsigned count_names(const char *word)
{
    unsigned count = 0;

    for (;; count++) {
        word += strcspn(word, " ,]\n");
        word += strspn(word, " ,");
        if (strchr("]\n", *word))
            return count;
    }
}

/* By the sections and keys that only one kind has. A file with those of both is of neither. */
static enum ncm_file_kind kind_of_ini(const char *text)
{
    static const char *const network_sections[] = {"link", "flow", "terminal", NULL};
    static const char *const node_sections[] = {"neighbor", "neighbour", "source", "sink", NULL};
    static const char *const node_keys[] = {"name", NULL};
    static const char *const shared_sections[] = {"tunnel", NULL};
    bool network = false, node = false, sections = false;

    for (const char *line = text; *(line += strspn(line, " \n")); line += strcspn(line, "\n")) {
        const char *word = line + strspn(line, "[ ,\"'");

        sections |= *line == '[';
        network |= *line == '[' && begins_with(word, network_sections);
        node |= sections && begins_with(word, *line == '[' ? node_sections : node_keys);
        if (*line == '[' && begins_with(word, shared_sections))
            *(count_names(word) > 1 ? &network : &node) = true;
    }
    return network == node ? NCM_OTHER_FILE : network ? NCM_NETWORK_FILE : NCM_NODE_FILE;
}

static enum ncm_file_kind kind_of(const struct ncm_file *file)
{
    struct ncm_error ignored;
    char *text = ncm_text_decode(file->bytes, NCM_MIN(file->length, HEAD_SIZE), "", &ignored);
    enum ncm_topology_syntax syntax;
    enum ncm_file_kind kind;
    const char *start;

    if (!text)
        return NCM_OTHER_FILE;
    start = ncm_text_trim(text);
    syntax = ncm_topology_syntax_of(start);
    if (syntax == NCM_TOPOLOGY_XML && !strstr(start, "graphml") &&
        !strstr(start, "networkStructure"))
        kind = NCM_OTHER_FILE;
    else if (syntax != NCM_NO_TOPOLOGY)
        kind = NCM_TOPOLOGY_FILE;
    else
        kind = ncm_key_decode(NULL, start) ? NCM_KEY_FILE : kind_of_ini(start);
    sodium_memzero(text, strlen(text));
    free(text);
    return kind;
}

static bool cannot_read(const char *path, enum ncm_file_kind kind, int cause,
                        struct ncm_error *error)
{
    ncm_fail(error, "%s: %s; ", path, strerror(cause));
    if (cause == EACCES)
        return ncm_error_add(error, "run as its owner, or let this user read it and its folders");
    if (kind == NCM_KEY_FILE && cause == ENOENT)
        return ncm_error_add(error,
                             "copy the network's key there, or for a new network run: "
                             "ncmix keygen -o %s",
                             ncm_shell_path(path).text);
    if (kind == NCM_PRIVATE_KEY_FILE && cause == ENOENT)
        return ncm_error_add(error,
                             "copy the node's private key there, or for a new one run: "
                             "ncmix keygen --node -o %s",
                             ncm_shell_path(path).text);
    return ncm_error_add(error, "%s", kinds[kind].cure);
}

static bool read_open_file(struct ncm_file *file, int fd, const char *path, enum ncm_file_kind kind,
                           struct ncm_error *error)
{
    size_t limit = kinds[kind].limit_kib << 10, room = NCM_MAX(limit + 1, HEAD_SIZE);
    enum ncm_file_kind found;
    ssize_t count;

    file->bytes = ncm_alloc(room + 1, 1); /* only the pages that are read into are touched */
    while ((count = read(fd, file->bytes + file->length, room - file->length)) != 0) {
        if (count < 0 && errno != EINTR)
            return cannot_read(path, kind, errno, error);
        file->length += (size_t)NCM_MAX(count, 0);
    }
    found = kind == NCM_OTHER_FILE ? kind : kind_of(file);
    if (found == NCM_KEY_FILE && kind == NCM_PRIVATE_KEY_FILE)
        found = kind;
    if (found != kind && found != NCM_OTHER_FILE)
        return ncm_fail(error, "%s: is a %s, not a %s; %s %s", path, kinds[found].noun,
                        kinds[kind].noun, kinds[found].use, ncm_shell_path(path).text);
    if (file->length > limit)
        return ncm_fail(error, "%s: is too large: the limit for a %s is %zu KiB", path,
                        kinds[kind].noun, kinds[kind].limit_kib);
    if (file->length == 0 && S_ISFIFO(file->mode))
        return ncm_fail(error, "%s: is a pipe that nothing was written to", path);
    return true;
}

bool ncm_file_read(struct ncm_file *file, const char *path, enum ncm_file_kind kind,
                   struct ncm_error *error)
{
    struct stat status;
    bool done;
    int fd;

    if (stat(path, &status) != 0)
        return cannot_read(path, kind, errno, error);
    *file = (struct ncm_file){.mode = status.st_mode};
    if (!S_ISREG(file->mode) && !(kinds[kind].pipe_too && S_ISFIFO(file->mode)))
        return ncm_fail(
            error, "%s: is a %s, not a %s; %s%s", path,
            S_ISDIR(file->mode)    ? "directory"
            : S_ISFIFO(file->mode) ? "pipe"
            : S_ISSOCK(file->mode) ? "socket"
                                   : "device",
            kinds[kind].noun, kinds[kind].cure,
            S_ISDIR(file->mode) || S_ISSOCK(file->mode)
                ? "; only ncmix status, plan, wait, reload and web take a folder or a socket"
                : "");
    /* Without O_NONBLOCK, opening a pipe waits for a writer. Reading one may wait. */
    fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
    if (fd < 0)
        return cannot_read(path, kind, errno, error);
    if (S_ISFIFO(file->mode))
        fcntl(fd, F_SETFL, 0);
    done = read_open_file(file, fd, path, kind, error);
    close(fd);
    if (!done) {
        sodium_memzero(file->bytes, file->length); /* it may be a key */
        free(file->bytes);
    }
    return done;
}
