#include "reader.h"

#include <unistd.h>

#include "handle.h"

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
