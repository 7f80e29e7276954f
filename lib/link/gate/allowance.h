/* What congestion control lets a link send in each of its phases, and how that rises and is cut. */
#pragma once

#include "link/gate/meter.h"
#include "link/path/estimator.h"

/* The queue that a link alone builds: above a busy host's noise, and below what a call minds. */
#define NCM_TARGET_US (15 * NCM_MS)
#define NCM_EMPTY_US (3 * NCM_MS)
#define NCM_LEAST_RATE 1000.0
/* After so many rounds with no sign of a limit, each one makes the rise steeper. */
#define NCM_PATIENT_ROUNDS 6

enum ncm_phase {
    NCM_PHASE_START,   /* a window that doubles each round trip, until the link shows its limit */
    NCM_PHASE_STEADY,  /* a rate that rises until a queue stands */
    NCM_PHASE_DRAIN,   /* half the rate, for as long as should empty that queue */
    NCM_PHASE_COMPETE, /* it did not, so others keep it full: a window that moves like CUBIC's */
};

struct ncm_allowance {
    const struct ncm_estimator *estimator;
    enum ncm_phase phase;
    double rate;   /* when steady or draining */
    double window; /* bytes, when starting or competing */
    double peak;   /* the rate, or when competing the window, before the last cut; 0: none yet */
    uint64_t cut_us;
};

struct ncm_allowance ncm_allowance_first(const struct ncm_estimator *estimator);

/* From sending a packet to hearing of it, without queues. */
uint64_t ncm_allowance_loop_us(const struct ncm_allowance *allowance);

/* Over a round trip, and without the dip of a drain. */
double ncm_allowance_rate(const struct ncm_allowance *allowance);

/* The window that goes with a rate, through the queue as it is now. */
double ncm_allowance_window_for(const struct ncm_allowance *allowance, double rate);

/* The pace while starting, and the most that may be in flight in any phase. */
double ncm_allowance_first_pace(const struct ncm_allowance *allowance,
                                const struct ncm_meter *meter);
double ncm_allowance_flight(const struct ncm_allowance *allowance);

/* Each takes one acknowledgement's step, in its phase. */
void ncm_allowance_rise_from_start(struct ncm_allowance *allowance, const struct ncm_meter *meter,
                                   uint64_t acked_bytes);
void ncm_allowance_rise_steadily(struct ncm_allowance *allowance, unsigned calm_rounds,
                                 uint64_t elapsed_us);
void ncm_allowance_rise_like_cubic(struct ncm_allowance *allowance, uint64_t elapsed_us,
                                   uint64_t now_us);

/* Cuts for a loss or a mark, to below the rate that the link has `carried`. */
void ncm_allowance_cut(struct ncm_allowance *allowance, const struct ncm_meter *meter,
                       double carried, uint64_t now_us);

/* Each enters its phase. A newcomer has competed from the start, and rises fast until a loss. */
void ncm_allowance_drain(struct ncm_allowance *allowance, double carried);
void ncm_allowance_steady(struct ncm_allowance *allowance, uint64_t since_us);
void ncm_allowance_compete(struct ncm_allowance *allowance, double window, bool newcomer,
                           uint64_t now_us);
