/* lanes.h includes this once for each vector width, having defined NAMED, TARGET and LANES. */

#define Vector NAMED(Vector)
#if LANES > 1
typedef double Vector __attribute__((vector_size(8 * LANES), may_alias));
#define LANE(vector, lane) (vector)[lane]
#else
typedef double Vector;
#define LANE(vector, lane) (vector)
#endif

/* As `nearest` and `balanced`, with the vectors `p` and `inverse` of the scope. */
#define NEAREST(x) (((x) + 6755399441055744.0) - 6755399441055744.0)
#define REDUCED(x) NAMED(reduced)(x, p, inverse)
TARGET INLINE Vector NAMED(reduced)(Vector x, Vector p, Vector inverse) {
    return x - p * NEAREST(x * inverse);
}

TARGET INLINE Vector NAMED(gathered)(const double *const *sources, ptrdiff_t index) {
    Vector x = {0};
    for (int lane = 0; lane < LANES; lane++) LANE(x, lane) = sources[lane][index];
    return x;
}

TARGET INLINE void NAMED(load)(Lanes *e, Vector p, Vector inverse) {
    ptrdiff_t n = e->n, padded = e->padded, stride = e->stride;
    Vector *a = (Vector *)e->a, zero = {0}, shift = zero;
    const double *low[LANES], *high[LANES];
    int any_wide = 0, all_alike = 1;
    for (int lane = 0; lane < LANES; lane++) {
        const Square *square = e->squares[lane];
        low[lane] = square->low, high[lane] = square->is_wide ? square->high : square->low;
        LANE(shift, lane) = square->is_wide ? HALF_WORD : 0;
        any_wide |= square->is_wide, all_alike &= square == e->squares[0];
        e->determinants[lane] = 1, e->changed_row[lane] = -1;
    }
    shift = REDUCED(shift);
    for (ptrdiff_t i = 0; i < padded; i++, a += stride) {
        if (i >= n)
            for (ptrdiff_t j = 0; j < padded; j++) a[j] = zero + (double)(i == j);
        else if (all_alike && !any_wide)
            for (ptrdiff_t j = 0; j < padded; j++) a[j] = REDUCED(low[0][i * padded + j] - zero);
        else if (!any_wide)
            for (ptrdiff_t j = 0; j < padded; j++)
                a[j] = REDUCED(NAMED(gathered)(low, i * padded + j));
        else
            for (ptrdiff_t j = 0; j < padded; j++) {
                Vector top = REDUCED(NAMED(gathered)(high, i * padded + j));
                a[j] = REDUCED(top * shift + NAMED(gathered)(low, i * padded + j));
            }
        for (int lane = 0; lane < LANES; lane++) e->order[i * LANES + lane] = (int32_t)i;
    }
}

/* a[top:bottom, left:right] -= a[top:bottom, first:last] a[first:last, left:right] */
TARGET static void NAMED(subtract_product)(Vector *a, ptrdiff_t stride, ptrdiff_t top,
                                           ptrdiff_t bottom, ptrdiff_t left, ptrdiff_t right,
                                           ptrdiff_t first, ptrdiff_t last, Vector p,
                                           Vector inverse) {
    for (ptrdiff_t i = top; i < bottom; i += BLOCK)
        for (ptrdiff_t j = left; j < right; j += BLOCK)
            for (Vector *row = a + i * stride; row < a + (i + BLOCK) * stride; row += 2 * stride) {
                Vector sum[2][BLOCK]; /* half a block fills the registers of AVX2 */
                const Vector *u = a + first * stride + j;
                for (int r = 0; r < 2; r++)
                    for (int c = 0; c < BLOCK; c++) sum[r][c] = row[r * stride + j + c];
                for (ptrdiff_t k = first; k < last; k++, u += stride)
                    for (int c = 0; c < BLOCK; c++) {
                        Vector above = u[c];
                        IN_REGISTER(above);
                        for (int r = 0; r < 2; r++) sum[r][c] -= row[r * stride + k] * above;
                    }
                for (int r = 0; r < 2; r++)
                    for (int c = 0; c < BLOCK; c++) row[r * stride + j + c] = REDUCED(sum[r][c]);
            }
}

/* Returns the determinant of a block. Each cofactor is expanded along one row, by the 2x2 minors
 * of the other pair of rows. */
TARGET INLINE Vector NAMED(adjugate)(const Vector *block, ptrdiff_t stride,
                                     Vector adjugate[BLOCK][BLOCK], Vector p, Vector inverse) {
    UNROLLED
    for (int pair = 0; pair < BLOCK; pair += 2) {
        const Vector *x = block + (2 - pair) * stride, *y = x + stride;
        Vector minors[BLOCK][BLOCK];
        UNROLLED
        for (int b = 1; b < BLOCK; b++)
            for (int a = 0; a < b; a++) minors[a][b] = REDUCED(x[a] * y[b] - x[b] * y[a]);
        UNROLLED
        for (int k = 0; k < 2 * BLOCK; k++) {
            int i = pair + k / BLOCK, j = k % BLOCK, a = j < 1, b = 1 + (j < 2), c = 2 + (j < 3);
            const Vector *z = block + (i ^ 1) * stride;
            Vector minor = REDUCED(z[a] * minors[b][c] - z[b] * minors[a][c] + z[c] * minors[a][b]);
            adjugate[j][i] = (i + j) % 2 ? -minor : minor;
        }
    }
    Vector sum = block[0] * adjugate[0][0];
    for (int j = 1; j < BLOCK; j++) sum += block[j] * adjugate[j][0];
    return REDUCED(sum);
}

