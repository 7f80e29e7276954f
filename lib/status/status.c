#include "status/status.h"

#include <stdlib.h>

const char *const ncm_link_state_names[] = {"up", "idle", "down", NULL};
const char *const ncm_source_state_names[] = {"ok", "waiting", NULL};
const char *const ncm_sink_state_names[NCM_SINK_STATES + 1] = {
    "ok", "unresolved", "loop", "no_interface", "unreachable", "no_answer", "blocked", "refused"};

void ncm_status_free(struct ncm_status *status)
{
    ncm_agent_status_free(&status->agent);
    free(status->neighbors);
    free(status->sources);
    free(status->sinks);
    free(status->tunnels);
    free(status->drops);
    *status = (struct ncm_status){0};
}

void ncm_status_add_drop(struct ncm_status *status, const char *reason, uint64_t count)
{
    unsigned at = NCM_FIND_NAME(status->drops, status->n_drops, reason, reason);

    if (at == status->n_drops) {
        struct ncm_drop_status *drop = NCM_APPEND(status->drops, status->n_drops);

        ncm_copy_text(drop->reason, sizeof drop->reason, reason);
    }
    status->drops[at].count += count;
}
