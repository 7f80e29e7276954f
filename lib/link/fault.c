#include "link/fault.h"

#include <stdio.h>

/* Several calls' worth, so that loss does not make the status flicker. */
#define HINT_US (5 * NCM_SECOND)
#define LOG_GAP_US (10 * NCM_SECOND)
#define LOG_BURST 6

#define WRONG_KEY "it has a different network key; give both nodes the same key file"
#define WRONG_VERSION "it speaks wire version %u, and this node version %u; upgrade the older"
#define WRONG_NAME "the node at that address is called %s; correct the name or the address"
#define WRONG_NODE_KEY                                                                             \
    "the node keys do not match; compare each end's public_key with what ncmix status shows at "   \
    "the other"
#define NO_KEY_HERE "it uses node keys; add its public_key to this node's file"
#define NO_KEY_THERE "it does not use node keys; its file needs this node's public_key"
#define RIVAL                                                                                      \
    "two hosts claim the name %s: the one at %s keeps its link, and the one at %s is refused; "    \
    "stop or rename one"
#define RIVALLED                                                                                   \
    "two hosts claim this node's name; this one keeps its link, and the status of %s has the "     \
    "other's address"

void ncm_fault_set(struct ncm_link *link, enum ncm_link_fault fault, const char *format, ...)
{
    NCM_FORMAT(detail, sizeof link->status.detail, format);

    if (strcmp(detail, link->status.detail) != 0)
        link->fault_logged = false;
    link->status.fault = fault;
    ncm_copy_text(link->status.detail, sizeof link->status.detail, detail);
    link->hint_ends_us = 0;
}

void ncm_fault_set_silent(struct ncm_link *link)
{
    if (link->configured.count || link->last_route.remote.port)
        ncm_fault_set(link, NCM_FAULT_NO_ANSWER,
                      "it does not answer; check that it runs, and its address and firewall");
    else
        ncm_fault_set(link, NCM_FAULT_NO_ADDRESS,
                      "its address is not known, and it has not called; check that it runs, and "
                      "can reach this node");
}

static bool may_log(struct ncm_link *link, uint64_t now_us)
{
    return ncm_rate_limit_allows(&link->log_limit, LOG_GAP_US, LOG_BURST, now_us);
}

void ncm_fault_log(struct ncm_link *link, uint64_t now_us)
{
    if (link->fault_logged || !may_log(link, now_us))
        return;
    link->fault_logged = true;
    if (link->output.session)
        ncm_log(&link->links->logger, NCM_LOG_WARNING,
                "link to %s stays at its old address, since the new one does not answer; check the "
                "address and the firewall",
                ncm_link_label(&link->id).text);
    else
        ncm_log(&link->links->logger,
                link->status.fault == NCM_FAULT_LEFT ? NCM_LOG_INFO : NCM_LOG_WARNING,
                "link to %s is down: %s", ncm_link_label(&link->id).text, link->status.detail);
}

NCM_PRINTF(4)
static void hint(struct ncm_link *link, enum ncm_link_fault fault, uint64_t now_us,
                 const char *format, ...)
{
    NCM_FORMAT(detail, sizeof link->status.detail, format);

    /* One mistake can show in two ways. The first stands, so that the log has it once. */
    if (link->hint_ends_us && link->status.fault == fault &&
        strcmp(link->status.detail, detail) != 0)
        return;
    ncm_fault_set(link, fault, "%s", detail);
    link->hint_ends_us = now_us + HINT_US;
    ncm_fault_log(link, now_us);
}

static void log_refusal(struct ncm_links *links, const struct ncm_endpoint *remote,
                        const char *name, const char *why, uint64_t now_us)
{
    if (ncm_rate_limit_allows(&links->log_limit, LOG_GAP_US, 2, now_us))
        ncm_log(&links->logger, NCM_LOG_WARNING, "refused a call from %s at %s: %s", name,
                ncm_endpoint_label(remote).text, why);
}

