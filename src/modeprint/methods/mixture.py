"""A Gaussian with a gamma tail on each side, fitted by expectation-maximisation."""

import math
from dataclasses import dataclass

import numpy as np

from modeprint.methods.arrays import Array

_BINS = 1024
_MAX_ITERATIONS = 300


@dataclass(frozen=True)
class Mixture:
    mean: float  # of the Gaussian
    sd: float
    shares: Array  # Gaussian, upper tail, lower tail


# Share, mean and variance. A named tuple would take a tenth of the fit's time to make.
_Component = tuple[float, float, float]


def fit_mixture(values: Array) -> Mixture:
    """The values are centred first; the components start at 0 and at +-3 SD.

    A tail's mean is held at least 2 Gaussian SDs out, its shape at 2 or more, and its share at
    a quarter at most. Left free, the tails eat the flanks of a plain Gaussian and shrink its SD.
    """
    ordered = np.sort(values)  # The median and the bins then cost next to nothing.
    centre = (float(ordered[len(ordered) // 2]) + float(ordered[(len(ordered) - 1) // 2])) / 2
    x = ordered.astype(float)
    x -= centre
    spread = math.sqrt(max(0, x @ x / len(x) - x.mean() ** 2))
    if not spread:
        raise ValueError("the values are all the same")
    if len(x) > 4 * _BINS:  # Fine bins give the same fit, at a cost that does not grow.
        edges = np.linspace(x[0], x[-1], _BINS + 1)
        counts = np.diff(np.searchsorted(x, edges[:-1]), append=len(x))
        x, weights = ((edges[1:] + edges[:-1]) / 2)[counts > 0], counts[counts > 0].astype(float)
    else:
        weights = np.ones(len(x))
    x /= spread
    share, mean, variance = 0.9, 0.0, 1.0  # of the Gaussian
    upper = lower = (0.05, 3.0, 1.0)  # The lower tail is mirrored.
    terms = np.vstack([_terms(x), _terms(-x)])
    weighted, halved = np.delete(terms, [3, 7], axis=0) * weights / 2, terms / 2
    precision = "f4" if values.dtype == np.float32 else float  # no finer than the values are
    undecided = weighted.sum(axis=1)
    total, total_x, total_square = (weights @ np.vander(x, 3, increasing=True)).tolist()
    for _ in range(_MAX_ITERATIONS):
        # A value has one tail that it may belong to, so its log odds are linear in that side's terms.
        gaussian = math.log(share) - (mean**2 / variance + math.log(2 * math.pi * variance)) / 2
        slopes = _log_odds(upper, gaussian, mean, variance)
        slopes += _log_odds(lower, gaussian, -mean, variance)
        # The logistic function is (1 + tanh(x / 2)) / 2, and tanh is the quicker to work out.
        leanings = np.tanh(np.array(slopes).dot(halved).astype(precision)).astype(float)
        sums = weighted.dot(leanings) + undecided
        up, up_x, up_square, down, down_x, down_square = sums.tolist()
        earlier_mean, earlier_variance = mean, variance
        mean, variance = _moments(
            total - up - down, total_x - up_x + down_x, total_square - up_square - down_square
        )
        variance = max(variance, 1e-6)
        upper = _tail(up, up_x, up_square, total, variance)
        lower = _tail(down, down_x, down_square, total, variance)
        share = 1 - upper[0] - lower[0]
        if abs(mean - earlier_mean) + abs(variance / earlier_variance - 1) < 1e-4:
            break
    shares = np.array([share, upper[0], lower[0]])
    return Mixture(centre + spread * mean, spread * math.sqrt(variance), shares)


def _terms(outward: Array) -> Array:
    """1, x, x squared and log x for the positive values, and zeros for the others."""
    x = np.maximum(outward, 1e-12)
    return np.where(outward > 0, [np.ones(len(x)), x, x**2, np.log(x)], 0)


def _log_odds(tail: _Component, gaussian: float, mean: float, variance: float) -> list[float]:
    """The log of the gamma's density over the Gaussian's, as a weight for each of `_terms`.

    The Gaussian has this mean and variance, and ``gaussian`` is the log of its density at 0.
    """
    tail_share, tail_mean, tail_variance = tail
    rate = tail_mean / tail_variance
    shape = tail_mean * rate
    gamma = math.log(tail_share) + shape * math.log(rate) - math.lgamma(shape)
    return [gamma - gaussian, -rate - mean / variance, 0.5 / variance, shape - 1]


def _moments(mass: float, sum_x: float, sum_square: float) -> tuple[float, float]:
    """The mean and the variance."""
    mean = sum_x / (mass + 1e-12)
    return mean, (sum_square - 2 * mean * sum_x + mean**2 * mass) / (mass + 1e-12)


def _tail(
    mass: float, sum_x: float, sum_square: float, total: float, body_variance: float
) -> _Component:
    mean, variance = _moments(mass, sum_x, sum_square)
    mean = max(mean, 2 * math.sqrt(body_variance))
    variance = min(max(variance, body_variance / 4), mean**2 / 2)
    return min(max(mass / total, 1e-9), 0.25), mean, variance
