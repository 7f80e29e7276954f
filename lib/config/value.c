#include "config/value.h"

#include <arpa/inet.h>
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define DIGITS "0123456789"
#define HOST_CHARACTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz" DIGITS "_.-"

#define MAX_DURATION_US (366 * 86400e6)

struct unit {
    const char *name;
    uint64_t size;
};

static bool made_of(const char *text, const char *characters)
{
    return text[0] != '\0' && text[strspn(text, characters)] == '\0';
}

bool ncm_parse_integer(const char *text, uint64_t min, uint64_t max, uint64_t *value,
                       struct ncm_error *error)
{
    const char *digits = text + (text[0] == '+' || text[0] == '-');
    uint64_t number;

    if (!made_of(digits, DIGITS))
        return ncm_fail(error, "\"%.64s\" is not a whole number from %" PRIu64 " to %" PRIu64, text,
                        min, max);
    errno = 0;
    number = strtoull(digits, NULL, 10);
    if (errno != 0 || (text[0] == '-' && number != 0) || number < min || number > max)
        return ncm_fail(error, "%.64s is out of range: it must be from %" PRIu64 " to %" PRIu64,
                        text, min, max);
    *value = number;
    return true;
}

/* Reads a number from the start of `text`. Returns what follows it and any spaces, or NULL. */
static const char *read_number(const char *text, double *number)
{
    char *end;

    *number = strtod(text, &end) + 0.0; /* the sum turns -0 into 0 */
    /* strtod() also takes hexadecimal, "inf" and "nan". */
    if (end == text || end > text + strspn(text, DIGITS "+-.eE"))
        return NULL;
    return end + strspn(end, " \t");
}

static bool not_a(const char *text, const char *expected, struct ncm_error *error)
{
    if (strchr(text, ','))
        return ncm_fail(error,
                        "\"%.64s\" has a comma; write decimals with a point, and no "
                        "thousands separator",
                        text);
    return ncm_fail(error, "\"%.64s\" is not %s", text, expected);
}

bool ncm_parse_decimal(const char *text, double min, double max, double *value,
                       struct ncm_error *error)
{
    double number;
    const char *rest = read_number(text, &number);

    if (!rest || *rest)
        return not_a(text, "a number with no unit, such as 1 or 0.5", error);
    if (number < min || number > max)
        return ncm_fail(error, "%.64s is out of range: it must be from %.12g to %.12g", text, min,
                        max);
    *value = number;
    return true;
}

bool ncm_parse_share(const char *text, double *share, struct ncm_error *error)
{
    double number;
    const char *rest = read_number(text, &number);

    if (!rest || (*rest && strcmp(rest, "%") != 0))
        return not_a(text, "a share such as 5% or 0.05", error);
    if (!*rest && number >= 1)
        return ncm_fail(error, "%.64s is ambiguous; write a percentage with its sign, as in 5%%",
                        text);
    if (*rest)
        number /= 100;
    if (number < 0 || number > 1)
        return ncm_fail(error, "%.64s is out of range: it must be from 0%% to 100%%", text);
    *share = number;
    return true;
}

static bool is_one_of(const char *text, const char *const *words, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (strcasecmp(text, words[i]) == 0)
            return true;
    return false;
}

bool ncm_parse_rate(const char *text, uint64_t *rate_bps, struct ncm_error *error)
{
    static const char prefixes[] = "kKmMgG";
    static const char *const bits[] = {"", "bit", "bits", "bit/s", "bits/s", "bit/sec", "bits/sec"};
    static const char *const bits_or_bytes[] = {"bps", "b/s", "b"};
    double number;
    const char *unit = read_number(text, &number), *prefix;
    bool by_case;

    if (!unit)
        return not_a(text, "a rate such as 10mbit", error);
    prefix = *unit ? strchr(prefixes, *unit) : NULL;
    if (prefix) {
        number *= pow(1000, 1 + (int)((prefix - prefixes) / 2));
        unit++;
    }
    by_case = is_one_of(unit, bits_or_bytes, NCM_COUNT(bits_or_bytes));
    if (by_case && unit[0] == 'B')
        return ncm_fail(error, "\"%.64s\" may mean bytes; give the rate in bits, as in 10mbit",
                        text);
    if (!by_case && !is_one_of(unit, bits, NCM_COUNT(bits)))
        return not_a(text, "a rate such as 500kbit, 10mbit or 1 Gbit/s", error);
    if (number < NCM_MIN_RATE_BPS || number > NCM_MAX_RATE_BPS)
        return ncm_fail(error, "%.64s is out of range: it must be from 1kbit to 1000gbit", text);
    *rate_bps = (uint64_t)llround(number);
    return true;
}

