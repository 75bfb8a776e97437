"""Arithmetic on large symmetric matrices, in their own precision."""

import numpy as np

from modeprint.methods.arrays import Array, spans

_BLOCK = 64


def symmetric_product(left: Array, right: Array) -> Array:
    """``left @ right``, where that is known to be symmetric. Blocks below the diagonal are copied."""
    product = np.empty_like(left)
    for rows in spans(len(left), _BLOCK):
        np.matmul(left[rows], right[:, rows.start :], out=product[rows, rows.start :])
        product[rows.stop :, rows] = product[rows, rows.stop :].T
    return product


def add_to_diagonal(matrix: Array, value: float) -> None:
    matrix.flat[:: len(matrix) + 1] += value
