/* An INI file as a list of sections, each of a known kind, with known keys, none given twice. */
#pragma once

#include "config/property.h"

/* An array of kinds ends with one that has no name. */
struct ncm_section_kind {
    const char *name;
    const char *form; /* for messages: "[link FROM TO]" */
    unsigned n_names;
    const struct ncm_property *properties;
    const char *alias; /* another spelling, or NULL */
    bool names_link;   /* one more name may follow: that of one of several links */
};

struct ncm_entry {
    const struct ncm_property *property;
    char *value; /* not empty */
    unsigned line;
};

struct ncm_section {
    const struct ncm_section_kind *kind;
    const char *names[3]; /* valid names; "" past those that are given */
    unsigned line;
    unsigned first_entry, n_entries;
};

struct ncm_ini {
    /* The caller sets these four, and zeroes the rest. */
    const char *path;
    const char *noun; /* "node file" */
    const struct ncm_section_kind *kinds;
    struct ncm_error *error;

    char *text;
    struct ncm_section *sections; /* in the file's order */
    struct ncm_section *sorted;
    struct ncm_entry *entries;
    unsigned n_sections, n_entries;
};

/* Call ncm_ini_free() whether or not it succeeds. */
bool ncm_ini_parse(struct ncm_ini *ini, const void *bytes, size_t length);
void ncm_ini_free(struct ncm_ini *ini);

/* Parses a section's values into `object`, and sees that the required ones are there. */
bool ncm_ini_fill(const struct ncm_ini *ini, const struct ncm_section *section, void *object);

/* Each returns NULL if there is none. */
const struct ncm_section *ncm_ini_section(const struct ncm_ini *ini,
                                          const struct ncm_section_kind *kind, const char *first,
                                          const char *second, const char *third);
const struct ncm_entry *ncm_ini_entry(const struct ncm_ini *ini, const struct ncm_section *section,
                                      const char *key);

/* Cuts the next item off a list that commas or spaces separate; NULL at its end. */
char *ncm_ini_next_item(char **list);

/* Sets the error, with the path and the line (0: none), and returns false. */
bool ncm_ini_fail(const struct ncm_ini *ini, unsigned line, const char *format, ...) NCM_PRINTF(3);
