/* The coefficients of the determinant of a matrix of polynomials, modulo groups of four primes.
 *
 * Each entry is evaluated at roots of unity, a block of its own length at a time, so the memory
 * follows the size of the matrix. The determinants at those points are then interpolated. */
#pragma once

#include "wide/shape.h"

enum { LINE_BYTES = 64 };
enum { PADDING = 2 }; /* room for a quartet, and it keeps like entries in different cache sets */

typedef struct {
    ptrdiff_t size; /* a power of two */
    Quad *coefficients, *values;
} Polynomial;

/* Four coefficients that are reduced together, each padded to `count` digits. */
typedef struct {
    ptrdiff_t count;
    Quad *residues;
} Quartet;

typedef struct {
    Shape shape;
    Polynomial *polynomials; /* with one point, the coefficients go straight to the square */
    Quartet *quartets, *quartets_end;
    double *digits, *digits_end; /* of each quartet in turn */
    Quad *powers, *twiddles, *square, *denominators, *products;
} Workspace;

static inline ptrdiff_t quartet_digits(const Entry *four, ptrdiff_t given) {
    return widest_digits(four, lesser(given, 4));
}

FUSING_INLINE void add_quartet(Workspace *work, const Entry *four, ptrdiff_t given, Quad *out) {
    ptrdiff_t count = quartet_digits(four, given);
    for (ptrdiff_t i = 0; i < 4; i++, work->digits_end += count)
        for (ptrdiff_t j = i < given ? write_digits(four[i], work->digits_end) : 0; j < count; j++)
            work->digits_end[j] = 0;
    *work->quartets_end++ = (Quartet){count, out};
}

/* Cuts an entry into coefficients, with `room` for them and their values. Returns what is left. */
FUSING_INLINE Quad *add_polynomial(Workspace *work, Entry entry, Polynomial *x, Quad *room) {
    ptrdiff_t piece = work->shape.piece, length = divided_up(entry.count, piece), size = 1;
    while (size < length) size *= 2;
    *x = (Polynomial){size, room, size > 1 ? room + size : room};
    memset(room + length, 0, (size - length) * sizeof(Quad));
    for (ptrdiff_t t = 0; t < length; t += 4) {
        Entry four[4];
        for (ptrdiff_t i = 0, start = t * piece; i < 4 && t + i < length; i++, start += piece)
            four[i] = (Entry){entry.limbs + start, lesser(piece, entry.count - start)};
        add_quartet(work, four, length - t, room + t);
    }
    return room + 2 * size + PADDING;
}

/* Returns the one block to free, or NULL. */
FUSING void *open_workspace(Workspace *work, const Entry *entries, Shape shape) {
    ptrdiff_t cells = shape.n * shape.n, each = divided_up(shape.piece, DIGIT_LIMBS);
    ptrdiff_t quads = each + 3 * shape.points + cells + 3, quartets = 0, digits = 0;
    for (ptrdiff_t e = 0; e < cells && shape.points == 1; e += 4)
        quartets++, digits += 4 * quartet_digits(entries + e, cells - e);
    for (ptrdiff_t e = 0; e < cells && shape.points > 1; e++) {
        ptrdiff_t length = divided_up(entries[e].count, shape.piece), own = divided_up(length, 4);
        quads += 4 * length + PADDING, quartets += own;
        digits += 4 * own * (length > 1 ? each : quartet_digits(entries + e, 1));
    }
    char *block = malloc(LINE_BYTES + quads * sizeof(Quad) + cells * sizeof(Polynomial) +
                         quartets * sizeof(Quartet) + digits * sizeof(double));
    if (!block) return NULL;
    work->shape = shape;
    work->powers = (Quad *)(block + LINE_BYTES - (uintptr_t)block % LINE_BYTES);
    work->polynomials = (Polynomial *)(work->powers + quads);
    work->quartets = work->quartets_end = (Quartet *)(work->polynomials + cells);
    work->digits = work->digits_end = (double *)(work->quartets + quartets);
    work->twiddles = work->powers + each;
    work->denominators = work->twiddles + shape.points;
    work->products = work->denominators + shape.points;
    work->square = work->products + shape.points;
    Quad *room = work->square + cells + 3;
    for (ptrdiff_t e = 0; e < cells; e++) {
        if (shape.points > 1) room = add_polynomial(work, entries[e], work->polynomials + e, room);
        else if (e % 4 == 0) add_quartet(work, entries + e, cells - e, work->square + e);
    }
    return block;
}

