"""The shifted transversal design (Thierry-Mieg, 2006), a baseline for yes/no readings.

Write an item's number in base q, a prime, as the coefficients of a polynomial of degree g. In layer
j it goes into the pool that the polynomial's value at j names, and in a layer q into that of its
leading coefficient. Two items then meet in g layers at most. So with k g + 1 layers, every negative
is in some pool without a positive, wherever k positives lie.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Transversal(NamedTuple):
    n: int
    base: int
    degree: int
    layers: int

    @property
    def pools(self) -> int:
        return self.base * self.layers

    def matrix(self) -> NDArray[np.bool_]:
        items, powers = np.arange(self.n), np.arange(self.degree + 1)
        digits = items[:, None] // self.base**powers % self.base
        matrix = np.zeros((self.pools, self.n), dtype=bool)
        for layer in range(self.layers):
            values = digits[:, -1] if layer == self.base else digits @ layer**powers % self.base
            matrix[layer * self.base + values, items] = True
        return matrix


def _primes(most: int) -> Iterator[int]:
    for number in range(2, most + 1):
        if all(number % factor for factor in range(2, math.isqrt(number) + 1)):
            yield number


def fewest_pools(n: int, k: int, pool_size: int, pools_per_item: int) -> Transversal | None:
    """The smallest such design that finds any k positives, if one keeps the limits."""
    designs = []
    for base in _primes(n):
        degree = next(degree for degree in range(1, n) if base ** (degree + 1) >= n)
        design = Transversal(n, base, degree, k * degree + 1)
        is_possible = design.layers <= min(base + 1, pools_per_item)
        if is_possible and design.matrix().sum(axis=1).max() <= pool_size:
            designs.append(design)
        if designs and degree == 1:
            break
    return min(designs, key=lambda design: design.pools, default=None)


def decode(matrix: NDArray[np.bool_], lit: NDArray[Any]) -> NDArray[np.bool_]:
    """Positive are the items that no negative pool clears."""
    return ~matrix[lit == 0].any(axis=0)
