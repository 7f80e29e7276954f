/*
 * Writes the log to standard error from a thread of its own, so that the daemon never waits for
 * a reader and need not make a descriptor non-blocking that it shares with a shell. Lines that
 * find the queue full are counted and dropped.
 */
#pragma once

#include <pthread.h>

#include "model/settings.h"
#include "util/log.h"

struct logger {
    char name[NCM_NAME_SIZE];
    enum ncm_log_level level;
    bool journal;
    int queue;
    pthread_t writer;
    uint64_t dropped, dropped_told;
};

bool logger_start(struct logger *logger, const char *name, enum ncm_log_level level,
                  struct ncm_error *error);

/* Waits a moment for the last lines to be written. */
void logger_stop(struct logger *logger);

/* The `write` of a struct ncm_logger whose context is a struct logger. */
void logger_write(void *context, enum ncm_log_level level, const char *line);
