/* Threads that share loops of a few microseconds an item.
 *
 * To wake a thread takes longer than such a loop, so the assistants poll for the next one, and leave
 * when none has come for a while. Items are claimed one at a time and in order: an assistant that
 * comes late delays nobody, and an item may wait for an earlier one without a deadlock. */
#pragma once

#include <time.h>

#include "vectors.h"

#if defined(_WIN32)
#define WIN32_LEAN_AND_MEAN
#define NOMINMAX
#include <windows.h>
#define YIELD_CORE SwitchToThread
#else
#include <sched.h>
#define YIELD_CORE sched_yield
#endif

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
        if (polls % POLLS_A_YIELD == 0) YIELD_CORE();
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

/* body(context, i) for each i below `items`. Only the thread that owns the team may call this. */
static inline void share_loop(Team *team, LoopBody body, void *context, ptrdiff_t items) {
    team->first = team->posted, team->body = body, team->context = context;
    FETCH_ADD(&team->posted, items);
    while (take_item(team)) continue;
    await_count(&team->done, team->first + items);
}

/* Returns how many more assistants must be sent to `assist`, and counts them as present. */
static inline int64_t want_assistants(Team *team, int64_t fewest, int64_t most) {
    if (most != team->allowed) FETCH_ADD(&team->allowed, most - team->allowed);
    int64_t missing = fewest - LOAD(&team->present);
    if (missing <= 0) return 0;
    FETCH_ADD(&team->present, missing);
    return missing;
}

INLINE double clock_seconds(void) {
    struct timespec now;
    timespec_get(&now, TIME_UTC);
    return (double)now.tv_sec + 1e-9 * now.tv_nsec;
}

static inline void assist(Team *team) {
    double idle_since = 0;
    for (unsigned polls = 1;; polls++) {
        int64_t present = LOAD(&team->present);
        if (present > LOAD(&team->allowed) && REPLACE(&team->present, present, present - 1)) return;
        if (take_item(team)) {
            idle_since = 0;
        } else if (polls % POLLS_A_YIELD == 0) {
            double now = clock_seconds();
            if (!idle_since) idle_since = now;
            if (fabs(now - idle_since) > IDLE_SECONDS) break;
            YIELD_CORE();
        }
    }
    FETCH_ADD(&team->present, -1);
}
