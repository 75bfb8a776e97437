"""Whether a network's response is the canonical one moved in time, or has another shape."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from modeprint.methods.arrays import Array, divide, spans
from modeprint.methods.shift_fit import (
    ONSET_SPLINES,
    SHIFTS,
    SPLINES,
    ShiftFit,
    canonical_kernels,
    solve_normal,
    spline_responses,
)
from modeprint.methods.statistics import mean_test
from modeprint.methods.task import Condition

# The canonical response's spline coefficients, as a smooth function of its shift.
_COEFFICIENTS = np.linalg.lstsq(SPLINES, canonical_kernels(SHIFTS))[0].T
_CANONICAL = CubicSpline(SHIFTS, np.pad(_COEFFICIENTS, ((0, 0), (0, ONSET_SPLINES.shape[1]))))
_FITS_AT_ONCE = 4096  # participants times networks; each has a matrix of splines by splines


@dataclass(frozen=True)
class Shapes:
    """Each has networks last, or before the splines."""

    amplitude: Array  # of the shifted response, in SDs of the series; of the strongest condition
    score: Array  # NaN where the splines predict nothing
    widths: Array  # pseudo-values of the variance (s^2) that is added to the canonical response
    free: Array  # pseudo-values of the spline coefficients
    shifted: Array  # the spline coefficients of the shifted response


@dataclass(frozen=True)
class Curves:
    """Networks by times, in SDs of the series."""

    mean: Array
    standard_error: Array
    shifted: Array


def pseudo_values(estimate: Array, left_out: Array) -> Array:
    """Jackknife pseudo-values from the estimates that leave out each participant in turn.

    They are centred on the whole group's estimate. The jackknife's correction for bias would
    multiply any jump of a peak by the number of participants.
    """
    return estimate + (len(left_out) - 1) * (left_out.mean(axis=0) - left_out)


def fit_shapes(fits: Sequence[ShiftFit], shifts: Array, left_out_shifts: Array) -> Shapes:
    """Fit the group's response by splines and by the shifted response, and score them.

    The score is the variance that the shifted response explains in participants who were left out
    of its fit, over what the splines explain. Conditions that were moved together share one
    shape, with an amplitude each.
    """
    sizes = _condition_sizes(ShiftFit.mean(fits), _CANONICAL(shifts))
    all_grams = np.array([fit.gram for fit in fits])
    parts = []
    for few in spans(len(shifts), _FITS_AT_ONCE // len(fits)):
        grams = _weighted_grams(all_grams, sizes[few])
        crosses = np.einsum("nc,pckn->pnk", sizes[few], [fit.cross[..., few] for fit in fits])
        parts.append(_shapes_of(grams, crosses[..., None], shifts[few], left_out_shifts[:, few]))
    return Shapes(
        amplitude=np.concatenate([part.amplitude for part in parts]),
        score=np.concatenate([part.score for part in parts]),
        widths=np.concatenate([part.widths for part in parts], axis=1),
        free=np.concatenate([part.free for part in parts], axis=1),
        shifted=np.concatenate([part.shifted for part in parts]),
    )


def _shapes_of(grams: Array, crosses: Array, shifts: Array, left_out_shifts: Array) -> Shapes:
    """From cross-products: participants by networks by splines, by splines or by 1."""
    canonical = _CANONICAL(shifts)  # networks by splines
    gram, cross = grams.sum(axis=0), crosses.sum(axis=0)
    other_grams, other_crosses = gram - grams, cross - crosses

    def held_out_variance(kernels: Array) -> Array:
        return np.sum(kernels * (2 * crosses - grams @ kernels), axis=(0, 2, 3))

    free = solve_normal(other_grams, other_crosses)
    moved = _CANONICAL(left_out_shifts)[..., None]
    by_shift = held_out_variance(moved @ _slopes(moved, other_grams, other_crosses))
    by_splines = held_out_variance(free)

    # Smoothing a response by a variance v adds v / 2 times its second derivative.
    derivatives = np.stack([_CANONICAL(shifts, order) for order in range(3)], axis=-1)

    def width(gram: Array, cross: Array) -> Array:
        slopes = _slopes(derivatives, gram, cross)[..., 0]
        return 2 * divide(slopes[..., 2], slopes[..., 0])

    amplitude = _slopes(canonical[..., None], gram, cross)[:, 0, 0]
    return Shapes(
        amplitude=amplitude,
        score=divide(by_shift, np.maximum(by_splines, 0), np.nan),
        widths=pseudo_values(width(gram, cross), width(other_grams, other_crosses)),
        free=pseudo_values(solve_normal(gram, cross), free)[..., 0],
        shifted=amplitude[:, None] * canonical,
    )


def response_curves(shapes: Shapes, duration: float, times: Array) -> Curves:
    """The fitted responses to one event of this duration, at these times from its onset."""
    splines = spline_responses(Condition(np.zeros(1), np.array([duration])), times)
    tests = [mean_test(network @ splines.T) for network in shapes.free.swapaxes(0, 1)]
    errors = np.array([test.standard_error for test in tests])
    return Curves(np.array([test.mean for test in tests]), errors, shapes.shifted @ splines.T)


def _slopes(kernels: Array, gram: Array, cross: Array) -> Array:
    """The least-squares weights of kernels that are given as columns of spline coefficients."""
    rows = np.swapaxes(kernels, -1, -2)
    return solve_normal(rows @ gram @ kernels, rows @ cross)


def _condition_sizes(group: ShiftFit, canonical: Array) -> Array:
    """Networks by conditions: amplitudes, as shares of that which explains most variance."""
    [gram] = _weighted_grams(group.gram.transpose(1, 0, 3, 2)[None], canonical)
    cross = np.einsum("nk,ckn->nc", canonical, group.cross)
    amplitudes = solve_normal(gram, cross[..., None])[..., 0]
    strongest = np.argmax(amplitudes * cross, axis=1, keepdims=True)
    return divide(amplitudes, np.take_along_axis(amplitudes, strongest, axis=1))


def _weighted_grams(grams: Array, weights: Array) -> Array:
    """Sum each four-way gram over its first and third axes, with each network's weights."""
    n_grams, n_summed, size = grams.shape[:3]
    products = (weights[:, :, None] * weights[:, None]).reshape(len(weights), -1)
    flat = grams.transpose(0, 1, 3, 2, 4).reshape(n_grams, n_summed**2, size**2)
    return (products @ flat).reshape(n_grams, len(weights), size, size)
