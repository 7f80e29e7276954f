/*
 * The node's TUN device, with its addresses and routes. It is there for as long as the node has a
 * tunnel. A reload first calls device_prepare(), and then device_adopt() or device_abandon().
 */
#pragma once

#include <uv.h>

#include "io/tun_queue.h"
#include "status/status.h"
#include "util/log.h"

struct device;

/* `on_readable` is called when packets wait. Nothing is made until there is a tunnel. */
struct device *device_create(uv_loop_t *loop, const struct ncm_logger *logger,
                             uv_poll_cb on_readable);
void device_destroy(struct device *device);

/* Does the part of a change that can fail. A failure changes nothing. */
bool device_prepare(struct device *device, const struct ncm_node_config *config,
                    struct ncm_error *error);
void device_adopt(struct device *device, const struct ncm_node_config *config);
/* Undoes device_prepare(), if that was called. */
void device_abandon(struct device *device);

/* Call it every second. It tries again the repairs that have failed or been put off. */
void device_tend(struct device *device, const struct ncm_node_config *config);

/* What to read and flush; NULL while there is no device. */
struct tun_queue *device_queue(const struct device *device);
void device_write(struct device *device, const uint8_t *packet, size_t length);

/* Fills in the status's `device`, and adds its drops. */
void device_describe(const struct device *device, struct ncm_status *status);
