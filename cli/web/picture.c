#include "cli/web/picture.h"

#include <stdlib.h>

#include "cli/web/layout.h"

static void lay_out(void *outline, int fd)
{
    char *text = json_dumps(cli_layout_json(outline), JSON_COMPACT);
    size_t length = text ? strlen(text) : 0;

    if (!text)
        return;
    worker_write(fd, &length, sizeof length);
    worker_write(fd, text, length);
    free(text);
}

void cli_picture_follow(struct cli_picture *picture, const struct cli_fleet *fleet)
{
    struct cli_outline outline;

    cli_outline_make(&outline, fleet);
    if (cli_outline_equal(&outline, &picture->outline)) {
        cli_outline_free(&outline);
        return;
    }
    cli_outline_free(&picture->outline);
    picture->outline = outline;
    worker_stop(&picture->worker);
    picture->failed = !worker_start(&picture->worker, lay_out, &picture->outline);
}

bool cli_picture_collect(struct cli_picture *picture)
{
    size_t length;
    char *text;

    if (!picture->worker.pid || !worker_await(&picture->worker, 0))
        return false;
    text = worker_read(&picture->worker, &length, sizeof length) ? ncm_alloc(length + 1, 1) : NULL;
    picture->failed = !text || !worker_read(&picture->worker, text, length);
    worker_stop(&picture->worker);
    if (picture->failed) {
        free(text);
        return true;
    }
    free(picture->layout);
    picture->layout = text;
    picture->version++;
    return true;
}

void cli_picture_free(struct cli_picture *picture)
{
    worker_stop(&picture->worker);
    cli_outline_free(&picture->outline);
    free(picture->layout);
}
