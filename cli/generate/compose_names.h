/* The services and networks of a Compose project. compose.c names them, compose_yaml.c writes them.
 */
#pragma once

#define KEY_SERVICE "key"

struct name {
    char text[64]; /* a DNS label */
};

/* A Docker network, and the two services on it. */
struct wire {
    struct name name;
    unsigned ends[2];
    struct name
        aliases[2]; /* of ends that share several networks, on which their own names resolve too */
};

struct cli_compose {
    struct name *services; /* the nodes, a sender for each flow, then a receiver for each sink */
    struct name page;
    struct wire *wires;
    unsigned *wire_at; /* the place in `wires`, by the deployment's number of a wire */
    unsigned n_services, n_wires;
};
