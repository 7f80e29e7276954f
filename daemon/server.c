#include "server.h"

#include <sys/socket.h>

#include "config/text.h"
#include "handle.h"

#define REQUEST_SIZE 8192
#define CLIENT_TIME_MS 10000

/* libuv's pipes take any stream socket, so one type serves both Unix and TCP clients. */
struct client {
    uv_pipe_t pipe;
    uv_write_t write;
    struct server *server;
    uint64_t expiry_ms;
    char *reply;
    size_t length;
    char request[REQUEST_SIZE];
};

static void free_client(uv_handle_t *handle)
{
    struct client *client = handle->data;

    free(client->reply);
    free(client);
}

static void drop(struct client *client)
{
    struct server *server = client->server;
    unsigned kept = 0;

    if (uv_is_closing((uv_handle_t *)&client->pipe))
        return;
    for (unsigned i = 0; i < server->n_clients; i++)
        if (server->clients[i] != client)
            server->clients[kept++] = server->clients[i];
    server->n_clients = kept;
    uv_close((uv_handle_t *)&client->pipe, free_client);
}

static void on_written(uv_write_t *write, int status)
{
    (void)status;
    drop(write->handle->data);
}

static void on_room(uv_handle_t *handle, size_t suggested, uv_buf_t *buffer)
{
    struct client *client = handle->data;

    (void)suggested;
    /* With no room left, libuv reports an error to on_read(). */
    *buffer = (uv_buf_t){client->request + client->length, REQUEST_SIZE - client->length};
}

static void on_read(uv_stream_t *stream, ssize_t length, const uv_buf_t *buffer)
{
    struct client *client = stream->data;
    struct server *server = client->server;
    uv_buf_t reply;
    bool answered;
    FILE *out;

    (void)buffer;
    if (length < 0) {
        drop(client);
        return;
    }
    free(client->reply);
    out = ncm_text_open(&client->reply, &reply.len);
    client->length += (size_t)length;
    answered = server->answer(server->context, client->request, client->length, out);
    fclose(out);
    if (!answered)
        return;
    reply.base = client->reply;
    uv_read_stop(stream);
    if (uv_write(&client->write, stream, &reply, 1, on_written) != 0)
        drop(client);
}

static void on_connection(uv_stream_t *listener, int status)
{
    struct server *server = listener->data;
    struct client *client;

    if (status != 0)
        return;
    if (server->n_clients == SERVER_MAX_CLIENTS)
        drop(server->clients[0]);
    client = ncm_alloc(1, sizeof *client);
    server->clients[server->n_clients++] = client;
    client->server = server;
    client->expiry_ms = uv_now(server->loop) + CLIENT_TIME_MS;
    uv_pipe_init(server->loop, &client->pipe, false);
    client->pipe.data = client;
    if (uv_accept(listener, (uv_stream_t *)&client->pipe) != 0 ||
        uv_read_start((uv_stream_t *)&client->pipe, on_room, on_read) != 0)
        drop(client);
}

void server_listen(struct server *server, int fd)
{
    if (server->listener)
        handle_close(server->listener, server->listener);
    server->listener = NULL;
    if (fd < 0)
        return;
    server->listener = ncm_alloc(1, sizeof *server->listener);
    uv_pipe_init(server->loop, server->listener, false);
    server->listener->data = server;
    uv_pipe_open(server->listener, fd);
    uv_listen((uv_stream_t *)server->listener, SOMAXCONN, on_connection);
}

int server_socket(const struct server *server)
{
    int fd = -1;

    if (server->listener)
        uv_fileno((const uv_handle_t *)server->listener, &fd);
    return fd;
}

void server_expire(struct server *server)
{
    while (server->n_clients && server->clients[0]->expiry_ms <= uv_now(server->loop))
        drop(server->clients[0]);
}

void server_close(struct server *server)
{
    server_listen(server, -1);
    while (server->n_clients)
        drop(server->clients[0]);
}
