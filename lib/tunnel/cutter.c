#include "tunnel/cutter.h"

#include <string.h>

#include "tunnel/checksum.h"
#include "tunnel/headers.h"
#include "tunnel/ip.h"

static bool read_headers(struct ncm_cutter *cutter, const struct ncm_bundle *bundle)
{
    struct ncm_ip ip;

    if (!ncm_ip_read(&ip, bundle->bytes, bundle->length) || ip.kind != NCM_IP_TCP || ip.fragment ||
        ip.transport_at + TCP_HEADER > bundle->length)
        return false;

    const uint8_t *tcp = bundle->bytes + ip.transport_at;
    size_t length = ip.transport_at + tcp_header_length(tcp);

    if (tcp_header_length(tcp) < TCP_HEADER || length >= bundle->length ||
        length > sizeof cutter->headers)
        return false;
    cutter->tcp_at = ip.transport_at;
    cutter->at = cutter->headers_length = length;
    memcpy(cutter->headers, bundle->bytes, length);
    /* The host's sum is right even where a routing header hides the last destination. */
    cutter->pseudo_sum = bundle->checksum_at
                             ? ncm_sum_fold((uint64_t)big16(tcp + TCP_AT_CHECKSUM) + UINT16_MAX -
                                            (bundle->length - ip.transport_at))
                             : ncm_sum_tcp_pseudo(bundle->bytes, 0);
    return true;
}

bool ncm_cutter_start(struct ncm_cutter *cutter, const struct ncm_bundle *bundle)
{
    cutter->at = cutter->bundle.length = 0;
    if (bundle->checksum_at &&
        (bundle->summed_from > bundle->checksum_at || bundle->checksum_at + 2 > bundle->length))
        return false;
    if (bundle->segment && !read_headers(cutter, bundle))
        return false;
    cutter->bundle = *bundle;
    return true;
}

/* Its headers take the place of the end of the segment before. */
static const uint8_t *next_segment(struct ncm_cutter *cutter, size_t *length)
{
    const struct ncm_bundle *bundle = &cutter->bundle;
    size_t before = cutter->at - cutter->headers_length;
    size_t payload = NCM_MIN(bundle->segment, bundle->length - cutter->at);
    uint8_t *packet = bundle->bytes + before, *tcp = packet + cutter->tcp_at;

    cutter->at += payload;
    *length = cutter->headers_length + payload;
    memcpy(packet, cutter->headers, cutter->headers_length);
    if (!is_v6(packet))
        put_big16(packet + V4_AT_IDENTIFICATION,
                  big16(packet + V4_AT_IDENTIFICATION) + before / bundle->segment);
    ncm_ip_set_length(packet, *length);

    put_big32(tcp + TCP_AT_SEQUENCE, big32(tcp + TCP_AT_SEQUENCE) + (uint32_t)before);
    if (before > 0)
        tcp[TCP_AT_FLAGS] &= (uint8_t)~FLAG_CWR;
    if (cutter->at < bundle->length)
        tcp[TCP_AT_FLAGS] &= (uint8_t) ~(FLAG_FIN | FLAG_PSH);
    put_big16(tcp + TCP_AT_CHECKSUM, ncm_sum_fold(cutter->pseudo_sum + *length - cutter->tcp_at));
    put_big16(tcp + TCP_AT_CHECKSUM, (uint16_t)~ncm_sum(tcp, *length - cutter->tcp_at));
    return packet;
}

const uint8_t *ncm_cutter_next(struct ncm_cutter *cutter, size_t *length)
{
    const struct ncm_bundle *bundle = &cutter->bundle;

    if (cutter->at == bundle->length)
        return NULL;
    if (bundle->segment)
        return next_segment(cutter, length);
    if (bundle->checksum_at) {
        uint16_t checksum = (uint16_t)~ncm_sum(bundle->bytes + bundle->summed_from,
                                               bundle->length - bundle->summed_from);

        /* To UDP, 0 means that there is no checksum. To the rest, the two are the same. */
        put_big16(bundle->bytes + bundle->checksum_at, checksum ? checksum : UINT16_MAX);
    }
    *length = cutter->at = bundle->length;
    return bundle->bytes;
}
