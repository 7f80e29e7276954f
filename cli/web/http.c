#include "cli/web/http.h"

#include <limits.h>
#include <microhttpd.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/web/guard.h"
#include "io/clock.h"
#include "io/endpoint.h"

#define MAX_CONNECTIONS 128u
#define IDLE_SECONDS 15u

struct cli_http {
    struct MHD_Daemon *daemon;
    cli_http_answer *answer;
    void *context;
    struct ncm_address address;
    char host_name[HOST_NAME_MAX + 1];
    bool private;
};

/* Nothing but our own files runs or loads, and no other site may frame or embed a reply. */
static const char *const fixed_headers[][2] = {
    {"Content-Security-Policy",
     "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; "
     "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"},
    {"Cross-Origin-Resource-Policy", "same-origin"},
    {"X-Content-Type-Options", "nosniff"},
    {"Cache-Control", "no-store"},
};

struct cli_http_reply cli_http_text(unsigned status, const char *text)
{
    return (struct cli_http_reply){status, "text/plain; charset=utf-8", text, strlen(text), NULL};
}

static enum MHD_Result send_reply(struct MHD_Connection *connection, struct cli_http_reply reply)
{
    struct MHD_Response *response =
        MHD_create_response_from_buffer(reply.length, (void *)reply.body, MHD_RESPMEM_MUST_COPY);
    enum MHD_Result result;

    if (!response)
        return MHD_NO;
    for (size_t i = 0; i < NCM_COUNT(fixed_headers); i++)
        MHD_add_response_header(response, fixed_headers[i][0], fixed_headers[i][1]);
    MHD_add_response_header(response, "Content-Type", reply.type);
    if (reply.tag)
        MHD_add_response_header(response, "ETag", reply.tag);
    result = MHD_queue_response(connection, reply.status, response);
    MHD_destroy_response(response);
    return result;
}

static const char *header(struct MHD_Connection *connection, const char *name)
{
    return MHD_lookup_connection_value(connection, MHD_HEADER_KIND, name);
}

static enum MHD_Result on_request(void *context, struct MHD_Connection *connection,
                                  const char *path, const char *method, const char *version,
                                  const char *body, size_t *body_length, void **begun)
{
    const struct cli_http *http = context;
    const char *const names[] = {http->address.host, http->host_name, NULL};
    const char *held = header(connection, "If-None-Match"), *refusal;
    bool reads = strcmp(method, "GET") == 0 || strcmp(method, "HEAD") == 0;

    (void)version, (void)body;
    refusal = cli_guard_refusal(
        &(struct cli_guarded){header(connection, "Host"), header(connection, "Origin"),
                              header(connection, "Sec-Fetch-Site"),
                              header(connection, CLI_GUARD_HEADER), !reads, strcmp(path, "/") == 0},
        names);
    if (refusal)
        return send_reply(connection, cli_http_text(MHD_HTTP_FORBIDDEN, refusal));
    if (!reads && strcmp(method, "POST") != 0)
        return send_reply(connection, cli_http_text(MHD_HTTP_NOT_IMPLEMENTED, "Unknown method."));
    /* An answer before the whole request is in would close the connection. No body is of use. */
    if (!*begun || *body_length) {
        *begun = connection;
        *body_length = 0;
        return MHD_YES;
    }
    return send_reply(connection, http->answer(http->context, &(struct cli_http_request){
                                                                  !reads, path, held ? held : ""}));
}

static bool is_on_loopback(int fd)
{
    union socket_address address = {0};
    struct ncm_endpoint endpoint;

    getsockname(fd, &address.any, &(socklen_t){sizeof address});
    endpoint = endpoint_from_socket(&address);
    return endpoint_is_loopback(&endpoint);
}

struct cli_http *cli_http_open(const struct ncm_address *address, cli_http_answer *answer,
                               void *context, struct ncm_error *error)
{
    int fd = endpoint_bind(address, SOCK_STREAM, -1, false, error);
    struct cli_http *http;

    if (fd < 0)
        return NULL;
    http = ncm_alloc(1, sizeof *http);
    *http = (struct cli_http){
        .answer = answer, .context = context, .address = *address, .private = is_on_loopback(fd)};
    gethostname(http->host_name, sizeof http->host_name - 1);
    http->daemon =
        MHD_start_daemon(MHD_USE_EPOLL, 0, NULL, NULL, on_request, http, MHD_OPTION_LISTEN_SOCKET,
                         fd, MHD_OPTION_CONNECTION_LIMIT, MAX_CONNECTIONS,
                         MHD_OPTION_CONNECTION_TIMEOUT, IDLE_SECONDS, MHD_OPTION_END);
    if (http->daemon)
        return http;
    free(http);
    ncm_fail(error, "the HTTP server did not start; this process may be short of open files");
    return NULL;
}

void cli_http_close(struct cli_http *http)
{
    MHD_stop_daemon(http->daemon);
    free(http);
}

bool cli_http_is_private(const struct cli_http *http)
{
    return http->private;
}

void cli_http_wait(struct cli_http *http, uint64_t until_us)
{
    uint64_t now_us = clock_now_us();

    MHD_run_wait(http->daemon, now_us < until_us ? (int32_t)((until_us - now_us) / NCM_MS + 1) : 0);
}
