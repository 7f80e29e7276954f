/* A line to `ncmix wire` leaves every setting in its range, or says why not and changes none. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "cli/wire/settings.h"
#include "fuzz.h"

static bool same(const struct cli_wire_settings *a, const struct cli_wire_settings *b)
{
    return a->delay_us == b->delay_us && a->rate_bps == b->rate_bps && a->queue_us == b->queue_us &&
           a->burst_bytes == b->burst_bytes && a->mtu == b->mtu && a->loss == b->loss &&
           a->mark == b->mark;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct cli_wire_settings before = {1, 2000, 3, 400, 500, 0.5, 0.25};
    struct cli_wire_settings ways[CLI_WIRE_WAYS] = {before, before};
    struct ncm_error error = {""};
    char *line = ncm_alloc(size + 1, 1);
    bool good;

    memcpy(line, data, size);
    good = cli_wire_parse_line(ways, line, &error);
    for (int i = 0; i < CLI_WIRE_WAYS; i++) {
        assert(good || (error.text[0] && same(&ways[i], &before)));
        assert(ways[i].delay_us <= CLI_WIRE_MAX_TIME_US);
        assert(ways[i].queue_us <= CLI_WIRE_MAX_TIME_US);
        assert(ways[i].loss >= 0 && ways[i].loss <= 1 && ways[i].mtu <= UINT16_MAX);
        assert(ways[i].mark >= 0 && ways[i].mark <= 1);
    }
    free(line);
    return 0;
}
