/* A product of BLAS, cut into tiles for a team.
 *
 * BLAS's own threads spin until all of them have arrived, which takes ages when cores are scarce,
 * and Accelerate's cannot be steered at all. So BLAS keeps to one thread, and gets a tile a call. */
#pragma once

#include "dense/team.h"

#if defined(_MSC_VER)
#define THREAD_LOCAL __declspec(thread)
#else
#define THREAD_LOCAL _Thread_local
#endif

static THREAD_LOCAL int product_threads = 1; /* how many may share this thread's products */

enum { TILE_UNIT = 24 }; /* a tile's sides are multiples of this, as suits BLAS's own tiles */

/* dgemm or sgemm, which differ only in what their pointers point to. */
typedef void (*AnyGemm)(const char *, const char *, const int *, const int *, const int *,
                        const void *, const void *, const int *, const void *, const int *,
                        const void *, void *, const int *);

/* c = scale op(a) op(b) + keep c, column-major, where c is m x n and an entry has `size` bytes. */
typedef struct {
    void *gemm;
    int size;
    char a_form, b_form; /* 'N', or 'T' for a transpose */
    int m, n, k;
    const void *scale, *a;
    int a_stride;
    const void *b;
    int b_stride;
    const void *keep;
    void *c;
    int c_stride;
} GemmCall;

typedef struct {
    const GemmCall *call;
    int height, width, tiles_down;
} Tiling;

static void multiply_tile(void *context, ptrdiff_t tile) {
    const Tiling *t = context;
    const GemmCall *g = t->call;
    ptrdiff_t row = tile % t->tiles_down * t->height, column = tile / t->tiles_down * t->width;
    int m = (int)least(g->m - row, t->height), n = (int)least(g->n - column, t->width);
    const char *a = (const char *)g->a + g->size * row * (g->a_form == 'N' ? 1 : g->a_stride);
    const char *b = (const char *)g->b + g->size * column * (g->b_form == 'N' ? g->b_stride : 1);
    char *c = (char *)g->c + g->size * (row + column * g->c_stride);
    ((AnyGemm)g->gemm)(&g->a_form, &g->b_form, &m, &n, &g->k, g->scale, a, &g->a_stride, b,
                       &g->b_stride, g->keep, c, &g->c_stride);
}

INLINE int tile_side(int side, int parts) {
    return ((side - 1) / parts / TILE_UNIT + 1) * TILE_UNIT;
}

/* A tile for each thread, as square as may be, since BLAS packs the operands of each anew. */
static inline void share_gemm(Team *team, const GemmCall *call) {
    int threads = team_size(team);
    Tiling t = {call, tile_side(call->m, 1), tile_side(call->n, threads), 1};
    for (int down = 2; down <= threads; down++) {
        int height = tile_side(call->m, down), width = tile_side(call->n, threads / down);
        if (threads % down == 0 && height + width < t.height + t.width)
            t.height = height, t.width = width;
    }
    t.tiles_down = (call->m - 1) / t.height + 1;
    share_loop(team, multiply_tile, &t, t.tiles_down * ((call->n - 1) / t.width + 1));
}
