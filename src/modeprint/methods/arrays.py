"""The array operations that every method shares."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

Array = NDArray[Any]
MOST_PARCELS_IN_DOUBLE = 150  # Up to here, single precision saves the group level next to nothing.


def divide(numerator: Any, denominator: Any, fill: float = 0.0) -> Array:
    """Divide, giving ``fill`` where the denominator is zero."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(denominator != 0, np.divide(numerator, denominator), fill)


def zscore(series: Array, axis: int = 0) -> Array:
    """Zero mean and unit population variance; a constant series becomes zero."""
    centred = series - series.mean(axis=axis, keepdims=True)
    deviation = np.sqrt(np.mean(centred**2, axis=axis, keepdims=True))
    centred /= np.where(deviation != 0, deviation, np.inf)
    return centred


def correlate(left: Array, right: Array) -> Array:
    """Pearson's r between each column of ``left`` and each column of ``right``."""
    return zscore(left).T @ zscore(right) / len(left)


def correlate_rows(left: Array, right: Array) -> Array:
    """Pearson's r along the last axis."""
    return np.mean(zscore(left, -1) * zscore(right, -1), axis=-1)


def sum_of_products(pieces: list[Array]) -> Array:
    """X'X, where X would be these pieces, one below the other."""
    total = pieces[0].T @ pieces[0]
    for piece in pieces[1:]:
        total += piece.T @ piece
    return total


def fisher_z(r: Array) -> Array:
    r = np.clip(r, -0.999999, 0.999999)
    if r.dtype != np.float32:
        return np.arctanh(r)
    # Without AVX-512, arctanh takes seven times as long. This is within 1e-6 of it.
    ratio = 1 + r
    ratio /= 1 - r
    return np.log(ratio) / 2


def edges_of(matrix: Array) -> Array:
    """The upper triangle, without the diagonal, row by row."""
    upper = _upper_triangle(matrix.shape[-1])
    if matrix.ndim == 2:
        return matrix[upper]  # many times faster than with an ellipsis
    return matrix[..., upper]


def matrix_of(edges: Array, diagonal: float = np.nan, dtype: DTypeLike = float) -> Array:
    """The symmetric matrix that has these edges."""
    size = round((1 + np.sqrt(1 + 8 * len(edges))) / 2)
    upper, matrix = _upper_triangle(size), np.empty((size, size), dtype)
    matrix[upper] = edges
    matrix.T[upper] = edges
    np.fill_diagonal(matrix, diagonal)
    return matrix


@lru_cache(maxsize=1)
def _upper_triangle(size: int) -> Array:
    return ~np.tri(size, dtype=bool)


def expand(values: Array, present: Array, axis: int = 0) -> Array:
    """Put values back at the true positions of ``present``, with NaN elsewhere."""
    moved = np.moveaxis(values, axis, 0)
    full = np.full((len(present), *moved.shape[1:]), np.nan, np.result_type(values, np.float32))
    full[present] = moved
    return np.moveaxis(full, 0, axis)


def expand_matrix(matrix: Array, present: Array) -> Array:
    return expand(expand(matrix, present, 0), present, 1)


def peak_signs(columns: Array) -> Array:
    """The sign that makes each column's largest entry positive."""
    peaks = columns[np.abs(columns).argmax(axis=0), np.arange(columns.shape[1])]
    return np.where(peaks < 0, -1.0, 1.0)


def spans(length: int, width: int) -> list[slice]:
    """Consecutive slices of at most ``width`` that cover ``length``."""
    width = max(1, width)
    return [slice(start, min(start + width, length)) for start in range(0, length, width)]


def evenly_spaced(length: int, most: int) -> Array:
    """All indices below ``length``, or ``most`` of them at even steps."""
    return np.linspace(0, length - 1, min(length, most)).round().astype(int)
