/* To `ncmix wire`, any frame is an IP packet of all that follows its header, or is left alone. */
#include <assert.h>
#include <net/ethernet.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

#include "cli/wire/frame.h"
#include "fuzz.h"

/* A mark leaves the same packet, and one that is refused changes nothing. */
static void mark(const uint8_t *data, size_t size, const struct cli_wire_sender *sender)
{
    uint8_t *frame = memcpy(ncm_alloc(size, 1), data, size);
    bool marked = cli_wire_mark_frame(frame);
    struct cli_wire_sender after;

    assert(marked || memcmp(frame, data, size) == 0);
    assert(memcmp(frame, data, ETHER_HDR_LEN + 1) == 0);
    cli_wire_read_frame(frame, size, &after);
    assert(memcmp(after.address, sender->address, sizeof after.address) == 0);
    free(frame);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct cli_wire_sender sender;
    size_t bytes = cli_wire_read_frame(data, size, &sender);

    if (bytes) {
        assert(bytes + ETHER_HDR_LEN == size);
        assert(sender.family == AF_INET || sender.family == AF_INET6);
        mark(data, size, &sender);
    }
    return 0;
}
