#include "status/schema.h"

#define AT(record, member) offsetof(struct record, member), sizeof((struct record *)0)->member
#define ITEM(key, type, member, ...)                                                               \
    {                                                                                              \
        key, NCM_ITEM_##type, AT(RECORD, member), .metric = __VA_ARGS__                            \
    }

/* clang-format off */
#define RECORD ncm_status
static const struct ncm_status_item top[] = {
    ITEM("name", TEXT, name, NULL),
    ITEM("version", TEXT, version, NULL),
    ITEM("cipher_library", TEXT, cipher_library, NULL),
    ITEM("field_kernel", TEXT, field_kernel, NULL),
    ITEM("public_key", TEXT, public_key, NULL),
    ITEM("pid", COUNT, pid, NULL),
    ITEM("uptime_ms", MS, uptime_ms, "uptime_seconds", "Time since the daemon started."),
    ITEM("leaving", FLAG, leaving, NULL),
    ITEM("mixed_packets", COUNT, mixed_packets, "mixed_packets_total",
         "Packets sent with two or more flows in them."),
    ITEM("plain_packets", COUNT, plain_packets, "plain_packets_total",
         "Packets sent with one flow in them."),
    ITEM("log_lines_dropped", COUNT, log_lines_dropped, "log_lines_dropped_total",
         "Log lines that nobody read in time."),
    {0}};

static const struct ncm_status_item settings[] = {
    ITEM("algorithm", WORD, settings.algorithm, NULL, .words = ncm_algorithm_names),
    ITEM("scheme", WORD, settings.scheme, NULL, .words = ncm_scheme_names),
    ITEM("rate_bps", COUNT, settings.rate_bps, NULL),
    ITEM("latency_ms", US_IN_MS, settings.latency_us, NULL),
    ITEM("mtu", COUNT, settings.mtu, NULL),
    ITEM("congestion", FLAG, settings.congestion, NULL),
    ITEM("dscp", COUNT, settings.dscp, NULL),
    {0}};

static const struct ncm_status_item port[] = {
    ITEM("listen", TEXT, port.listen, NULL),
    ITEM("detail", TEXT, port_detail.text, NULL),
    ITEM("gso", FLAG, port.gso, NULL),
    ITEM("gro", FLAG, port.gro, NULL),
    ITEM("kernel_drops", COUNT, port.kernel_drops, NULL),
    ITEM("receive_buffer_bytes", COUNT, port.receive_buffer_bytes, "port_receive_buffer_bytes",
         "Buffer that was granted."),
    ITEM("send_buffer_bytes", COUNT, port.send_buffer_bytes, NULL),
    {0}};

static const struct ncm_status_item device[] = {
    ITEM("name", TEXT, device.name, NULL),
    ITEM("ip", TEXT, device.ip, NULL),
    ITEM("mtu", COUNT, device.mtu, NULL),
    ITEM("detail", TEXT, device.detail.text, NULL),
    {0}};

static const struct ncm_status_item search[] = {
    ITEM("state", WORD, agent.state, NULL, .words = ncm_search_state_names),
    ITEM("refusal", TEXT, agent.refusal, NULL),
    ITEM("epoch", COUNT, agent.epoch, NULL),
    ITEM("root", TEXT, agent.root, NULL),
    ITEM("parent", TEXT, agent.parent, NULL),
    ITEM("nodes", COUNT, agent.n_nodes, "network_nodes", "Nodes in the last epoch that formed."),
    ITEM("iterations", COUNT, agent.iterations, "search_iterations",
         "Iterations of the search in this epoch."),
    ITEM("plans", COUNT, agent.plans, "plans_total", "Plans that this node has run."),
    ITEM("messages_sent", COUNT, agent.messages_sent, "control_sent_messages_total",
         "Control messages sent."),
    ITEM("messages_received", COUNT, agent.messages_received, "control_received_messages_total",
         "Control messages taken."),
    {0}};

static const struct ncm_status_item plan[] = {
    ITEM("number", COUNT, agent.plan_number, NULL),
    ITEM("epoch", COUNT, agent.plan_epoch, NULL),
    ITEM("scheme", WORD, agent.plan.scheme, NULL, .words = ncm_scheme_names),
    ITEM("cost", COST, agent.plan_cost, "plan_cost",
         "Cost of the running plan over the whole network."),
    {0}};

