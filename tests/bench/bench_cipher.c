/* Prints, as JSON, what each cipher library takes to seal a packet of 1,400 bytes and open it. */
#include "cipher/libraries.h"
#include "daemon/cipher_race.h"

#include <math.h>

#define ROUNDS 1000 /* of which the fastest counts */

static double best_ns(const struct ncm_cipher_library *library, bool aes)
{
    double time_ns = INFINITY;

    for (unsigned round = 0; round < ROUNDS; round++)
        time_ns = fmin(time_ns, cipher_race_time_ns(library, aes));
    return time_ns;
}

int main(void)
{
    const struct ncm_cipher_library *library;

    printf("{\"chosen\": \"%s\", \"ns\": {", cipher_race_winner()->name);
    for (unsigned i = 0; (library = ncm_cipher_library(i)); i++) {
        if (!ncm_cipher_library_works(library))
            continue;
        printf("%s\"%s\": {\"ChaChaPoly\": %.0f", i ? ", " : "", library->name,
               best_ns(library, false));
        if (ncm_cipher_has_aes())
            printf(", \"AESGCM\": %.0f", best_ns(library, true));
        printf("}");
    }
    puts("}}");
    return 0;
}
