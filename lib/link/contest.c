#include "link/contest.h"

#include "link/fault.h"
#include "link/feedback.h"

/* With 30% lost each way, a live incumbent leaves all of them unanswered once in 50,000 times. */
#define PROBES 16
/* They are spread over a third of `timeout`, to outlast a busy host's pauses, but at most this. */
#define LONGEST_PROBING_US (500 * NCM_MS)

static struct ncm_claim claim_of(const struct ncm_session *session)
{
    return (struct ncm_claim){session->instance, session->proven, session->route};
}

/* It may be any link to that neighbour, so that two hosts cannot share out one node's links. */
static struct ncm_link *find_incumbent(const struct ncm_link *link, const struct ncm_claim *claim)
{
    struct ncm_link *incumbent = NULL;

    NCM_EACH_LINK (other, link->links) {
        const struct ncm_session *live = other->output.session;

        /* Whoever has not shown a node key cannot keep out the one who does. */
        if (!live || strcmp(other->id.neighbor, link->id.neighbor) != 0 ||
            (claim->proven && !live->proven))
            continue;
        if (live->instance == claim->instance ||
            ncm_endpoint_equal(&live->route.remote, &claim->route.remote))
            return NULL;
        if (!incumbent || other == link)
            incumbent = other;
    }
    return incumbent;
}

static uint64_t probe_gap_us(const struct ncm_link *link)
{
    return NCM_MIN(link->links->settings.timeout_us / 3, LONGEST_PROBING_US) / PROBES;
}

uint64_t ncm_contest_length_us(const struct ncm_link *link, const struct ncm_claim *claim)
{
    const struct ncm_link *incumbent = find_incumbent(link, claim);

    return incumbent ? PROBES * probe_gap_us(link) + ncm_link_rto_us(incumbent) : 0;
}

bool ncm_contest_was_lost(struct ncm_link *link, const struct ncm_claim *claim, uint64_t now_us)
{
    struct ncm_link *incumbent = find_incumbent(link, claim);

    for (unsigned i = 0; incumbent && i < NCM_MIN(incumbent->rivals.count, NCM_RIVALS); i++) {
        if (incumbent->rivals.instances[i] == claim->instance) {
            ncm_fault_rival(link, incumbent, &claim->route.remote, now_us);
            return true;
        }
    }
    return false;
}

bool ncm_contest_begin(struct ncm_link *link, struct ncm_session *session, uint64_t now_us)
{
    struct ncm_claim claim = claim_of(session);
    const struct ncm_link *incumbent = session->chosen ? NULL : find_incumbent(link, &claim);

    ncm_session_destroy(&link->contest.session);
    if (!incumbent)
        return false;
    /* What a process sent before it died has arrived by then. */
    link->contest =
        (struct ncm_contest){.session = session, .telling_us = now_us + ncm_link_rto_us(incumbent)};
    ncm_link_wake(link);
    return true;
}

static void reject(struct ncm_link *link, struct ncm_link *incumbent, uint64_t now_us)
{
    struct ncm_session *session = link->contest.session;

    incumbent->rivals.instances[incumbent->rivals.count++ % NCM_RIVALS] = session->instance;
    ncm_fault_rival(link, incumbent, &session->route.remote, now_us);
    ncm_session_close(session, NCM_BODY_RESET);
    ncm_session_destroy(&link->contest.session);
}

struct ncm_session *ncm_contest_run(struct ncm_link *link, uint64_t now_us)
{
    struct ncm_contest *contest = &link->contest;
    struct ncm_session *session = contest->session;
    struct ncm_claim claim = claim_of(session);
    struct ncm_link *incumbent = find_incumbent(link, &claim);

    if (incumbent && incumbent->arrivals.highest_us > contest->telling_us) {
        reject(link, incumbent, now_us);
        return NULL;
    }
    if (incumbent && contest->due_us > now_us)
        return NULL;
    if (!incumbent || contest->probes == PROBES) {
        contest->session = NULL;
        return session;
    }
    /* Probes are counted, and not time, since we may not have been run. */
    contest->probes += now_us >= contest->telling_us;
    contest->due_us = now_us + probe_gap_us(link);
    ncm_feedback_send(incumbent, true, false, now_us);
    return NULL;
}
