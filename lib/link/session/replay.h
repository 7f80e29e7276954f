/* Which packet numbers have arrived: a ring of bits behind the highest, as in RFC 6479. */
#pragma once

#include "util/base.h"

#define NCM_REPLAY_WORDS 128
/* How far behind the highest a number may be. The newest word is only partly in use. */
#define NCM_REPLAY_DEPTH ((NCM_REPLAY_WORDS - 1) * 64)

struct ncm_replay {
    uint64_t highest;
    uint64_t words[NCM_REPLAY_WORDS];
};

/* Records the number of an authentic packet. False if it has been seen, or is too old to tell. */
bool ncm_replay_accept(struct ncm_replay *replay, uint64_t number);
