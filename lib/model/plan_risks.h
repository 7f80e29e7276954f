/*
 * The part of the plan check that keeps a terminal's spares apart from what they stand in for.
 * A risk is what fails as one: a node, or a link with both its directions and all its lanes.
 *
 *   5. The working path and the spare of a demand share no risk but their two ends. Both end
 *      with no flow that the terminal does not source or protect, since its loss would take theirs.
 *   6. A spare shares no lane with a working path of its terminal.
 *   7. Two spares of a terminal share a lane only if their working paths share no risk.
 *
 * After any one failure, each flow whose source lives then has a path left, and no two of those
 * share a lane, which is rule 1 again.
 *
 * The risks of a path are its links and the nodes that it enters, except the terminal. Its source
 * is not one, even for rule 7 and where it relays the other working path. When a source dies, its
 * flow is zero on every lane, so the other flow has their shared spare to itself. That spare is
 * whole, since by rule 5 it avoids the relays of its own working path.
 */
#pragma once

#include "model/plan.h"

/* An edge that claims to be on the working path or the spare of a flow to a terminal. */
struct ncm_plan_hop {
    const struct ncm_plan_edge *edge;
    struct ncm_plan_path path;
    bool spare;
    bool followed; /* by the check of its path */
};

/*
 * Rules 5 to 7 for the hops to one terminal, which make whole paths, each in one run.
 * `kept` is the plan's flows that the terminal sources or asks to have protected.
 */
bool ncm_plan_check_risks(const struct ncm_plan *plan, const struct ncm_plan_hop *hops,
                          unsigned count, ncm_flowset kept, struct ncm_error *error);
