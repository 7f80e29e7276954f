#include "status/text.h"

#include <inttypes.h>

#include "status/columns.h"

static void node_rows(FILE *rows, const struct ncm_status *status)
{
    const struct ncm_agent_status *agent = &status->agent;

    fprintf(rows, "%s\t%" PRIu64 " s\t%s%s\t%s, %s\t%s\t%u\t%" PRIu64 "\t", status->name,
            status->uptime_ms / 1000, ncm_search_state_names[agent->state],
            status->leaving ? ", leaving" : "", ncm_algorithm_name(status->settings.algorithm),
            ncm_scheme_name(status->settings.scheme), agent->root, agent->n_nodes,
            agent->iterations);
    if (agent->plan_number)
        fprintf(rows, "%08x\t%.10g\t", agent->plan_number, agent->plan_cost);
    else
        fputs("none\t-\t", rows);
    fprintf(rows, "%" PRIu64 "\t%" PRIu64 "\n", status->mixed_packets, status->plain_packets);
}

static void neighbor_rows(FILE *rows, const struct ncm_status *status)
{
    char sent[NCM_RATE_TEXT_SIZE], received[NCM_RATE_TEXT_SIZE];

    for (unsigned i = 0; i < status->n_neighbors; i++) {
        const struct ncm_neighbor_status *neighbor = &status->neighbors[i];

        fprintf(
            rows, "%s\t%s\t%s\t%s\t%s\t", status->name, ncm_link_label(&neighbor->config.link).text,
            neighbor->endpoint[0]  ? neighbor->endpoint
            : neighbor->address[0] ? neighbor->address
                                   : "-",
            ncm_direction_name(neighbor->config.direction), ncm_link_state_names[neighbor->state]);
        if (neighbor->state == NCM_LINK_UP)
            fprintf(rows, "%.2f ms\t%.1f%%\t%s\t%s\t%" PRIu64 "\n",
                    (double)neighbor->link.rtt_us / NCM_MS, neighbor->link.loss * 100,
                    ncm_rate_text(sent, (double)neighbor->tx_bps),
                    ncm_rate_text(received, (double)neighbor->rx_bps),
                    neighbor->link.recovered_packets);
        else
            fprintf(rows, "%s\n", neighbor->detail.text);
    }
}

static void warning_rows(FILE *rows, const struct ncm_status *status)
{
    for (unsigned i = 0; i < status->n_neighbors; i++)
        if (status->neighbors[i].link.warning[0])
            fprintf(rows, "%s\t%s\t%s\n", status->name,
                    ncm_link_label(&status->neighbors[i].config.link).text,
                    status->neighbors[i].link.warning);
}

static void key_rows(FILE *rows, const struct ncm_status *status)
{
    unsigned keyed = 0;

    for (unsigned i = 0; i < status->n_neighbors; i++)
        keyed += status->neighbors[i].link.node_keys;
    if (status->public_key[0])
        fprintf(rows, "%s\t%s\t%u of %u\n", status->name, status->public_key, keyed,
                status->n_neighbors);
}

static void path_rows(FILE *rows, const struct ncm_status *status)
{
    char capacity[NCM_RATE_TEXT_SIZE];

    for (unsigned i = 0; i < status->n_neighbors; i++) {
        const struct ncm_link_status *link = &status->neighbors[i].link;

        if (status->neighbors[i].state == NCM_LINK_UP)
            fprintf(rows, "%s\t%s\t%u\t%s%s%s\t%.1f ms\t%s\n", status->name,
                    ncm_link_label(&status->neighbors[i].config.link).text, link->mtu,
                    link->filled || !link->capacity_bps ? "" : "over ",
                    link->capacity_bps ? ncm_rate_text(capacity, (double)link->capacity_bps) : "-",
                    link->competing ? ", shared" : "", (double)link->queue_delay_us / NCM_MS,
                    ncm_limit_names[link->limit]);
    }
}

static void limit_rows(FILE *rows, const struct ncm_status *status)
{
    for (unsigned i = 0; i < status->n_sources; i++) {
        const struct ncm_source_status *source = &status->sources[i];

        if (source->counters.limit)
            fprintf(rows, "%s\t%s\t%s\t%s\t%" PRIu64 "\n", status->name, source->flow,
                    ncm_limit_names[source->counters.limit],
                    source->limit_link.neighbor[0] ? ncm_link_label(&source->limit_link).text : "-",
                    source->counters.queued_bytes);
    }
}

