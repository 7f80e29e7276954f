#include "cipher_race.h"

#include <math.h>
#include <string.h>
#include <time.h>

#include "cipher/libraries.h"

/*
 * A host's speed changes from moment to moment, so the libraries take turns, and the best lap of
 * each counts. Each has about a third of a millisecond in all.
 */
enum {
    HEATS = 8,
    LAPS = 2, /* the first warms the processor up */
    LAP_PACKETS = 8,
    PACKET_SIZE = 1400,
};

static double cpu_ns(void)
{
    struct timespec now;

    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

double cipher_race_time_ns(const struct ncm_cipher_library *library, bool aes)
{
    uint8_t packet[PACKET_SIZE + NCM_CIPHER_TAG_SIZE] = {0};
    struct ncm_cipher cipher = {0};
    double best_ns = INFINITY;

    ncm_cipher_set(&cipher, library, aes, packet);
    for (unsigned lap = 0; lap < LAPS; lap++) {
        double start_ns = cpu_ns();

        for (unsigned i = 0; i < LAP_PACKETS; i++) {
            ncm_cipher_seal(&cipher, i, packet, packet, PACKET_SIZE);
            ncm_cipher_open(&cipher, i, packet, PACKET_SIZE);
        }
        best_ns = fmin(best_ns, cpu_ns() - start_ns);
    }
    ncm_cipher_wipe(&cipher);
    return best_ns / LAP_PACKETS;
}

const struct ncm_cipher_library *cipher_race_winner(void)
{
    const struct ncm_cipher_library *winner = &ncm_cipher_sodium, *library;
    double best_ns = INFINITY;
    uint32_t working = 0;

    for (unsigned i = 0; (library = ncm_cipher_library(i)); i++)
        working |= (uint32_t)ncm_cipher_library_works(library) << i;
    for (unsigned heat = 0; heat < HEATS; heat++)
        for (unsigned i = 0; (library = ncm_cipher_library(i)); i++) {
            double time_ns =
                working >> i & 1 ? cipher_race_time_ns(library, ncm_cipher_has_aes()) : INFINITY;

            if (time_ns < best_ns) {
                winner = library;
                best_ns = time_ns;
            }
        }
    return winner;
}

const struct ncm_cipher_library *cipher_race_named(const char *name, struct ncm_error *error)
{
    const struct ncm_cipher_library *library;

    ncm_fail(error, "this build has no cipher library \"%s\"; choose from ", name);
    for (unsigned i = 0; (library = ncm_cipher_library(i)) && strcmp(library->name, name) != 0; i++)
        ncm_error_add(error, "%s%s", i ? ", " : "", library->name);
    if (!library || ncm_cipher_library_works(library))
        return library;
    ncm_fail(error,
             "the cipher library %s does not work with this processor or these settings, or is "
             "not the version that ncmixd was built with; leave --cipher-library out",
             name);
    return NULL;
}
