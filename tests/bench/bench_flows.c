/*
 * The processor time that the data plane takes for a packet as a node's flows grow in number, and
 * for installing their plan. It includes making and checking the datagrams, of 1,200 bytes.
 */
#include "support/mix_pair.h"

#include <stdio.h>
#include <time.h>

enum {
    PACKETS = 60000,
    INSTALLS = 10,
    RUNS = 3, /* of which the fastest counts */
};

static const char *const layout_names[MIX_LAYOUTS] = {"unmixed", "pairs", "one chain", "widest"};

struct cost {
    double send_ns, receive_ns, install_ns;
};

static double cpu_ns(void)
{
    struct timespec now;

    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

static double time_install(struct mix_pair *pair)
{
    double start_ns = cpu_ns();

    for (unsigned i = 0; i < INSTALLS; i++) {
        ncm_mix_discard(pair->sender, pair->sent.plan);
        ncm_mix_discard(pair->receiver, pair->received.plan);
        mix_pair_install(pair);
    }
    return (cpu_ns() - start_ns) / INSTALLS;
}

static void send_round(struct mix_pair *pair, unsigned n_flows)
{
    for (unsigned i = 0; i < NCM_MAX(n_flows, 256); i++)
        mix_pair_submit(pair, i % n_flows, 1200);
    mix_pair_run(pair, NCM_MS);
}

static struct cost measure(enum mix_layout layout, unsigned n_flows)
{
    struct mix_pair *pair = mix_pair_create(layout, n_flows, 1);
    struct cost cost = {.install_ns = time_install(pair)};
    unsigned packets = 0;

    mix_pair_activate(pair);
    /* An edge mixes only once it has heard its terms. */
    send_round(pair, n_flows);
    mix_pair_hand_over(pair, false);
    while (packets < (layout == MIX_WIDE ? PACKETS / 10 : PACKETS)) {
        double start_ns = cpu_ns();

        send_round(pair, n_flows);
        packets += pair->n_packets;

        double sent_ns = cpu_ns();

        mix_pair_hand_over(pair, false);
        cost.send_ns += sent_ns - start_ns;
        cost.receive_ns += cpu_ns() - sent_ns;
    }
    mix_pair_destroy(pair);
    return (struct cost){cost.send_ns / packets, cost.receive_ns / packets, cost.install_ns};
}

int main(void)
{
    const unsigned counts[] = {2, 16, NCM_MAX_FLOWS};

    printf("%-10s%8s%12s%14s%16s\n", "edges", "flows", "send, ns", "receive, ns", "install, us");
    for (enum mix_layout layout = 0; layout < MIX_LAYOUTS; layout++) {
        for (unsigned i = 0; i < NCM_COUNT(counts); i++) {
            struct cost best = measure(layout, counts[i]);

            for (unsigned run = 1; run < RUNS; run++) {
                struct cost cost = measure(layout, counts[i]);

                best = (struct cost){NCM_MIN(best.send_ns, cost.send_ns),
                                     NCM_MIN(best.receive_ns, cost.receive_ns),
                                     NCM_MIN(best.install_ns, cost.install_ns)};
            }
            printf("%-10s%8u%12.0f%14.0f%16.0f\n", layout_names[layout], counts[i], best.send_ns,
                   best.receive_ns, best.install_ns / 1000);
        }
    }
    return 0;
}
