"""Solves, the divisor check, the bonus and local Smith forms yield only true divisors."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
from flint import fmpq_mat, fmpz_mat

from introdet_engine.algorithms.arithmetic.primes import lifting_primes
from introdet_engine.algorithms.bounds.hadamard import measure_lines
from introdet_engine.algorithms.divisors.block_solve import SolveRequest, solve_block
from introdet_engine.algorithms.divisors.bonus import bonus
from introdet_engine.algorithms.divisors.divisor_check import check_divisor, checkable_bits
from introdet_engine.algorithms.divisors.local_smith import certain_powers, prime_groups
from introdet_engine.algorithms.lifting import ladder
from introdet_engine.algorithms.lifting.lifter import Lifter
from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.planning.plan import plan
from tests.support.matrices import KINDS, dense_matrix, flint_det, planted, seeded, uniform

PLENTY = 2**30


class Keeping(Monitor):
    """Gathers the expansion that a solve hands over."""

    expansion = None

    def keep(self, partial):
        self.expansion = partial.after(self.expansion)


class Spoiled:
    """A `Solving` and its `System`, with solvers that go wrong after so many right answers."""

    def __init__(self, solving, floats=math.inf, modular=math.inf):
        self._solving, self._left = solving, {"floats": floats, "modular": modular}
        self.setup, self.seconds_per_bit = solving.setup, solving.seconds_per_bit

    def system(self, matrix, monitor):
        self._system = self._solving.system(matrix, monitor)
        return self

    def __getattr__(self, name):
        return getattr(self._system, name)

    def approximate_inverse(self):
        found = self._system.approximate_inverse()
        return replace(found, solve=self._spoil(found.solve, "floats", 1.01))

    def modular_inverse(self, prime):
        return self._spoil(self._system.modular_inverse(prime), "modular", -1)

    def _spoil(self, solve, kind, factor):
        def spoiled(block):
            self._left[kind] -= 1
            return solve(block) * (factor if self._left[kind] < 0 else 1)

        return spoiled


def prepared(rows):
    matrix = dense_matrix(rows)
    bound_bits = min(lines.bound_bits for lines in measure_lines(matrix))
    matrix, chosen = plan(matrix, bound_bits, PLENTY, Monitor())
    return matrix, chosen.solving, bound_bits


def solve(rows, width=4, seed=0, monitor=None, resumed=None, spoil=None, **changes):
    matrix, solving, bound_bits = prepared(rows)
    request = replace(SolveRequest(width, width + 8, bound_bits, seed, 99, PLENTY), **changes)
    solving = Spoiled(solving, **spoil) if spoil else solving
    return solve_block(matrix, solving, request, resumed, monitor or Monitor())


def divisor_of(*solutions):
    return bonus(solutions, 0, Monitor())[0]


def right_hand_sides(expansion):
    """The k×n block B for which the expansion approaches A⁻¹B."""
    limbs = -expansion.residual if expansion.padic else expansion.start
    limbs = limbs.astype(np.int64).astype(object)
    return sum(limbs[:, j] << 16 * j for j in range(limbs.shape[1]))


@pytest.mark.parametrize("numeric", [True, False])
@pytest.mark.parametrize("kind", KINDS)
def test_a_solve_gives_a_divisor(kind, numeric):
    rows = seeded(kind, 12, 2)
    value = flint_det(rows)
    for width, digit_memory in ((1, PLENTY), (4, 0)):
        solution = solve(rows, width, numeric=numeric, digit_memory=digit_memory)
        assert solution is not None or value == 0
        assert solution is None or value % divisor_of(solution) == 0


@pytest.mark.parametrize(("kind", "seed"), [("scaled", 2), ("many_factors", 3)])
def test_a_block_is_solved_where_the_lattice_is_too_skewed_for_floats(kind, seed):
    rows = seeded(kind, 12, seed)
    assert flint_det(rows) % divisor_of(solve(rows)) == 0


@pytest.fixture(scope="module", params=[(8, True), (8, False), (2**70, True), (2**70, False)])
def lifted(request):
    """A matrix, a lifting of it, and a Q that has passed the check."""
    size, numeric = request.param
    rows, monitor = uniform(20, 20, size, random.Random(0)), Keeping()
    guess = solve(rows, monitor=monitor, numeric=numeric).denominators
    matrix, solving, _ = prepared(rows)
    lifter = Lifter(solving.system(matrix, Monitor()), monitor.expansion, None, Monitor())
    lifter.lift_to(checkable_bits(lifter, guess) + 100)
    assert lifter.expansion.padic != numeric
    return rows, lifter, guess


def test_a_checked_solution_is_what_exact_arithmetic_gives(lifted):
    rows, lifter, guess = lifted
    solution = check_divisor(lifter, guess, Monitor())
    block = fmpq_mat(fmpz_mat(right_hand_sides(lifter.expansion).T.tolist()))
    cleared = fmpq_mat(fmpz_mat(rows)).solve(block) * fmpz_mat(solution.denominators.T.tolist())
    whole, denominator = cleared.numer_denom()
    assert denominator == 1
    assert fmpz_mat(solution.weights.tolist()) * whole == fmpz_mat(solution.numerators.T.tolist())


@pytest.mark.parametrize("change", [1, -1, 2**16, 2**40])
def test_the_check_rejects_a_corrupted_q(lifted, change):
    _, lifter, guess = lifted
    for place in ((0, 0), (1, 3), (3, 2)):
        corrupted = guess.copy()
        corrupted[place] += change
        assert check_divisor(lifter, corrupted, Monitor()) is None


def test_the_check_rejects_the_modulus_which_clears_any_expansion(lifted):
    _, lifter, _ = lifted
    modulus = lifter.expansion.base**lifter.expansion.count
    assert check_divisor(lifter, np.eye(4, dtype=object) * modulus, Monitor()) is None


def test_what_q_holds_in_excess_cancels(lifted):
    rows, lifter, guess = lifted
    solution = check_divisor(lifter, guess * 1_000_003, Monitor())
    assert flint_det(rows) % divisor_of(solution) == 0


def test_dependent_rows_of_q_prove_nothing(lifted):
    _, lifter, guess = lifted
    assert divisor_of(check_divisor(lifter, guess[[0, 0, 1, 2]], Monitor())) == 1


def test_each_solve_of_a_round_takes_one_more_invariant_factor():
    prime = 2**31 - 1
    rows = planted([prime] * 3 + [1] * 9, random.Random(0))
    solutions = [solve(rows, 1, seed) for seed in range(3)]
    assert [divisor_of(*solutions[:count]) for count in (1, 2, 3)] == [prime, prime**2, prime**3]


@pytest.mark.parametrize("numeric", [True, False])
def test_a_block_wider_than_the_invariant_factors_takes_them_all(numeric):
    rows = planted([2**31 - 1] * 3 + [1] * 9, random.Random(0))
    assert divisor_of(solve(rows, 4, numeric=numeric)) == (2**31 - 1) ** 3


def test_solutions_under_different_weights_are_not_combined():
    rows = uniform(8, 8, 8, random.Random(0))
    with pytest.raises(ValueError, match="weights"):
        divisor_of(solve(rows), solve(rows, round_seed=1))


def test_a_wide_block_takes_many_factors_from_the_exponent_alone():
    rows = planted([1009] * 20 + [1] * 20, random.Random(0))
    assert divisor_of(solve(rows, 16, exponent=1009, first_bits=100)) == 1009**16


@pytest.mark.parametrize("numeric", [True, False])
def test_digits_without_room_are_lifted_again_from_the_last_that_had_room(numeric):
    rows, lifts = uniform(40, 40, 2**25, random.Random(0)), []

    class Counting(Monitor):
        def step(self, fraction=None, phase=None):
            lifts[-1] += 1

    for digit_memory in (0, 3000, PLENTY):
        lifts.append(0)
        solution = solve(rows, 1, monitor=Counting(), numeric=numeric, digit_memory=digit_memory)
        cofactor, remainder = divmod(abs(flint_det(rows)), divisor_of(solution))
        assert cofactor < 1000 and not remainder
    assert lifts[0] > lifts[1] > lifts[2]


def test_a_wrong_exponent_gives_no_solution():
    rows = planted([2**31 - 1] * 5 + [1] * 15, random.Random(0))
    assert solve(rows, 16, exponent=2**31 + 11, first_bits=100) is None


@pytest.mark.parametrize("right_answers", [0, 4])
def test_a_float_solver_that_goes_wrong_gives_way_to_padic_lifting(right_answers):
    rows = uniform(40, 40, 100, random.Random(0))
    solution = solve(rows, spoil={"floats": right_answers})
    assert solution.padic and flint_det(rows) % divisor_of(solution) == 0


def test_when_every_solver_goes_wrong_there_is_no_solution():
    rows = uniform(40, 40, 100, random.Random(0))
    assert solve(rows, spoil={"floats": 4, "modular": 2}) is None


def test_an_unlucky_lifting_prime_is_replaced(monkeypatch):
    drawn = lifting_primes(np.random.default_rng(0))
    unlucky, lucky = next(drawn), next(drawn)
    rows = planted([unlucky] + [1] * 9, random.Random(0))
    monkeypatch.setattr(ladder, "lifting_primes", lambda rng: iter([unlucky, lucky]))
    assert divisor_of(solve(rows, 1, numeric=False)) == unlucky


@pytest.mark.parametrize("numeric", [True, False])
def test_a_lifting_resumes_from_its_first_chunk(numeric):
    class Interrupted(Keeping):
        def keep(self, partial):
            super().keep(partial)
            raise InterruptedError

    rows, monitor = uniform(30, 30, 2**40, random.Random(0)), Interrupted()
    with pytest.raises(InterruptedError):
        solve(rows, monitor=monitor, numeric=numeric)
    divisor = divisor_of(solve(rows, seed=1, resumed=monitor.expansion))
    assert flint_det(rows) % divisor == 0 and abs(flint_det(rows)) // divisor < 2**20


@pytest.mark.parametrize("prime", [2, 3, 251, 4093, 4099, 16777213])
@pytest.mark.parametrize("n", [1, 7, 45])
def test_a_local_form_gives_the_power_of_its_prime(prime, n):
    rng = random.Random(prime + n)
    top = int(math.log(2**24 + 0.5, prime))
    exponents = [rng.choice([0, 1, rng.randint(0, top), top + 2]) for _ in range(n)]
    rows = planted([5 * prime**exponent for exponent in exponents], rng)
    found = certain_powers(dense_matrix(rows), {prime: prime**top}, Monitor())[prime]
    assert sum(min(exponent, top) for exponent in exponents) <= found <= sum(exponents)


@pytest.mark.parametrize("n", [1, 7, 50, 120])
@pytest.mark.parametrize("primes", [(2, 3, 5, 7, 11, 13, 17, 19), (2, 4093), (31, 37, 41, 43, 47)])
def test_primes_that_share_an_elimination_each_get_their_whole_power(primes, n):
    rng = random.Random(n)
    draws = [{prime: rng.choice([0, 0, 0, 1, 1, 2]) for prime in primes} for _ in range(n)]
    values = [math.prod(prime**exponent for prime, exponent in draw.items()) for draw in draws]
    matrix = dense_matrix(planted(values, rng))
    for exponent, deepest in ((math.lcm(*values), 2), (1, 1)):
        groups = prime_groups(primes, exponent)
        assert sorted(prime for group in groups for prime in group) == list(primes)
        assert len(groups) < len(primes) or exponent > 1
        for group in groups:
            expected = {p: sum(min(deepest, draw[p]) for draw in draws) for p in group}
            assert certain_powers(matrix, group, Monitor()) == expected


@pytest.mark.parametrize("powers", [{2: 6}, {2: 2**20, 3: 81}])
def test_local_forms_refuse_a_wrong_or_large_modulus(powers):
    with pytest.raises(ValueError, match="small product"):
        certain_powers(dense_matrix([[2, 1], [1, 3]]), powers, Monitor())


@pytest.mark.parametrize("modulus", [1, 6, 9, 2**31 - 1])
def test_a_local_form_refuses_what_is_not_a_small_prime(modulus):
    with pytest.raises(ValueError, match="prime"):
        certain_powers(dense_matrix([[2, 1], [1, 3]]), {modulus: modulus}, Monitor())
