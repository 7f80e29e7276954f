/* Feedback packets, to which nearly every part of a link has something to add. */
#pragma once

#include "link/state.h"

/*
 * Sends the control segments that may leave, and bare feedback if that is due. To `ask` for
 * feedback always sends some. To `poll` does so only if the link can afford it.
 */
void ncm_feedback_send(struct ncm_link *link, bool ask, bool poll, uint64_t now_us);

/* When ncm_feedback_send() has something to do. */
uint64_t ncm_feedback_due(const struct ncm_link *link);

enum ncm_feedback_verdict {
    NCM_FEEDBACK_SOUND,
    NCM_FEEDBACK_MALFORMED,
    NCM_FEEDBACK_BAD_SEGMENT, /* to go on would leave a gap in the control messages */
};

enum ncm_feedback_verdict ncm_feedback_take(struct ncm_link *link, const uint8_t *feedback,
                                            size_t length, uint64_t number, uint64_t now_us);
