/*
 * A child process that computes something, and writes it up a pipe. It is for libraries that
 * print, take over signals, leak or overrun their time: none of that matters in a process that can
 * be ended at any moment.
 */
#pragma once

#include <sys/types.h>

#include "util/base.h"

struct worker {
    pid_t pid;
    int fd; /* to read from */
};

/*
 * Runs `work` in the child, with the pipe's other end. The child has no standard output, ignores
 * Ctrl-C, and ends when the parent does. After a failure errno says why.
 */
bool worker_start(struct worker *worker, void (*work)(void *context, int fd), void *context);

/* Ends the child if it still runs. */
void worker_stop(struct worker *worker);

/* Whether something can be read, or the child has ended, by that time. A signal cuts it short. */
bool worker_await(const struct worker *worker, uint64_t until_us);

/* Reads exactly so much; false if the child ended first. */
bool worker_read(const struct worker *worker, void *bytes, size_t length);

/* In the child, which ends if nobody reads. */
void worker_write(int fd, const void *bytes, size_t length);
