#include "mix/packing.h"

#include "util/bytes.h"

/* However long `latency` is, a symbol waits only briefly to be filled. */
#define MAX_FILL_US (50 * NCM_MS)

/* So many datagrams of one length in a row are no accident. */
#define STEADY_RUN 8

void ncm_packing_note(struct ncm_packing *packing, const struct ncm_queue *queue, size_t length,
                      enum ncm_ip_kind kind, uint64_t now_us)
{
    size_t size = NCM_DATAGRAM_HEADER + length, queued = ncm_queue_length(queue);

    if (!queue->taken)
        packing->gap_us = NCM_NEVER;
    else if (now_us != packing->added_us)
        packing->gap_us = now_us - packing->added_us;
    if (queue->taken && length != packing->last_length)
        packing->uneven = STEADY_RUN;
    else if (packing->uneven)
        packing->uneven--;
    if (!queued)
        packing->waiting_since_us = now_us;
    packing->added_us = now_us;
    packing->last_length = length;
    packing->after_eager = kind != NCM_IP_OTHER ? 0 : NCM_MIN(packing->after_eager, queued) + size;
    packing->after_bulk = kind != NCM_IP_ICMP ? 0 : NCM_MIN(packing->after_bulk, queued) + size;
}

/* Whether the queue holds a packet that is to be answered. More may come only once it has been. */
static bool is_eager(const struct ncm_packing *packing, const struct ncm_queue *queue)
{
    return packing->after_eager < ncm_queue_length(queue);
}

static bool nearly_fills(const struct ncm_carriage *carriage, size_t length)
{
    return length >= carriage->room * 3 / 4;
}

/*
 * Symbols should be full, unless each datagram nearly fills one by itself. Even those are cut
 * unevenly when they wait for a slot, and a spare would carry the longest of several.
 */
static bool wants_full_symbols(const struct ncm_packing *packing, const struct ncm_queue *queue,
                               const struct ncm_carriage *carriage)
{
    size_t size = NCM_DATAGRAM_HEADER + packing->last_length;

    if (!carriage->mixed || is_eager(packing, queue))
        return false;
    return (carriage->spared && carriage->paced) || packing->uneven || size > carriage->room ||
           !nearly_fills(carriage, size);
}

uint64_t ncm_packing_due_us(const struct ncm_packing *packing, const struct ncm_queue *queue,
                            const struct ncm_carriage *carriage)
{
    uint64_t fill_us = NCM_MIN(carriage->latency_us / 4, MAX_FILL_US);

    if (ncm_queue_length(queue) + NCM_DATAGRAM_HEADER > carriage->room ||
        packing->gap_us > fill_us || !wants_full_symbols(packing, queue, carriage))
        return 0;
    return packing->waiting_since_us + fill_us;
}

/* A datagram that fits a symbol is cut only where full symbols pay. */
struct ncm_cut ncm_packing_cut(struct ncm_packing *packing, struct ncm_queue *queue,
                               const struct ncm_carriage *carriage, bool more)
{
    size_t queued = ncm_queue_length(queue), most = NCM_MIN(carriage->room, queued);
    size_t end = queue->continued;
    bool eager = is_eager(packing, queue);
    bool fill = carriage->paced || wants_full_symbols(packing, queue, carriage);
    struct ncm_cut cut = {
        .symbol = {.continued = NCM_MIN(end, most), .data = queue->bytes + queue->head}};

    for (; end + NCM_DATAGRAM_HEADER <= most; cut.begun++) {
        size_t size = NCM_DATAGRAM_HEADER + (size_t)ncm_get16(cut.symbol.data + end);

        if (end + size > most && size <= carriage->room && !fill &&
            (!more || nearly_fills(carriage, end)))
            break;
        end += size;
    }
    cut.symbol.length = NCM_MIN(end, most);
    /* A ping would be held for its own reply, and an acknowledgement saves nothing by a partner. */
    cut.prompt = eager && (cut.symbol.length < carriage->room / 2 || packing->after_bulk >= queued);
    ncm_queue_advance(queue, cut.symbol.length, cut.begun, end - cut.symbol.length);
    packing->waiting_since_us = packing->added_us;
    return cut;
}