static void protection_rows(FILE *rows, const struct ncm_status *status)
{
    for (unsigned i = 0; i < status->agent.n_demands; i++) {
        const struct ncm_demand_status *demand = &status->agent.demands[i];

        if (demand->protection != NCM_PROTECTION_OFF && !strcmp(demand->terminal, status->name))
            fprintf(rows, "%s\t%s\t%s\t%s\n", status->name, demand->flow,
                    ncm_protection_names[demand->protection],
                    demand->hangs_on[0] ? demand->hangs_on : "-");
    }
}

static void end_flow_row(FILE *rows, uint64_t rate_bps, uint64_t datagrams, uint64_t bytes,
                         uint64_t lost)
{
    char rate[NCM_RATE_TEXT_SIZE];

    fprintf(rows, "%s\t%" PRIu64 "\t%" PRIu64 "\t%" PRIu64 "\n",
            ncm_rate_text(rate, (double)rate_bps), datagrams, bytes, lost);
}

static void flow_rows(FILE *rows, const struct ncm_status *status)
{
    for (unsigned i = 0; i < status->n_sources; i++) {
        const struct ncm_source_status *source = &status->sources[i];

        fprintf(rows, "%s\t%s\tsource\t%s%s%s", status->name, source->flow, source->socket.listen,
                source->join.sender[0] ? " from " : "", source->join.sender);
        fprintf(rows, "%s%s\t", source->join.interface[0] ? " on " : "", source->join.interface);
        end_flow_row(rows, source->rate_bps, source->counters.datagrams, source->counters.bytes,
                     source->counters.dropped + source->socket.kernel_drops);
    }
    for (unsigned i = 0; i < status->n_sinks; i++) {
        const struct ncm_sink_status *sink = &status->sinks[i];

        fprintf(rows, "%s\t%s\tsink\t%s%s%s\t", status->name, sink->flow, sink->deliver,
                sink->interface[0] ? " on " : "", sink->interface);
        end_flow_row(rows, sink->rate_bps, sink->counters.datagrams, sink->counters.bytes,
                     sink->counters.lost + sink->dropped);
    }
}

static void trouble_rows(FILE *rows, const struct ncm_status *status)
{
    for (unsigned i = 0; i < status->n_sources; i++) {
        const struct ncm_source_status *source = &status->sources[i];

        if (source->detail.text[0])
            fprintf(rows, "%s\t%s\tsource\t%s\t-\t%s\n", status->name, source->flow,
                    ncm_source_state_names[source->state], source->detail.text);
    }
    for (unsigned i = 0; i < status->n_sinks; i++) {
        const struct ncm_sink_status *sink = &status->sinks[i];

        if (sink->detail.text[0] || sink->dropped)
            fprintf(rows, "%s\t%s\tsink\t%s\t%" PRIu64 "\t%s\n", status->name, sink->flow,
                    ncm_sink_state_names[sink->state], sink->dropped,
                    sink->detail.text[0] ? sink->detail.text : "-");
    }
}

static void device_rows(FILE *rows, const struct ncm_status *status)
{
    const struct ncm_device_status *device = &status->device;

    if (status->n_tunnels)
        fprintf(rows, "%s\t%s\t%u\t%s\t%s\n", status->name, device->name[0] ? device->name : "-",
                device->mtu, device->ip[0] ? device->ip : "-",
                device->detail.text[0] ? device->detail.text : "up");
}

static void tunnel_rows(FILE *rows, const struct ncm_status *status)
{
    char sent[NCM_RATE_TEXT_SIZE], received[NCM_RATE_TEXT_SIZE];

    for (unsigned i = 0; i < status->n_tunnels; i++) {
        const struct ncm_tunnel_status *tunnel = &status->tunnels[i];

        fprintf(rows, "%s\t%s\t", status->name, tunnel->peer);
        if (tunnel->counters.rtt_us)
            fprintf(rows, "%.2f ms", (double)tunnel->counters.rtt_us / NCM_MS);
        else
            fputc('-', rows);
        fprintf(rows, "\t%s\t%s\t%" PRIu64 "\t%" PRIu64 "\t%" PRIu64 "\t%" PRIu64 "\t%s\n",
                ncm_rate_text(sent, (double)tunnel->tx_bps),
                ncm_rate_text(received, (double)tunnel->rx_bps), tunnel->tx.dropped,
                tunnel->tx.marked, tunnel->rx_lost, tunnel->counters.wrong_source,
                ncm_limit_names[tunnel->tx.limit]);
    }
}

