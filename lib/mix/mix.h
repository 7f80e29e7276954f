/*
 * A node's data plane: sources cut datagrams into symbols, edges mix them slot by slot, and a
 * terminal decodes them and hands each flow's datagrams over whole, once and in order.
 * docs/internals/payload.md has the formats.
 *
 * A plan is installed at every node before it is activated at any. Plans that came before keep
 * forwarding and decoding until they have drained, so a switch loses nothing.
 */
#pragma once

#include "mix/code.h"
#include "mix/hooks.h"
#include "model/node_config.h"
#include "tunnel/echo.h"

struct ncm_mix;

/* `seed` must differ from one start of the node to the next. */
struct ncm_mix *ncm_mix_create(const struct ncm_mix_hooks *hooks, uint64_t seed);
void ncm_mix_destroy(struct ncm_mix *mix);

/* Sets the sources and sinks. One whose flow stays keeps its queue, numbering and counters. */
void ncm_mix_configure(struct ncm_mix *mix, const struct ncm_node_config *config, uint64_t now_us);

/* The `stream` of a source, for the catalogue. */
uint64_t ncm_mix_stream(const struct ncm_mix *mix, unsigned source);

/*
 * Copies the code. From here on the node forwards and decodes the plan's packets. A plan whose
 * number is installed already is ignored, and so is a code that fails ncm_code_is_sound().
 */
void ncm_mix_install(struct ncm_mix *mix, const struct ncm_code *code, uint64_t now_us);

/* Forgets a plan that is installed, and that no node has activated or will. */
void ncm_mix_discard(struct ncm_mix *mix, uint32_t plan);

/* Moves this node's sources to an installed plan. */
void ncm_mix_activate(struct ncm_mix *mix, uint32_t plan, uint64_t now_us);

/*
 * Sets the clock that a plan's ticks count on: local time plus `offset_us`, modulo 2^64. It is
 * called before activation and again as clocks drift, and may step either way.
 */
void ncm_mix_align(struct ncm_mix *mix, uint32_t plan, uint64_t offset_us);

/*
 * Takes a user's datagram. It leaves by the next ncm_mix_run(), packed with others if small. One
 * for a tunnel must be a packet that ncm_ip_read() takes.
 */
void ncm_mix_submit(struct ncm_mix *mix, unsigned source, const uint8_t *datagram, size_t length,
                    uint64_t now_us);

/* For a tunnel's source. An echo is not counted as a datagram, and needs a plan. */
void ncm_mix_submit_echo(struct ncm_mix *mix, unsigned source, const uint8_t echo[NCM_ECHO_SIZE],
                         uint64_t now_us);

/* Gives a tunnel's source and sink its round trip. */
void ncm_mix_set_rtt(struct ncm_mix *mix, unsigned source, unsigned sink, uint64_t rtt_us);

/* Takes a payload packet from a link. It is authentic, but its sender may be faulty. */
void ncm_mix_receive(struct ncm_mix *mix, unsigned link, const uint8_t *packet, size_t length,
                     uint64_t now_us);

/*
 * Takes note of how far an outgoing lane is behind, and says which incoming lanes to slow for it in
 * the active plan; with no `backlog`, all that feed it. They hold until the plan changes. A source
 * may have been released, so run the node after an answer that is `unchecked`.
 */
struct ncm_feeders ncm_mix_feeders(struct ncm_mix *mix, unsigned link, unsigned lane,
                                   const struct ncm_backlog *backlog);

/*
 * Sends and delivers what is due, and returns when to call again. Call it after each batch. A node
 * that falls idle returns NCM_NEVER once it has given its buffers back and retired old plans.
 */
uint64_t ncm_mix_run(struct ncm_mix *mix, uint64_t now_us);

void ncm_mix_status(const struct ncm_mix *mix, struct ncm_mix_status *status);
