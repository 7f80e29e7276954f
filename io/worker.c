#include "io/worker.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "io/clock.h"

static bool detach(pid_t parent)
{
    int null = open("/dev/null", O_WRONLY);
    sigset_t blocked;

    sigemptyset(&blocked);
    sigaddset(&blocked, SIGINT);
    return null >= 0 && dup2(null, STDOUT_FILENO) >= 0 &&
           sigprocmask(SIG_BLOCK, &blocked, NULL) == 0 && prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 &&
           getppid() == parent;
}

bool worker_start(struct worker *worker, void (*work)(void *context, int fd), void *context)
{
    pid_t parent = getpid();
    int ends[2], failure;

    if (pipe2(ends, O_CLOEXEC) != 0)
        return false;
    *worker = (struct worker){fork(), ends[0]};
    failure = errno;
    if (worker->pid == 0) {
        if (!detach(parent))
            _exit(EXIT_FAILURE);
        work(context, ends[1]);
        _exit(EXIT_SUCCESS);
    }
    close(ends[1]);
    if (worker->pid > 0)
        return true;
    close(ends[0]);
    worker->pid = 0;
    errno = failure;
    return false;
}

void worker_stop(struct worker *worker)
{
    if (!worker->pid)
        return;
    kill(worker->pid, SIGKILL);
    while (waitpid(worker->pid, NULL, 0) < 0 && errno == EINTR)
        continue;
    close(worker->fd);
    worker->pid = 0;
}

bool worker_await(const struct worker *worker, uint64_t until_us)
{
    uint64_t now_us = clock_now_us();
    uint64_t wait_ms = until_us > now_us ? (until_us - now_us) / NCM_MS + 1 : 0;

    return poll(&(struct pollfd){worker->fd, POLLIN, 0}, 1, (int)NCM_MIN(wait_ms, INT_MAX)) > 0;
}

bool worker_read(const struct worker *worker, void *bytes, size_t length)
{
    for (size_t done = 0; done < length;) {
        ssize_t count = read(worker->fd, (char *)bytes + done, length - done);

        if (count == 0 || (count < 0 && errno != EINTR))
            return false;
        done += count > 0 ? (size_t)count : 0;
    }
    return true;
}

void worker_write(int fd, const void *bytes, size_t length)
{
    for (size_t done = 0; done < length;) {
        ssize_t count = write(fd, (const char *)bytes + done, length - done);

        if (count < 0 && errno != EINTR)
            _exit(EXIT_FAILURE);
        done += count > 0 ? (size_t)count : 0;
    }
}
