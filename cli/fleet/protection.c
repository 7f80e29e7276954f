#include "cli/fleet/protection.h"

static void add(struct cli_protection *protection, const struct ncm_demand_status *demand)
{
    protection->n_protected += demand->protection == NCM_PROTECTED;
    if (!ncm_demand_lacks_protection(demand))
        return;
    *NCM_APPEND(protection->lacking, protection->n_lacking) = *demand;
    protection->searching |= demand->protection == NCM_PROTECTION_SOUGHT;
}

/* A terminal knows best. For one outside the fleet, the first daemon to know of it speaks. */
void cli_protection_gather(struct cli_protection *protection, const struct cli_fleet *fleet)
{
    json_t *speakers = json_object(); /* by terminal */

    for (unsigned i = 0; i < fleet->count; i++)
        if (fleet->members[i].reply)
            json_object_set_new_nocheck(speakers, fleet->statuses[i].name, json_integer(i));
    for (unsigned i = 0; i < fleet->count; i++) {
        const struct ncm_agent_status *agent = &fleet->statuses[i].agent;

        for (unsigned k = 0; k < agent->n_demands; k++) {
            const struct ncm_demand_status *demand = &agent->demands[k];

            if (demand->protection == NCM_PROTECTION_OFF)
                continue;
            if (!json_object_get(speakers, demand->terminal))
                json_object_set_new_nocheck(speakers, demand->terminal, json_integer(i));
            if (json_integer_value(json_object_get(speakers, demand->terminal)) == i)
                add(protection, demand);
        }
    }
    for (unsigned i = 0; protection->n_lacking && i < fleet->count; i++)
        protection->searching |=
            fleet->members[i].reply && fleet->statuses[i].agent.state == NCM_STATE_JOINING;
    json_decref(speakers);
}

void cli_protection_explain(FILE *out, const char *lead, const struct cli_protection *protection)
{
    for (unsigned i = 0; i < protection->n_lacking; i++)
        fprintf(out, "%s%s\n", lead, ncm_demand_exposure(&protection->lacking[i]).text);
}