static void socket_rows(FILE *rows, const struct ncm_status *status)
{
    for (unsigned i = 0; i <= status->n_sources; i++) {
        const struct ncm_socket_status *socket = i ? &status->sources[i - 1].socket : &status->port;

        fprintf(rows, "%s\t%s\t%" PRIu64 " KiB\t%" PRIu64, status->name, socket->listen,
                socket->receive_buffer_bytes / 1024, socket->kernel_drops);
        if (i == 0)
            fprintf(rows, "\t%s\t%s", socket->gso ? "on" : "off", socket->gro ? "on" : "off");
        fputc('\n', rows);
    }
}

static void speed_rows(FILE *rows, const struct ncm_status *status)
{
    if (status->cipher_library[0])
        fprintf(rows, "%s\t%s\t%s\n", status->name, status->cipher_library, status->field_kernel);
}

static void drop_rows(FILE *rows, const struct ncm_status *status)
{
    for (unsigned i = 0; i < status->n_drops; i++)
        if (status->drops[i].count)
            fprintf(rows, "%s\t%s\t%" PRIu64 "\n", status->name, status->drops[i].reason,
                    status->drops[i].count);
}

static void print(FILE *out, const struct ncm_status *statuses, unsigned count,
                  const char *headings, void (*write_rows)(FILE *, const struct ncm_status *))
{
    struct ncm_columns columns;

    ncm_columns_open(&columns, headings);
    for (unsigned i = 0; i < count; i++)
        if (statuses[i].name[0])
            write_rows(columns.rows, &statuses[i]);
    ncm_columns_print(&columns, out);
}

void ncm_status_print_nodes(FILE *out, const struct ncm_status *statuses, unsigned count)
{
    print(out, statuses, count,
          "NODE\tUPTIME\tSEARCH\tSETTINGS\tROOT\tNODES\tITERATIONS\tPLAN\tCOST\tMIXED\tPLAIN",
          node_rows);
    print(out, statuses, count,
          "NODE\tNEIGHBOUR\tADDRESS\tWAY\tLINK\tRTT\tLOSS\tSENT\tRECEIVED\tRECOVERED",
          neighbor_rows);
    print(out, statuses, count, "NODE\tNEIGHBOUR\tWARNING", warning_rows);
    print(out, statuses, count, "NODE\tPUBLIC KEY\tLINKS UP ON NODE KEYS", key_rows);
    print(out, statuses, count, "NODE\tNEIGHBOUR\tMTU\tCARRIES\tQUEUEING\tLIMITED BY", path_rows);
}

void ncm_status_print_traffic(FILE *out, const struct ncm_status *statuses, unsigned count)
{
    print(out, statuses, count, "NODE\tFLOW\tROLE\tADDRESS\tRATE\tDATAGRAMS\tBYTES\tLOST",
          flow_rows);
    print(out, statuses, count, "NODE\tFLOW\tROLE\tSTATE\tNOT SENT\tWHY", trouble_rows);
    print(out, statuses, count, "NODE\tDEVICE\tMTU\tIP\tSTATE", device_rows);
    print(out, statuses, count,
          "NODE\tTUNNEL\tRTT\tSENT\tRECEIVED\tDROPPED\tMARKED\tLOST\tWRONG SOURCE\tLIMITED BY",
          tunnel_rows);
    print(out, statuses, count, "NODE\tFLOW\tPROTECTION\tHANGS ON", protection_rows);
    print(out, statuses, count, "NODE\tFLOW\tLIMITED BY\tTOWARD\tQUEUED BYTES", limit_rows);
    print(out, statuses, count, "NODE\tSOCKET\tBUFFER\tKERNEL DROPS\tGSO\tGRO", socket_rows);
    print(out, statuses, count, "NODE\tCIPHER LIBRARY\tFIELD KERNEL", speed_rows);
    print(out, statuses, count, "NODE\tDROPPED AS\tCOUNT", drop_rows);
}
