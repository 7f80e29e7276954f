#include "io/tun_queue.h"

#include <linux/if_tun.h>
#include <linux/virtio_net.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/uio.h>

#include "tunnel/cutter.h"
#include "tunnel/headers.h"
#include "tunnel/joiner.h"

#define OFFLOADS (TUN_F_CSUM | TUN_F_TSO4 | TUN_F_TSO6 | TUN_F_TSO_ECN)

struct tun_queue {
    int fd;
    bool offload;
    struct tun_losses *losses;
    struct ncm_joiner *joiner;
    struct ncm_cutter cutter;
    uint8_t bytes[NCM_MAX_BUNDLE];
};

static void write_bundle(void *context, const struct ncm_bundle *bundle, unsigned count)
{
    struct tun_queue *queue = context;
    struct virtio_net_hdr header = {0};
    struct iovec parts[] = {{&header, sizeof header}, {bundle->bytes, bundle->length}};

    if (bundle->segment)
        header = (struct virtio_net_hdr){
            .flags = VIRTIO_NET_HDR_F_NEEDS_CSUM,
            .gso_type = is_v6(bundle->bytes) ? VIRTIO_NET_HDR_GSO_TCPV6 : VIRTIO_NET_HDR_GSO_TCPV4,
            .hdr_len = (uint16_t)(bundle->summed_from +
                                  tcp_header_length(bundle->bytes + bundle->summed_from)),
            .gso_size = (uint16_t)bundle->segment,
            .csum_start = (uint16_t)bundle->summed_from,
            .csum_offset = (uint16_t)(bundle->checksum_at - bundle->summed_from),
        };
    if (writev(queue->fd, parts, NCM_COUNT(parts)) < 0)
        queue->losses->unwritten += count;
}

struct tun_queue *tun_queue_create(int fd, struct tun_losses *losses)
{
    struct tun_queue *queue = ncm_alloc(1, sizeof *queue);

    queue->fd = fd;
    queue->losses = losses;
    queue->joiner = ncm_joiner_create(write_bundle, queue);
    return queue;
}

void tun_queue_destroy(struct tun_queue *queue)
{
    tun_queue_flush(queue);
    free(queue->joiner);
    free(queue);
}

void tun_queue_offload(struct tun_queue *queue, bool wanted)
{
    if (wanted == queue->offload)
        return;
    tun_queue_flush(queue);
    queue->offload = ioctl(queue->fd, TUNSETOFFLOAD, wanted ? OFFLOADS : 0UL) == 0 && wanted;
}

bool tun_queue_read(struct tun_queue *queue)
{
    struct virtio_net_hdr header;
    struct iovec parts[] = {{&header, sizeof header}, {queue->bytes, sizeof queue->bytes}};
    ssize_t got = readv(queue->fd, parts, NCM_COUNT(parts));

    if (got <= (ssize_t)sizeof header)
        return false;

    struct ncm_bundle bundle = {
        .bytes = queue->bytes,
        .length = NCM_MIN((size_t)got - sizeof header, sizeof queue->bytes),
        .segment = header.gso_type == VIRTIO_NET_HDR_GSO_NONE ? 0 : header.gso_size,
    };

    if (header.flags & VIRTIO_NET_HDR_F_NEEDS_CSUM) {
        bundle.summed_from = header.csum_start;
        bundle.checksum_at = (size_t)header.csum_start + header.csum_offset;
    }
    queue->losses->malformed += !ncm_cutter_start(&queue->cutter, &bundle);
    return true;
}

const uint8_t *tun_queue_next(struct tun_queue *queue, size_t *length)
{
    return ncm_cutter_next(&queue->cutter, length);
}

void tun_queue_write(struct tun_queue *queue, const uint8_t *packet, size_t length)
{
    if (queue->offload)
        ncm_joiner_add(queue->joiner, packet, length);
    else
        write_bundle(queue, &(struct ncm_bundle){.bytes = (uint8_t *)packet, .length = length}, 1);
}

void tun_queue_flush(struct tun_queue *queue)
{
    ncm_joiner_flush(queue->joiner);
}
