#include "cli/traffic/stream.h"

#include <endian.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "config/value.h"
#include "io/interface.h"
#include "util/bytes.h"
#include "util/rng.h"

#define HASH_AT (CLI_STREAM_HEADER_SIZE - 8)

/* Odd, with bits everywhere: every byte of the pattern changes from word to word. */
#define STEP UINT64_C(0x9e3779b97f4a7c15)

/* Two words of the pattern, as a little-endian host stores them. Others go word by word. */
typedef uint64_t pair __attribute__((vector_size(16)));
#define BY_PAIRS (BYTE_ORDER == LITTLE_ENDIAN)

static uint64_t hash(const uint8_t *datagram, size_t length)
{
    struct ncm_rng rng = {length};

    for (size_t at = 0; at < HASH_AT; at += 8)
        rng.state = ncm_rng_next(&rng) ^ ncm_get64(datagram + at);
    return ncm_rng_next(&rng);
}

void cli_stream_write(uint8_t *datagram, size_t length, const struct cli_stream_header *header)
{
    size_t at = HASH_AT;
    uint64_t word;

    ncm_put64(datagram, header->began_ns);
    ncm_put64(datagram + 8, header->sent_ns);
    ncm_put64(datagram + 16, header->number);
    ncm_put64(datagram + 24, header->total);
    word = hash(datagram, length);
    for (pair words = {word, word + STEP}; BY_PAIRS && at + 32 <= length; at += 32) {
        memcpy(datagram + at, &words, 16);
        words += 2 * STEP;
        memcpy(datagram + at + 16, &words, 16);
        words += 2 * STEP;
    }
    for (word += (at - HASH_AT) / 8 * STEP; at + 8 <= length; at += 8, word += STEP)
        memcpy(datagram + at, &(uint64_t){htole64(word)}, 8);
    memcpy(datagram + at, &(uint64_t){htole64(word)}, length - at);
}

bool cli_stream_read(const uint8_t *datagram, size_t length, struct cli_stream_header *header)
{
    uint64_t word, difference;
    pair differences = {0};
    size_t at = HASH_AT;

    if (length < CLI_STREAM_HEADER_SIZE)
        return false;
    *header = (struct cli_stream_header){ncm_get64(datagram), ncm_get64(datagram + 8),
                                         ncm_get64(datagram + 16), ncm_get64(datagram + 24)};
    word = hash(datagram, length);
    for (pair words = {word, word + STEP}; BY_PAIRS && at + 32 <= length; at += 32) {
        pair first, second;

        memcpy(&first, datagram + at, 16);
        memcpy(&second, datagram + at + 16, 16);
        differences |= (first ^ words) | (second ^ (words + 2 * STEP));
        words += 4 * STEP;
    }
    difference = differences[0] | differences[1];
    for (word += (at - HASH_AT) / 8 * STEP; at + 8 <= length; at += 8, word += STEP)
        difference |= ncm_get64(datagram + at) ^ word;
    return !difference && memcmp(datagram + at, &(uint64_t){htole64(word)}, length - at) == 0;
}

uint64_t cli_stream_now_ns(void)
{
    struct timespec now;

    clock_gettime(CLOCK_REALTIME, &now);
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

static bool find_interface(const struct cli_call *call, struct cli_stream_options *options)
{
    const char *name = cli_option(call, "interface");
    struct interface_state state = {0};

    if (!name)
        name = address_zone(&options->address);
    if (name[0]) {
        int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);

        interface_look_up(&state, fd, name);
        close(fd);
        if (!state.index) {
            cli_fail(CLI_BAD_INPUT, "%s", state.problem.text);
            return false;
        }
    }
    options->interface = state.index;
    options->address = address_without_zone(&options->address);
    return true;
}

bool cli_stream_options(const struct cli_call *call, struct cli_stream_options *options)
{
    struct ncm_error error;

    *options = (struct cli_stream_options){.offload = !cli_option(call, "no-offload"),
                                           .json = cli_option(call, "json")};
    if (!ncm_parse_local_address(call->operand, &options->address, &error)) {
        cli_fail(CLI_BAD_INPUT, "%s", error.text);
        return false;
    }
    return find_interface(call, options) &&
           cli_integer(call, "count", 1, INT64_MAX, &options->count) &&
           cli_seconds(call, "duration", &options->duration_us);
}
