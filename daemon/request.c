#include "request.h"

#include <string.h>

struct span {
    const char *text;
    size_t length;
};

static bool is(struct span span, const char *word)
{
    return span.length == strlen(word) && memcmp(span.text, word, span.length) == 0;
}

/* Splits `rest` at the first `separator`. Without one, all of it goes to `head`. */
static bool split(struct span *rest, char separator, struct span *head)
{
    const char *found = memchr(rest->text, separator, rest->length);
    size_t taken = found ? (size_t)(found - rest->text) + 1 : rest->length;

    *head = (struct span){rest->text, found ? taken - 1 : taken};
    *rest = (struct span){rest->text + taken, rest->length - taken};
    return found != NULL;
}

static bool take_line(struct span *rest, struct span *line)
{
    if (!split(rest, '\n', line))
        return false;
    if (line->length && line->text[line->length - 1] == '\r')
        line->length--;
    return true;
}

enum control_request request_parse_control(const char *text, size_t length)
{
    struct span rest = {text, length}, line;

    if (!take_line(&rest, &line))
        return CONTROL_INCOMPLETE;
    if (is(line, "status"))
        return CONTROL_STATUS;
    return is(line, "reload") ? CONTROL_RELOAD : CONTROL_UNKNOWN;
}

enum http_request request_parse_http(const char *text, size_t length)
{
    struct span rest = {text, length}, line, method, target, path;

    if (!take_line(&rest, &line))
        return HTTP_INCOMPLETE;
    if (!split(&line, ' ', &method) || !split(&line, ' ', &target) ||
        !(is(line, "HTTP/1.0") || is(line, "HTTP/1.1")))
        return HTTP_MALFORMED;
    do {
        if (!take_line(&rest, &line))
            return HTTP_INCOMPLETE;
    } while (line.length);
    if (!is(method, "GET") && !is(method, "HEAD"))
        return HTTP_WRONG_METHOD;
    split(&target, '?', &path);
    if (!is(path, "/metrics"))
        return HTTP_NOT_FOUND;
    return is(method, "GET") ? HTTP_GET_METRICS : HTTP_HEAD_METRICS;
}

void request_write_http_head(FILE *out, enum http_request request)
{
    const char *code = request == HTTP_MALFORMED      ? "400 Bad Request"
                       : request == HTTP_NOT_FOUND    ? "404 Not Found"
                       : request == HTTP_WRONG_METHOD ? "405 Method Not Allowed"
                                                      : "200 OK";

    fprintf(out,
            "HTTP/1.1 %s\r\nAllow: GET, HEAD\r\nConnection: close\r\n"
            "Content-Type: text/plain; version=0.0.4; charset=utf-8\r\n\r\n%s",
            code, request == HTTP_NOT_FOUND ? "The metrics are at /metrics.\n" : "");
}
