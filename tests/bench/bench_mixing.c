/*
 * What the butterfly's shared link carries for each payload byte of one flow, on a virtual
 * network. Forwarding both flows would take over 2. Each figure is the worst of several seeds.
 */
#include "support/mix_net.h"

#include <stdio.h>

enum {
    SEEDS = 6,
    DATAGRAMS = 2000, /* at least, and for at least 2 s */
};

static const struct {
    const char *name;
    struct mix_sender sender;
} senders[] = {
    {"100/s", {.period_us = 10000, .jitter_us = 1000}},
    {"100/s, 5 a burst", {.period_us = 50000, .jitter_us = 2000, .burst = 5}},
    {"100/s, 10 a burst", {.period_us = 100000, .jitter_us = 2000, .burst = 10}},
    {"900/s", {.period_us = 1111, .jitter_us = 1000}},
    {"900/s, 30 a burst", {.period_us = 33333, .jitter_us = 5000, .burst = 30}},
    {"10,000/s, 20 a burst", {.period_us = 2000, .jitter_us = 5000, .burst = 20}},
};

static const struct {
    const char *name;
    size_t shortest, longest;
} sizes[] = {{"1,200", 1200, 1200}, {"1,470", 1470, 1470}, {"0-1,470", 0, 1470}};

static const struct {
    const char *name;
    uint64_t longer_us;
    double repaired;
    unsigned rate; /* as a multiple of what is sent; 0: not paced */
} cases[] = {
    {"clean", 0, 0, 0}, {"+20 ms", 20000, 0, 0},    {"10% loss", 0, 0.1, 0},
    {"paced", 0, 0, 1}, {"paced +20", 20000, 0, 1}, {"paced, 10%", 0, 0, 10},
};

static double measure(struct mix_sender sender, size_t c, uint64_t seed, uint64_t *delay_us,
                      bool *overloaded)
{
    uint64_t gap_us = sender.period_us / NCM_MAX(sender.burst, 1);
    uint64_t rate_bps = 4 * (sender.shortest + sender.longest) * NCM_SECOND / gap_us;
    struct mix_net *net = mix_net_create(&mix_butterfly, cases[c].rate * rate_bps, seed);

    mix_net_set_links(
        net, (struct mix_link){.delay_us = 1000, .repaired = cases[c].repaired, .repair_us = 5000});
    net->links[S2][R1].delay_us += cases[c].longer_us;
    mix_net_misalign(net, S2, mix_net_commit(net), 1000);
    for (unsigned flow = 0; flow < 2; flow++)
        mix_net_send(net, flow, sender, NCM_MAX(DATAGRAMS * gap_us, 2 * NCM_SECOND));
    mix_net_run(net, 100 * NCM_SECOND);
    /* Datagrams of random lengths may exceed their mean rate for long enough to be an overload. */
    if (cases[c].rate && mix_net_status(net, S1).drops[NCM_MIX_DROP_OVERLOAD] +
                             mix_net_status(net, S2).drops[NCM_MIX_DROP_OVERLOAD])
        *overloaded = true;
    else
        mix_net_expect_all(net);

    double ratio = (double)net->links[R1][R2].wire_bytes /
                   (double)NCM_MAX(net->flows[0].bytes, net->flows[1].bytes);

    *delay_us = NCM_MAX(*delay_us, net->nodes[T1].receivers[1].max_delay_us);
    mix_net_destroy(net);
    return ratio;
}

static void print_row(struct mix_sender sender)
{
    for (size_t c = 0; c < NCM_COUNT(cases); c++) {
        double worst = 0;
        uint64_t delay_us = 0;
        bool overloaded = false;

        for (uint64_t seed = 1; seed <= SEEDS; seed++) {
            double ratio = measure(sender, c, seed, &delay_us, &overloaded);

            worst = NCM_MAX(worst, ratio);
        }
        printf(" %c%4.2f (%3.0f)", overloaded ? '*' : ' ', worst, (double)delay_us / NCM_MS);
    }
    putchar('\n');
}

int main(void)
{
    printf(
        "Wire bytes a payload byte (longest delay, ms); *: a source exceeded its rate\n%-22s%-8s",
        "datagrams", "bytes");
    for (size_t c = 0; c < NCM_COUNT(cases); c++)
        printf("%12s", cases[c].name);
    putchar('\n');
    for (size_t s = 0; s < NCM_COUNT(senders); s++) {
        for (size_t z = 0; z < NCM_COUNT(sizes); z++) {
            struct mix_sender sender = senders[s].sender;

            sender.shortest = sizes[z].shortest;
            sender.longest = sizes[z].longest;
            printf("%-22s%-8s", senders[s].name, sizes[z].name);
            print_row(sender);
        }
    }
    return 0;
}
