#include "mix/turns.h"

static void push(struct ncm_source_list *list, struct ncm_source *source)
{
    *(list->first ? &list->last->turn.next : &list->first) = source;
    list->last = source;
    source->turn.next = NULL;
    source->turn.listed = true;
}

/* NULL if the list is empty. */
static struct ncm_source *pop(struct ncm_source_list *list)
{
    struct ncm_source *source = list->first;

    if (source) {
        list->first = source->turn.next;
        source->turn.listed = false;
    }
    return source;
}

void ncm_turns_wake(struct ncm_turns *turns, struct ncm_source *source)
{
    if (!source->turn.listed)
        push(&turns->ready, source);
}

static void wake_due(struct ncm_turns *turns, uint64_t by_us)
{
    while (turns->timers.count && ncm_timers_next_us(&turns->timers) <= by_us) {
        struct ncm_source *source = NCM_TIMERS_FIRST(&turns->timers, struct ncm_source);

        ncm_timer_set(&turns->timers, &source->timer, NCM_NEVER);
        ncm_turns_wake(turns, source);
    }
}

void ncm_turns_wake_waiting(struct ncm_turns *turns)
{
    wake_due(turns, NCM_NEVER);
}

/*
 * Sources that are mixed here share a lane, so they send a symbol each in turn. Empties the list,
 * and returns its sources with the last to have sent at the end.
 */
static struct ncm_source_list take_turns(struct ncm_source_list *ready, uint64_t now_us)
{
    struct ncm_source_list stopped = {0};
    bool several = ready->first != ready->last;

    for (struct ncm_source *source; (source = pop(ready));)
        push(several && ncm_source_send_one(source, now_us) ? ready : &stopped, source);
    return stopped;
}

uint64_t ncm_turns_run(struct ncm_turns *turns, uint64_t now_us)
{
    wake_due(turns, now_us);

    struct ncm_source_list stopped = take_turns(&turns->ready, now_us);

    for (struct ncm_source *source; (source = pop(&stopped));) {
        ncm_timer_set(&turns->timers, &source->timer, ncm_source_run(source, now_us));
        if (source->blocked)
            push(&turns->ready, source);
    }
    return ncm_timers_next_us(&turns->timers);
}

void ncm_turns_clear(struct ncm_turns *turns)
{
    ncm_turns_wake_waiting(turns);
    while (turns->ready.first)
        pop(&turns->ready);
    ncm_heap_free(&turns->timers);
}
