/* Small seeded networks, with duplex links, cycles, lanes, units, and terminals that relay. */
#pragma once

#include "model/network.h"

struct random_network {
    struct ncm_network network; /* the caller frees it */
    uint64_t seed;
    char text[4096]; /* as a network file */
};

void random_network_make(struct random_network *made, uint64_t seed);

/* One in which the sources are terminals too, and want each other's flows across a shared link. */
void random_exchange_make(struct random_network *made, uint64_t seed);

/* Reads `text` into `network`, for a test that writes its own. */
void random_network_parse(struct random_network *made);

/* Fails the test unless `holds`, and shows the seed and the network file. */
void random_network_expect(const struct random_network *made, bool holds, const char *format, ...)
    NCM_PRINTF(3);

/* How many networks a test takes: `usual`, or that times NCMIX_TEST_SCALE for a longer run. */
uint64_t random_network_count(uint64_t usual);
