/* A node file that loads must, once written out, load again and mean the same. */
#include "fuzz.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "config/config.h"
#include "config/text.h"

/* The file as the writer gives it, for free(); NULL if it does not load. */
static char *rewrite(const void *data, size_t size)
{
    static struct ncm_node_config config;
    struct ncm_error error;
    char *text;
    FILE *out;

    if (!ncm_node_config_parse(&config, data, size, "/node.ini", &error))
        return NULL;
    config.key_file[0] = config.control[0] = '\0'; /* not every path can be quoted */
    if (config.private_key_file[0])
        ncm_copy_text(config.private_key_file, sizeof config.private_key_file, "/node.private");
    out = ncm_text_open(&text, &size);
    ncm_node_config_write(out, &config);
    fclose(out);
    return text;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *first = rewrite(data, size), *second;

    if (!first)
        return 0;
    second = rewrite(first, strlen(first));
    assert(second && strcmp(first, second) == 0);
    free(first);
    free(second);
    return 0;
}
