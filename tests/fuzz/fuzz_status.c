/* Any JSON that reads as a status can be shown in every view, written, and read again. */
#include <assert.h>
#include <stdlib.h>

#include "config/text.h"
#include "fuzz.h"
#include "status/json.h"
#include "status/metrics.h"
#include "status/text.h"

static char *views_of(const struct ncm_status *status)
{
    size_t length;
    char *text;
    FILE *out = ncm_text_open(&text, &length);

    ncm_status_write_metrics(out, status);
    ncm_status_print_nodes(out, status, 1);
    ncm_status_print_traffic(out, status, 1);
    fclose(out);
    return text;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    json_t *json = json_loadb((const char *)data, size, 0, NULL);
    struct ncm_status status = {0}, again = {0};
    struct ncm_error error;

    if (json && ncm_status_from_json(&status, json, &error)) {
        json_t *written = ncm_status_json(&status);

        free(views_of(&status));
        assert(ncm_status_from_json(&again, written, &error));
        assert(again.n_neighbors == status.n_neighbors &&
               again.agent.n_demands == status.agent.n_demands);
        json_decref(written);
    }
    ncm_status_free(&status);
    ncm_status_free(&again);
    json_decref(json);
    return 0;
}