bool ncm_parse_duration(const char *text, uint64_t *duration_us, struct ncm_error *error)
{
    static const struct unit units[] = {
        {"us", 1},
        {"\u00b5s", 1},
        {"\u03bcs", 1},
        {"usec", 1},
        {"ms", NCM_MS},
        {"msec", NCM_MS},
        {"s", NCM_SECOND},
        {"sec", NCM_SECOND},
        {"min", 60 * NCM_SECOND},
        {"h", 3600 * NCM_SECOND},
    };
    double number;
    const char *unit = read_number(text, &number);

    if (unit && !*unit) {
        if (number != 0)
            return ncm_fail(error, "%.64s needs a unit: us, ms, s, min or h", text);
        unit = "s";
    }
    for (size_t i = 0; unit && i < NCM_COUNT(units); i++) {
        if (strcasecmp(unit, units[i].name) != 0)
            continue;
        number *= (double)units[i].size;
        if (number < 0 || number > MAX_DURATION_US)
            return ncm_fail(error, "%.64s is out of range: it must be from 0 to a year", text);
        *duration_us = (uint64_t)llround(number);
        return true;
    }
    return not_a(text, "a duration such as 120ms or 2s", error);
}

/* An IPv6 address, with or without a zone such as %eth0. */
static bool is_ipv6(const char *host)
{
    char bare[INET6_ADDRSTRLEN];
    struct in6_addr binary;
    size_t length = strcspn(host, "%");

    if (length >= sizeof bare || (host[length] && !made_of(host + length + 1, HOST_CHARACTERS)))
        return false;
    ncm_copy_text(bare, length + 1, host);
    return inet_pton(AF_INET6, bare, &binary) == 1;
}

static bool is_ipv4_or_name(const char *host)
{
    struct in_addr binary;

    if (made_of(host, DIGITS "."))
        return inet_pton(AF_INET, host, &binary) == 1;
    return made_of(host, HOST_CHARACTERS) && !strchr(".-", host[0]) && !strstr(host, "..");
}

bool ncm_parse_address(const char *text, struct ncm_address *address, struct ncm_error *error)
{
    const char *colon = strrchr(text, ':');
    bool bracketed = text[0] == '[';
    struct ncm_address parsed = {0};
    struct ncm_error why;
    size_t length;
    uint64_t port = 0;

    if (!colon || colon == text || (bracketed && colon[-1] != ']') || strchr(text, '/'))
        return ncm_fail(error, "\"%.64s\" is not host:port, as in 192.0.2.1:7400 or [::1]:7400",
                        text);
    length = (size_t)(colon - text) - (bracketed ? 2 : 0);
    if (length >= sizeof parsed.host)
        return ncm_fail(error, "the host is longer than %zu characters", sizeof parsed.host - 1);
    memcpy(parsed.host, text + bracketed, length);
    if (!bracketed && strchr(parsed.host, ':'))
        return ncm_fail(error,
                        "\"%.64s\" has several colons; an IPv6 address goes in brackets, "
                        "as in [::1]:7400",
                        text);
    if (bracketed ? !is_ipv6(parsed.host) : !is_ipv4_or_name(parsed.host))
        return ncm_fail(error, "\"%.64s\" is not %s", parsed.host,
                        bracketed ? "an IPv6 address" : "an IPv4 address or a host name");
    if (!ncm_parse_integer(colon + 1, 1, UINT16_MAX, &port, &why))
        return ncm_fail(error, "port %.200s", why.text);
    parsed.port = (uint16_t)port;
    *address = parsed;
    return true;
}

