#include "cli/common/output.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "cli/common/command.h"
#include "cli/common/interrupt.h"

static int failure; /* an errno, or 0 */

static ssize_t write_out(void *cookie, const char *bytes, size_t length)
{
    size_t done = 0;

    (void)cookie;
    while (!failure && done < length) {
        ssize_t count = write(STDOUT_FILENO, bytes + done, length - done);

        done += (size_t)NCM_MAX(count, 0);
        if (count < 0 && errno != EINTR)
            failure = errno;
        else if (done < length && cli_interrupted())
            failure = EINTR; /* it was waiting for the reader when it was told to stop */
    }
    return (ssize_t)done;
}

void cli_output_open(void)
{
    FILE *out = fopencookie(NULL, "w", (cookie_io_functions_t){.write = write_out});

    /* A closed descriptor would go to the next file or socket. One opened the wrong way fails. */
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0)
            open("/dev/null", fd == STDIN_FILENO ? O_WRONLY : O_RDONLY);
    if (out)
        stdout = out;
    setvbuf(stdout, NULL, isatty(STDOUT_FILENO) ? _IOLBF : _IOFBF, 0);
}

bool cli_output_usable(void)
{
    if (!failure && write(STDOUT_FILENO, "", 0) < 0)
        failure = errno;
    return !failure;
}

bool cli_output_finish(void)
{
    const char *cause;

    fflush(stdout);
    if (!failure)
        return true;
    cause = failure == EBADF   ? "it is closed"
            : failure == EINTR ? "its reader has stopped reading"
                               : strerror(failure);
    cli_fail(CLI_FAILED, "cannot write to standard output: %s; %s", cause,
             failure == ENOSPC ? "make room, or send the output elsewhere"
                               : "send the output elsewhere, or to /dev/null");
    return false;
}
