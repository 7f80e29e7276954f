/* The HTTP server, on libmicrohttpd. It has no thread, and runs only while it is waited on. */
#pragma once

#include "model/address.h"

struct cli_http_request {
    bool post; /* else GET or HEAD */
    const char *path;
    const char *held; /* the tag of the copy that the browser has, or "" */
};

struct cli_http_reply {
    unsigned status;
    const char *type, *body; /* it is copied */
    size_t length;
    const char *tag; /* of this version of the body, or NULL */
};

/* Hears only of requests that the guard lets in. */
typedef struct cli_http_reply cli_http_answer(void *context,
                                              const struct cli_http_request *request);

struct cli_http;

/* NULL after a failure. */
struct cli_http *cli_http_open(const struct ncm_address *address, cli_http_answer *answer,
                               void *context, struct ncm_error *error);
void cli_http_close(struct cli_http *http);

/* Whether only this host can reach it. */
bool cli_http_is_private(const struct cli_http *http);

/* Answers what is waiting, or else waits for something until then. A signal cuts it short. */
void cli_http_wait(struct cli_http *http, uint64_t until_us);

/* A line of plain text. */
struct cli_http_reply cli_http_text(unsigned status, const char *text);