#undef RECORD
#define RECORD ncm_neighbor_status
static const struct ncm_status_item neighbor[] = {
    ITEM("name", TEXT, config.link.neighbor, NULL),
    ITEM("link", TEXT, config.link.name, NULL),
    ITEM("address", TEXT, address, NULL),
    ITEM("interface", TEXT, config.egress.interface, NULL),
    ITEM("bind", TEXT, config.egress.bind, NULL),
    ITEM("endpoint", TEXT, endpoint, NULL),
    ITEM("direction", WORD, config.direction, NULL, .words = ncm_direction_names),
    ITEM("cost", COST, config.cost, NULL),
    ITEM("capacity", COUNT, config.capacity, NULL),
    ITEM("capacity_in", COUNT, config.capacity_in, NULL),
    ITEM("bandwidth_bps", COUNT, config.bandwidth_bps, NULL),
    ITEM("state", WORD, state, NULL, .words = ncm_link_state_names),
    ITEM("fault", TEXT, fault, NULL),
    ITEM("detail", TEXT, detail.text, NULL),
    ITEM("warning", TEXT, link.warning, NULL),
    ITEM("contested", FLAG, link.contested, "link_contested",
         "1 if two hosts claim the name of one end of the link."),
    ITEM("cipher", TEXT, link.cipher, NULL),
    ITEM("node_keys", FLAG, link.node_keys, "link_node_keys",
         "1 if the link is up and the neighbour has shown its node key."),
    ITEM("rtt_us", US, link.rtt_us, "link_rtt_seconds", "Round trip to the neighbour."),
    ITEM("loss", SHARE, link.loss, "link_loss_ratio",
         "Share of our packets that the neighbour misses."),
    ITEM("capacity_bps", BPS, link.capacity_bps, "link_capacity_bytes_per_second",
         "What the link carried when it was last full, or the most that it has since."),
    ITEM("filled", FLAG, link.filled, NULL),
    ITEM("competing", FLAG, link.competing, NULL),
    ITEM("queue_delay_us", US, link.queue_delay_us, "link_queue_delay_seconds",
         "Time that our packets spend in queues on the way to the neighbour."),
    ITEM("mtu", COUNT, link.mtu, "link_mtu_bytes", "Longest IP packet that is known to pass."),
    ITEM("limit", WORD, link.limit, "link_limit", "1 for what holds the link's packets back.",
         .words = ncm_limit_names),
    ITEM("queued_bytes", COUNT, link.queued_bytes, "link_queued_bytes",
         "Payload waiting to leave on the link."),
    ITEM("downs", COUNT, link.downs, "link_downs_total", "Times that the link went down."),
    ITEM("tx_bps", COUNT, tx_bps, NULL),
    ITEM("rx_bps", COUNT, rx_bps, NULL),
    ITEM("tx_packets", COUNT, link.tx_packets, "link_sent_packets_total",
         "Packets of every kind sent."),
    ITEM("rx_packets", COUNT, link.rx_packets, "link_received_packets_total",
         "Packets of every kind received."),
    ITEM("tx_bytes", COUNT, link.tx_bytes, "link_sent_bytes_total", "Bytes of UDP payload sent."),
    ITEM("rx_bytes", COUNT, link.rx_bytes, "link_received_bytes_total",
         "Bytes of UDP payload received."),
    ITEM("tx_payload_packets", COUNT, link.tx_payload_packets, NULL),
    ITEM("rx_payload_packets", COUNT, link.rx_payload_packets, NULL),
    ITEM("tx_repair_packets", COUNT, link.tx_repair_packets, "link_repair_packets_total",
         "Repair packets sent."),
    ITEM("recovered_packets", COUNT, link.recovered_packets, "link_recovered_packets_total",
         "Lost packets rebuilt."),
    {0}};

#undef RECORD
#define RECORD ncm_improvement
static const struct ncm_status_item improvement[] = {
    ITEM("iteration", COUNT, iteration, NULL),
    ITEM("cost", COST, cost, NULL),
    ITEM("complete", FLAG, complete, NULL),
    {0}};

