/*
 * libncmix: the search for a plan, and the field arithmetic, as ncmixd runs them.
 * Build with `pkg-config --cflags --libs ncmix`.
 *
 * Later versions only add to this header. The library keeps no state of its own, so threads may
 * share any object that none of them changes. It aborts if memory runs out.
 *
 * A function that takes `error` returns NULL or false when it fails, and writes a message for the
 * user there unless `error` is NULL. An index that is out of range fails an assertion.
 */
#ifndef NCMIX_H
#define NCMIX_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The room that `error` must have. */
#define NCMIX_ERROR_SIZE 512

/* Such as "0.1.0". */
const char *ncmix_version(void);

/* Networks */

struct ncmix_network;

/* Reads a network file, as ncmix.ini(5) describes it. */
struct ncmix_network *ncmix_network_load(const char *path, char *error);

/* The same from memory. */
struct ncmix_network *ncmix_network_parse(const char *text, size_t length, char *error);

/* Sets a key of [network], such as "scheme" to "expand". A failure changes nothing. */
bool ncmix_network_set(struct ncmix_network *network, const char *key, const char *value,
                       char *error);

/* NULL is allowed. */
void ncmix_network_free(struct ncmix_network *network);

/* Plans. A plan does not refer to its network, and the names that it returns last as it does. */

struct ncmix_plan;

/*
 * Runs the daemons' search on a virtual network, for `iterations`, or until it rests if that is
 * 0, and returns the best plan. That may leave demands unserved or unprotected. The same seed gives
 * the same plan. Fails if the network is past a limit of its algorithm, or asks for protection
 * where its algorithm or scheme has none.
 */
struct ncmix_plan *ncmix_search(const struct ncmix_network *network, uint64_t seed,
                                uint64_t iterations, char *error);

/* NULL is allowed. */
void ncmix_plan_free(struct ncmix_plan *plan);

/*
 * Whether it obeys every rule of its own scheme on this network, serves every demand, and has a
 * spare for each demand of a terminal or a tunnel with `protect = yes`.
 */
bool ncmix_plan_check(const struct ncmix_plan *plan, const struct ncmix_network *network,
                      char *error);

double ncmix_plan_cost(const struct ncmix_plan *plan);

/* Unit flows, terminals and used edges are each numbered from 0. */
size_t ncmix_plan_flow_count(const struct ncmix_plan *plan);
size_t ncmix_plan_terminal_count(const struct ncmix_plan *plan);
size_t ncmix_plan_edge_count(const struct ncmix_plan *plan);

/* "a", or "a/0" and "a/1" for a flow of two units. */
const char *ncmix_plan_flow_name(const struct ncmix_plan *plan, size_t flow);
const char *ncmix_plan_terminal_name(const struct ncmix_plan *plan, size_t terminal);

/* An edge is one lane of a link, in one direction. */
const char *ncmix_plan_edge_from(const struct ncmix_plan *plan, size_t edge);
const char *ncmix_plan_edge_to(const struct ncmix_plan *plan, size_t edge);
unsigned ncmix_plan_edge_lane(const struct ncmix_plan *plan, size_t edge);

/* The name that tells several links between two nodes apart; empty if the link has none. */
const char *ncmix_plan_edge_link(const struct ncmix_plan *plan, size_t edge);

/* Whether the flow may be present on the edge. */
bool ncmix_plan_x(const struct ncmix_plan *plan, size_t edge, size_t flow);

/* Whether the flow's path to the terminal runs over the edge. */
bool ncmix_plan_f(const struct ncmix_plan *plan, size_t edge, size_t terminal, size_t flow);

/* The same for its spare path. An edge may have the spares of several flows to one terminal. */
bool ncmix_plan_spare(const struct ncmix_plan *plan, size_t edge, size_t terminal, size_t flow);

/* Whether the edge mixes in what arrives on the edge `input`. */
bool ncmix_plan_beta(const struct ncmix_plan *plan, size_t edge, size_t input);

/* GF(2^8), with the polynomial 0x11D. Addition is exclusive or. */

uint8_t ncmix_gf_mul(uint8_t a, uint8_t b);

/* `a` must not be 0. */
uint8_t ncmix_gf_inv(uint8_t a);

/*
 * to = the sum of c[i] * from[i] over `count` inputs of `length` bytes, at any alignment. Each
 * input is the same buffer as `to` or does not overlap it.
 */
void ncmix_gf_dot(uint8_t *to, const uint8_t *const *from, const uint8_t *c, size_t count,
                  size_t length);

/* The rank of a row-major matrix, which is overwritten. */
unsigned ncmix_gf_rank(uint8_t *matrix, unsigned rows, unsigned columns);

#ifdef __cplusplus
}
#endif

#endif
