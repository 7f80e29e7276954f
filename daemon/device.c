#include "device.h"

#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

struct device {
    uv_loop_t *loop;
    uv_poll_cb on_readable;
    uv_poll_t poll;
    int fd;
    uint8_t packet[NCM_MAX_DATAGRAM];
};

struct device *device_create(uv_loop_t *loop, const struct ncm_logger *logger,
                             uv_poll_cb on_readable)
{
    struct device *device = ncm_alloc(1, sizeof *device);

    (void)logger;
    device->loop = loop;
    device->on_readable = on_readable;
    device->fd = -1;
    return device;
}

static void on_closed(uv_handle_t *handle)
{
    struct device *device = handle->data;

    close(device->fd);
    free(device);
}

void device_destroy(struct device *device)
{
    if (device->fd < 0)
        free(device);
    else
        uv_close((uv_handle_t *)&device->poll, on_closed);
}

bool device_prepare(struct device *device, const struct ncm_node_config *config,
                    struct ncm_error *error)
{
    struct ifreq request = {.ifr_name = "ncmix%d", .ifr_flags = IFF_TUN | IFF_NO_PI};

    if (!config->n_tunnels || device->fd >= 0)
        return true;
    device->fd = open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC);
    if (device->fd < 0 || ioctl(device->fd, TUNSETIFF, &request) < 0)
        return ncm_fail(error, "cannot make a TUN device");
    uv_poll_init(device->loop, &device->poll, device->fd);
    device->poll.data = device;
    uv_poll_start(&device->poll, UV_READABLE, device->on_readable);
    return true;
}

void device_adopt(struct device *device, const struct ncm_node_config *config)
{
    (void)device, (void)config;
}

void device_abandon(struct device *device)
{
    (void)device;
}

void device_tend(struct device *device, const struct ncm_node_config *config)
{
    (void)device, (void)config;
}

uint8_t *device_read(struct device *device, size_t *length)
{
    ssize_t got = read(device->fd, device->packet, sizeof device->packet);

    *length = got > 0 ? (size_t)got : 0;
    return got > 0 ? device->packet : NULL;
}

void device_write(struct device *device, const uint8_t *packet, size_t length)
{
    if (write(device->fd, packet, length) < 0)
        return;
}

void device_describe(const struct device *device, struct ncm_status *status)
{
    (void)device, (void)status;
}
