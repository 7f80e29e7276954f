/* Names that a network file takes, made from the labels of a graph. */
#pragma once

#include "model/names.h"

struct cli_name {
    char text[NCM_NAME_SIZE];
};

/* The label's words, without accents and joined by "_". It may come out empty. */
struct cli_name cli_name_from(const char *label);

/* Adds a number to each name that repeats an earlier one, in any case. Returns how many did. */
unsigned cli_names_make_distinct(struct cli_name *names, unsigned count);
