/* The file of a daemon's control socket, from both sides. Its folder's path may be any length. */
#pragma once

#include "util/base.h"

/* A non-blocking connection, or -1 with errno set. */
int control_socket_connect(const char *path);

/* False, saying so, if a daemon is listening there. */
bool control_socket_vacant(const char *path, struct ncm_error *error);

/*
 * A listening socket that only its owner can reach, or -1. It makes the folder if need be, and
 * replaces a socket that nobody listens on, but no other kind of file.
 */
int control_socket_listen(const char *path, struct ncm_error *error);

/* Removes the file, unless a daemon is listening there. Close the socket first. */
void control_socket_remove(const char *path);
