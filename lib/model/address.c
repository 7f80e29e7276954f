#include "model/address.h"

#include <arpa/inet.h>

struct ncm_endpoint_label ncm_endpoint_label(const struct ncm_endpoint *endpoint)
{
    bool ipv4 = ncm_endpoint_is_v4(endpoint);
    struct ncm_endpoint_label label;
    char host[NCM_IP_TEXT_SIZE];

    inet_ntop(ipv4 ? AF_INET : AF_INET6, endpoint->ip + (ipv4 ? NCM_V4_AT : 0), host, sizeof host);
    snprintf(label.text, sizeof label.text, "%s port %u", host, endpoint->port);
    return label;
}

bool ncm_endpoints_have(const struct ncm_endpoints *list, const struct ncm_endpoint *endpoint)
{
    for (unsigned i = 0; i < list->count; i++)
        if (ncm_endpoint_equal(&list->at[i], endpoint))
            return true;
    return false;
}

bool ncm_endpoints_equal(const struct ncm_endpoints *a, const struct ncm_endpoints *b)
{
    for (unsigned i = 0; i < a->count; i++)
        if (!ncm_endpoints_have(b, &a->at[i]))
            return false;
    for (unsigned i = 0; i < b->count; i++)
        if (!ncm_endpoints_have(a, &b->at[i]))
            return false;
    return true;
}
