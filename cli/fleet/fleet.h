/* The running daemons that a path names, and what they say when asked. */
#pragma once

#include "cli/common/command.h"
#include "status/json_value.h"
#include "status/status.h"

struct cli_member {
    char name[NCM_NAME_SIZE];
    char *control;
    struct ncm_demand_status *demands; /* of its file, as they stand if it does not answer */
    unsigned n_demands;
    /* Also of its file: */
    struct ncm_neighbor_config *neighbors;
    struct ncm_source_config *sources;
    unsigned n_neighbors, n_sources;
    struct ncm_place place;

    int fd;                 /* on which a reply is awaited, or -1 */
    uint64_t asked_us;      /* for that reply */
    bool silent;            /* it has a socket, and did not answer on it */
    json_t *reply;          /* to the last request; NULL if there was none */
    struct ncm_error error; /* why not */
};

struct cli_fleet {
    struct cli_member *members;  /* by name */
    struct ncm_status *statuses; /* beside them, as last asked for; zeroed where none came */
    unsigned count;
    bool folder;
    bool keeps_json; /* the caller's: without it, a status's `reply` is left an empty object */
    bool
        brisk; /* the caller's: a slow daemon is not waited for, and keeps its last reply a while */
};

/*
 * `path` is a node file, a folder of them, or a control socket. With `lenient`, a faulty NODE.ini
 * is only a warning if a daemon is listening at NODE.sock beside it. A failure leaves nothing to
 * free.
 */
bool cli_fleet_open(struct cli_fleet *fleet, const char *path, bool lenient,
                    struct ncm_error *error);
void cli_fleet_free(struct cli_fleet *fleet);

/* Each asks all, and returns how many answered. */
unsigned cli_fleet_ask_status(struct cli_fleet *fleet);
unsigned cli_fleet_ask(struct cli_fleet *fleet, const char *request);

/* Sleeps between two rounds of asking, so that polling a large network does not slow it. */
void cli_fleet_pause(const struct cli_fleet *fleet);

/* The last status of the member with this name, or NULL. */
const struct ncm_status *cli_fleet_status(const struct cli_fleet *fleet, const char *name);
