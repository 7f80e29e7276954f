/* Single values as files and flags write them. A message says what is wrong, not where. */
#pragma once

#include "model/settings.h"

#define NCM_ADDRESS_TEXT_SIZE 272

bool ncm_parse_integer(const char *text, uint64_t min, uint64_t max, uint64_t *value,
                       struct ncm_error *error);
bool ncm_parse_decimal(const char *text, double min, double max, double *value,
                       struct ncm_error *error);
bool ncm_parse_rate(const char *text, uint64_t *rate_bps, struct ncm_error *error);
bool ncm_parse_duration(const char *text, uint64_t *duration_us, struct ncm_error *error);
bool ncm_parse_address(const char *text, struct ncm_address *address, struct ncm_error *error);

/* Returns `text`, which is empty if the address is not given. */
const char *ncm_format_address(char text[NCM_ADDRESS_TEXT_SIZE], const struct ncm_address *address);

/* As ncm_parse_address(), but a port alone means that port of 127.0.0.1. */
bool ncm_parse_local_address(const char *text, struct ncm_address *address,
                             struct ncm_error *error);
/* One IP address that a host may have, with no port. It is kept in its usual form. */
bool ncm_parse_host_ip(const char *text, char ip[NCM_IP_TEXT_SIZE], struct ncm_error *error);
bool ncm_parse_interface(const char *text, char name[NCM_INTERFACE_SIZE], struct ncm_error *error);
/* The name of an interface that is to be made. */
bool ncm_parse_device(const char *text, char name[NCM_INTERFACE_SIZE], struct ncm_error *error);
/* A code point of RFC 2474, as a number or by its name. */
bool ncm_parse_dscp(const char *text, unsigned *dscp, struct ncm_error *error);
bool ncm_parse_direction(const char *text, enum ncm_direction *direction, struct ncm_error *error);
bool ncm_parse_boolean(const char *text, bool *value, struct ncm_error *error);
/* "5%" or "0.05". */
bool ncm_parse_share(const char *text, double *share, struct ncm_error *error);
bool ncm_parse_name(const char *text, char name[NCM_NAME_SIZE], struct ncm_error *error);

/* One of `count` words, in any letter case. */
bool ncm_parse_keyword(const char *text, const char *const *words, unsigned count, unsigned *index,
                       struct ncm_error *error);

/* Each returns `text`, which parses back to exactly the same value. */
#define NCM_NUMBER_TEXT_SIZE 32
const char *ncm_format_decimal(char text[NCM_NUMBER_TEXT_SIZE], double value);
const char *ncm_format_rate(char text[NCM_NUMBER_TEXT_SIZE], uint64_t rate_bps);
const char *ncm_format_duration(char text[NCM_NUMBER_TEXT_SIZE], uint64_t duration_us);
