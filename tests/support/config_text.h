/* Parses files that a test spells out. Each call's outcome replaces that of the one before. */
#pragma once

#include <string.h>

#include "config/config.h"
#include "support/test.h"

static struct ncm_node_config config;
static struct ncm_network network;
static struct ncm_error error;

static inline bool parse_node(const char *text)
{
    return ncm_node_config_parse(&config, text, strlen(text), "f", &error);
}

static inline bool parse_network(const char *text)
{
    ncm_network_free(&network);
    return ncm_network_parse(&network, text, strlen(text), "f", &error);
}

/* Fails the test unless the error has this in it; or, with no message, unless the file parsed. */
static inline void expect_outcome(bool parsed, const char *message)
{
    if (message ? parsed || !strstr(error.text, message) : !parsed)
        fail_msg("expected \"%s\", got \"%s\"", message ? message : "success",
                 parsed ? "success" : error.text);
}