#undef RECORD
#define RECORD ncm_demand_status
const struct ncm_status_item ncm_demand_items[] = {
    ITEM("terminal", TEXT, terminal, NULL),
    ITEM("flow", TEXT, flow, NULL),
    ITEM("state", WORD, state, NULL, .words = ncm_demand_state_names),
    ITEM("detail", PHRASE, state, NULL, .words = ncm_demand_state_texts),
    ITEM("protection", WORD, protection, NULL, .words = ncm_protection_names),
    ITEM("hangs_on", TEXT, hangs_on, NULL),
    ITEM("cut", FLAG, cut, NULL),
    {0}};

#undef RECORD
#define RECORD ncm_source_status
static const struct ncm_status_item source[] = {
    ITEM("flow", TEXT, flow, NULL),
    ITEM("listen", TEXT, socket.listen, NULL),
    ITEM("interface", TEXT, join.interface, NULL),
    ITEM("sender", TEXT, join.sender, NULL),
    ITEM("state", WORD, state, "source_state", "1 for the state that the source is in.",
         .words = ncm_source_state_names),
    ITEM("detail", TEXT, detail.text, NULL),
    ITEM("units", COUNT, units, NULL),
    ITEM("rate_bps", COUNT, rate_bps, NULL),
    ITEM("datagrams", COUNT, counters.datagrams, "source_datagrams_total", "Datagrams taken in."),
    ITEM("bytes", COUNT, counters.bytes, "source_bytes_total", "Bytes taken in."),
    ITEM("dropped", COUNT, counters.dropped, "source_dropped_datagrams_total",
         "Those of them that were dropped."),
    ITEM("queued_bytes", COUNT, counters.queued_bytes, "source_queued_bytes",
         "Bytes waiting to be sent."),
    ITEM("limit", WORD, counters.limit, "source_limit", "1 for what holds the flow back.",
         .words = ncm_limit_names),
    ITEM("limit_neighbor", TEXT, limit_link.neighbor, NULL),
    ITEM("limit_link", TEXT, limit_link.name, NULL),
    ITEM("kernel_drops", COUNT, socket.kernel_drops, NULL),
    ITEM("receive_buffer_bytes", COUNT, socket.receive_buffer_bytes, NULL),
    {0}};

#undef RECORD
#define RECORD ncm_sink_status
static const struct ncm_status_item sink[] = {
    ITEM("flow", TEXT, flow, NULL),
    ITEM("deliver", TEXT, deliver, NULL),
    ITEM("endpoint", TEXT, endpoint, NULL),
    ITEM("interface", TEXT, interface, NULL),
    ITEM("ttl", COUNT, ttl, NULL),
    ITEM("state", WORD, state, "sink_state", "1 for the state that the sink is in.",
         .words = ncm_sink_state_names),
    ITEM("detail", TEXT, detail.text, NULL),
    ITEM("rate_bps", COUNT, rate_bps, NULL),
    ITEM("datagrams", COUNT, counters.datagrams, "sink_datagrams_total", "Datagrams delivered."),
    ITEM("bytes", COUNT, counters.bytes, "sink_bytes_total", "Bytes delivered."),
    ITEM("lost", COUNT, counters.lost, "sink_lost_datagrams_total", "Datagrams skipped."),
    ITEM("dropped", COUNT, dropped, "sink_dropped_datagrams_total",
         "Datagrams that arrived, and could not be sent on."),
    ITEM("pending", COUNT, pending, "sink_pending_datagrams",
         "Datagrams that the kernel has taken, and that are not known to have left."),
    {0}};

