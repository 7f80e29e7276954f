#include "io/control_socket.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

static void close_keeping_errno(int fd)
{
    int failure = errno;

    close(fd);
    errno = failure;
}

static const char *folder_of(char copy[PATH_MAX], const char *path)
{
    ncm_copy_text(copy, PATH_MAX, path);
    return dirname(copy);
}

/* Binds or connects. An address holds 107 bytes, so a longer path goes by way of its folder. */
static bool attach(int fd, const char *path, bool binding)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    int folder = -1, result = -1;
    char copy[PATH_MAX];
    bool fits = ncm_copy_text(address.sun_path, sizeof address.sun_path, path);

    if (!fits) {
        folder = open(folder_of(copy, path), O_PATH | O_DIRECTORY | O_CLOEXEC);
        if (folder < 0)
            return false;
        ncm_copy_text(copy, sizeof copy, path);
        fits = snprintf(address.sun_path, sizeof address.sun_path, "/proc/self/fd/%d/%s", folder,
                        basename(copy)) < (int)sizeof address.sun_path;
    }
    if (!fits)
        errno = ENAMETOOLONG;
    else if (binding)
        result = bind(fd, (struct sockaddr *)&address, sizeof address);
    else
        result = connect(fd, (struct sockaddr *)&address, sizeof address);
    if (folder >= 0)
        close_keeping_errno(folder);
    return result == 0;
}

static int open_socket(const char *path, bool binding)
{
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    if (fd < 0)
        return -1;
    /* The file takes its mode from the socket, so it is never open to others. */
    if (binding ? fchmod(fd, 0600) == 0 && attach(fd, path, true) && listen(fd, SOMAXCONN) == 0
                : attach(fd, path, false))
        return fd;
    close_keeping_errno(fd);
    return -1;
}

int control_socket_connect(const char *path)
{
    return open_socket(path, false);
}

bool control_socket_vacant(const char *path, struct ncm_error *error)
{
    int fd = control_socket_connect(path);

    if (fd < 0 && errno != EAGAIN)
        return true;
    if (fd >= 0)
        close(fd);
    return ncm_fail(error, "another ncmixd is already running with the control socket %s", path);
}

void control_socket_remove(const char *path)
{
    int fd = control_socket_connect(path);
    struct stat status;

    if (fd >= 0)
        close(fd);
    else if (errno == ECONNREFUSED && lstat(path, &status) == 0 && S_ISSOCK(status.st_mode))
        unlink(path);
}

int control_socket_listen(const char *path, struct ncm_error *error)
{
    char copy[PATH_MAX];
    const char *folder = folder_of(copy, path);
    int fd = -1;

    if (!control_socket_vacant(path, error))
        return -1;
    control_socket_remove(path);
    if (access(folder, F_OK) == 0 || mkdir(folder, 0755) == 0 || errno == EEXIST)
        fd = open_socket(path, true);
    if (fd < 0)
        ncm_fail(error,
                 "cannot make the control socket %s: %s; choose another \"control\" in [node]",
                 path, errno == EADDRINUSE ? "another file is in the way" : strerror(errno));
    return fd;
}
