#include "cli/fleet/fleet.h"

#include <dirent.h>
#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "config/config.h"
#include "config/text.h"
#include "io/clock.h"
#include "io/control_socket.h"
#include "status/json.h"

#define AT_ONCE 64
#define ANSWER_TIME_US (5 * NCM_SECOND)

/* With a reply in hand, a brisk round waits so long for the next, and keeps it until that is late.
 */
#define BRISK_WAIT_US (50 * NCM_MS)
#define BRISK_SILENCE_US NCM_SECOND

static struct cli_member *add_member(struct cli_fleet *fleet, const char *name, const char *control)
{
    struct cli_member *member = NCM_APPEND(fleet->members, fleet->count);

    ncm_copy_text(member->name, sizeof member->name, name);
    member->control = ncm_text_join(control, "");
    member->fd = -1;
    return member;
}

/* Until it answers, a bare socket goes by the name of its file. */
static void add_socket(struct cli_fleet *fleet, const char *path)
{
    const char *slash = strrchr(path, '/');
    struct cli_member *member = add_member(fleet, slash ? slash + 1 : path, path);
    char *dot = strrchr(member->name, '.');

    if (dot)
        *dot = '\0';
    if (!ncm_name_valid(member->name))
        ncm_copy_text(member->name, sizeof member->name, "ncmixd");
}

static bool is_node_file(const char *name)
{
    size_t length = strlen(name);

    return length > 4 && strcmp(name + length - 4, ".ini") == 0;
}

static bool add_socket_beside(struct cli_fleet *fleet, const char *file)
{
    char path[NCM_PATH_SIZE + 8];
    struct ncm_error occupied;

    if (!is_node_file(file))
        return false;
    snprintf(path, sizeof path, "%.*s.sock", (int)strlen(file) - 4, file);
    if (control_socket_vacant(path, &occupied))
        return false;
    add_socket(fleet, path);
    return true;
}

static bool add_file(struct cli_fleet *fleet, const char *path, bool lenient,
                     struct ncm_error *error)
{
    struct ncm_node_config *config = ncm_alloc(1, sizeof *config);
    bool added = ncm_node_config_load(config, path, error);

    if (added) {
        struct cli_member *member = add_member(fleet, config->name, config->control);

        ncm_node_config_add_tunnel_flows(config);
        member->place = config->place;
        member->n_neighbors = config->n_neighbors;
        member->neighbors =
            ncm_copy(config->neighbors, config->n_neighbors, sizeof *config->neighbors);
        member->n_sources = config->n_sources;
        member->sources = ncm_copy(config->sources, config->n_sources, sizeof *config->sources);
        for (unsigned i = 0; i < config->n_sinks; i++) {
            struct ncm_demand_status *demand = NCM_APPEND(member->demands, member->n_demands);

            memcpy(demand->terminal, config->name, sizeof demand->terminal);
            memcpy(demand->flow, config->sinks[i].flow, sizeof demand->flow);
            demand->state = NCM_DEMAND_NO_ANSWER;
        }
    } else if (lenient && add_socket_beside(fleet, path)) {
        cli_fail(CLI_DONE, "warning: %s", error->text);
        added = true;
    }
    free(config);
    return added;
}

static int compare_members(const void *a, const void *b)
{
    return strverscmp(((const struct cli_member *)a)->name, ((const struct cli_member *)b)->name);
}

static bool add_folder(struct cli_fleet *fleet, const char *path, bool lenient,
                       struct ncm_error *error)
{
    DIR *folder = opendir(path);
    const struct dirent *entry;
    char file[NCM_PATH_SIZE + sizeof entry->d_name];
    bool fine = true;

    if (!folder)
        return ncm_fail(error, "%s: %s", path, strerror(errno));
    while (fine && (entry = readdir(folder))) {
        snprintf(file, sizeof file, "%s/%s", path, entry->d_name);
        if (is_node_file(entry->d_name))
            fine = add_file(fleet, file, lenient, error);
    }
    closedir(folder);
    if (!fine)
        return false;
    if (!fleet->count)
        return ncm_fail(error, "%s: no node files (*.ini) in this folder", path);
    qsort(fleet->members, fleet->count, sizeof *fleet->members, compare_members);
    return true;
}

bool cli_fleet_open(struct cli_fleet *fleet, const char *path, bool lenient,
                    struct ncm_error *error)
{
    struct stat status;

    *fleet = (struct cli_fleet){0};
    if (stat(path, &status) != 0)
        return ncm_fail(error, "%s: %s", path, strerror(errno));
    if (S_ISSOCK(status.st_mode)) {
        add_socket(fleet, path);
        return true;
    }
    fleet->folder = S_ISDIR(status.st_mode);
    if ((fleet->folder ? add_folder : add_file)(fleet, path, lenient, error))
        return true;
    cli_fleet_free(fleet);
    return false;
}

void cli_fleet_free(struct cli_fleet *fleet)
{
    for (unsigned i = 0; i < fleet->count; i++) {
        free(fleet->members[i].control);
        free(fleet->members[i].demands);
        free(fleet->members[i].neighbors);
        free(fleet->members[i].sources);
        if (fleet->members[i].fd >= 0)
            close(fleet->members[i].fd);
        if (fleet->statuses)
            ncm_status_free(&fleet->statuses[i]);
        json_decref(fleet->members[i].reply);
    }
    free(fleet->members);
    free(fleet->statuses);
    *fleet = (struct cli_fleet){0};
}

