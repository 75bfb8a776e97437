"""A covariance's logarithm in a tangent space, from matrix products in place of eigenvectors.

With A the whitened covariance and c the mean of its eigenvalues, Z = (A - cI) / (A + cI) has its
eigenvalues between -1 and 1, and log A = log(c) I + 2 artanh(Z). Chebyshev's series for artanh
needs few terms unless they come close to those limits (Higham, 2008, chapter 11, has the identity).
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev
from scipy import linalg

from modeprint.methods.arrays import Array
from modeprint.methods.symmetric import add_to_diagonal, symmetric_product

ACCURACY = 1e-3  # in the logarithm of any eigenvalue: a tenth of the reference's own tolerance
_WIDEST = 0.9  # of Z squared. Beyond this, eigenvectors cost less than the series.
_MARGIN = 0.015  # for the estimate of its largest eigenvalue, which is never too high
_LANCZOS_STEPS = 20


@dataclass(frozen=True)
class TangentPoint:
    """A reference covariance, in single precision."""

    mean: Array
    root: Array
    inverse: Array
    whitener: Array  # the inverse of the root; in double precision

    @classmethod
    def at(cls, mean: Array) -> "TangentPoint":
        values, vectors = np.linalg.eigh(mean)
        root, inverse, whitener = [(vectors * values**p) @ vectors.T for p in (0.5, -1, -0.5)]
        return cls(mean.astype("f4"), root.astype("f4"), inverse.astype("f4"), whitener)


def series_logarithm(
    covariance: Array, point: TangentPoint, accuracy: float = ACCURACY
) -> Array | None:
    """log(W C W), with W the point's whitener; None if the eigenvalues are spread too widely."""
    centre = float(np.vdot(covariance, point.inverse)) / len(covariance)
    shifted = covariance + centre * point.mean
    # A symmetric matrix is transposed only to spare LAPACK a copy in Fortran's order.
    factor, is_indefinite = linalg.lapack.spotrf(shifted.T, lower=True, overwrite_a=True)
    if is_indefinite:
        return None
    half = linalg.blas.strsm(1, factor, point.root.T, lower=True)  # half' half inverts A + cI
    z = half.T @ half
    z *= -2 * centre
    add_to_diagonal(z, 1)
    squared = z @ z.T
    reach = _largest_eigenvalue(squared) + _MARGIN
    if not reach <= _WIDEST:
        return None
    squared *= 2 / reach
    add_to_diagonal(squared, -1)
    result = symmetric_product(z, _polynomial(squared, _coefficients(reach, accuracy)))
    add_to_diagonal(result, np.log(centre))
    return result


@lru_cache(maxsize=1)
def _random_direction(size: int) -> Array:
    vector = np.random.default_rng(0).standard_normal(size, np.float32)
    return vector / np.linalg.norm(vector)


def _largest_eigenvalue(matrix: Array) -> float:
    """By Lanczos's iteration, from a start that is random but always the same."""
    vector = _random_direction(len(matrix))
    previous, length = np.zeros_like(vector), 0.0
    diagonal, beside = [], []
    for _ in range(_LANCZOS_STEPS):
        product = linalg.blas.ssymv(1, matrix.T, vector, -length, previous)
        diagonal.append(float(product @ vector))
        product -= diagonal[-1] * vector
        length = float(product @ product) ** 0.5
        beside.append(length)
        if length < 1e-6:  # There are no more distinct eigenvalues.
            break
        previous, vector = vector, product / length
    return float(np.linalg.eigvalsh(np.diag(diagonal) + np.diag(beside[:-1], -1))[-1])


def _coefficients(reach: float, accuracy: float) -> list[float]:
    """Of p, by rising powers, such that 2 artanh(z) = z p(2 z^2 / reach - 1). Its degree is even."""
    radius = reach**0.5
    ratio = radius / (1 + (1 - reach) ** 0.5)
    # 2 artanh(radius x) is the sum over odd k of 4 ratio^k T_k(x) / k. This bounds what is cut off.
    degree = 2
    while 4 * ratio ** (2 * degree + 3) / (2 * degree + 3) / (1 - ratio**2) > accuracy:
        degree += 2
    orders = np.arange(1, 2 * degree + 2, 2)
    nodes = chebyshev.chebpts1(degree + 1)
    x = np.sqrt((nodes + 1) / 2)
    series = np.cos(np.outer(np.arccos(x), orders)) @ (4 * ratio**orders / orders)
    return np.linalg.solve(np.vander(nodes, increasing=True), series / (radius * x)).tolist()


def _polynomial(matrix: Array, coefficients: list[float]) -> Array:
    """Horner's rule in the matrix's square, which halves the number of products."""
    squared = matrix @ matrix.T
    total = coefficients[-1] * squared
    for power in range(len(coefficients) - 3, -1, -2):
        total += coefficients[power + 1] * matrix
        add_to_diagonal(total, coefficients[power])
        if power:
            total = symmetric_product(total, squared)
    return total