#undef RECORD
#define RECORD ncm_tunnel_status
static const struct ncm_status_item tunnel[] = {
    ITEM("peer", TEXT, peer, NULL),
    ITEM("tx_flow", TEXT, tx_flow, NULL),
    ITEM("rx_flow", TEXT, rx_flow, NULL),
    ITEM("units", COUNT, units, NULL),
    ITEM("routes", COUNT, routes, NULL),
    ITEM("tx_bps", COUNT, tx_bps, NULL),
    ITEM("rx_bps", COUNT, rx_bps, NULL),
    ITEM("rtt_us", US, counters.rtt_us, "tunnel_rtt_seconds",
         "The least round trip to the peer of late; 0 until traffic has measured one."),
    ITEM("tx_packets", COUNT, tx.datagrams, "tunnel_sent_packets_total",
         "IP packets taken in for the peer."),
    ITEM("tx_bytes", COUNT, tx.bytes, "tunnel_sent_bytes_total", "Bytes taken in for the peer."),
    ITEM("dropped", COUNT, tx.dropped, "tunnel_dropped_packets_total",
         "Packets for the peer that were dropped here."),
    ITEM("marked", COUNT, tx.marked, "tunnel_marked_packets_total",
         "Packets for the peer that were given ECN's congestion mark."),
    ITEM("queued_bytes", COUNT, tx.queued_bytes, "tunnel_queued_bytes",
         "Bytes waiting to be sent to the peer."),
    ITEM("limit", WORD, tx.limit, "tunnel_limit", "1 for what holds the tunnel back.",
         .words = ncm_limit_names),
    ITEM("limit_neighbor", TEXT, limit_link.neighbor, NULL),
    ITEM("limit_link", TEXT, limit_link.name, NULL),
    ITEM("rx_packets", COUNT, counters.rx_packets, "tunnel_received_packets_total",
         "IP packets from the peer that were handed to the host."),
    ITEM("rx_bytes", COUNT, counters.rx_bytes, "tunnel_received_bytes_total",
         "Bytes from the peer that were handed to the host."),
    ITEM("lost", COUNT, rx_lost, "tunnel_lost_packets_total",
         "Packets from the peer that were lost on the way."),
    ITEM("wrong_source", COUNT, counters.wrong_source, "tunnel_wrong_source_packets_total",
         "Packets from the peer that were dropped for a source address that is not its own."),
    {0}};
/* clang-format on */

#define LIST(list, count)                                                                          \
    offsetof(struct ncm_status, list), offsetof(struct ncm_status, count),                         \
        sizeof *((struct ncm_status *)0)->list

const struct ncm_status_part ncm_status_parts[] = {
    {"", .items = top},
    {"settings", .items = settings},
    {"port", .items = port},
    {"neighbors", neighbor, LIST(neighbors, n_neighbors), {"neighbor", "link"}},
    {"search", .items = search},
    {"improvements", improvement, LIST(agent.improvements, agent.n_improvements), {NULL}},
    {"plan", .items = plan},
    {"demands", ncm_demand_items, LIST(agent.demands, agent.n_demands), {NULL}},
    {"sources", source, LIST(sources, n_sources), {"flow"}},
    {"sinks", sink, LIST(sinks, n_sinks), {"flow"}},
    {"device", .items = device},
    {"tunnels", tunnel, LIST(tunnels, n_tunnels), {"peer"}},
    {0},
};

const char *ncm_status_record(const struct ncm_status *status, const struct ncm_status_part *part,
                              unsigned index)
{
    const char *base = (const char *)status, *list;

    if (!part->stride)
        return index == 0 && (part->items != plan || status->agent.plan_number) ? base : NULL;
    memcpy(&list, base + part->list_at, sizeof list);
    return index < *(const unsigned *)(base + part->count_at) ? list + index * part->stride : NULL;
}

char *ncm_status_new_record(struct ncm_status *status, const struct ncm_status_part *part)
{
    char *base = (char *)status, *list;
    unsigned *count = (unsigned *)(base + part->count_at);

    if (!part->stride)
        return base;
    memcpy(&list, base + part->list_at, sizeof list);
    list = ncm_grow(list, *count, part->stride);
    memcpy(base + part->list_at, &list, sizeof list);
    return list + (*count)++ * part->stride;
}

uint64_t ncm_item_integer(const struct ncm_status_item *item, const char *record)
{
    const void *value = record + item->at;

    if (item->type == NCM_ITEM_FLAG)
        return *(const bool *)value;
    return item->size == sizeof(uint64_t) ? *(const uint64_t *)value : *(const uint32_t *)value;
}
