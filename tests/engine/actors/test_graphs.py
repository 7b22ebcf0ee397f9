"""Graphs through the whole engine, which proves their determinants by the sparse bound."""

from dataclasses import replace

import pytest
from flint import fmpz_mat, nmod_mat

from benchmarks import families
from tests.support.reports import decisions

MODULUS = 1_000_000_007


@pytest.mark.parametrize("name", ["weighted:30", "scalefree:800", "directed:700", "smallworld:900"])
def test_the_bound_ends_a_proof_that_hadamard_could_not(report_of, steer, name):
    matrix, plans = families.make(name), []
    steer(lambda plan: plans.append(plan) or plan, lambda facts: replace(facts, bound_bits=1e6))
    report = report_of(matrix, proof=True)
    assert report.value % MODULUS == int(nmod_mat(fmpz_mat(families.rows(matrix)), MODULUS).det())
    assert report.finished_by == "bound" and report.primes < 10_000
    assert plans[0].bounding.function.__name__ in ("sparse_bound", "cholesky_bound")


def test_a_laplacian_is_proved_unasked(report_of):
    report = report_of(families.make("grid:100"))
    assert report.value % MODULUS == 433899115  # by the product of its eigenvalues
    assert report.proved and "tight bound" in decisions(report)