/* x^(p - 2), from the lowest of the 24 bits of the exponent. */
TARGET INLINE Vector NAMED(fermat_inverse)(Vector x, Vector p, Vector inverse) {
    Vector power = x, exponent = (p - 3) * 0.5;
    for (int k = 1; k < 24; k++) {
        Vector half = NEAREST(exponent * 0.5 - 0.25), bit = exponent - 2 * half;
        x = REDUCED(x * x), exponent = half;
        power = REDUCED(power * (bit * x + (1 - bit)));
    }
    return power;
}

/* Crout's order within each DEPTH columns, which then update all the rest. */
TARGET static int NAMED(eliminate)(Lanes *e, StepCallback *callback) {
    ptrdiff_t n = e->padded, stride = e->stride;
    Vector *a = (Vector *)e->a, p, adjugate[BLOCK][BLOCK];
    memcpy(&p, e->primes, sizeof p);
    Vector inverse = 1 / p, zero = {0}, product = zero + 1;
    NAMED(load)(e, p, inverse);
#define SUBTRACT(top, bottom, left, right, first) \
    NAMED(subtract_product)(a, stride, top, bottom, left, right, first, j, p, inverse)
    for (ptrdiff_t j = 0; j < n; j += BLOCK) {
        ptrdiff_t first = j - j % DEPTH, next = j + BLOCK;
        if (j > first) SUBTRACT(j, n, j, next, first);
        for (ptrdiff_t left = j; j && j == first && left < n; left += DEPTH) {
            SUBTRACT(j, n, left, left + DEPTH < n ? left + DEPTH : n, j - DEPTH);
            if (counts_products(callback, (n - j) * DEPTH * DEPTH)) return -1;
        }
        Vector *block = a + j * stride + j, determinant;
        int goes_on = next < n || e->keeps_factors, changed;
        do {
            determinant = NAMED(adjugate)(block, stride, adjugate, p, inverse), changed = 0;
            for (int lane = 0; goes_on && lane < LANES; lane++)
                if (LANE(determinant, lane) == 0) choose_pivot_rows(e, lane, j), changed = 1;
        } while (changed);
        product = REDUCED(product * determinant);
        if (!goes_on) break;
        Vector scale = NAMED(fermat_inverse)(determinant, p, inverse);
        if (j > first) SUBTRACT(j, next, next, n, first);
        for (int r = 0; r < BLOCK; r++)
            for (int c = 0; c < BLOCK; c++)
                block[r * stride + c] = adjugate[r][c] = REDUCED(adjugate[r][c] * scale);
        for (Vector *row = block + BLOCK * stride; row < a + n * stride; row += stride) {
            Vector x[BLOCK] = {row[0], row[1], row[2], row[3]};
            for (int c = 0; c < BLOCK; c++)
                row[c] = REDUCED(x[0] * adjugate[0][c] + x[1] * adjugate[1][c] +
                                 x[2] * adjugate[2][c] + x[3] * adjugate[3][c]);
        }
        if (counts_products(callback, (n - j) * DEPTH * BLOCK)) return -1;
    }
#undef SUBTRACT
    for (int lane = 0; lane < LANES; lane++) e->determinants[lane] *= LANE(product, lane);
    return 0;
}

/* For gram_bound.h, where the lanes are neighbouring columns of one matrix. */
TARGET static void NAMED(subtract_gram)(double *g, ptrdiff_t stride, ptrdiff_t n, ptrdiff_t top,
                                        ptrdiff_t bottom, const double *x, ptrdiff_t depth) {
    for (ptrdiff_t i = top; i < bottom; i += BLOCK)
        for (ptrdiff_t j = i - i % (2 * LANES); j < n; j += 2 * LANES) {
            Vector sum[BLOCK][2];
            for (int r = 0; r < BLOCK; r++)
                for (int c = 0; c < 2; c++) sum[r][c] = ((Vector *)(g + (i + r) * stride + j))[c];
            for (const double *row = x; row < x + depth * stride; row += stride)
                for (int r = 0; r < BLOCK; r++)
                    for (int c = 0; c < 2; c++)
                        sum[r][c] -= row[i + r] * ((const Vector *)(row + j))[c];
            for (int r = 0; r < BLOCK; r++)
                for (int c = 0; c < 2; c++) ((Vector *)(g + (i + r) * stride + j))[c] = sum[r][c];
        }
}

#undef NAMED
#undef TARGET
#undef LANES
#undef Vector
#undef LANE
#undef NEAREST
#undef REDUCED
