#include "mix/packet.h"

#include "gf/gf.h"
#include "util/bytes.h"

#define FIRST_PLAN 0x8000

ncm_flowset ncm_vector_flows(const uint8_t vector[NCM_MAX_FLOWS], ncm_flowset among)
{
    NCM_EACH_FLOW (flow, among)
        if (!vector[flow])
            ncm_flows_remove(&among, flow);
    return among;
}

void ncm_vector_mul_add(uint8_t vector[NCM_MAX_FLOWS], const uint8_t from[NCM_MAX_FLOWS],
                        ncm_flowset flows, uint8_t c)
{
    NCM_EACH_FLOW (flow, flows)
        vector[flow] ^= ncm_gf_mul(c, from[flow]);
}

bool ncm_packet_read_edge(const uint8_t *packet, size_t length, uint32_t *plan, unsigned *lane)
{
    if (length < NCM_PACKET_HEADER)
        return false;
    *plan = ncm_get32(packet);
    *lane = packet[4];
    return true;
}

bool ncm_packet_read(struct ncm_piece *piece, const uint8_t *packet, size_t length, ncm_flowset x)
{
    const uint8_t *coefficient = packet + NCM_PACKET_HEADER;
    size_t body_at = ncm_packet_body_at(x);

    if (length < body_at + NCM_SYMBOL_HEADER)
        return false;
    *piece = (struct ncm_piece){
        .held = packet[5],
        .slot = ncm_get32(packet + 6) | (uint64_t)packet[10] << 32,
        .body = packet + body_at,
        .length = length - body_at,
    };
    NCM_EACH_FLOW (flow, x)
        piece->vector[flow] = *coefficient++;
    piece->flows = ncm_vector_flows(piece->vector, x);
    return ncm_flows_any(piece->flows);
}

void ncm_packet_write(uint8_t *packet, uint32_t plan, unsigned lane, ncm_flowset x,
                      const struct ncm_piece *piece)
{
    uint8_t *coefficient = packet + NCM_PACKET_HEADER;

    ncm_put32(packet, plan);
    packet[4] = (uint8_t)lane;
    packet[5] = piece->held;
    ncm_put32(packet + 6, (uint32_t)piece->slot);
    packet[10] = (uint8_t)(piece->slot >> 32);
    NCM_EACH_FLOW (flow, x)
        *coefficient++ = piece->vector[flow];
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
