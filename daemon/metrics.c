/* Label values need no escapes: they are our own words, or names that ncm_name_valid() took. */
#include "metrics.h"

#include "control/standing.h"
#include "field.h"

struct metric {
    const char *name; /* a counter if it ends in _total, else a gauge */
    const char *part; /* of the status; NULL: the top */
    const char *field;
    const char *help;
};

static const struct metric metrics[] = {
    {"uptime_seconds", NULL, "uptime_ms", "Time since the daemon started."},
    {"mixed_packets_total", NULL, "mixed_packets", "Packets sent with two or more flows in them."},
    {"plain_packets_total", NULL, "plain_packets", "Packets sent with one flow in them."},
    {"log_lines_dropped_total", NULL, "log_lines_dropped", "Log lines that nobody read in time."},
    {"port_receive_buffer_bytes", "port", "receive_buffer_bytes", "Buffer that was granted."},
    {"network_nodes", "search", "nodes", "Nodes in the last epoch that formed."},
    {"search_iterations", "search", "iterations", "Iterations of the search in this epoch."},
    {"plans_total", "search", "plans", "Plans that this node has run."},
    {"control_sent_messages_total", "search", "messages_sent", "Control messages sent."},
    {"control_received_messages_total", "search", "messages_received", "Control messages taken."},
    {"plan_cost", "plan", "cost", "Cost of the running plan over the whole network."},
    {"link_rtt_seconds", "neighbors", "rtt_us", "Round trip to the neighbour."},
    {"link_loss_ratio", "neighbors", "loss", "Share of our packets that the neighbour misses."},
    {"link_downs_total", "neighbors", "downs", "Times that the link went down."},
    {"link_sent_packets_total", "neighbors", "tx_packets", "Packets of every kind sent."},
    {"link_received_packets_total", "neighbors", "rx_packets", "Packets of every kind received."},
    {"link_sent_bytes_total", "neighbors", "tx_bytes", "Bytes of UDP payload sent."},
    {"link_received_bytes_total", "neighbors", "rx_bytes", "Bytes of UDP payload received."},
    {"link_repair_packets_total", "neighbors", "tx_repair_packets", "Repair packets sent."},
    {"link_recovered_packets_total", "neighbors", "recovered_packets", "Lost packets rebuilt."},
    {"source_datagrams_total", "sources", "datagrams", "Datagrams taken in."},
    {"source_bytes_total", "sources", "bytes", "Bytes taken in."},
    {"source_dropped_datagrams_total", "sources", "dropped", "Those of them that were dropped."},
    {"source_queued_bytes", "sources", "queued_bytes", "Bytes waiting to be sent."},
    {"sink_datagrams_total", "sinks", "datagrams", "Datagrams delivered."},
    {"sink_bytes_total", "sinks", "bytes", "Bytes delivered."},
    {"sink_lost_datagrams_total", "sinks", "lost", "Datagrams skipped."},
};

static bool ends_with(const char *text, const char *end)
{
    return strlen(text) >= strlen(end) && strcmp(text + strlen(text) - strlen(end), end) == 0;
}

static void write_head(FILE *out, const char *name, const char *help)
{
    fprintf(out, "# HELP ncmix_%s %s\n# TYPE ncmix_%s %s\n", name, help, name,
            ends_with(name, "_total") ? "counter" : "gauge");
}

static void write_value(FILE *out, const json_t *object, const char *field)
{
    double per_second = ends_with(field, "_us") ? 1e6 : ends_with(field, "_ms") ? 1e3 : 1;

    fprintf(out, " %.15g\n", field_number(object, field) / per_second);
}

static void write_metric(FILE *out, const struct metric *metric, const json_t *status)
{
    const json_t *part = metric->part ? json_object_get(status, metric->part) : status;

    write_head(out, metric->name, metric->help);
    if (json_is_object(part)) {
        fprintf(out, "ncmix_%s", metric->name);
        write_value(out, part, metric->field);
    }
    foreach(item, part)
    {
        if (json_object_get(item, "flow"))
            fprintf(out, "ncmix_%s{flow=\"%s\"}", metric->name, field_text(item, "flow"));
        else
            fprintf(out, "ncmix_%s{neighbor=\"%s\"}", metric->name, field_text(item, "name"));
        write_value(out, item, metric->field);
    }
}

static void write_states(FILE *out, const json_t *status)
{
    const json_t *settings = json_object_get(status, "settings");

    write_head(out, "info", "The node's name, version and settings.");
    fprintf(out, "ncmix_info{node=\"%s\",version=\"%s\",algorithm=\"%s\",scheme=\"%s\"} 1\n",
            field_text(status, "name"), field_text(status, "version"),
            field_text(settings, "algorithm"), field_text(settings, "scheme"));
    write_head(out, "search_state", "1 for the state that the search is in.");
    for (unsigned state = NCM_STATE_JOINING; state <= NCM_STATE_REFUSED; state++)
        fprintf(out, "ncmix_search_state{state=\"%s\"} %d\n", ncm_search_state_name(state),
                field_is(json_object_get(status, "search"), "state", ncm_search_state_name(state)));
    write_head(out, "link_up", "1 if the link is up and both ends agree on it.");
    foreach(neighbor, json_object_get(status, "neighbors"))
        fprintf(out, "ncmix_link_up{neighbor=\"%s\"} %d\n", field_text(neighbor, "name"),
                field_is(neighbor, "state", "up"));
    write_head(out, "demand_served", "1 if the running plan serves this node's demand.");
    foreach(demand, json_object_get(status, "demands")) if (field_is(demand, "terminal",
                                                                     field_text(status, "name")))
        fprintf(out, "ncmix_demand_served{flow=\"%s\"} %d\n", field_text(demand, "flow"),
                field_is(demand, "state", "served"));
}

static void write_metrics(FILE *out, const json_t *status)
{
    json_t *drops = json_object_get(status, "drops");

    write_states(out, status);
    for (size_t i = 0; i < NCM_COUNT(metrics); i++)
        write_metric(out, &metrics[i], status);
    write_head(out, "drops_total", "Packets, datagrams and messages dropped.");
    for (const char *reason = field_first(drops); reason; reason = field_next(drops, reason))
        fprintf(out, "ncmix_drops_total{reason=\"%s\"} %lld\n", reason, field_count(drops, reason));
}

void metrics_respond(FILE *out, enum http_request request, const json_t *status)
{
    const char *code = request == HTTP_MALFORMED      ? "400 Bad Request"
                       : request == HTTP_NOT_FOUND    ? "404 Not Found"
                       : request == HTTP_WRONG_METHOD ? "405 Method Not Allowed"
                                                      : "200 OK";

    fprintf(out,
            "HTTP/1.1 %s\r\nAllow: GET, HEAD\r\nConnection: close\r\n"
            "Content-Type: text/plain; version=0.0.4; charset=utf-8\r\n\r\n",
            code);
    if (request == HTTP_GET_METRICS)
        write_metrics(out, status);
    else if (request == HTTP_NOT_FOUND)
        fputs("The metrics are at /metrics.\n", out);
}
