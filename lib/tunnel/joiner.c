#include "tunnel/joiner.h"

#include <string.h>

#include "tunnel/checksum.h"
#include "tunnel/headers.h"
#include "tunnel/ip.h"

/* A fair queue interleaves its connections, so several bundles grow at once. */
#define HEAPS 16
/* Linux gives a bundle a link's header too, within 64 KiB. */
#define MOST_BYTES 65000

/* A bundle that may still grow. */
struct heap {
    unsigned count; /* 0: it is free */
    size_t length, segment, tcp_at, headers_length;
    uint8_t *bytes;
};

struct ncm_joiner {
    ncm_joiner_output *output;
    void *context;
    unsigned used; /* the heaps from this one on are free */
    struct heap heaps[HEAPS];
    uint8_t room[HEAPS][MOST_BYTES];
};

struct ncm_joiner *ncm_joiner_create(ncm_joiner_output *output, void *context)
{
    /* Not cleared, so that only the heaps in use take memory. */
    struct ncm_joiner *joiner = ncm_resize(NULL, 1, sizeof *joiner);

    joiner->output = output;
    joiner->context = context;
    joiner->used = 0;
    for (unsigned i = 0; i < HEAPS; i++)
        joiner->heaps[i] = (struct heap){.bytes = joiner->room[i]};
    return joiner;
}

static void finish(struct ncm_joiner *joiner, struct heap *heap)
{
    struct ncm_bundle bundle = {.bytes = heap->bytes, .length = heap->length};

    if (heap->count > 1) {
        bundle.segment = heap->segment;
        bundle.summed_from = heap->tcp_at;
        bundle.checksum_at = heap->tcp_at + TCP_AT_CHECKSUM;
        ncm_ip_set_length(heap->bytes, heap->length);
        put_big16(heap->bytes + bundle.checksum_at,
                  ncm_sum_tcp_pseudo(heap->bytes, heap->length - heap->tcp_at));
    }
    if (heap->count > 0)
        joiner->output(joiner->context, &bundle, heap->count);
    heap->count = 0;
}

void ncm_joiner_flush(struct ncm_joiner *joiner)
{
    for (unsigned i = 0; i < joiner->used; i++)
        finish(joiner, &joiner->heaps[i]);
    joiner->used = 0;
}

static bool same(const uint8_t *one, const uint8_t *other, size_t from, size_t to)
{
    return memcmp(one + from, other + from, to - from) == 0;
}

/* The heap of the packet's connection, or NULL. Its ports follow its addresses. */
static struct heap *find_heap(struct ncm_joiner *joiner, const uint8_t *packet, size_t tcp_at)
{
    size_t source_at = is_v6(packet) ? V6_AT_SOURCE : V4_AT_SOURCE;

    for (struct heap *heap = joiner->heaps; heap < joiner->heaps + joiner->used; heap++)
        if (heap->count && heap->tcp_at == tcp_at &&
            same(heap->bytes, packet, source_at, tcp_at + TCP_AT_SEQUENCE))
            return heap;
    return NULL;
}

static struct heap *free_heap(struct ncm_joiner *joiner)
{
    for (unsigned i = 0; i < joiner->used; i++)
        if (!joiner->heaps[i].count)
            return &joiner->heaps[i];
    if (joiner->used == HEAPS)
        ncm_joiner_flush(joiner);
    return &joiner->heaps[joiner->used++];
}

/* Whether it is an intact segment with data and nothing unusual. */
static bool is_plain(const uint8_t *packet, size_t length, size_t tcp_at)
{
    const uint8_t *tcp = packet + tcp_at;
    size_t tcp_length = length - tcp_at;

    return length <= MOST_BYTES && (tcp[TCP_AT_FLAGS] & ~(FLAG_PSH | FLAG_ECE)) == FLAG_ACK &&
           tcp_header_length(tcp) >= TCP_HEADER && tcp_header_length(tcp) < tcp_length &&
           (is_v6(packet) || ncm_sum(packet, V4_HEADER) == NCM_SUM_INTACT) &&
           ncm_sum_fold((uint64_t)ncm_sum_tcp_pseudo(packet, tcp_length) +
                        ncm_sum(tcp, tcp_length)) == NCM_SUM_INTACT;
}

