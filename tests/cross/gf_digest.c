/* Prints this processor's kernel, and the digest of DOT, a dot product of 16 bytes up. */
#include "gf/gf.h"
#include "support/gf_check.h"

#include <inttypes.h>
#include <stdio.h>

#ifndef DOT
#define DOT ncm_gf_dot
#endif

int main(void)
{
    printf("%s %016" PRIx64 "\n", ncm_gf_kernel_name(), gf_check_digest(DOT, 16));
    return 0;
}
