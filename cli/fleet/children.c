#include "cli/fleet/children.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cli/common/command.h"
#include "cli/common/interrupt.h"
#include "io/clock.h"

#define PROGRAM "ncmixd"
#define STOP_TIME_US (20 * NCM_SECOND)
#define LOG_TAIL_BYTES 1024

struct path {
    char text[NCM_PATH_SIZE + NCM_NAME_SIZE + 8];
};

static struct path file_of(const struct cli_children *children, unsigned node, const char *ending)
{
    struct path path;

    snprintf(path.text, sizeof path.text, "%s/%s.%s", children->folder,
             children->network->nodes[node].name, ending);
    return path;
}

static bool is_in(struct path *program, const char *folder, size_t length)
{
    snprintf(program->text, sizeof program->text, "%.*s/" PROGRAM, (int)length, folder);
    return length > 0 && access(program->text, X_OK) == 0;
}

static bool find_program(struct path *program)
{
    char self[PATH_MAX] = "";
    const char *slash, *folders = getenv("PATH");

    slash = readlink("/proc/self/exe", self, sizeof self - 1) > 0 ? strrchr(self, '/') : NULL;
    if (slash && is_in(program, self, (size_t)(slash - self)))
        return true;
    while (folders && *folders) {
        size_t length = strcspn(folders, ":");

        if (is_in(program, folders, length))
            return true;
        folders += length + (folders[length] == ':');
    }
    return false;
}

/*
 * In a process group of its own, so that Ctrl-C reaches only us. Not in a session of its own: Linux
 * shares the processors out by session, and a hundred would starve the user's other programs.
 * `log` is -1 to keep standard error.
 */
_Noreturn static void become_daemon(const char *program, const char *file, int log, pid_t parent,
                                    const sigset_t *mask)
{
    int nothing = open("/dev/null", O_RDWR | O_CLOEXEC);

    signal(SIGTERM, SIG_DFL);
    signal(SIGINT, SIG_DFL);
    signal(SIGHUP, SIG_DFL);
    sigprocmask(SIG_SETMASK, mask, NULL);
    setpgid(0, 0);
    signal(SIGTTOU, SIG_IGN);
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    if (getppid() != parent)
        _exit(CLI_FAILED);
    unsetenv("NOTIFY_SOCKET");
    dup2(nothing, STDIN_FILENO);
    dup2(nothing, STDOUT_FILENO);
    if (log >= 0)
        dup2(log, STDERR_FILENO);
    execl(program, PROGRAM, "-c", file, NULL);
    perror(program);
    _exit(CLI_FAILED);
}

static bool start_one(struct cli_children *children, unsigned node, int log_flag,
                      struct ncm_error *error)
{
    struct path program, file = file_of(children, node, "ini"),
                         path = file_of(children, node, "log");
    pid_t self = getpid(), pid;
    sigset_t all, mask;
    int log;

    if (!find_program(&program))
        return ncm_fail(error, "cannot find " PROGRAM ", neither beside ncmix nor on PATH");
    log = open(path.text, O_WRONLY | O_CREAT | O_CLOEXEC | log_flag, 0644);
    if (log < 0)
        return ncm_fail(error, "%.400s: %s", path.text, strerror(errno));
    /* Until the child has dropped our handlers, they would swallow a signal to stop it. */
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, &mask);
    pid = fork();
    if (pid == 0)
        become_daemon(program.text, file.text, children->verbose ? -1 : log, self, &mask);
    sigprocmask(SIG_SETMASK, &mask, NULL);
    close(log);
    if (pid < 0)
        return ncm_fail(error, "cannot start " PROGRAM ": %s", strerror(errno));
    children->at[node] = (struct cli_child){.pid = pid};
    children->running++;
    return true;
}

bool cli_children_start(struct cli_children *children, struct ncm_error *error)
{
    children->at = ncm_alloc(children->network->n_nodes, sizeof *children->at);
    signal(SIGCHLD, SIG_DFL);
    for (unsigned node = 0; node < children->network->n_nodes && !cli_interrupted(); node++)
        if (!start_one(children, node, O_TRUNC, error))
            return false;
    return true;
}

bool cli_children_restart(struct cli_children *children, unsigned node, struct ncm_error *error)
{
    if (children->at[node].pid)
        return ncm_fail(error, "%s is still running", children->network->nodes[node].name);
    return start_one(children, node, O_APPEND, error);
}

bool cli_children_signal(struct cli_children *children, unsigned node, int number,
                         struct ncm_error *error)
{
    if (!children->at[node].pid)
        return ncm_fail(error, "%s is not running", children->network->nodes[node].name);
    kill(children->at[node].pid, number);
    children->at[node].ordered = true;
    return true;
}

static void print_log_tail(const struct cli_children *children, unsigned node)
{
    struct path path = file_of(children, node, "log");
    FILE *log = fopen(path.text, "re");
    char line[LOG_TAIL_BYTES];
    bool cut;

    if (!log)
        return;
    cut = fseek(log, -LOG_TAIL_BYTES, SEEK_END) == 0;
    for (; fgets(line, sizeof line, log); cut = false)
        if (!cut)
            fprintf(stderr, "  %s", line);
    fclose(log);
}

static void tell_of_end(const struct cli_children *children, unsigned node, int status)
{
    const char *name = children->network->nodes[node].name;

    if (WIFSIGNALED(status))
        cli_fail(CLI_FAILED, "node %s has ended: %s", name, strsignal(WTERMSIG(status)));
    else
        cli_fail(CLI_FAILED, "node %s has exited with status %d", name, WEXITSTATUS(status));
    if (status != 0 &&
        !(children->at[node].ordered && WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL))
        print_log_tail(children, node);
}

static bool has_ended(struct cli_children *children, unsigned node, int *status)
{
    if (!children->at[node].pid || waitpid(children->at[node].pid, status, WNOHANG) <= 0)
        return false;
    children->at[node].pid = 0;
    children->running--;
    return true;
}

unsigned cli_children_reap(struct cli_children *children)
{
    unsigned ended = 0;
    int status;

    for (unsigned node = 0; node < children->network->n_nodes; node++) {
        if (has_ended(children, node, &status)) {
            tell_of_end(children, node, status);
            ended += !children->at[node].ordered;
        }
    }
    return ended;
}

static void signal_all(const struct cli_children *children, int number)
{
    for (unsigned node = 0; node < children->network->n_nodes; node++)
        if (children->at[node].pid)
            kill(children->at[node].pid, number);
}

bool cli_children_stop(struct cli_children *children)
{
    uint64_t deadline_us = clock_now_us() + STOP_TIME_US;
    bool clean = true;

    if (!children->at)
        return true;

    /* With all going there is nowhere to move traffic to, so each gets its second signal too. */
    signal_all(children, SIGTERM);
    signal_all(children, SIGINT);
    for (unsigned node = 0; node < children->network->n_nodes; node++) {
        int status = 0;

        while (children->at[node].pid && !has_ended(children, node, &status)) {
            if (clock_now_us() > deadline_us)
                signal_all(children, SIGKILL);
            clock_sleep_until(clock_now_us() + 2 * NCM_MS);
        }
        /* One that had not yet got as far as catching signals is no fault. */
        if (status != 0 && !(children->at[node].ordered && WIFSIGNALED(status)) &&
            !(WIFSIGNALED(status) && (WTERMSIG(status) == SIGTERM || WTERMSIG(status) == SIGINT))) {
            tell_of_end(children, node, status);
            clean = false;
        }
    }
    free(children->at);
    return clean;
}