static bool ip_follows(const struct heap *heap, const uint8_t *packet)
{
    const uint8_t *first = heap->bytes;

    if (is_v6(packet))
        return same(first, packet, 0, V6_AT_LENGTH) &&
               same(first, packet, V6_AT_NEXT, V6_AT_SOURCE);
    return same(first, packet, 0, V4_AT_LENGTH) &&
           same(first, packet, V4_AT_FRAGMENT, V4_AT_CHECKSUM) &&
           big16(packet + V4_AT_IDENTIFICATION) ==
               (uint16_t)(big16(first + V4_AT_IDENTIFICATION) + heap->count);
}

static bool follows(const struct heap *heap, const uint8_t *packet, size_t length)
{
    const uint8_t *first = heap->bytes + heap->tcp_at, *tcp = packet + heap->tcp_at;

    return same(first, tcp, TCP_AT_ACKNOWLEDGED, TCP_AT_FLAGS) &&
           first[TCP_AT_FLAGS] == (tcp[TCP_AT_FLAGS] & ~FLAG_PSH) &&
           same(first, tcp, TCP_AT_WINDOW, TCP_AT_CHECKSUM) &&
           same(first, tcp, TCP_AT_URGENT, tcp_header_length(tcp)) &&
           big32(tcp + TCP_AT_SEQUENCE) - big32(first + TCP_AT_SEQUENCE) ==
               heap->length - heap->headers_length &&
           length - heap->headers_length <= heap->segment && ip_follows(heap, packet);
}

static void begin(struct heap *heap, const uint8_t *packet, size_t tcp_at, size_t length)
{
    heap->tcp_at = tcp_at;
    heap->length = heap->headers_length = tcp_at + tcp_header_length(packet + tcp_at);
    heap->segment = length - heap->headers_length;
    memcpy(heap->bytes, packet, heap->headers_length);
}

static void append(struct ncm_joiner *joiner, struct heap *heap, const uint8_t *packet,
                   size_t length)
{
    size_t payload = length - heap->headers_length;
    uint8_t push = packet[heap->tcp_at + TCP_AT_FLAGS] & FLAG_PSH;

    memcpy(heap->bytes + heap->length, packet + heap->headers_length, payload);
    heap->bytes[heap->tcp_at + TCP_AT_FLAGS] |= push;
    heap->length += payload;
    heap->count++;
    if (push || payload < heap->segment || heap->length + heap->segment > MOST_BYTES)
        finish(joiner, heap);
}

static void pass(struct ncm_joiner *joiner, const uint8_t *packet, size_t length)
{
    joiner->output(joiner->context,
                   &(struct ncm_bundle){.bytes = (uint8_t *)packet, .length = length}, 1);
}

void ncm_joiner_add(struct ncm_joiner *joiner, const uint8_t *packet, size_t length)
{
    struct ncm_ip ip;

    if (!ncm_ip_read(&ip, packet, length) || ip.kind != NCM_IP_TCP) {
        pass(joiner, packet, length);
        return;
    }
    if (ip.fragment || ip.transport_at != (is_v6(packet) ? V6_HEADER : V4_HEADER) ||
        ip.transport_at + TCP_HEADER > length) {
        /* It may be of any connection. */
        ncm_joiner_flush(joiner);
        pass(joiner, packet, length);
        return;
    }

    struct heap *heap = find_heap(joiner, packet, ip.transport_at);
    bool plain = is_plain(packet, length, ip.transport_at);

    if (heap && !(plain && follows(heap, packet, length)))
        finish(joiner, heap);
    if (!plain) {
        pass(joiner, packet, length);
        return;
    }
    if (!heap)
        heap = free_heap(joiner);
    if (!heap->count)
        begin(heap, packet, ip.transport_at, length);
    append(joiner, heap, packet, length);
}
