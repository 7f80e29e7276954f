/*
 * The methods run in a child process, which sends each plan and bound up a pipe. CBC looks at the
 * clock only now and then, takes over SIGINT, and prints whatever its log level. In a process of
 * its own none of that matters, and should it crash or run out of memory, the best plan is still
 * here.
 */
#include "solver.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "methods.h"

#define TICK_US (100 * NCM_MS)

/* The hops of the best choice follow. */
struct message {
    double best, bound;
    enum ncm_method method;
    unsigned n_hops;
    struct ncm_error reason;
};

const char *ncm_method_name(enum ncm_method method)
{
    static const char *const names[NCM_METHODS] = {"auto", "paths", "integer"};

    return names[method];
}

static bool transfer(int fd, void *bytes, size_t length, bool sending)
{
    for (size_t done = 0; done < length;) {
        char *at = (char *)bytes + done;
        ssize_t count = sending ? write(fd, at, length - done) : read(fd, at, length - done);

        if (count == 0 || (count < 0 && errno != EINTR))
            return false;
        done += count > 0 ? (size_t)count : 0;
    }
    return true;
}

static void send_tally(void *context, const struct ncm_tally *tally)
{
    const int *fd = context;
    struct message message = {tally->best, tally->bound, tally->method, tally->choice.n_hops,
                              tally->reason};

    if (!transfer(*fd, &message, sizeof message, true) ||
        !transfer(*fd, tally->choice.hops, message.n_hops * sizeof(struct ncm_choice_hop), true))
        _exit(EXIT_FAILURE);
}

/* False, with the tally unchanged, once the child has ended. */
static bool receive_tally(int fd, struct ncm_tally *tally)
{
    struct message message;
    struct ncm_choice_hop *hops;

    if (!transfer(fd, &message, sizeof message, false))
        return false;
    hops = ncm_alloc(message.n_hops, sizeof *hops);
    if (!transfer(fd, hops, message.n_hops * sizeof *hops, false)) {
        free(hops);
        return false;
    }
    free(tally->choice.hops);
    tally->choice = (struct ncm_choice){hops, message.n_hops};
    tally->best = message.best;
    tally->bound = message.bound;
    tally->method = message.method;
    tally->reason = message.reason;
    return true;
}

static _Noreturn void work(struct ncm_tally *tally, enum ncm_method method, int fd, pid_t parent)
{
    int null = open("/dev/null", O_WRONLY);
    sigset_t blocked;

    /* Ctrl-C is the parent's to answer. However the parent ends, the child ends too. */
    sigemptyset(&blocked);
    sigaddset(&blocked, SIGINT);
    if (null < 0 || dup2(null, STDOUT_FILENO) < 0 || sigprocmask(SIG_BLOCK, &blocked, NULL) != 0 ||
        prctl(PR_SET_PDEATHSIG, SIGKILL) != 0 || getppid() != parent)
        _exit(EXIT_FAILURE);
    tally->report = send_tally;
    tally->context = &fd;
    ncm_prove(tally, method);
    _exit(EXIT_SUCCESS);
}

static struct ncm_solve_state state_of(const struct ncm_tally *tally, uint64_t start_us)
{
    return (struct ncm_solve_state){.cost = tally->best * tally->problem->step,
                                    .bound = tally->bound * tally->problem->step,
                                    .proven = ncm_tally_proven(tally),
                                    .method = tally->method,
                                    .elapsed_us = ncm_tally_now() - start_us,
                                    .reason = tally->reason};
}

/* Follows the child until there is a proof, or a reason to stop. */
static void follow(struct ncm_tally *tally, int fd, const struct ncm_solve_options *options,
                   uint64_t start_us)
{
    uint64_t tick_us = start_us + TICK_US;

    while (!ncm_tally_proven(tally)) {
        struct pollfd pipe_end = {fd, POLLIN, 0};
        uint64_t now_us = ncm_tally_now();

        if (now_us >= tally->deadline_us) {
            ncm_tally_explain(tally, "the time limit was reached");
            return;
        }
        if (now_us >= tick_us) {
            struct ncm_solve_state state = state_of(tally, start_us);

            if (options->progress && !options->progress(options->context, &state)) {
                ncm_tally_explain(tally, "interrupted");
                return;
            }
            tick_us = now_us + TICK_US;
        }
        if (poll(&pipe_end, 1,
                 (int)((NCM_MIN(tick_us, tally->deadline_us) - now_us) / NCM_MS) + 1) > 0 &&
            !receive_tally(fd, tally)) {
            if (!tally->reason.text[0])
                ncm_tally_explain(tally, "the solver's process died, perhaps for lack of memory");
            return;
        }
    }
}

static bool supervise(struct ncm_tally *tally, const struct ncm_solve_options *options,
                      uint64_t start_us, struct ncm_error *error)
{
    pid_t parent = getpid(), child;
    int ends[2];

    if (pipe(ends) != 0)
        return ncm_fail(error, "cannot start the solver: %s", strerror(errno));
    child = fork();
    if (child == 0)
        work(tally, options->method, ends[1], parent);
    if (child < 0)
        ncm_fail(error, "cannot start the solver: %s", strerror(errno));
    close(ends[1]);
    if (child > 0) {
        follow(tally, ends[0], options, start_us);
        kill(child, SIGKILL);
        while (waitpid(child, NULL, 0) < 0 && errno == EINTR)
            continue;
    }
    close(ends[0]);
    return child > 0;
}

bool ncm_solve(struct ncm_solution *solution, const struct ncm_network *network,
               const struct ncm_solve_options *options, struct ncm_error *error)
{
    uint64_t start_us = ncm_tally_now();
    struct ncm_problem problem;
    struct ncm_tally tally;
    struct ncm_error fault;
    bool done;

    ncm_problem_init(&problem, network);
    ncm_tally_init(&tally, &problem, options->scheme);
    if (options->limit_us)
        tally.deadline_us = start_us + options->limit_us;
    done = supervise(&tally, options, start_us, error);
    *solution = (struct ncm_solution){state_of(&tally, start_us), {.scheme = options->scheme}};
    if (done && isfinite(tally.best)) {
        if (!ncm_choice_plan(&solution->plan, &problem, options->scheme, &tally.choice, &fault))
            done = ncm_fail(error, "the solver's plan is invalid, which is a bug: %s", fault.text);
        solution->state.cost = ncm_plan_cost(&solution->plan);
        if (solution->state.proven)
            solution->state.bound = solution->state.cost;
    }
    free(tally.choice.hops);
    ncm_problem_free(&problem);
    return done;
}
