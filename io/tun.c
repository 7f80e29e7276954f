#include "io/tun.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/if_tun.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#define CLONE_DEVICE "/dev/net/tun"

/*
 * "/ncmixd@NAME.service" if this runs in our unit, and else NULL. A terminal may inherit
 * INVOCATION_ID, but not the unit's credentials.
 */
static const char *our_unit(void)
{
    const char *credentials = getenv("CREDENTIALS_DIRECTORY");

    return credentials ? strstr(credentials, "/ncmixd@") : NULL;
}

static bool is_in_container(void)
{
    return access("/.dockerenv", F_OK) == 0 || access("/run/.containerenv", F_OK) == 0;
}

static void add_cure(struct ncm_error *error, int number)
{
    bool forbidden = number == EACCES || number == EPERM;
    bool missing = number == ENOENT || number == ENODEV || number == ENXIO;
    const char *unit = our_unit();

    if (!forbidden && !missing)
        ncm_error_add(error, "; check that this kernel has TUN and TAP devices, and that no limit "
                             "has been reached");
    else if (unit)
        ncm_error_add(error,
                      "; give the unit CAP_NET_ADMIN and " CLONE_DEVICE ": copy tunnel.conf from "
                      "/usr/share/ncmix/systemd (or /usr/local/share/ncmix/systemd) to "
                      "/etc/systemd/system%s.d/, run \"systemctl daemon-reload\" and restart it%s",
                      unit,
                      missing ? "; if the host itself lacks the file, run \"modprobe tun\"" : "");
    else if (missing)
        ncm_error_add(error, "; run \"modprobe tun\", or start the container with \"--device "
                             "" CLONE_DEVICE "\" (in Compose, \"devices\")");
    else
        ncm_error_add(error, "; run this as root, or with CAP_NET_ADMIN and access to %s%s",
                      CLONE_DEVICE,
                      is_in_container()
                          ? "; start a container with \"--user 0 --cap-add NET_ADMIN --device "
                            "" CLONE_DEVICE "\" (in Compose, \"user\", \"cap_add\" and \"devices\")"
                          : "");
}

bool tun_fail_name_in_use(const char *name, struct ncm_error *error)
{
    return ncm_fail(error,
                    "cannot make the device %s: the name is in use; choose another name, or "
                    "delete the interface that has this one",
                    name);
}

/* A device still works if this fails. */
static void set_backlog(const char *name, unsigned backlog)
{
    struct ifreq request = {.ifr_qlen = (int)backlog};
    int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);

    if (fd < 0)
        return;
    ncm_copy_text(request.ifr_name, sizeof request.ifr_name, name);
    ioctl(fd, SIOCSIFTXQLEN, &request);
    close(fd);
}

static void explain_refusal(const char *name, int number, struct ncm_error *error)
{
    if (number == EBUSY) {
        tun_fail_name_in_use(name, error);
        return;
    }
    if (strchr(name, '%'))
        ncm_fail(error, "cannot make a device: %s", strerror(number));
    else
        ncm_fail(error, "cannot make the device %s: %s", name, strerror(number));
    add_cure(error, number);
}

int tun_open(char name[IFNAMSIZ], enum tun_kind kind, unsigned backlog, struct ncm_error *error)
{
    /* Without IFF_TUN_EXCL, the kernel would hand over an idle device of that name. */
    struct ifreq request = {.ifr_flags =
                                (short)((kind == TUN_FRAMES ? IFF_TAP : IFF_TUN | IFF_VNET_HDR) |
                                        IFF_NO_PI | IFF_TUN_EXCL)};
    int fd = open(CLONE_DEVICE, O_RDWR | O_NONBLOCK | O_CLOEXEC);

    if (fd < 0) {
        int number = errno;

        ncm_fail(error, "cannot open " CLONE_DEVICE ": %s", strerror(number));
        add_cure(error, number);
        return -1;
    }
    ncm_copy_text(request.ifr_name, sizeof request.ifr_name, name);
    if (ioctl(fd, TUNSETIFF, &request) < 0) {
        explain_refusal(name, errno, error);
        close(fd);
        return -1;
    }
    ncm_copy_text(name, IFNAMSIZ, request.ifr_name);
    set_backlog(name, backlog);
    return fd;
}
