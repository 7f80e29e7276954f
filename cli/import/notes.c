#include "cli/import/notes.h"

#include <string.h>

#include "config/text.h"
#include "model/limits.h"

#define QUOTED(number) #number
#define TEXT_OF(number) QUOTED(number)

/* Each is followed by its count. */
static const char *const texts[CLI_NOTES] = {
    [CLI_NOTE_RENAMED] = "nodes given a number because their name was taken",
    [CLI_NOTE_GROUPS] = "group boxes left out",
    [CLI_NOTE_BAD_PLACES] = "nodes whose coordinates are left out, as incomplete or not valid",
    [CLI_NOTE_LOOPS] = "edges left out for joining a node to itself",
    [CLI_NOTE_ONE_WAY] = "links that go one way, as their edges do (--duplex makes all go both)",
    [CLI_NOTE_PARALLEL] = "parallel edges kept as links of their own (--merge adds them up)",
    [CLI_NOTE_MERGED] = "parallel edges added to their link's capacity",
    [CLI_NOTE_CLIPPED] = ("links whose capacity was cut to " TEXT_OF(NCM_MAX_LANES)),
    [CLI_NOTE_NO_LENGTH] = "links given the median length for lack of coordinates",
    [CLI_NOTE_NO_WEIGHT] = "links given the median weight for lack of their own",
    [CLI_NOTE_WEIGHTS_UNUSED] = "edges whose weight is not used (--cost weight uses it)",
    [CLI_NOTE_SPEEDS_UNUSED] = "edges whose speed is not used (--bandwidth keeps it)",
    [CLI_NOTE_NO_SPEED] = "links with no bandwidth, for lack of a speed from 1 kbit/s to 1 Tbit/s",
    [CLI_NOTE_MODULES] = "links with no installed capacity, given that of their smallest module",
    [CLI_NOTE_TOO_SLOW] = "links left out as too slow for one lane (a lower --rate keeps them)",
    [CLI_NOTE_EMPTY_DEMANDS] = "demands left out for being zero, or from a node to itself",
    [CLI_NOTE_DEMANDS_UNWANTED] = "demands of the file left out, for --flows or --demands",
    [CLI_NOTE_DEMANDS_OVER_LIMIT] =
        ("demands left out, as a network has at most " TEXT_OF(NCM_MAX_FLOWS) " units"),
    [CLI_NOTE_ONE_UNIT] = "demands made one-way flows of one unit each (--rate sizes them)",
};

void cli_notes_remark(struct cli_notes *notes, const char *format, ...)
{
    NCM_FORMAT(text, sizeof notes->remarks->text, format);

    ncm_text_make_printable(text);
    if (notes->n_remarks < CLI_MOST_REMARKS)
        ncm_fail(&notes->remarks[notes->n_remarks++], "%s", text);
}

void cli_notes_unread(struct cli_notes *notes, const char *name)
{
    char shown[sizeof *notes->unread];

    ncm_copy_text(shown, sizeof shown, name);
    ncm_text_make_printable(shown);
    for (unsigned i = 0; i < notes->n_unread; i++)
        if (strcmp(notes->unread[i], shown) == 0)
            return;
    if (shown[0] && notes->n_unread <= CLI_MOST_UNREAD)
        memcpy(notes->unread[notes->n_unread++], shown, sizeof shown);
}

void cli_notes_write(FILE *out, const char *lead, const struct cli_notes *notes)
{
    for (unsigned i = 0; i < notes->n_remarks; i++)
        fprintf(out, "%s%s\n", lead, notes->remarks[i].text);
    for (unsigned i = 0; i < CLI_NOTES; i++)
        if (notes->counts[i])
            fprintf(out, "%s%s: %u\n", lead, texts[i], notes->counts[i]);
    if (!notes->n_unread)
        return;
    fprintf(out, "%snot read: %s", lead, notes->unread[0]);
    for (unsigned i = 1; i < notes->n_unread; i++)
        fprintf(out, ", %s", i < CLI_MOST_UNREAD ? notes->unread[i] : "and more");
    fputc('\n', out);
}