/* A link that is down, and expects another node than `caller` at this endpoint. */
static struct ncm_link *down_link_at(const struct ncm_links *links,
                                     const struct ncm_endpoint *remote, const char *caller)
{
    NCM_EACH_LINK (link, links) {
        if (!link->output.session && ncm_endpoints_have(&link->configured, remote) &&
            strcmp(link->id.neighbor, caller) != 0)
            return link;
    }
    return NULL;
}

/* The version is the neighbour's, and so explains every link to it. */
static void refusing_version(struct ncm_links *links, const struct ncm_route *route,
                             const uint8_t *call, uint64_t now_us)
{
    const char *from = (const char *)call + NCM_CALL_AT_FROM;
    char why[sizeof links->links[0]->status.detail];
    bool explained = false;

    snprintf(why, sizeof why, WRONG_VERSION, call[NCM_AT_VERSION], NCM_WIRE_VERSION);
    NCM_EACH_LINK (link, links) {
        if (!link->output.session && strcmp(link->id.neighbor, from) == 0) {
            hint(link, NCM_FAULT_WRONG_VERSION, now_us, "%s", why);
            explained = true;
        }
    }
    if (!explained)
        log_refusal(links, &route->remote, from, why, now_us);
}

/* A refusal over node keys as its sender tells it, or its receiver; NULL for any other refusal. */
static const char *node_key_fault(unsigned reason, bool refusing)
{
    if (reason == NCM_REFUSE_NODE_KEY)
        return WRONG_NODE_KEY;
    if (reason != NCM_REFUSE_NO_NODE_KEY && reason != NCM_REFUSE_NEEDS_NODE_KEY)
        return NULL;
    return (reason == NCM_REFUSE_NO_NODE_KEY) == refusing ? NO_KEY_HERE : NO_KEY_THERE;
}

void ncm_fault_refusing(struct ncm_links *links, struct ncm_link *link,
                        const struct ncm_route *route, enum ncm_refusal reason, const uint8_t *call,
                        uint64_t now_us)
{
    const char *from = (const char *)call + NCM_CALL_AT_FROM;
    enum ncm_link_fault fault = NCM_FAULT_WRONG_NAME;
    char why[sizeof link->status.detail];

    if (reason == NCM_REFUSE_CIPHER || reason == NCM_REFUSE_DAMPED ||
        reason == NCM_REFUSE_NAME_IN_USE)
        return;
    if (reason == NCM_REFUSE_VERSION) {
        refusing_version(links, route, call, now_us);
        return;
    }
    if (reason == NCM_REFUSE_KEY) {
        fault = NCM_FAULT_WRONG_KEY;
        snprintf(why, sizeof why, WRONG_KEY);
    } else if (node_key_fault(reason, true)) {
        fault = NCM_FAULT_WRONG_NODE_KEY;
        snprintf(why, sizeof why, "%s", node_key_fault(reason, true));
    } else if (reason == NCM_REFUSE_NO_LINK) {
        const char *name = (const char *)call + NCM_CALL_AT_LINK;

        snprintf(why, sizeof why,
                 "this node has no [neighbor %s%s%s]; a link needs the same name at both ends",
                 from, name[0] ? " " : "", name);
    } else if (link) {
        snprintf(why, sizeof why, "it calls this node %s; correct the name or the address there",
                 (const char *)call + NCM_CALL_AT_TO);
    } else if ((link = down_link_at(links, &route->remote, from))) {
        snprintf(why, sizeof why, WRONG_NAME, from);
    } else {
        snprintf(why, sizeof why, "no neighbour has that name");
    }
    if (link && !link->output.session)
        hint(link, fault, now_us, "%s", why);
    else
        log_refusal(links, &route->remote, from, why, now_us);
}

