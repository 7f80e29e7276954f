#include "reader.h"

#include <unistd.h>

#include "handle.h"

struct reader *reader_open(const struct ncm_address *address, int replaced, bool early,
                           struct ncm_error *error)
{
    int fd = endpoint_bind(address, SOCK_DGRAM, replaced, early, error);
    struct reader *reader = fd < 0 ? NULL : ncm_alloc(1, sizeof *reader);

    if (reader)
        udp_adopt(&reader->udp, fd);
    return reader;
}

void reader_close(struct reader *reader)
{
    int fd;

    if (!reader)
        return;
    fd = reader->udp.fd;
    if (reader->poll.loop)
        handle_close(&reader->poll, reader);
    else
        free(reader);
    close(fd);
}
