#include "mix/packet.h"

#include "util/bytes.h"

#include <string.h>

#define FIRST_PLAN 0x8000

bool ncm_packet_read_edge(const uint8_t *packet, size_t length, uint32_t *plan, unsigned *lane)
{
    if (length < NCM_PACKET_HEADER)
        return false;
    *plan = ncm_get32(packet);
    *lane = packet[4];
    return true;
}

bool ncm_packet_read(struct ncm_piece *piece, const uint8_t *packet, size_t length, unsigned width)
{
    size_t body_at = ncm_packet_body_at(width);

    if (length < body_at + NCM_SYMBOL_HEADER)
        return false;
    *piece = (struct ncm_piece){
        .held = packet[5],
        .slot = ncm_get32(packet + 6) | (uint64_t)packet[10] << 32,
        .width = width,
        .vector = packet + NCM_PACKET_HEADER,
        .body = packet + body_at,
        .length = length - body_at,
    };
    return ncm_piece_flows(piece) > 0;
}

void ncm_packet_write(uint8_t *packet, uint32_t plan, unsigned lane, const struct ncm_piece *piece)
{
    ncm_put32(packet, plan);
    packet[4] = (uint8_t)lane;
    packet[5] = piece->held;
    ncm_put32(packet + 6, (uint32_t)piece->slot);
    packet[10] = (uint8_t)(piece->slot >> 32);
    memcpy(packet + NCM_PACKET_HEADER, piece->vector, piece->width);
}

bool ncm_symbol_read(struct ncm_symbol *symbol, const uint8_t *body, size_t length)
{
    if (length < NCM_SYMBOL_HEADER)
        return false;
    *symbol = (struct ncm_symbol){
        .length = ncm_get16(body),
        .continued = ncm_get16(body + 2) & (FIRST_PLAN - 1),
        .first_plan = ncm_get16(body + 2) & FIRST_PLAN,
        .sequence = ncm_get32(body + 4) | (uint64_t)ncm_get16(body + 8) << 32,
        .datagrams = ncm_get32(body + 10),
        .data = body + NCM_SYMBOL_HEADER,
    };
    return symbol->length <= length - NCM_SYMBOL_HEADER && symbol->continued <= symbol->length;
}

void ncm_symbol_write(uint8_t *body, const struct ncm_symbol *symbol)
{
    ncm_put16(body, (uint16_t)symbol->length);
    ncm_put16(body + 2, (uint16_t)(symbol->continued | (symbol->first_plan ? FIRST_PLAN : 0)));
    ncm_put32(body + 4, (uint32_t)symbol->sequence);
    ncm_put16(body + 8, (uint16_t)(symbol->sequence >> 32));
    ncm_put32(body + 10, symbol->datagrams);
}
