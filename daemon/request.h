/* Parsers of what clients send. Each takes all that has arrived, which need not end in a NUL. */
#pragma once

#include <stdio.h>

#include "util/base.h"

/* A control request is one word on one line. */
enum control_request {
    CONTROL_INCOMPLETE,
    CONTROL_UNKNOWN,
    CONTROL_STATUS,
    CONTROL_RELOAD,
};

enum control_request request_parse_control(const char *text, size_t length);

enum http_request {
    HTTP_INCOMPLETE,
    HTTP_MALFORMED,
    HTTP_WRONG_METHOD,
    HTTP_NOT_FOUND,
    HTTP_GET_METRICS,
    HTTP_HEAD_METRICS,
};

enum http_request request_parse_http(const char *text, size_t length);

/* Writes the response to a complete request, all but the metrics. */
void request_write_http_head(FILE *out, enum http_request request);
