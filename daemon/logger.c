#include "logger.h"

#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <syslog.h>
#include <unistd.h>

#include "io/clock.h"

#define LINE_SIZE 1024
#define STOP_WAIT_US (500 * NCM_MS)

static void write_line(const char *line, size_t length)
{
    while (length) {
        ssize_t written = write(STDERR_FILENO, line, length);

        if (written >= 0) {
            line += written;
            length -= (size_t)written;
        } else if (errno == EAGAIN) {
            poll(&(struct pollfd){.fd = STDERR_FILENO, .events = POLLOUT}, 1, -1);
        } else if (errno != EINTR) {
            return;
        }
    }
}

/* A line is one packet and one write, so that daemons sharing a terminal do not interleave. */
static void *copy_lines(void *argument)
{
    int *queue = argument;
    char line[LINE_SIZE];
    ssize_t length;

    while ((length = read(*queue, line, sizeof line)) > 0 || (length < 0 && errno == EINTR))
        write_line(line, (size_t)NCM_MAX(length, 0));
    close(*queue);
    free(queue);
    return NULL;
}

static bool stderr_is_journal(void)
{
    const char *stream = getenv("JOURNAL_STREAM");
    struct stat status;
    char ours[48];

    if (!stream || fstat(STDERR_FILENO, &status) != 0)
        return false;
    snprintf(ours, sizeof ours, "%ju:%ju", (uintmax_t)status.st_dev, (uintmax_t)status.st_ino);
    return strcmp(stream, ours) == 0;
}

bool logger_start(struct logger *logger, const char *name, enum ncm_log_level level,
                  struct ncm_error *error)
{
    int ends[2], *far_end, failure;

    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) != 0)
        return ncm_fail(error, "cannot start the log: %s", strerror(errno));
    *logger = (struct logger){.level = level, .journal = stderr_is_journal(), .queue = ends[0]};
    ncm_copy_text(logger->name, sizeof logger->name, name);
    far_end = ncm_alloc(1, sizeof *far_end);
    *far_end = ends[1];
    failure = pthread_create(&logger->writer, NULL, copy_lines, far_end);
    if (failure == 0)
        return true;
    free(far_end);
    close(ends[0]);
    close(ends[1]);
    return ncm_fail(error, "cannot start the log: %s", strerror(failure));
}

void logger_stop(struct logger *logger)
{
    struct timespec until = clock_timespec(clock_now_us() + STOP_WAIT_US);

    close(logger->queue);
    pthread_clockjoin_np(logger->writer, NULL, CLOCK_MONOTONIC, &until);
}

static bool enqueue(const struct logger *logger, enum ncm_log_level level, const char *text)
{
    static const char *const labels[] = {"error: ", "warning: ", "", "debug: "};
    static const int priorities[] = {LOG_ERR, LOG_WARNING, LOG_INFO, LOG_DEBUG};
    char line[LINE_SIZE], date[32];
    struct timespec now;
    struct tm fields;

    if (logger->journal) {
        snprintf(line, sizeof line, "<%d>%.900s\n", priorities[level], text);
    } else {
        clock_gettime(CLOCK_REALTIME, &now);
        strftime(date, sizeof date, "%F %T", localtime_r(&now.tv_sec, &fields));
        snprintf(line, sizeof line, "%s.%03ld %s: %s%.900s\n", date, now.tv_nsec / 1000000,
                 logger->name, labels[level], text);
    }
    return send(logger->queue, line, strlen(line), MSG_DONTWAIT | MSG_NOSIGNAL) >= 0;
}

void logger_write(void *context, enum ncm_log_level level, const char *line)
{
    struct logger *logger = context;
    char note[80];

    if (level > logger->level)
        return;
    if (logger->dropped > logger->dropped_told) {
        snprintf(note, sizeof note, "%" PRIu64 " log lines were dropped for want of a reader",
                 logger->dropped - logger->dropped_told);
        if (enqueue(logger, NCM_LOG_WARNING, note))
            logger->dropped_told = logger->dropped;
    }
    if (!enqueue(logger, level, line))
        logger->dropped++;
}
