/*
 * The methods run in a child process, which sends each plan and bound up a pipe. CBC looks at the
 * clock only now and then, takes over SIGINT, and prints whatever its log level. In a process of
 * its own none of that matters, and should it crash or run out of memory, the best plan is still
 * here.
 */
#include "solver.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "io/clock.h"
#include "io/worker.h"
#include "methods.h"

#define TICK_US (100 * NCM_MS)

/* One network to solve, and until when. */
struct job {
    const struct ncm_solve_options *options;
    uint64_t start_us;
    bool any_plan; /* will do */
};

/* The hops of the best choice follow. */
struct message {
    double best, bound;
    enum ncm_method method;
    unsigned n_hops;
    struct ncm_error reason;
};

static void send_findings(void *context, const struct ncm_findings *findings)
{
    const int *fd = context;
    struct message message = {findings->best, findings->bound, findings->method,
                              findings->choice.n_hops, findings->reason};

    worker_write(*fd, &message, sizeof message);
    worker_write(*fd, findings->choice.hops, message.n_hops * sizeof(struct ncm_choice_hop));
}

/* False, with the findings unchanged, once the child has ended. */
static bool receive_findings(const struct worker *worker, struct ncm_findings *findings)
{
    struct message message;
    struct ncm_choice_hop *hops;

    if (!worker_read(worker, &message, sizeof message))
        return false;
    hops = ncm_alloc(message.n_hops, sizeof *hops);
    if (!worker_read(worker, hops, message.n_hops * sizeof *hops)) {
        free(hops);
        return false;
    }
    free(findings->choice.hops);
    findings->choice = (struct ncm_choice){hops, message.n_hops};
    findings->best = message.best;
    findings->bound = message.bound;
    findings->method = message.method;
    findings->reason = message.reason;
    return true;
}

struct task {
    struct ncm_findings *findings;
    enum ncm_method method;
};

static void work(void *context, int fd)
{
    const struct task *task = context;
    struct ncm_findings findings = *task->findings;

    findings.on_change = send_findings;
    findings.context = &fd;
    ncm_prove(&findings, task->method);
}

static struct ncm_solve_state state_of(const struct ncm_findings *findings, uint64_t start_us)
{
    return (struct ncm_solve_state){.cost = findings->best * findings->problem->step,
                                    .bound = findings->bound * findings->problem->step,
                                    .proven = ncm_findings_proven(findings),
                                    .method = findings->method,
                                    .elapsed_us = clock_now_us() - start_us,
                                    .reason = findings->reason};
}

/* Follows the child until there is a proof, or a reason to stop. */
static void follow(struct ncm_findings *findings, const struct worker *worker,
                   const struct job *job)
{
    const struct ncm_solve_options *options = job->options;
    uint64_t tick_us = clock_now_us() + TICK_US;

    while (!ncm_findings_proven(findings) && !(job->any_plan && isfinite(findings->best))) {
        uint64_t now_us = clock_now_us();

        if (now_us >= findings->deadline_us) {
            ncm_findings_explain(findings, "the time limit was reached");
            return;
        }
        if (now_us >= tick_us) {
            struct ncm_solve_state state = state_of(findings, job->start_us);

            if (options->progress && !options->progress(options->context, &state)) {
                ncm_findings_explain(findings, "interrupted");
                return;
            }
            tick_us = now_us + TICK_US;
        }
        if (worker_await(worker, NCM_MIN(tick_us, findings->deadline_us)) &&
            !receive_findings(worker, findings)) {
            if (!findings->reason.text[0])
                ncm_findings_explain(findings,
                                     "the solver's process died, perhaps for lack of memory");
            return;
        }
    }
}

static bool supervise(struct ncm_findings *findings, const struct job *job, struct ncm_error *error)
{
    struct worker worker;

    if (!worker_start(&worker, work, &(struct task){findings, job->options->method}))
        return ncm_fail(error, "cannot start the solver: %s", strerror(errno));
    follow(findings, &worker, job);
    worker_stop(&worker);
    return true;
}

static bool solve(struct ncm_solution *solution, const struct ncm_network *network,
                  const struct job *job, struct ncm_error *error)
{
    const struct ncm_solve_options *options = job->options;
    struct ncm_problem problem;
    struct ncm_findings findings;
    struct ncm_error fault;
    bool done;

    ncm_problem_init(&problem, network);
    ncm_findings_init(&findings, &problem, options->scheme);
    if (options->limit_us)
        findings.deadline_us = job->start_us + options->limit_us;
    done = supervise(&findings, job, error);
    *solution =
        (struct ncm_solution){state_of(&findings, job->start_us), {.scheme = options->scheme}};
    if (done && isfinite(findings.best)) {
        if (!ncm_choice_plan(&solution->plan, &problem, options->scheme, &findings.choice, &fault))
            done = ncm_fail(error, "the solver's plan is invalid, which is a bug: %s", fault.text);
        solution->state.cost = ncm_plan_cost(&solution->plan);
        if (solution->state.proven)
            solution->state.bound = solution->state.cost;
    }
    free(findings.choice.hops);
    ncm_problem_free(&problem);
    return done;
}

static bool solve_unprotected(struct ncm_solution *solution, const struct ncm_network *network,
                              const struct job *job, struct ncm_error *error)
{
    struct ncm_network *bare = ncm_alloc(1, sizeof *bare); /* shares the network's lists */
    bool done;

    *bare = *network;
    for (unsigned t = 0; t < bare->n_terminals; t++)
        bare->terminals[t].protect = NCM_NO_FLOWS;
    done = solve(solution, bare, job, error);
    free(bare);
    return done;
}

/* Where there is no plan and no reason, finds out whether protection is to blame. */
static bool blame(struct ncm_solve_state *state, const struct ncm_network *network, struct job job,
                  struct ncm_error *error)
{
    struct ncm_solution bare;

    job.any_plan = true;
    if (!solve_unprotected(&bare, network, &job, error))
        return false;
    state->elapsed_us = bare.state.elapsed_us;
    state->spares_fail = isfinite(bare.state.cost);
    if (state->spares_fail)
        ncm_fail(&state->reason, "there is room for the working paths, but not for protection too");
    ncm_plan_free(&bare.plan);
    return true;
}

bool ncm_solve_supports(const struct ncm_network *network, enum ncm_scheme scheme,
                        struct ncm_error *error)
{
    char title[NCM_TITLE_SIZE];

    return ncm_scheme_has_spares(scheme) || !ncm_network_find_protected(network, title) ||
           ncm_fail(error,
                    "scheme %s does not support \"protect\"; use mixing or routing, or take it out "
                    "of %s",
                    ncm_scheme_name(scheme), title);
}

bool ncm_solve(struct ncm_solution *solution, const struct ncm_network *network,
               const struct ncm_solve_options *options, struct ncm_error *error)
{
    struct job job = {
        .options = options, .start_us = clock_now_us(), .any_plan = options->any_plan};
    struct ncm_solve_state *state = &solution->state;

    if (options->unprotected)
        return solve_unprotected(solution, network, &job, error);
    if (!ncm_solve_supports(network, options->scheme, error) ||
        !solve(solution, network, &job, error))
        return false;
    return isfinite(state->bound) || state->reason.text[0] || !ncm_network_protects(network) ||
           blame(state, network, job, error);
}
