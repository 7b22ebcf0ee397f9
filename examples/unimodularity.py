"""Prove that a matrix is unimodular: that its determinant is ±1, so its inverse is integral.

Pascal's symmetric matrix is L·Lᵀ for the unit triangular matrix L of binomial coefficients, so
the answer is 1. Floating point is hundreds of orders of magnitude away.
"""

import math

import numpy as np
import trio

from introdet import det_report

SIZE = 60


async def main() -> None:
    pascal = [[math.comb(i + j, i) for j in range(SIZE)] for i in range(SIZE)]
    report = await det_report(pascal, proof=True)
    verdict = "unimodular" if abs(report.value) == 1 else "not unimodular"
    print(f"Pascal's matrix of order {SIZE} is {verdict}.")
    print(f"det = {report.value}, proved = {report.proved}, finished by {report.finished_by}")
    estimate = np.linalg.slogdet(np.array(pascal, float)).logabsdet / math.log(10)
    print(f"Floating point puts |det| near 10^{estimate:.0f}.")


if __name__ == "__main__":
    trio.run(main)
