#include "tunnel/checksum.h"

#include <netinet/in.h>
#include <string.h>

#include "tunnel/headers.h"

typedef uint32_t lanes __attribute__((vector_size(16)));

uint16_t ncm_sum(const uint8_t *bytes, size_t length)
{
    /* A lane's high word is added up twice, and the low words' sum is the difference. */
    lanes whole = {0}, high = {0}, words[2];
    uint64_t sum = 0;

    for (; length >= sizeof words; bytes += sizeof words, length -= sizeof words) {
        memcpy(&words[0], bytes, sizeof words[0]);
        memcpy(&words[1], bytes + sizeof words[0], sizeof words[1]);
        whole += words[0] + words[1];
        high += (words[0] >> 16) + (words[1] >> 16);
    }
    whole -= high << 16;
    for (size_t i = 0; i < sizeof whole / sizeof whole[0]; i++)
        sum += (uint64_t)whole[i] + high[i];
    /* Swapping the bytes of every word swaps those of the sum. */
    sum = ntohs(ncm_sum_fold(sum));
    for (; length >= 2; bytes += 2, length -= 2)
        sum += big16(bytes);
    return ncm_sum_fold(length ? sum + ((uint64_t)bytes[0] << 8) : sum);
}

uint16_t ncm_sum_tcp_pseudo(const uint8_t *packet, size_t length)
{
    uint64_t addresses = is_v6(packet) ? ncm_sum(packet + V6_AT_SOURCE, V6_HEADER - V6_AT_SOURCE)
                                       : ncm_sum(packet + V4_AT_SOURCE, V4_HEADER - V4_AT_SOURCE);

    return ncm_sum_fold(addresses + IPPROTO_TCP + length);
}

void ncm_ip_set_length(uint8_t *packet, size_t length)
{
    if (is_v6(packet)) {
        put_big16(packet + V6_AT_LENGTH, length - V6_HEADER);
        return;
    }
    put_big16(packet + V4_AT_LENGTH, length);
    put_big16(packet + V4_AT_CHECKSUM, 0);
    put_big16(packet + V4_AT_CHECKSUM, (uint16_t)~ncm_sum(packet, 4 * (size_t)(packet[0] & 15)));
}
