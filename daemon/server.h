/*
 * Answers one request a connection on a stream socket. Requests, clients and their time are
 * bounded, and a newcomer displaces the oldest client, so slow ones hold up nobody.
 */
#pragma once

#include <stdio.h>
#include <uv.h>

#include "util/base.h"

#define SERVER_MAX_CLIENTS 16

/* Writes the reply and returns true, or returns false to wait for more of the request. */
typedef bool server_answer(void *context, const char *request, size_t length, FILE *reply);

struct server {
    uv_loop_t *loop;
    server_answer *answer;
    void *context;

    uv_pipe_t *listener;
    struct client *clients[SERVER_MAX_CLIENTS]; /* oldest first */
    unsigned n_clients;
};

/* Takes over a listening socket, or -1 for none, in place of the last. Clients stay. */
void server_listen(struct server *server, int fd);

/* The listening socket, or -1. */
int server_socket(const struct server *server);

/* Drops the clients that have had their time. Call it every second or so. */
void server_expire(struct server *server);

void server_close(struct server *server);
