/*
 * What neighbours tell each other within a step. A message may hold thousands of notes, so they
 * are plain 32-bit words: a head, and a body whose trailing zeros are left out. The file that
 * sends a kind of note defines its body, as a struct of such words.
 *
 * The numbers of the kinds are on the wire.
 */
#pragma once

#include <assert.h>
#include <string.h>

#include "search/items.h"

#define NCM_MAX_NOTE_WORDS 96       /* in a body */
#define NCM_MAX_MESSAGE_WORDS 16384 /* of notes, in one message */

/* "Down" is from an edge's tail to its head. */
enum ncm_note_kind {
    NCM_NOTE_FLOWS,     /* down: these flows reach the tail */
    NCM_NOTE_TERMINALS, /* up: the head reaches these terminals */
    NCM_NOTE_RECALL,    /* up: a pair's running path runs over the lane */
    NCM_NOTE_TRACE,     /* up: a pair's new path does */
    NCM_NOTE_X,         /* down: the lane carries these flows */
    NCM_NOTE_ACCEPTS,   /* up: everyone downstream of the lane can cancel these */
    NCM_NOTE_HEIGHT,    /* up: how far beta leads on from the lane */
    NCM_NOTE_LABEL,     /* down: a flood gets over the lane at this price */
    NCM_NOTE_BEHIND,    /* down: how far the head is from a flow's source */
    NCM_NOTE_AHEAD,     /* up: how far the head is from a terminal */
    NCM_NOTE_SHORTEST,  /* up: the length of a pair's shortest path */
    NCM_NOTE_VALUE,     /* down: the lane has this f and x */
    NCM_NOTE_VERDICT,   /* up: whether the head's clauses hold */
    NCM_NOTE_PROBE,     /* down: a partial path of a flow */
    NCM_NOTE_PATH,      /* up: the receiver's partial path goes on over the lane, for a pair */
    NCM_NOTE_SIGNAL,    /* down: a path is selected */
    NCM_NOTE_NAK,       /* up: against the path of a pair */
    NCM_NOTE_NAK_FLOW,  /* up: against every path of a flow */
    NCM_NOTE_POLL,      /* to a child: our clock is aligned, so ask for it */
    NCM_NOTE_ASK,       /* to the parent: what time is it? */
    NCM_NOTE_TIME,      /* to a child: the answer */
    NCM_NOTE_VECTOR,    /* down: the lane's coding vector */
    NCM_NOTE_VARIANT,   /* down, before that: what it becomes when one risk fails */
    NCM_NOTE_CUTS,      /* down: every path of a flow to the head has these risks */
    NCM_NOTE_MEETS,     /* up: a protected path meets the paths of these flows */
    NCM_NOTE_RIVALS,    /* down: and must not meet these */
    NCM_NOTE_WHOSE,     /* up a pair's path: whose is this risk? */
    NCM_NOTE_MINE,      /* down it: the answer */
};

struct ncm_note {
    enum ncm_note_kind kind; /* a faulty neighbour's may be out of range */
    unsigned candidate;      /* below NCM_MAX_CANDIDATES */
    unsigned lane;           /* below NCM_MAX_LANES */
    const void *body;
    size_t size; /* in bytes; a whole number of words */
};

_Static_assert(NCM_MAX_LANES == 32 && NCM_MAX_CANDIDATES == 32, "each has five bits of a head");

/* Adds a note to the words for a neighbour. */
static inline void ncm_note_write(struct ncm_bytes *words, struct ncm_note note)
{
    uint32_t all[1 + NCM_MAX_NOTE_WORDS], length = (uint32_t)(note.size / sizeof *all);

    assert(length <= NCM_MAX_NOTE_WORDS);
    if (length)
        memcpy(all + 1, note.body, note.size);
    while (length && !all[length])
        length--;
    all[0] = note.kind << 18 | note.candidate << 13 | note.lane << 8 | length;
    ncm_bytes_append(words, all, (1 + length) * sizeof *all);
}

/* How many words a note takes in all. */
static inline unsigned ncm_note_span(uint32_t head)
{
    return 1 + head % 256;
}

/* The note that starts at these words. */
static inline struct ncm_note ncm_note_at(const uint32_t *words)
{
    return (struct ncm_note){words[0] >> 18, words[0] >> 13 & 31, words[0] >> 8 & 31, words + 1,
                             words[0] % 256 * sizeof *words};
}

/* Fills in a body. What the note lacks is zero, and what it has too much is ignored. */
static inline void ncm_note_read(const struct ncm_note *note, void *body, size_t size)
{
    memset(body, 0, size);
    for (size_t at = 0; at < size && at < note->size; at += sizeof(uint32_t))
        memcpy((char *)body + at, (const char *)note->body + at, sizeof(uint32_t));
}

/* The body of a note that has one word. */
static inline uint32_t ncm_note_word(const struct ncm_note *note)
{
    return note->size ? *(const uint32_t *)note->body : 0;
}

/* A 64-bit number in a body. */
struct ncm_wide {
    uint32_t low, high;
};

static inline struct ncm_wide ncm_wide_split(uint64_t number)
{
    return (struct ncm_wide){(uint32_t)number, (uint32_t)(number >> 32)};
}

static inline uint64_t ncm_wide_join(struct ncm_wide wide)
{
    return (uint64_t)wide.high << 32 | wide.low;
}
