#include "io/tap.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/if_tun.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "model/names.h"

#define CLONE_DEVICE "/dev/net/tun"

/* Frames that may await a reader that is held up. The kernel's 1,000 are 12 ms at 1 Gbit/s. */
#define BACKLOG_FRAMES 8192

bool tap_check_name(const char *name, struct ncm_error *error)
{
    if (ncm_name_valid(name) && strlen(name) < IFNAMSIZ && name[strspn(name, ".")])
        return true;
    return ncm_fail(error, "\"%.64s\" cannot name a device: use 1 to %d of A-Z a-z 0-9 _ . -", name,
                    IFNAMSIZ - 1);
}

static const char *cure(int number)
{
    switch (number) {
    case EACCES:
    case EPERM:
        return "run this as root, or with CAP_NET_ADMIN and access to " CLONE_DEVICE;
    case ENOENT:
    case ENODEV:
    case ENXIO:
        return "run \"modprobe tun\", or start the container with \"--device " CLONE_DEVICE "\"";
    case EBUSY:
        return "choose another name, or delete the interface that has this one";
    default:
        return "check that this kernel has TAP devices, and that no limit has been reached";
    }
}

/* A device still works if this fails. */
static void lengthen_backlog(const char *name)
{
    struct ifreq request = {.ifr_qlen = BACKLOG_FRAMES};
    int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);

    if (fd < 0)
        return;
    ncm_copy_text(request.ifr_name, sizeof request.ifr_name, name);
    ioctl(fd, SIOCSIFTXQLEN, &request);
    close(fd);
}

int tap_open(const char *name, struct ncm_error *error)
{
    /* Without IFF_TUN_EXCL, the kernel would hand over an idle device of that name. */
    struct ifreq request = {.ifr_flags = (short)(IFF_TAP | IFF_NO_PI | IFF_TUN_EXCL)};
    int fd = open(CLONE_DEVICE, O_RDWR | O_NONBLOCK | O_CLOEXEC);

    if (fd < 0) {
        ncm_fail(error, "cannot open " CLONE_DEVICE ": %s; %s", strerror(errno), cure(errno));
        return -1;
    }
    ncm_copy_text(request.ifr_name, sizeof request.ifr_name, name);
    if (ioctl(fd, TUNSETIFF, &request) < 0) {
        ncm_fail(error, "cannot make the device %s: %s; %s", name,
                 errno == EBUSY ? "the name is in use" : strerror(errno), cure(errno));
        close(fd);
        return -1;
    }
    lengthen_backlog(name);
    return fd;
}