bool ncm_parse_local_address(const char *text, struct ncm_address *address, struct ncm_error *error)
{
    char full[NCM_ADDRESS_TEXT_SIZE];

    if (!made_of(text, DIGITS))
        return ncm_parse_address(text, address, error);
    snprintf(full, sizeof full, "127.0.0.1:%s", text);
    return ncm_parse_address(full, address, error);
}

/* With or without brackets. An IPv4 address is given in its mapped form. */
static bool read_ip(const char *text, struct ncm_endpoint *endpoint)
{
    char bare[NCM_IP_TEXT_SIZE];
    size_t length = strlen(text);

    *endpoint = (struct ncm_endpoint){.ip = NCM_V4_PREFIX};
    if (text[0] == '[' && text[length - 1] == ']' && length <= sizeof bare) {
        ncm_copy_text(bare, length - 1, text + 1);
        return inet_pton(AF_INET6, bare, endpoint->ip) == 1;
    }
    return inet_pton(AF_INET, text, endpoint->ip + NCM_V4_AT) == 1 ||
           inet_pton(AF_INET6, text, endpoint->ip) == 1;
}

bool ncm_parse_host_ip(const char *text, char ip[NCM_IP_TEXT_SIZE], struct ncm_error *error)
{
    struct ncm_endpoint parsed;

    if (!read_ip(text, &parsed))
        return not_a(text, "an IP address with no port, such as 192.0.2.1 or 2001:db8::1", error);
    bool v4 = ncm_endpoint_is_v4(&parsed);

    if (ncm_endpoint_is_wildcard(&parsed) ||
        (v4 ? parsed.ip[NCM_V4_AT] >= 224 : parsed.ip[0] == 0xff))
        return ncm_fail(error, "%.64s is no one host's address", text);
    inet_ntop(v4 ? AF_INET : AF_INET6, parsed.ip + (v4 ? NCM_V4_AT : 0), ip, NCM_IP_TEXT_SIZE);
    return true;
}

bool ncm_parse_interface(const char *text, char name[NCM_INTERFACE_SIZE], struct ncm_error *error)
{
    struct ncm_endpoint ip;

    if (read_ip(text, &ip))
        return ncm_fail(error, "%.64s is an address; give an interface's name, such as wwan0",
                        text);
    if (!made_of(text, HOST_CHARACTERS "+@") || !ncm_copy_text(name, NCM_INTERFACE_SIZE, text))
        return ncm_fail(error,
                        "\"%.64s\" is not an interface's name, such as wwan0: use 1 to %d of A-Z "
                        "a-z 0-9 _ . - + @",
                        text, NCM_INTERFACE_SIZE - 1);
    return true;
}

bool ncm_parse_device(const char *text, char name[NCM_INTERFACE_SIZE], struct ncm_error *error)
{
    static const char *const taken[] = {".", "..", "all", "default", "lo"};

    if (is_one_of(text, taken, NCM_COUNT(taken)))
        return ncm_fail(error, "Linux keeps the name \"%s\" for itself; give one such as ncmix0",
                        text);
    if (!made_of(text, HOST_CHARACTERS) || !ncm_copy_text(name, NCM_INTERFACE_SIZE, text))
        return ncm_fail(error,
                        "\"%.64s\" is not a name for a device, such as ncmix0: use 1 to %d of A-Z "
                        "a-z 0-9 _ . -",
                        text, NCM_INTERFACE_SIZE - 1);
    return true;
}

bool ncm_parse_dscp(const char *text, unsigned *dscp, struct ncm_error *error)
{
    static const struct unit names[] = {
        {"be", 0},    {"default", 0}, {"le", 1},    {"va", 44},   {"ef", 46},
        {"cs0", 0},   {"cs1", 8},     {"cs2", 16},  {"cs3", 24},  {"cs4", 32},
        {"cs5", 40},  {"cs6", 48},    {"cs7", 56},  {"af11", 10}, {"af12", 12},
        {"af13", 14}, {"af21", 18},   {"af22", 20}, {"af23", 22}, {"af31", 26},
        {"af32", 28}, {"af33", 30},   {"af41", 34}, {"af42", 36}, {"af43", 38},
    };
    bool hex = strncasecmp(text, "0x", 2) == 0 && made_of(text + 2, DIGITS "abcdefABCDEF");
    uint64_t number =
        hex || made_of(text, DIGITS) ? strtoull(text, NULL, hex ? 16 : 10) : UINT64_MAX;

    for (size_t i = 0; i < NCM_COUNT(names); i++)
        if (strcasecmp(text, names[i].name) == 0)
            number = names[i].size;
    if (number < 64) {
        *dscp = (unsigned)number;
        return true;
    }
    ncm_fail(error,
             "\"%.64s\" is not a number from 0 to 63, or one of: ef, af11 to af43, cs0 to cs7, va, "
             "le, be",
             text);
    return number < 256 && number % 4 == 0 &&
           ncm_error_add(error, "; if that is the whole TOS byte, write %" PRIu64, number / 4);
}

