#include "cli/wire/ledger.h"

#include <arpa/inet.h>
#include <string.h>

static void count(struct cli_wire_counts *counts, size_t bytes, bool passed)
{
    counts->offered_packets++;
    counts->offered_bytes += bytes;
    if (passed) {
        counts->passed_packets++;
        counts->passed_bytes += bytes;
    }
}

/* NULL if the sender is new and there is no room for it. */
static struct cli_wire_account *account_of(struct cli_wire_ledger *ledger,
                                           const struct cli_wire_sender *sender)
{
    for (unsigned i = 0; i < ledger->n_accounts; i++)
        if (memcmp(&ledger->accounts[i].sender, sender, sizeof *sender) == 0)
            return &ledger->accounts[i];
    if (ledger->n_accounts == CLI_WIRE_MAX_SENDERS)
        return NULL;
    ledger->accounts[ledger->n_accounts].sender = *sender;
    return &ledger->accounts[ledger->n_accounts++];
}

void cli_wire_ledger_add(struct cli_wire_ledger *ledger, const struct cli_wire_sender *sender,
                         size_t bytes, bool passed)
{
    struct cli_wire_account *account = account_of(ledger, sender);

    count(&ledger->all, bytes, passed);
    if (sender->protocol == IPPROTO_UDP)
        count(&ledger->udp, bytes, passed);
    if (sender->protocol == IPPROTO_TCP)
        count(&ledger->tcp, bytes, passed);
    if (account)
        count(&account->counts, bytes, passed);
}

static json_t *counts_json(const struct cli_wire_counts *counts)
{
    return json_pack("{sI sI sI sI}", "offered_packets", (json_int_t)counts->offered_packets,
                     "offered_bytes", (json_int_t)counts->offered_bytes, "passed_packets",
                     (json_int_t)counts->passed_packets, "passed_bytes",
                     (json_int_t)counts->passed_bytes);
}

static json_t *account_json(const struct cli_wire_account *account)
{
    const struct cli_wire_sender *sender = &account->sender;
    char address[INET6_ADDRSTRLEN];
    json_t *json;

    inet_ntop(sender->family, sender->address, address, sizeof address);
    json = json_pack("{si ss si}", "protocol", sender->protocol, "address", address, "port",
                     sender->port);
    json_object_update_new(json, counts_json(&account->counts));
    return json;
}

json_t *cli_wire_ledger_json(const struct cli_wire_ledger *ledger)
{
    json_t *json = counts_json(&ledger->all), *senders = json_array();

    for (unsigned i = 0; i < ledger->n_accounts; i++)
        json_array_append_new(senders, account_json(&ledger->accounts[i]));
    json_object_set_new(json, "udp", counts_json(&ledger->udp));
    json_object_set_new(json, "tcp", counts_json(&ledger->tcp));
    json_object_set_new(json, "senders", senders);
    return json;
}
