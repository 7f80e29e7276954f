/* Single values as files and flags write them. A message says what is wrong, not where. */
#pragma once

#include "model/terms.h"

#define NCM_ADDRESS_TEXT_SIZE 272

bool ncm_parse_integer(const char *text, uint64_t min, uint64_t max, uint64_t *value,
                       struct ncm_error *error);
bool ncm_parse_decimal(const char *text, double min, double max, double *value,
                       struct ncm_error *error);
bool ncm_parse_rate(const char *text, uint64_t *rate_bps, struct ncm_error *error);
bool ncm_parse_duration(const char *text, uint64_t *duration_us, struct ncm_error *error);
bool ncm_parse_address(const char *text, struct ncm_address *address, struct ncm_error *error);
bool ncm_parse_algorithm(const char *text, enum ncm_algorithm *algorithm, struct ncm_error *error);
bool ncm_parse_scheme(const char *text, enum ncm_scheme *scheme, struct ncm_error *error);

/* Returns `text`. */
const char *ncm_format_address(char text[NCM_ADDRESS_TEXT_SIZE], const struct ncm_address *address);
