/* Threads that share loops of a few microseconds an item.
 *
 * To wake a thread takes longer than such a loop, so the assistants poll for the next one, and leave
 * when none has come for a while. Items are claimed one at a time and in order: an assistant that
 * comes late delays nobody, and an item may wait for an earlier one without a deadlock.
 *
 * Polling is free only on a core that nobody else wants, and an assistant that loses its core in
 * the middle of an item holds up the team. So each one watches how much of the time it has had a
 * core. If that is too little, whether for other processes or for a quota, it stops and rests. */
#pragma once

#include "dense/scheduler.h"

#if defined(__GNUC__)
#define LOAD(counter) __atomic_load_n(counter, __ATOMIC_ACQUIRE)
#define FETCH_ADD(counter, amount) __atomic_fetch_add(counter, amount, __ATOMIC_ACQ_REL)
#define REPLACE(counter, old, new) __sync_bool_compare_and_swap(counter, old, new)
#else
#define LOAD(counter) InterlockedExchangeAdd64(counter, 0)
#define FETCH_ADD InterlockedExchangeAdd64
#define REPLACE(counter, old, new) (InterlockedCompareExchange64(counter, new, old) == (old))
#endif

enum { CACHE_LINE = 64 };
enum { POLLS_A_YIELD = 4096 }; /* a few microseconds: the awaited thread may need this core */
#define IDLE_SECONDS 5e-4      /* longer than the Python between two products */
#define WATCH_SECONDS 2.5e-4   /* between two looks at the run clock, which takes a system call */
#define FAIR_SHARE 0.75        /* of the time: an assistant with less has no core of its own */
#define MOST_LOST_SECONDS (2e-3 + 3 * RUN_CLOCK_STEP) /* below that share; a message takes less */
#define REST_SECONDS 0.015 /* times the assistants, so that a team of any size tries as often */

INLINE ptrdiff_t least(ptrdiff_t a, ptrdiff_t b) { return a < b ? a : b; }

typedef void (*LoopBody)(void *context, ptrdiff_t item);

/* The counters run on from loop to loop, so a stale claim always fails. */
typedef struct {
    int64_t posted, claimed, done; /* items */
    int64_t allowed, present;      /* assistants */
    int64_t first;                 /* of the current loop; these three change only between loops */
    LoopBody body;
    void *context;
} Team;

/* On a cache line of its own, wherever it lies. */
typedef struct {
    char before[CACHE_LINE];
    int64_t value;
    char after[CACHE_LINE];
} Counter;

/* Returns the count that it saw, which may be higher. */
INLINE int64_t await_count(int64_t *counter, int64_t count) {
    int64_t seen;
    for (unsigned polls = 1; (seen = LOAD(counter)) < count; polls++)
        if (polls % POLLS_A_YIELD == 0) yield_core();
    return seen;
}

/* Returns whether there was an item to try for. */
INLINE int take_item(Team *team) {
    int64_t item = LOAD(&team->claimed);
    if (item >= LOAD(&team->posted)) return 0;
    if (REPLACE(&team->claimed, item, item + 1)) {
        team->body(team->context, (ptrdiff_t)(item - team->first));
        FETCH_ADD(&team->done, 1);
    }
    return 1;
}

/* body(context, i) for each i below `items`. Only the thread that owns the team may call this,
 * and not from within a body. A large product of BLAS counts as such a call. */
static inline void share_loop(Team *team, LoopBody body, void *context, ptrdiff_t items) {
    team->first = team->posted, team->body = body, team->context = context;
    FETCH_ADD(&team->posted, items);
    while (take_item(team)) continue;
    await_count(&team->done, team->first + items);
}

/* The owner, and the assistants that are at work, on their way or resting. */
INLINE int team_size(Team *team) { return (int)LOAD(&team->present) + 1; }

/* Returns how many more assistants must be sent to `assist`, and counts them as present. */
static inline int64_t want_assistants(Team *team, int64_t fewest, int64_t most) {
    if (most != team->allowed) FETCH_ADD(&team->allowed, most - team->allowed);
    int64_t missing = fewest - LOAD(&team->present);
    if (missing <= 0) return 0;
    FETCH_ADD(&team->present, missing);
    return missing;
}

typedef struct {
    double wall, run; /* the clocks at the last look */
    double lost;      /* the seconds by which the thread has fallen behind its fair share */
} Watch;

INLINE int is_crowded_out(Watch *watch, double now) {
    if (now - watch->wall < WATCH_SECONDS) return 0;
    double run = run_seconds();
    watch->lost = fmax(0, watch->lost + FAIR_SHARE * (now - watch->wall) - (run - watch->run));
    watch->wall = now, watch->run = run;
    return watch->lost > MOST_LOST_SECONDS;
}

/* Takes part in the owner's loops until it is dismissed, idle or crowded out. It counts as present
 * while it rests, so that no other is sent for in its place. */
static inline void assist(Team *team) {
    Watch watch = {wall_seconds(), run_seconds(), 0};
    double last_worked = watch.wall;
    for (unsigned polls = 1;; polls++) {
        int64_t present = LOAD(&team->present);
        if (present > LOAD(&team->allowed) && REPLACE(&team->present, present, present - 1)) return;
        int worked = take_item(team);
        if (!worked && polls % POLLS_A_YIELD) continue;
        if (!worked) yield_core();
        double now = wall_seconds();
        if (is_crowded_out(&watch, now)) {
            sleep_seconds(REST_SECONDS * present);
            break;
        }
        if (worked) last_worked = now;
        if (now - last_worked > IDLE_SECONDS) break;
    }
    FETCH_ADD(&team->present, -1);
}
