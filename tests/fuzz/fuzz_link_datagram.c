/*
 * Datagrams from anyone, to a link that is up and to one that is calling. The input is a row of
 * records: a length byte, then that many bytes. Randomness is seeded, so session ids can be found.
 */
#include "fuzz.h"

#include "tests/support/link_pair.c" // NOLINT(bugprone-suspicious-include)

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct link_pair live, calling;

    pair_connect(&live, 1, 200);
    pair_init(&calling, 2, 200);
    calling.a.keys.network[0]++;
    pair_start(&calling.a);
    pair_run(&calling, NCM_MS);
    for (size_t at = 0; at < size && data[at] < size - at; at += 1u + data[at]) {
        pair_inject(&live.a, data + at + 1, data[at]);
        pair_inject(&calling.a, data + at + 1, data[at]);
        pair_run(&live, 10 * NCM_MS);
        pair_run(&calling, 10 * NCM_MS);
    }
    assert(live.a.up && live.b.up && live.a.downs == 0 && live.a.payloads == 0);
    assert(!calling.a.up);
    pair_free(&live);
    pair_free(&calling);
    return 0;
}
