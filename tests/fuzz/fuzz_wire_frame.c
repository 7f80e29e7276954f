/* To `ncmix wire`, any frame is an IP packet of all that follows its header, or is left alone. */
#include <assert.h>
#include <net/ethernet.h>
#include <sys/socket.h>

#include "cli/wire/frame.h"
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct cli_wire_sender sender;
    size_t bytes = cli_wire_read_frame(data, size, &sender);

    if (bytes) {
        assert(bytes + ETHER_HDR_LEN == size);
        assert(sender.family == AF_INET || sender.family == AF_INET6);
    }
    return 0;
}