static void forget_reply(struct cli_fleet *fleet, unsigned index)
{
    json_decref(fleet->members[index].reply);
    fleet->members[index].reply = NULL;
    if (fleet->statuses)
        ncm_status_free(&fleet->statuses[index]);
}

static void send_request(struct cli_member *member, const char *request)
{
    char line[32];

    member->asked_us = clock_now_us();
    member->fd = control_socket_connect(member->control);
    member->silent = false;
    if (member->fd >= 0) {
        snprintf(line, sizeof line, "%s\n", request);
        send(member->fd, line, strlen(line), MSG_NOSIGNAL);
    } else if (errno == ENOENT || errno == ECONNREFUSED) {
        ncm_fail(&member->error, "not running: nothing listens on %s", member->control);
    } else {
        member->silent = true;
        ncm_fail(&member->error, "cannot connect to %s: %s", member->control, strerror(errno));
    }
}

static bool await_bytes(int fd, uint64_t deadline_us)
{
    uint64_t now_us = clock_now_us();

    return poll(&(struct pollfd){.fd = fd, .events = POLLIN}, 1,
                now_us < deadline_us ? (int)((deadline_us - now_us) / NCM_MS + 1) : 0) > 0;
}

struct reader {
    int fd;
    uint64_t deadline_us;
};

static size_t read_some(void *buffer, size_t size, void *context)
{
    const struct reader *reader = context;
    ssize_t length;

    while ((length = read(reader->fd, buffer, size)) < 0 && errno == EAGAIN &&
           clock_now_us() < reader->deadline_us)
        await_bytes(reader->fd, reader->deadline_us);
    return (size_t)length;
}

static bool note_silence(struct cli_member *member)
{
    member->silent = true;
    return ncm_fail(&member->error, "no answer on %s", member->control);
}

static bool read_reply(struct cli_member *member, uint64_t deadline_us)
{
    member->reply = json_load_callback(read_some, &(struct reader){member->fd, deadline_us},
                                       JSON_DISABLE_EOF_CHECK, NULL);
    close(member->fd);
    member->fd = -1;
    member->silent = false;
    return member->reply || note_silence(member);
}

/* A large network's replies would take hundreds of megabytes, so each is emptied once it is read.
 */
static void read_status(struct cli_fleet *fleet, unsigned index)
{
    struct cli_member *member = &fleet->members[index];

    if (!ncm_status_from_json(&fleet->statuses[index], member->reply, &member->error))
        forget_reply(fleet, index);
    else if (!fleet->keeps_json)
        json_object_clear(member->reply);
}

static void collect(struct cli_fleet *fleet, unsigned index, bool for_status)
{
    struct cli_member *member = &fleet->members[index];
    uint64_t deadline_us = member->asked_us + ANSWER_TIME_US;

    if (fleet->brisk && member->fd >= 0) {
        if (!await_bytes(member->fd,
                         member->asked_us + (member->reply ? BRISK_WAIT_US : BRISK_SILENCE_US))) {
            if (clock_now_us() - member->asked_us < BRISK_SILENCE_US)
                return;
            forget_reply(fleet, index);
            note_silence(member);
            return;
        }
        deadline_us = clock_now_us() + BRISK_SILENCE_US;
    }
    forget_reply(fleet, index);
    if (member->fd >= 0 && read_reply(member, deadline_us) && for_status)
        read_status(fleet, index);
}

static unsigned ask(struct cli_fleet *fleet, const char *request, bool for_statuses)
{
    unsigned answered = 0;

    for (unsigned first = 0; first < fleet->count; first += AT_ONCE) {
        unsigned end = NCM_MIN(fleet->count, first + AT_ONCE);

        for (unsigned i = first; i < end; i++)
            if (fleet->members[i].fd < 0)
                send_request(&fleet->members[i], request);
        for (unsigned i = first; i < end; i++) {
            collect(fleet, i, for_statuses);
            answered += fleet->members[i].reply != NULL;
        }
    }
    return answered;
}

unsigned cli_fleet_ask(struct cli_fleet *fleet, const char *request)
{
    return ask(fleet, request, false);
}

unsigned cli_fleet_ask_status(struct cli_fleet *fleet)
{
    if (!fleet->statuses)
        fleet->statuses = ncm_alloc(fleet->count, sizeof *fleet->statuses);
    return ask(fleet, "status", true);
}

void cli_fleet_pause(const struct cli_fleet *fleet)
{
    clock_sleep_until(clock_now_us() + (10 + 2 * fleet->count) * NCM_MS);
}

const struct ncm_status *cli_fleet_status(const struct cli_fleet *fleet, const char *name)
{
    struct cli_member key = {0};
    const struct cli_member *member;

    ncm_copy_text(key.name, sizeof key.name, name);
    member = bsearch(&key, fleet->members, fleet->count, sizeof key, compare_members);
    return member && member->reply ? &fleet->statuses[member - fleet->members] : NULL;
}
