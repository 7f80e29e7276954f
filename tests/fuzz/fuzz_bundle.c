/*
 * Any bytes, as a bundle from the device. Three go in front: its segment, and its checksum's two
 * places. It is joined whole, and then cut and joined again. No packet is made or lost.
 */
#include <assert.h>
#include <stdlib.h>

#include "fuzz.h"
#include "tunnel/cutter.h"
#include "tunnel/joiner.h"

struct balance {
    size_t packets, bytes;
};

static void take_bundle(void *context, const struct ncm_bundle *bundle, unsigned count)
{
    struct balance *balance = context;
    struct ncm_bundle copy = *bundle;
    struct ncm_cutter cutter;
    size_t length;

    copy.bytes = ncm_copy(bundle->bytes, bundle->length, 1);
    assert(ncm_cutter_start(&cutter, &copy));
    for (; ncm_cutter_next(&cutter, &length); count--) {
        balance->packets--;
        balance->bytes -= length;
    }
    assert(count == 0);
    free(copy.bytes);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < 4)
        return 0;

    struct ncm_bundle bundle = {ncm_copy(data + 3, size - 3, 1), size - 3, data[0], data[1],
                                data[2]};
    struct balance balance = {1, bundle.length};
    struct ncm_joiner *joiner = ncm_joiner_create(take_bundle, &balance);
    struct ncm_cutter cutter;
    const uint8_t *packet;
    size_t length;

    ncm_joiner_add(joiner, bundle.bytes, bundle.length);

    bool sound = ncm_cutter_start(&cutter, &bundle);

    while ((packet = ncm_cutter_next(&cutter, &length))) {
        assert(sound);
        balance.packets++;
        balance.bytes += length;
        ncm_joiner_add(joiner, packet, length);
    }
    ncm_joiner_flush(joiner);
    assert(balance.packets == 0 && balance.bytes == 0);
    free(joiner);
    free(bundle.bytes);
    return 0;
}
