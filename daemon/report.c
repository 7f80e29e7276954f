#include <unistd.h>

#include "config/value.h"
#include "daemon.h"
#include "field.h"
#include "io/clock.h"
#include "plan_json.h"

static void put(json_t *object, const char *key, json_t *value)
{
    json_object_set_new(object, key, value);
}

static void put_count(json_t *object, const char *key, uint64_t count)
{
    put(object, key, json_integer((json_int_t)(count & INT64_MAX)));
}

static void put_text(json_t *object, const char *key, const char *text)
{
    put(object, key, field_of_text(text));
}

static void put_address(json_t *object, const char *key, const struct ncm_address *address)
{
    char text[NCM_ADDRESS_TEXT_SIZE];

    put_text(object, key, ncm_format_address(text, address));
}

static void put_endpoint(json_t *object, const struct ncm_endpoint *endpoint)
{
    char text[ENDPOINT_TEXT_SIZE];

    put_text(object, "endpoint", endpoint->port ? endpoint_text(text, endpoint) : NULL);
}

static json_t *put_object(json_t *object, const char *key)
{
    put(object, key, json_object());
    return json_object_get(object, key);
}

static json_t *put_array(json_t *object, const char *key)
{
    put(object, key, json_array());
    return json_object_get(object, key);
}

static json_t *append_object(json_t *array)
{
    json_array_append_new(array, json_object());
    return json_array_get(array, json_array_size(array) - 1);
}

static void report_settings(json_t *out, const struct ncm_settings *settings)
{
    put_text(out, "algorithm", ncm_algorithm_name(settings->algorithm));
    put_text(out, "scheme", ncm_scheme_name(settings->scheme));
    put_count(out, "rate_bps", settings->rate_bps);
    put(out, "latency_ms", json_real((double)settings->latency_us / NCM_MS));
    put_count(out, "mtu", settings->mtu);
}

static void report_search(json_t *out, const struct ncm_agent_status *agent)
{
    put_text(out, "state", ncm_search_state_name(agent->state));
    put_text(out, "refusal", agent->refusal);
    put_count(out, "epoch", agent->epoch);
    put_text(out, "root", agent->root);
    put_text(out, "parent", agent->parent);
    put_count(out, "nodes", agent->n_nodes);
    put_count(out, "iterations", agent->iterations);
    put_count(out, "plans", agent->plans);
    put_count(out, "messages_sent", agent->messages_sent);
    put_count(out, "messages_received", agent->messages_received);
}

static void report_plan(json_t *out, const struct ncm_agent_status *agent)
{
    put_count(out, "number", agent->plan_number);
    put_count(out, "epoch", agent->plan_epoch);
    put_text(out, "scheme", ncm_scheme_name(agent->plan.scheme));
    put(out, "cost", field_of_number(agent->plan_cost));
    put(out, "edges", plan_json_edges(&agent->plan));
}

static void report_demand(json_t *out, const struct ncm_demand_status *demand)
{
    put_text(out, "terminal", demand->terminal);
    put_text(out, "flow", demand->flow);
    put_text(out, "state", ncm_demand_state_name(demand->state));
    put_text(out, "detail",
             demand->state == NCM_DEMAND_SERVED ? NULL : ncm_demand_state_text(demand->state));
}

static void report_link_state(json_t *out, const struct ncm_neighbor_status *status,
                              const struct resolution *resolution)
{
    const struct ncm_link_status *link = &status->link;
    const char *state = "up", *fault = NULL, *detail = NULL;

    if (!link->up) {
        bool unresolved = link->fault <= NCM_FAULT_NO_ANSWER && resolution->problem.text[0];

        state = "down";
        fault = ncm_link_fault_name(link->fault);
        detail = unresolved ? resolution->problem.text : link->detail;
    } else if (status->mismatch[0]) {
        state = "idle";
        fault = "mismatch";
        detail = status->mismatch;
    }
    put_text(out, "state", state);
    put_text(out, "fault", fault);
    put_text(out, "detail", detail);
}

static void report_neighbor(json_t *out, const struct daemon *daemon,
                            const struct ncm_node_status *status, unsigned i)
{
    const struct ncm_neighbor_config *config = &daemon->config.neighbors[i];
    const struct ncm_link_status *link = &status->neighbors[i].link;

    put_text(out, "name", config->name);
    put_address(out, "address", &config->address);
    put_endpoint(out, &link->endpoint);
    put_text(out, "direction", ncm_direction_name(config->direction));
    put(out, "cost", field_of_number(config->cost));
    put_count(out, "capacity", config->capacity);
    report_link_state(out, &status->neighbors[i], resolver_neighbor(daemon->resolver, i));
    put_text(out, "cipher", link->cipher);
    put_count(out, "rtt_us", link->rtt_us);
    put(out, "loss", json_real(link->loss));
    put_count(out, "downs", link->downs);
    put_count(out, "tx_bps", daemon->rates.sent[i].bps);
    put_count(out, "rx_bps", daemon->rates.received[i].bps);
    put_count(out, "tx_packets", link->tx_packets);
    put_count(out, "rx_packets", link->rx_packets);
    put_count(out, "tx_bytes", link->tx_bytes);
    put_count(out, "rx_bytes", link->rx_bytes);
    put_count(out, "tx_payload_packets", link->tx_payload_packets);
    put_count(out, "rx_payload_packets", link->rx_payload_packets);
    put_count(out, "tx_repair_packets", link->tx_repair_packets);
    put_count(out, "recovered_packets", link->recovered_packets);
}

