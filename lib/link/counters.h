/* The links' part of the status: why one is down, what was dropped, and what has passed. */
#pragma once

#include "model/address.h"
#include "model/lane.h"

/* Why a link is not up. */
enum ncm_link_fault {
    NCM_FAULT_NONE,
    NCM_FAULT_NO_ADDRESS,
    NCM_FAULT_NO_ANSWER,
    NCM_FAULT_WRONG_KEY,
    NCM_FAULT_WRONG_NAME,
    NCM_FAULT_WRONG_VERSION,
    NCM_FAULT_LEFT,
    NCM_FAULT_DAMPED,
    NCM_FAULT_WRONG_NODE_KEY,
    NCM_FAULT_NAME_IN_USE,
    NCM_FAULTS,
};

enum ncm_link_drop {
    NCM_LINK_DROP_MALFORMED,
    NCM_LINK_DROP_FORGED,
    NCM_LINK_DROP_REPLAYED,
    NCM_LINK_DROP_UNKNOWN_SESSION,
    NCM_LINK_DROP_STRANGER, /* a handshake from a node that is no neighbour */
    NCM_LINK_DROP_DOWN,     /* payload for a link that is down */
    NCM_LINK_DROP_WINDOW_FULL,
    NCM_LINK_DROP_UNREPAIRED,
    NCM_LINK_DROP_NAME_IN_USE, /* a call from a second host with a neighbour's name */
    NCM_LINK_DROPS,
};

/* Names in snake_case, for status and metrics. */
static const char *const ncm_link_fault_names[NCM_FAULTS] = {
    "none",          "no_address", "no_answer", "wrong_key",      "wrong_name",
    "wrong_version", "left",       "damped",    "wrong_node_key", "name_in_use"};
static const char *const ncm_link_drop_names[NCM_LINK_DROPS] = {
    "malformed", "forged",      "replayed",   "unknown_session", "stranger",
    "link_down", "window_full", "unrepaired", "name_in_use"};

/* Counters run from when the link was added. Bytes are those of UDP payloads. */
struct ncm_link_status {
    bool up;
    enum ncm_link_fault fault;
    char detail[160];             /* the fault as a sentence for the user */
    char warning[256];            /* what is wrong, though the link is up */
    bool contested;               /* two hosts claim the name of one of its ends */
    bool node_keys;               /* the neighbour has shown its node key */
    char cipher[16];              /* empty while down */
    struct ncm_endpoint endpoint; /* where the neighbour is now */
    uint64_t rtt_us;
    double loss;             /* measured share of our packets that the neighbour misses */
    uint64_t queue_delay_us; /* on the way to the neighbour */
    unsigned mtu;
    uint64_t capacity_bps; /* in IP packets; a lower bound unless `filled` */
    bool filled, competing;
    enum ncm_limit limit;
    uint64_t queued_bytes; /* of payload that waits here */
    uint64_t tx_packets, tx_bytes, rx_packets, rx_bytes;
    uint64_t tx_payload_packets, rx_payload_packets;
    uint64_t tx_repair_packets, recovered_packets;
    uint64_t downs;
};
