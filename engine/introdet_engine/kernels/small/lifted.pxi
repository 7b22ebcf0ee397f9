# The route of a matrix that is too large for remaindering alone; direct.pyx includes this file.
#
# One elimination gives the first residues, and factors to lift with. The denominator of u·A⁻¹b
# divides the determinant, and is usually most of it (Abbott, Bronstein and Mulders). More primes
# then fix the cofactor, up to a bound H that is usually tight.
# The choice of u and b affects only the time.

cdef enum:
    WEIGHT_BITS = 7  # the entries of u and b are at most 2**7 in size
    LEADING_BITS = 62  # that a round of Lehmer's method looks at
    DIGITS_A_STEP = 64

cdef double LIFTING_SHARE = 0.7  # of the progress shown


@cython.final
cdef class _Lifted:
    """The computation of one determinant by lifting. With no `step`, it keeps the GIL."""

    cdef Workspace *workspace
    cdef Lifting lifting
    cdef StepCallback callback
    cdef StepCallback *calls_back
    cdef PyThreadState *released
    cdef object step
    cdef double fraction, patience
    cdef double bound_bits, minor_bits  # on the determinant, and on each minor of order n − 1
    cdef ptrdiff_t primes_taken
    cdef double residues[MOST_PRIMES]

    def __dealloc__(self):
        free(self.lifting.memory)

    def __call__(self):
        if self.step is not None:
            self.step(self.fraction)

    cdef object determinant(self, Workspace *workspace, step, double patience):
        """The determinant of the square that was read; None if its cofactor passes `patience`."""
        self.workspace, self.step, self.patience = workspace, step, patience
        self.bound_bits = self.minor_bits = workspace.squares[0].bound_bits
        if self.bound_bits < 0:
            return 0
        if step is not None:
            self.callback.step, self.calls_back = <PyObject *>self, &self.callback
        cdef Lanes *lanes = &workspace.lanes
        cdef int lane = 0
        lanes.keeps_factors = lifting_pays(lanes.n, self.bound_bits)
        self.take_primes(1)
        if not lanes.keeps_factors:
            return self.multiple_of(1)
        lanes.keeps_factors = False
        self.tighten_bounds()
        while self.residues[lane] == 0 and lane + 1 < lanes.lanes:
            lane += 1
        if not open_lifting(&self.lifting, lanes, lane):
            raise MemoryError
        if self.residues[lane]:
            return self.multiple_of(self.divisor())
        return 0 if self.is_singular(lane) else self.multiple_of(1)

    cdef int tighten_bounds(self) except -1:
        cdef ptrdiff_t n = self.workspace.lanes.n
        cdef char *memory = <char *>calloc(gram_bytes(n), 1)
        cdef double bits = INFINITY
        if not memory:
            raise MemoryError
        self.release()
        cdef int failed = gram_bound(&self.workspace.squares[0], n, memory, &bits, self.calls_back)
        self.acquire()
        free(memory)
        self.bound_bits = max(0.0, min(self.bound_bits, bits))
        self.minor_bits = max(0.0, min(self.minor_bits, bits + COFACTOR_EXCESS_BITS))
        return failed

    cdef int take_primes(self, ptrdiff_t count) except -1:
        """Eliminate modulo further primes, until at least so many residues are known."""
        cdef Lanes *lanes = &self.workspace.lanes
        cdef int lane, failed = 0
        self.release()
        while self.primes_taken < count and not failed:
            for lane in range(lanes.lanes):
                lanes.squares[lane] = &self.workspace.squares[0]
                lanes.primes[lane] = primes[self.primes_taken + lane]
            failed = eliminate(lanes, self.calls_back)
            for lane in range(lanes.lanes):
                self.residues[self.primes_taken + lane] = lanes.determinants[lane]
            self.primes_taken += lanes.lanes
            if count > 1:
                self.fraction = LIFTING_SHARE + (1 - LIFTING_SHARE) * min(
                    1.0, <double>self.primes_taken / count)
        self.acquire()
        return failed

    cdef int lift(self, ptrdiff_t steps, const double *weights, double *digits) except -1:
        """Lift, and say whether each step was exact. `digits` gets weighted sums, if asked."""
        cdef Lifting *s = &self.lifting
        cdef ptrdiff_t k, i
        cdef int64_t products = (s.limbs + 1) * s.n * s.n // 2  # they wait for memory
        cdef int status = 1
        self.release()
        for k in range(steps):
            find_digit(s)
            if weights:
                digits[k] = weighted_sum(s, weights)
            status = advance_residual(s)
            self.fraction = LIFTING_SHARE * k / steps
            if counts_products(self.calls_back, products):
                status = -1
            if status != 1:
                break
        self.acquire()
        return status

    cdef bint is_singular(self, int lane) except -1:
        """Whether lifting a null vector proves that the determinant is 0.

        If A·x ≡ 0 mod pᵏ, and x ≢ 0 mod p, then pᵏ divides det. So pᵏ > H proves det = 0.
        The factors are of A with 1 added in a column that depends on those before it. They turn the
        unit vector of that entry's row into the first digit of x, which is not 0.
        """
        cdef Lanes *lanes = &self.workspace.lanes
        cdef ptrdiff_t i
        for i in range(lanes.n):
            self.lifting.digit[i] = lanes.order[i * lanes.lanes + lane] == lanes.changed_row[lane]
        return self.lift(primes_needed(self.bound_bits), NULL, NULL)

    cdef object divisor(self):
        """A divisor of the determinant: the denominator of u·A⁻¹b.

        By Cramer's rule, that is an integer over det, at most ‖u‖₁‖b‖₁ times a minor.
        """
        cdef ptrdiff_t n = self.workspace.lanes.n, i, k
        cdef int denominator_bits = <int>self.bound_bits + 1
        cdef int numerator_bits = <int>self.minor_bits + 1 + 2 * (WEIGHT_BITS + <int>log2(n) + 1)
        cdef ptrdiff_t steps = primes_needed(numerator_bits + denominator_bits)
        cdef double weights[LARGEST_ORDER]
        cdef double digits[2 * MOST_PRIMES]
        cdef uint64_t state = 1
        for i in range(self.lifting.n):
            weights[i] = _next_weight(&state)
            self.lifting.digit[i] = self.lifting.residual[i] = _next_weight(&state) if i < n else 0
        if not self.lift(steps, weights, digits):
            raise AssertionError("the factors modulo a prime are wrong")
        p, value = int(self.lifting.p), int(0)
        for k in reversed(range(steps)):
            value = value * p + <int64_t>digits[k]
            if k % DIGITS_A_STEP == DIGITS_A_STEP - 1:
                self()
        modulus = p ** <object>steps
        return self.denominator(value % modulus, modulus, numerator_bits)

    cdef object denominator(self, value, modulus, int numerator_bits):
        """The denominator of the fraction that is congruent to `value`.

        It needs modulus > 2·2^numerator_bits·denominator.
        Euclid's algorithm keeps r ≡ t·value, and stops at the first r that is small enough (Wang).
        Lehmer's method takes from the leading bits all the quotients that they decide.
        """
        cdef int64_t x, y, a, b, c, d, q
        r0, r1, t0, t1 = modulus, value, int(0), int(1)
        while r1.bit_length() > numerator_bits:
            a, b, c, d = 1, 0, 0, 1
            if r1.bit_length() > numerator_bits + 2 * LEADING_BITS:
                shift = r0.bit_length() - LEADING_BITS
                x, y = r0 >> shift, r1 >> shift
                while y + c > 0 and y + d > 0:
                    q = (x + a) // (y + c)
                    if q != (x + b) // (y + d):
                        break
                    x, y, a, b, c, d = y, x - q * y, c, d, a - q * c, b - q * d
            if b:
                r0, r1, t0, t1 = r0 * a + r1 * b, r0 * c + r1 * d, t0 * a + t1 * b, t0 * c + t1 * d
                self()
            else:
                quotient, rest = divmod(r0, r1)
                r0, r1, t0, t1 = r1, rest, t1, t0 - quotient * t1
        return abs(t1)

    cdef object multiple_of(self, divisor):
        """The determinant, whose cofactor comes from primes that do not divide the divisor."""
        cdef int missing = primes_needed(max(0.0, self.bound_bits - (divisor.bit_length() - 1)))
        cdef ptrdiff_t k = 0
        cdef int64_t p, scale, inverse, gap
        if (missing - self.primes_taken) * residue_seconds(self.workspace.lanes.n) > self.patience:
            return None
        value, modulus = int(0), int(1)
        while missing:
            if k == self.primes_taken:
                self.take_primes(k + missing)
            p = <int64_t>primes[k]
            scale = divisor % <object>p
            if scale:
                inverse = <int64_t>inverse_modulo(scale * <int64_t>(modulus % <object>p) % p, p)
                gap = <int64_t>self.residues[k] - scale * <int64_t>(value % <object>p)
                value += modulus * (gap % p * inverse % p)
                modulus *= p
                missing -= 1
            k += 1
            if k % DIGITS_A_STEP == 0:
                self()
        value %= modulus
        return divisor * (value - modulus if 2 * value > modulus else value)

    cdef void release(self) noexcept:
        """Let go of the GIL, if there is a step. Only C may run until `acquire`."""
        if self.calls_back:
            self.released = PyEval_SaveThread()

    cdef void acquire(self) noexcept nogil:
        if self.calls_back:
            PyEval_RestoreThread(self.released)


cdef inline double _next_weight(uint64_t *state) noexcept:
    """The next weight, from the top bits of Knuth's congruential generator."""
    state[0] = state[0] * 6364136223846793005ULL + 1442695040888963407ULL
    return <int64_t>state[0] >> (63 - WEIGHT_BITS)
