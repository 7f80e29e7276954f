#include "status/json_value.h"

#include <math.h>

#include "util/base.h"

json_t *ncm_json_text(const char *text)
{
    json_t *value = text && text[0] ? json_string(text) : json_null();
    char plain[1024];

    if (value)
        return value;
    ncm_copy_text(plain, sizeof plain, text);
    for (char *at = plain; *at; at++)
        if (*at & 0x80)
            *at = '?';
    return json_string(plain);
}

json_t *ncm_json_number(double number)
{
    bool whole = number == floor(number) && fabs(number) < 1e15;

    return whole ? json_integer((json_int_t)number) : json_real(number);
}
