#include "cli/common/interrupt.h"

#include <signal.h>
#include <sys/time.h>

/* A signal that comes just before a wait does not end it, so the timer's comes again. */
#define REPEAT_US 100000

static volatile sig_atomic_t interrupted;

static void on_signal(int number)
{
    (void)number;
    interrupted = 1;
}

void cli_catch_interrupts(void)
{
    struct sigaction action = {.sa_handler = on_signal}, before;

    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    if (sigaction(SIGHUP, NULL, &before) == 0 && before.sa_handler != SIG_IGN) /* as nohup sets */
        sigaction(SIGHUP, &action, NULL);
}

void cli_interrupt_after(uint64_t delay_us)
{
    struct itimerval timer = {
        {0, REPEAT_US}, {(time_t)(delay_us / NCM_SECOND), (suseconds_t)(delay_us % NCM_SECOND)}};

    sigaction(SIGALRM, &(struct sigaction){.sa_handler = on_signal}, NULL);
    setitimer(ITIMER_REAL, &timer, NULL);
}

bool cli_interrupted(void)
{
    return interrupted;
}