void ncm_fault_refused(struct ncm_link *link, const uint8_t *refusal, uint64_t now_us)
{
    const char *name = ncm_name_field(refusal + NCM_REFUSAL_AT_NAME);
    uint8_t reason = refusal[NCM_REFUSAL_AT_REASON];

    if (refusal[NCM_AT_VERSION] != NCM_WIRE_VERSION)
        hint(link, NCM_FAULT_WRONG_VERSION, now_us, WRONG_VERSION, refusal[NCM_AT_VERSION],
             NCM_WIRE_VERSION);
    else if (reason == NCM_REFUSE_KEY)
        hint(link, NCM_FAULT_WRONG_KEY, now_us, WRONG_KEY);
    else if (node_key_fault(reason, false))
        hint(link, NCM_FAULT_WRONG_NODE_KEY, now_us, "%s", node_key_fault(reason, false));
    else if (reason == NCM_REFUSE_NAME_IN_USE)
        hint(link, NCM_FAULT_NAME_IN_USE, now_us,
             "two hosts claim the name %s, and the other was there first; stop or rename one",
             link->links->name);
    else if (reason == NCM_REFUSE_NOT_ME && name)
        hint(link, NCM_FAULT_WRONG_NAME, now_us, WRONG_NAME, name);
    else if (reason == NCM_REFUSE_DAMPED)
        hint(link, NCM_FAULT_DAMPED, now_us, "it holds the link down, which kept failing");
    else if (reason != NCM_REFUSE_STRANGER && reason != NCM_REFUSE_NO_LINK)
        link->links->drops[NCM_LINK_DROP_MALFORMED]++;
    else if (link->status.fault != NCM_FAULT_LEFT) /* after a goodbye it is to be expected */
        hint(link, NCM_FAULT_WRONG_NAME, now_us,
             "it does not know this %s; its file needs [neighbor %s%s%s]",
             reason == NCM_REFUSE_NO_LINK ? "link" : "node", link->links->name,
             link->id.name[0] ? " " : "", link->id.name);
}

void ncm_fault_warn(const struct ncm_link *link, struct ncm_link_status *status, uint64_t now_us)
{
    status->contested = link->rivals.until_us > now_us || link->rivalled;
    if (link->rivals.until_us > now_us)
        snprintf(status->warning, sizeof status->warning, RIVAL, link->id.neighbor,
                 ncm_endpoint_label(&link->output.session->route.remote).text,
                 ncm_endpoint_label(&link->rivals.endpoint).text);
    else if (link->rivalled)
        snprintf(status->warning, sizeof status->warning, RIVALLED, link->id.neighbor);
    else if (ncm_link_awaits_proof(link))
        snprintf(status->warning, sizeof status->warning,
                 "it has yet to show its node key, and the link ends in %.0f s unless it does; "
                 "give it this node's public_key, and check its own here",
                 ncm_seconds(link->proof_due_us - NCM_MIN(now_us, link->proof_due_us)));
}

static void log_warning(struct ncm_link *link, uint64_t now_us)
{
    struct ncm_link_status status = {0};

    ncm_fault_warn(link, &status, now_us);
    if (may_log(link, now_us))
        ncm_log(&link->links->logger, NCM_LOG_WARNING, "link to %s: %s",
                ncm_link_label(&link->id).text, status.warning);
}

void ncm_fault_rival(struct ncm_link *link, struct ncm_link *incumbent,
                     const struct ncm_endpoint *remote, uint64_t now_us)
{
    bool is_news = incumbent->rivals.until_us <= now_us;

    incumbent->rivals.endpoint = *remote;
    incumbent->rivals.until_us = now_us + HINT_US;
    if (is_news) {
        log_warning(incumbent, now_us);
        incumbent->asked = true;
        ncm_link_wake(incumbent);
    }
    if (!link->output.session)
        hint(link, NCM_FAULT_NAME_IN_USE, now_us,
             "two hosts claim the name %s, and the one that calls here came last",
             link->id.neighbor);
}

void ncm_fault_rivalled(struct ncm_link *link, bool rivalled, uint64_t now_us)
{
    link->rivalled = rivalled;
    if (rivalled)
        log_warning(link, now_us);
}
