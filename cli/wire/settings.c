#include "cli/wire/settings.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "config/text.h"
#include "config/value.h"

#define SPACES " \t\r"

/* The least MTU that IPv4 allows. A bucket shallower than this would pass nothing either. */
#define MIN_BYTES 68
#define MAX_BURST_BYTES 1000000000

const char *const cli_wire_keys[CLI_WIRE_KEYS] = {
    [CLI_WIRE_DELAY] = "delay", [CLI_WIRE_RATE] = "rate", [CLI_WIRE_QUEUE] = "queue",
    [CLI_WIRE_BURST] = "burst", [CLI_WIRE_LOSS] = "loss", [CLI_WIRE_MARK] = "mark",
    [CLI_WIRE_MTU] = "mtu",
};

static bool parse_time(const char *text, uint64_t *time_us, struct ncm_error *error)
{
    if (!ncm_parse_duration(text, time_us, error))
        return false;
    return *time_us <= CLI_WIRE_MAX_TIME_US ||
           ncm_fail(error, "%.64s is out of range: it must be from 0 to 60s", text);
}

static bool parse_none(const char *text, uint64_t *limit)
{
    if (strcasecmp(text, "none") != 0)
        return false;
    *limit = 0;
    return true;
}

static bool set_way(struct cli_wire_settings *way, enum cli_wire_key key, const char *text,
                    struct ncm_error *error)
{
    switch (key) {
    case CLI_WIRE_DELAY:
        return parse_time(text, &way->delay_us, error);
    case CLI_WIRE_RATE:
        return parse_none(text, &way->rate_bps) || ncm_parse_rate(text, &way->rate_bps, error);
    case CLI_WIRE_QUEUE:
        return parse_time(text, &way->queue_us, error);
    case CLI_WIRE_BURST:
        return parse_none(text, &way->burst_bytes) ||
               ncm_parse_integer(text, MIN_BYTES, MAX_BURST_BYTES, &way->burst_bytes, error);
    case CLI_WIRE_LOSS:
        return ncm_parse_share(text, &way->loss, error);
    case CLI_WIRE_MARK:
        return ncm_parse_share(text, &way->mark, error);
    default:
        return parse_none(text, &way->mtu) ||
               ncm_parse_integer(text, MIN_BYTES, UINT16_MAX, &way->mtu, error);
    }
}

bool cli_wire_set(struct cli_wire_settings ways[CLI_WIRE_WAYS], enum cli_wire_key key,
                  const char *text, struct ncm_error *error)
{
    const char *colon = strchr(text, ':'), *back = colon ? colon + 1 : text;
    char *there;
    bool good;

    if (!text[strspn(text, ":")] || strchr(back, ':'))
        return ncm_fail(error, "\"%.64s\" is neither one value for both ways, nor THERE:BACK",
                        text);
    there = ncm_text_join(text, "");
    there[strcspn(there, ":")] = '\0';
    good = (!*there || set_way(&ways[0], key, there, error)) &&
           (!*back || set_way(&ways[1], key, back, error));
    free(there);
    return good;
}

static bool assign(struct cli_wire_settings ways[CLI_WIRE_WAYS], char *word,
                   struct ncm_error *error)
{
    char *equals = strchr(word, '=');
    struct ncm_error why;
    unsigned key = 0;

    if (!equals)
        return ncm_fail(error, "\"%.64s\" is not KEY=VALUE with no spaces, as in rate=6mbit", word);
    *equals = '\0';
    if (!ncm_parse_keyword(word, cli_wire_keys, CLI_WIRE_KEYS, &key, error))
        return false;
    return cli_wire_set(ways, key, equals + 1, &why) ||
           ncm_fail(error, "%s: %.400s", cli_wire_keys[key], why.text);
}

bool cli_wire_parse_line(struct cli_wire_settings ways[CLI_WIRE_WAYS], char *line,
                         struct ncm_error *error)
{
    struct cli_wire_settings changed[CLI_WIRE_WAYS] = {ways[0], ways[1]};
    char *rest, *verb = strtok_r(line, SPACES, &rest);
    char *word = verb ? strtok_r(NULL, SPACES, &rest) : NULL;

    if (!verb || strcasecmp(verb, word ? "set" : "counters") != 0)
        return ncm_fail(error, "a line is \"counters\", or \"set\" and settings, as in "
                               "\"set rate=6mbit loss=1%%\"");
    for (; word; word = strtok_r(NULL, SPACES, &rest))
        if (!assign(changed, word, error))
            return false;
    memcpy(ways, changed, sizeof changed);
    return true;
}
