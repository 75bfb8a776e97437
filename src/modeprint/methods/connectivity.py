"""Connectivity between parcels: plain, partial and tangent."""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from modeprint.methods.arrays import Array, spans, zscore
from modeprint.methods.symmetric import add_to_diagonal

_COLUMNS_AT_ONCE = 136


def pearson_correlation(series: Array) -> Array:
    """The plain coefficient between the columns of volumes-by-parcels series, unshrunk."""
    scored = zscore(np.asarray(series, float))
    return np.clip(scored.T @ scored / len(scored), -1, 1)


def shrunk_covariance(series: Array) -> Array:
    """The Ledoit-Wolf covariance of the z-scored series.

    It equals scikit-learn's, from one matrix product where that takes three.
    """
    scored = zscore(np.asarray(series, float))
    sample = scored.T @ scored / len(scored)
    return shrink(sample, shrinkage(sample, scored))


def shrinkage(sample: Array, scored: Array) -> float:
    """Ledoit and Wolf's weight, from z-scored series and their plain covariance."""
    n_volumes, n_parcels = scored.shape
    target = np.trace(sample, dtype=float) / n_parcels
    energy = np.vecdot(sample, sample).sum(dtype=float)
    distance = energy - n_parcels * target**2
    noise = (np.mean(np.vecdot(scored, scored).astype(float) ** 2) - energy) / n_volumes
    return float(min(noise, distance) / distance) if distance > 0 else 0.0


def shrink(sample: Array, weight: float) -> Array:
    shrunk = (1 - weight) * sample
    add_to_diagonal(shrunk, weight * np.trace(sample) / len(sample))
    return shrunk


def partial_correlation(series: Array) -> Array:
    """Minus the scaled inverse of the Ledoit-Wolf covariance, with a diagonal of 1."""
    return partial_from_covariance(shrunk_covariance(series))


def partial_from_covariance(covariance: Array) -> Array:
    precision = positive_inverse(covariance)
    scale = np.sqrt(np.diag(precision))
    partial = precision / np.outer(-scale, scale)
    np.fill_diagonal(partial, 1)
    return partial


def positive_inverse(matrix: Array) -> Array:
    """The inverse of a covariance, in its own precision. Cholesky's factor halves the work."""
    factorise, multiply = linalg.get_lapack_funcs(("potrf", "lauum"), (matrix,))
    factor, is_indefinite = factorise(matrix.T, lower=True)  # already in Fortran's order
    if is_indefinite:
        inverse = np.linalg.inv(matrix)
        return (inverse + inverse.T) / 2
    upper = multiply(_lower_inverse(factor), lower=True, overwrite_c=True)[0].T
    inverse = upper + upper.T
    np.fill_diagonal(inverse, upper.diagonal())
    return inverse


def _lower_inverse(lower: Array) -> Array:
    """A few columns at a time, which takes OpenBLAS half as long as its own inversion."""
    solve, inverse = linalg.get_blas_funcs("trsm", (lower,)), np.zeros_like(lower)
    for columns in spans(len(lower), _COLUMNS_AT_ONCE):
        below = slice(columns.start, None)
        identity = np.eye(*inverse[below, columns].shape, dtype=lower.dtype, order="F")
        inverse[below, columns] = solve(
            1, lower[below, below], identity, lower=True, overwrite_b=True
        )
    return inverse


def tangent_whitener(covariances: list[Array], tolerance: float = 1e-2) -> Array:
    """The inverse square root of the covariances' geometric mean (Varoquaux et al. 2010).

    The descent starts from the log-Euclidean mean, which is already close, and stops once a
    step would change the mean by less than ``tolerance`` in every direction.
    """
    logarithm = sum(matrix_function(matrix, np.log) for matrix in covariances) / len(covariances)
    mean = matrix_function(np.asarray(logarithm), np.exp)
    rate, previous = 1.0, np.inf
    for _ in range(30):
        whitener = matrix_function(mean, lambda values: values**-0.5)
        step = np.asarray(sum(tangent(matrix, whitener) for matrix in covariances))
        step /= len(covariances)
        size = float(np.abs(np.linalg.eigvalsh(step)).max())
        if size < tolerance:
            break
        if size > 0.7 * previous:  # Widely spread matrices make full steps overshoot.
            rate *= 0.7
        root, previous = np.linalg.inv(whitener), size
        mean = root @ matrix_function(rate * step, np.exp) @ root
    return matrix_function(mean, lambda values: values**-0.5)


def tangent(covariance: Array, whitener: Array) -> Array:
    return matrix_function(whitener @ covariance @ whitener, np.log)


def matrix_function(matrix: Array, function: Callable[[Array], Array]) -> Array:
    values, vectors = linalg.eigh(matrix, driver="evd")  # NumPy's is always in double precision.
    return (vectors * function(values)) @ vectors.T
