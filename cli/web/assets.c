#include "cli/web/assets.h"

#include <string.h>

#include "util/base.h"

#define EACH_ASSET(DO)                                                                             \
    DO(html, "index.html", "/", "text/html")                                                       \
    DO(css, "page.css", "/page.css", "text/css")                                                   \
    DO(page, "page.js", "/page.js", "text/javascript")                                             \
    DO(dom, "dom.js", "/dom.js", "text/javascript")                                                \
    DO(model, "model.js", "/model.js", "text/javascript")                                          \
    DO(words, "words.js", "/words.js", "text/javascript")                                          \
    DO(geometry, "geometry.js", "/geometry.js", "text/javascript")                                 \
    DO(drawing, "drawing.js", "/drawing.js", "text/javascript")                                    \
    DO(viewport, "viewport.js", "/viewport.js", "text/javascript")                                 \
    DO(inspector, "inspector.js", "/inspector.js", "text/javascript")                              \
    DO(summary, "summary.js", "/summary.js", "text/javascript")                                    \
    DO(plots, "plots.js", "/plots.js", "text/javascript")

#define EMBED(name, file, path, type)                                                              \
    __asm__(".pushsection .rodata\n"                                                               \
            "asset_" #name ": .incbin \"" PAGE_FOLDER "/" file "\"\n"                              \
            "asset_" #name "_end:\n"                                                               \
            ".global asset_" #name ", asset_" #name "_end\n"                                       \
            ".popsection");                                                                        \
    extern const char asset_##name[], asset_##name##_end[];

#define LIST(name, file, path, type)                                                               \
    {path, type "; charset=utf-8", asset_##name, asset_##name##_end},

EACH_ASSET(EMBED)

const struct cli_asset *cli_asset_find(const char *path)
{
    static const struct cli_asset assets[] = {EACH_ASSET(LIST)};

    for (size_t i = 0; i < NCM_COUNT(assets); i++)
        if (strcmp(assets[i].path, path) == 0)
            return &assets[i];
    return NULL;
}
