/* What was offered to one way of a wire and what passed: in all, by protocol, and by sender. */
#pragma once

#include <jansson.h>

#include "cli/wire/frame.h"

/* Those that come later are counted only in the totals. */
#define CLI_WIRE_MAX_SENDERS 64

struct cli_wire_counts {
    uint64_t offered_packets, offered_bytes, passed_packets, passed_bytes;
};

/* All zero is empty. */
struct cli_wire_ledger {
    struct cli_wire_counts all, udp, tcp;
    struct cli_wire_account {
        struct cli_wire_sender sender;
        struct cli_wire_counts counts;
    } accounts[CLI_WIRE_MAX_SENDERS];
    unsigned n_accounts;
};

void cli_wire_ledger_add(struct cli_wire_ledger *ledger, const struct cli_wire_sender *sender,
                         size_t bytes, bool passed);

json_t *cli_wire_ledger_json(const struct cli_wire_ledger *ledger);
