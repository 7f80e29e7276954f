#include "link/session/replay.h"

bool ncm_replay_accept(struct ncm_replay *replay, uint64_t number)
{
    uint64_t *word = &replay->words[number / 64 % NCM_REPLAY_WORDS];
    uint64_t bit = UINT64_C(1) << number % 64;

    if (number > replay->highest) {
        uint64_t stale = NCM_MIN(number / 64 - replay->highest / 64, NCM_REPLAY_WORDS);

        for (uint64_t i = 0; i < stale; i++)
            replay->words[(number / 64 - i) % NCM_REPLAY_WORDS] = 0;
        replay->highest = number;
    } else if (replay->highest - number > NCM_REPLAY_DEPTH || *word & bit) {
        return false;
    }
    *word |= bit;
    return true;
}