static void report_source(json_t *out, const struct daemon *daemon,
                          const struct ncm_source_status *source, unsigned i)
{
    const struct ncm_source_config *config = &daemon->config.sources[i];
    struct udp_status socket = udp_status(&daemon->sources[i]->udp);

    put_text(out, "flow", config->flow);
    put_address(out, "listen", &config->listen);
    put_count(out, "units", config->units);
    put_count(out, "rate_bps", daemon->rates.sources[i].bps);
    put_count(out, "datagrams", source->datagrams);
    put_count(out, "bytes", source->bytes);
    put_count(out, "dropped", source->dropped);
    put_count(out, "queued_bytes", source->queued_bytes);
    put_count(out, "kernel_drops", socket.kernel_drops);
    put_count(out, "receive_buffer_bytes", socket.receive_buffer_bytes);
}

static void report_sink(json_t *out, const struct daemon *daemon,
                        const struct ncm_sink_status *sink, unsigned i)
{
    const struct resolution *resolution = resolver_sink(daemon->resolver, i);

    put_text(out, "flow", daemon->config.sinks[i].flow);
    put_address(out, "deliver", &daemon->config.sinks[i].deliver);
    put_endpoint(out, &resolution->route.remote);
    put_text(out, "detail", resolution->problem.text);
    put_count(out, "rate_bps", daemon->rates.sinks[i].bps);
    put_count(out, "datagrams", sink->datagrams);
    put_count(out, "bytes", sink->bytes);
    put_count(out, "lost", sink->lost);
}

static void report_port(json_t *out, const struct daemon *daemon)
{
    struct udp_status socket = udp_status(&daemon->link_sender);

    put_address(out, "listen", &daemon->config.listen);
    put(out, "gso", json_boolean(daemon->link_sender.gso_max));
    put(out, "gro", json_boolean(daemon->link_sender.gro));
    put_count(out, "kernel_drops", socket.kernel_drops);
    put_count(out, "receive_buffer_bytes", socket.receive_buffer_bytes);
    put_count(out, "send_buffer_bytes", socket.send_buffer_bytes);
}

static void report_drops(json_t *out, const struct daemon *daemon,
                         const struct ncm_node_status *status)
{
    uint64_t source_drops = 0;

    for (unsigned i = 0; i < daemon->config.n_sources; i++)
        source_drops += udp_status(&daemon->sources[i]->udp).kernel_drops;
    put_count(out, "source_buffer_full", source_drops);
    put_count(out, "port_buffer_full", udp_status(&daemon->link_sender).kernel_drops);
    for (unsigned drop = 0; drop < NCM_LINK_DROPS; drop++)
        put_count(out, ncm_link_drop_name(drop), status->link_drops[drop]);
    put_count(out, "bad_message", status->agent.messages_rejected);
    for (unsigned drop = 0; drop < NCM_MIX_DROPS; drop++)
        put_count(out, ncm_mix_drop_name(drop), status->mix.drops[drop]);
    for (unsigned drop = 0; drop < OUTBOX_DROPS; drop++)
        put_count(out, outbox_drop_name(drop), outbox_dropped(daemon->to_links, drop));
    put_count(out, "sink_unresolved", daemon->sink_unresolved);
    put_count(out, "sink_send_failed", outbox_dropped_in_all(daemon->to_sinks));
}

json_t *report_status(const struct daemon *daemon)
{
    const struct ncm_node_config *config = &daemon->config;
    json_t *out = json_object(), *list;
    struct ncm_node_status status = {0};

    ncm_node_status(daemon->node, &status);
    put_text(out, "name", config->name);
    put_text(out, "version", NCM_VERSION);
    put_count(out, "pid", (uint64_t)getpid());
    put_count(out, "uptime_ms", (clock_now_us() - daemon->started_us) / NCM_MS);
    put(out, "leaving", json_boolean(status.leaving));
    report_settings(put_object(out, "settings"), &config->settings);
    report_port(put_object(out, "port"), daemon);
    list = put_array(out, "neighbors");
    for (unsigned i = 0; i < config->n_neighbors; i++)
        report_neighbor(append_object(list), daemon, &status, i);
    report_search(put_object(out, "search"), &status.agent);
    if (status.agent.plan_number)
        report_plan(put_object(out, "plan"), &status.agent);
    else
        put(out, "plan", json_null());
    list = put_array(out, "demands");
    for (unsigned i = 0; i < status.agent.n_demands; i++)
        report_demand(append_object(list), &status.agent.demands[i]);
    list = put_array(out, "sources");
    for (unsigned i = 0; i < config->n_sources; i++)
        report_source(append_object(list), daemon, &status.mix.sources[i], i);
    list = put_array(out, "sinks");
    for (unsigned i = 0; i < config->n_sinks; i++)
        report_sink(append_object(list), daemon, &status.mix.sinks[i], i);
    put_count(out, "mixed_packets", status.mix.mixed_packets);
    put_count(out, "plain_packets", status.mix.plain_packets);
    report_drops(put_object(out, "drops"), daemon, &status);
    put_count(out, "log_lines_dropped", daemon->log.dropped);
    ncm_agent_status_free(&status.agent);
    return out;
}
