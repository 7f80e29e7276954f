#include "reader.h"

#include <unistd.h>

#include "handle.h"

struct reader *reader_open(const struct ncm_address *address, int replaced, struct ncm_error *error)
{
    struct reader *reader = ncm_alloc(1, sizeof *reader);

    if (udp_open(&reader->udp, address, replaced, error))
        return reader;
    free(reader);
    return NULL;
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
