#pragma once
#include <stdlib.h>
#define T(name, value)                                                                             \
    ({                                                                                             \
        static double v = -1;                                                                      \
        if (v < 0)                                                                                 \
            v = getenv("T_" #name) ? atof(getenv("T_" #name)) : (value);                           \
        v;                                                                                         \
    })