/* A coefficient is the sum of its digits times the powers of 2^48. */
FUSING int reduce_coefficients(Workspace *work, const Field *field, StepCallback *callback) {
    const Field f = *field;
    Quad *powers = work->powers;
    powers[0] = all(1);
    for (ptrdiff_t j = 1, each = divided_up(work->shape.piece, DIGIT_LIMBS); j < each; j++)
        powers[j] = j == 1 ? reduce(all(0x1p48), f) : multiply(powers[j / 2], powers[j - j / 2], f);
    const double *digits = work->digits;
    for (const Quartet *four = work->quartets; four < work->quartets_end; four++) {
        ptrdiff_t count = four->count;
        Sum s0 = no_terms(), s1 = s0, s2 = s0, s3 = s0;
        for (ptrdiff_t j = 0; j < count;) {
            for (ptrdiff_t stop = lesser(j + REDUCED_TERMS, count); j < stop; j++) {
                s0 = with_product(s0, powers[j], all(digits[j]));
                s1 = with_product(s1, powers[j], all(digits[j + count]));
                s2 = with_product(s2, powers[j], all(digits[j + 2 * count]));
                s3 = with_product(s3, powers[j], all(digits[j + 3 * count]));
            }
            s0 = folded(s0, f), s1 = folded(s1, f), s2 = folded(s2, f), s3 = folded(s3, f);
        }
        Quad *out = four->residues;
        out[0] = s0.low, out[1] = s1.low, out[2] = s2.low, out[3] = s3.low;
        digits += 4 * count;
        if (count > CYCLES_A_UNIT / 8 && count_cycles(callback, 6 * count) < 0) return RAISED;
    }
    return 0;
}

/* Fills the square with the entries' values at a point, which must follow the one before. */
FUSING_INLINE int evaluate(Workspace *work, ptrdiff_t point, Field f, StepCallback *callback) {
    for (ptrdiff_t e = 0; e < work->shape.n * work->shape.n; e++) {
        const Polynomial *x = work->polynomials + e;
        ptrdiff_t place = point & (x->size - 1);
        if (!place && x->size > 1) {
            transform(x->coefficients, x->values, x->size, point / x->size, work->twiddles, f);
            if (count_cycles(callback, 20 * x->size) < 0) return RAISED;
        }
        work->square[e] = reduce(x->values[place], f);
    }
    return 0;
}

/* P/p modulo each p of a group, where P is the product of all the primes. */
FUSING_INLINE Quad other_primes(ptrdiff_t group, ptrdiff_t groups, Field f) {
    Quad products[WIDTH];
    EACH(l) {
        Quad differences = minus(all(LANE(f.p, l)), f.p); /* below p/10 */
        LANE(differences, l) = 1;
        products[l] = differences;
    }
    for (ptrdiff_t other = 0; other < groups; other++) {
        if (other == group) continue;
        Quad primes = prime_groups[other].p;
        EACH(l) products[l] = multiply(products[l], minus(all(LANE(primes, l)), f.p), f);
    }
    Quad half = multiply(products[0], products[1], f);
    return multiply(half, multiply(products[2], products[3], f), f);
}

/* Divides each value by `common`, and by its denominator if there are any, with one inversion. */
FUSING_INLINE void divide_values(Workspace *work, Quad *values, Quad common, Field f) {
    ptrdiff_t points = work->shape.points;
    int has_denominators = work->shape.n > LARGEST_BY_MINORS;
    Quad before = all(1);
    for (ptrdiff_t t = 0; has_denominators && t < points; t++)
        work->products[t] = before, before = multiply(before, work->denominators[t], f);
    Quad inverse = power(multiply(before, common, f), minus(f.p, all(2)), f);
    for (ptrdiff_t t = points - 1; t >= 0; t--) {
        values[t] = multiply(values[t], inverse, f);
        if (has_denominators) {
            values[t] = multiply(values[t], work->products[t], f);
            inverse = multiply(inverse, work->denominators[t], f);
        }
    }
}

/* Sets image[t] to the t-th coefficient divided by P/p, which is what remaindering needs. */
FUSING int group_image(Workspace *work, ptrdiff_t group, Quad *image, StepCallback *callback) {
    ptrdiff_t n = work->shape.n, points = work->shape.points;
    const Field f = field_of(prime_groups[group].p), copy = f;
    fill_twiddles(work->twiddles, points / 2, &prime_groups[group], f);
    if (reduce_coefficients(work, &copy, callback) < 0) return RAISED;
    for (ptrdiff_t t = 0; t < points; t++) {
        if (points > 1 && evaluate(work, t, f, callback) < 0) return RAISED;
        if (n <= LARGEST_BY_MINORS)
            image[t] = by_minors(work->square, n, f);
        else if (eliminate(work->square, n, &copy, image + t, work->denominators + t, callback) < 0)
            return RAISED;
    }
    Quad common = multiply(other_primes(group, work->shape.groups, f), all((double)points), f);
    divide_values(work, image, common, f);
    interpolate(image, points, work->twiddles, f);
    return 0;
}

/* The images of the groups from `first` to `stop`, one after the other. */
FUSING int compute_images(const Entry *entries, Shape shape, ptrdiff_t first, ptrdiff_t stop,
                          double *images, StepCallback *callback) {
    Workspace work;
    void *block = open_workspace(&work, entries, shape);
    int status = block ? 0 : NO_MEMORY;
    Quad *image = (Quad *)images;
    for (ptrdiff_t group = first; group < stop && !status; group++, image += shape.points)
        status = group_image(&work, group, image, callback);
    free(block);
    return status;
}
