#include "cli/generate/subnets.h"

#include <arpa/inet.h>

#define IPV4(a, b) ((uint32_t)(a) << 24 | (uint32_t)(b) << 16)

/* A route this short is a default, or half of one, which the subnet of a link rightly overrides. */
#define DEFAULT_LENGTH 1

/* Private (RFC 1918), shared (RFC 6598) and benchmark (RFC 2544) addresses, by preference. */
static const struct range {
    uint32_t first;
    unsigned length;
} ranges[] = {{IPV4(10, 0), 8}, {IPV4(172, 16), 12}, {IPV4(100, 64), 10}, {IPV4(198, 18), 15}};

static bool meets(const struct ncm_prefix *block, const struct ncm_prefix *prefixes, unsigned count)
{
    for (const struct ncm_prefix *other = prefixes; other < prefixes + count; other++)
        if (other->length > DEFAULT_LENGTH &&
            (ncm_prefix_covers(block, other) || ncm_prefix_covers(other, block)))
            return true;
    return false;
}

static bool is_free(const struct ncm_network *network, uint32_t first, unsigned length)
{
    struct ncm_prefix block = {.length = (uint8_t)length};

    memcpy(block.ip, &(uint32_t){htonl(first)}, sizeof first);
    for (unsigned i = 0; i < network->n_nodes; i++) {
        const struct ncm_network_node *node = &network->nodes[i];

        if (meets(&block, node->device.ips, node->device.n_ips) ||
            (node->n_routes && meets(&block, node->routes, node->n_routes)))
            return false;
    }
    return true;
}

void cli_subnets_place(struct cli_deployment *deployment)
{
    unsigned length = 16;

    while (deployment->network->n_links > 1U << (CLI_SUBNET_PREFIX - length))
        length--;
    for (const struct range *range = ranges; range < ranges + NCM_COUNT(ranges); range++)
        for (uint32_t i = 0; range->length <= length && i < 1U << (length - range->length); i++) {
            deployment->first_subnet = range->first + (i << (32 - length));
            if (is_free(deployment->network, deployment->first_subnet, length))
                return;
        }
    deployment->first_subnet = ranges->first;
}

struct ncm_address cli_subnet_address(const struct cli_deployment *deployment, unsigned node,
                                      unsigned wire)
{
    uint32_t host = htonl(deployment->first_subnet + (wire << (32 - CLI_SUBNET_PREFIX)) +
                          (deployment->network->links[wire].from == node ? 1 : 2));
    struct ncm_address address = {0};

    inet_ntop(AF_INET, &host, address.host, sizeof address.host);
    return address;
}
