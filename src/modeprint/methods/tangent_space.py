"""The tangent space at the geometric mean of covariances (Varoquaux et al., 2010).

The search for the mean takes few passes over the covariances, and each works in single precision.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from modeprint.methods.arrays import Array, edges_of
from modeprint.methods.connectivity import matrix_function, positive_inverse
from modeprint.methods.series_logarithm import ACCURACY, TangentPoint, series_logarithm
from modeprint.methods.symmetric import add_to_diagonal

_MOST_PASSES = 30
_SCANS_FOR_SPREAD = 12


@dataclass(frozen=True)
class Logarithm:
    matrix: Array
    values: Array  # its eigenvalues


def logarithm(matrix: Array) -> Logarithm:
    """Of a positive definite matrix."""
    values, vectors = linalg.eigh(matrix, driver="evd", check_finite=False)
    values = np.log(np.maximum(values, np.finfo(values.dtype).eps * values[-1]))
    # With the smallest value taken out, the product is symmetric and costs half.
    root = vectors * np.sqrt(values - values[0])
    result = root @ root.T
    result[np.diag_indices(len(result))] += values[0]
    return Logarithm(result, values)


def embed(covariance: Array, whitener: Array) -> Logarithm:
    whitener = whitener.astype(covariance.dtype, copy=False)
    return logarithm(whitener @ covariance @ whitener)


def tangent_at(covariance: Array, point: TangentPoint, accuracy: float = ACCURACY) -> Array:
    """By a series where that is quicker, and otherwise from eigenvectors."""
    found = series_logarithm(covariance, point, accuracy)
    return embed(covariance, point.whitener).matrix if found is None else found


@dataclass(frozen=True)
class Reference:
    point: TangentPoint  # the geometric mean, but for a factor near 1
    edges: Array  # of each covariance in its tangent space, in single precision


def fit_reference(
    covariance_of: Callable[[int], Array], rows: Sequence[int], tolerance: float = 1e-2
) -> Reference:
    """Descend until a step would change the mean by less than ``tolerance`` in every direction.

    A change of scale does not count: it moves a logarithm's diagonal, and none of its edges.
    """
    mean = _first_guess(covariance_of, rows)
    edges = np.empty((len(rows), len(edges_of(mean))), "f4")
    damping, previous = 1.0, np.inf
    spread = np.zeros(mean.shape, "f4")
    for number in range(_MOST_PASSES):
        point = TangentPoint.at(mean)
        gradient = np.zeros(mean.shape, "f4")
        is_rough = number == 0  # That pass only aims the first step, and never ends the search.
        for index, row in enumerate(rows):
            found = tangent_at(covariance_of(row), point, tolerance if is_rough else ACCURACY)
            gradient += found
            if not is_rough:
                edges[index] = edges_of(found)
            elif index < _SCANS_FOR_SPREAD:  # It hardly changes afterwards.
                add_to_diagonal(found, -np.trace(found) / len(found))
                spread += found @ found.T
        gradient /= len(rows)
        size = float(np.ptp(linalg.eigvalsh(gradient))) / 2
        if size < tolerance and not is_rough:
            break
        if size > 0.7 * previous:  # Widely spread matrices make full steps overshoot.
            damping *= 0.7
        step = damping * _newton_step(gradient, spread / min(len(rows), _SCANS_FOR_SPREAD))
        root = point.root.astype(float)
        mean, previous = root @ matrix_function(step, np.exp) @ root, size
    return Reference(point, edges)


def _first_guess(covariance_of: Callable[[int], Array], rows: Sequence[int]) -> Array:
    """Midway between the arithmetic and the harmonic mean, which lie on either side of the answer."""
    total, total_inverse = np.zeros((2, *covariance_of(rows[0]).shape))
    for row in rows:
        covariance = covariance_of(row)
        total += covariance
        total_inverse += positive_inverse(covariance)
    factor = np.linalg.cholesky(total / len(rows))
    ratio = (factor.T @ (total_inverse / len(rows)) @ factor).astype("f4")
    # No eigenvalue of the ratio is below 1, but by rounding.
    return factor @ matrix_function(ratio, lambda values: np.maximum(values, 1) ** -0.5) @ factor.T


def _newton_step(gradient: Array, spread: Array) -> Array:
    """The gradient over the curvature, which grows with ``spread``, the mean squared logarithm.

    Between two directions, the curvature is the mean of g / tanh(g), where g is half the gap
    between their logarithms. The root below agrees with that for narrow gaps and for wide ones.
    A change of scale alone has a curvature of 1. This sets how soon the search ends, not where.
    """
    scale = np.trace(gradient) / len(gradient) * np.eye(len(gradient), dtype=gradient.dtype)
    variances, axes = linalg.eigh(spread, driver="evd")
    curvature = np.sqrt(1 + (variances[:, None] + variances) / 6)
    return scale + axes @ (axes.T @ (gradient - scale) @ axes / curvature) @ axes.T
