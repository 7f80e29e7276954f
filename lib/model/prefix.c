#include "model/prefix.h"

#include <arpa/inet.h>
#include <stdio.h>

struct ncm_prefix ncm_prefix_cut(struct ncm_prefix prefix, unsigned length)
{
    size_t whole = length / 8;

    if (whole < sizeof prefix.ip) {
        prefix.ip[whole] &= (uint8_t)(0xff00 >> length % 8);
        memset(prefix.ip + whole + 1, 0, sizeof prefix.ip - whole - 1);
    }
    prefix.length = (uint8_t)length;
    return prefix;
}

bool ncm_prefix_covers(const struct ncm_prefix *outer, const struct ncm_prefix *inner)
{
    struct ncm_prefix a = ncm_prefix_cut(*outer, outer->length);
    struct ncm_prefix b = ncm_prefix_cut(*inner, outer->length);

    return inner->length >= outer->length && ncm_prefix_equal(&a, &b);
}

const char *ncm_prefix_text(char text[NCM_PREFIX_TEXT_SIZE], const struct ncm_prefix *prefix)
{
    char ip[NCM_IP_TEXT_SIZE];

    inet_ntop(prefix->v6 ? AF_INET6 : AF_INET, prefix->ip, ip, sizeof ip);
    snprintf(text, NCM_PREFIX_TEXT_SIZE, "%s/%u", ip, prefix->length);
    return text;
}