bool ncm_parse_name(const char *text, char name[NCM_NAME_SIZE], struct ncm_error *error)
{
    if (!ncm_name_valid(text))
        return ncm_fail(error, "\"%.64s\" is not a name: use 1 to %d of A-Z a-z 0-9 _ . -", text,
                        NCM_NAME_SIZE - 1);
    return ncm_copy_text(name, NCM_NAME_SIZE, text);
}

bool ncm_parse_keyword(const char *text, const char *const *words, unsigned count, unsigned *index,
                       struct ncm_error *error)
{
    for (unsigned i = 0; i < count; i++)
        if (strcasecmp(text, words[i]) == 0) {
            *index = i;
            return true;
        }
    ncm_fail(error, "\"%.64s\" is not one of", text);
    for (unsigned i = 0; i < count; i++)
        ncm_error_add(error, "%c %s", i ? ',' : ':', words[i]);
    return false;
}

bool ncm_parse_direction(const char *text, enum ncm_direction *direction, struct ncm_error *error)
{
    unsigned index = 0;

    if (!ncm_parse_keyword(text, ncm_direction_names + NCM_IN, NCM_BOTH - NCM_IN + 1, &index,
                           error))
        return false;
    *direction = (enum ncm_direction)(NCM_IN + index);
    return true;
}

bool ncm_parse_boolean(const char *text, bool *value, struct ncm_error *error)
{
    static const char *const words[] = {"yes", "no", "true", "false", "on", "off", "1", "0"};
    unsigned index = 0;

    if (!ncm_parse_keyword(text, words, NCM_COUNT(words), &index, error))
        return false;
    *value = index % 2 == 0;
    return true;
}

const char *ncm_format_address(char text[NCM_ADDRESS_TEXT_SIZE], const struct ncm_address *address)
{
    snprintf(text, NCM_ADDRESS_TEXT_SIZE, strchr(address->host, ':') ? "[%s]:%u" : "%s:%u",
             address->host, address->port);
    if (!address->host[0])
        text[0] = '\0';
    return text;
}

const char *ncm_format_decimal(char text[NCM_NUMBER_TEXT_SIZE], double value)
{
    snprintf(text, NCM_NUMBER_TEXT_SIZE, "%.15g", value);
    if (strtod(text, NULL) != value)
        snprintf(text, NCM_NUMBER_TEXT_SIZE, "%.17g", value);
    return text;
}

/* In the first of the units that divides the value; the last has size 1. */
static const char *format_in(char text[NCM_NUMBER_TEXT_SIZE], uint64_t value,
                             const struct unit *unit)
{
    while (value % unit->size != 0)
        unit++;
    snprintf(text, NCM_NUMBER_TEXT_SIZE, "%" PRIu64 "%s", value / unit->size, unit->name);
    return text;
}

const char *ncm_format_rate(char text[NCM_NUMBER_TEXT_SIZE], uint64_t rate_bps)
{
    static const struct unit units[] = {
        {"gbit", 1000000000}, {"mbit", 1000000}, {"kbit", 1000}, {"bit", 1}};

    return format_in(text, rate_bps, units);
}

const char *ncm_format_duration(char text[NCM_NUMBER_TEXT_SIZE], uint64_t duration_us)
{
    static const struct unit units[] = {{"s", NCM_SECOND}, {"ms", NCM_MS}, {"us", 1}};

    return format_in(text, duration_us, units);
}
