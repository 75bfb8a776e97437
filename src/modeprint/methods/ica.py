"""Picard with restarts, shared by temporal and spatial ICA (Ablin et al. 2018)."""

import importlib.machinery
import importlib.util
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from modeprint.methods.arrays import Array

MAX_ITERATIONS = 1000
TOLERANCE = 1e-5
BATCH_STEPS = 30
_FACTORS = 16
_DAMPING = 0.7
_LARGEST_TURN = 0.4  # radians in one step
_GAUSSIAN_LOG_COSH = 0.3745672075


def _load_picard() -> Callable[..., Any]:
    """Picard's solver, without its package's import of scikit-learn, which takes over a second."""
    installed = importlib.util.find_spec("picard")
    assert installed
    alias = importlib.machinery.ModuleSpec("_modeprint_picard", None, is_package=True)
    alias.submodule_search_locations = installed.submodule_search_locations
    sys.modules.setdefault(alias.name, importlib.util.module_from_spec(alias))
    try:
        return importlib.import_module(f"{alias.name}.solver").picard
    except (ImportError, AttributeError):  # A release that is laid out differently.
        return importlib.import_module("picard").picard


picard = _load_picard()


class _LogCosh:
    """Picard's default density. Its orthogonal fit needs only means over the samples of a source.

    Picard asks for the likelihood of each row of a matrix in turn, and then for that matrix's
    scores. Both follow from 1 + exp(-2 |source|), which is most of the cost, so that is kept.
    """

    def __init__(self) -> None:
        self._sources: object = None
        self._factors: list[Array] = []

    def log_lik(self, source: Array) -> Array:
        size = np.abs(source)
        # One logarithm for many factors. Each is 2 at most, so that no product overflows.
        factors = np.zeros(len(source) + -len(source) % _FACTORS)
        np.exp(-2 * size, out=factors[: len(source)])
        factors += 1
        if source.base is not self._sources:
            self._sources, self._factors = source.base, []
        self._factors.append(factors[: len(source)])
        products = factors.reshape(_FACTORS, -1).prod(axis=0)
        return (size.sum() + np.log(products).sum()) / len(source)

    def score_and_der(self, sources: Array) -> tuple[Array, Array]:
        if sources is self._sources and len(self._factors) == len(sources):
            score = np.empty_like(sources)
            for row, factors, source in zip(score, self._factors, sources):
                np.copysign(2 / factors - 1, source, out=row)
        else:
            score = np.tanh(sources)
        return score, 1 - np.vecdot(score, score)[:, None] / score.shape[1]


@dataclass(frozen=True)
class Rotation:
    matrix: Array  # white signals times this are the sources
    iterations: int
    non_gaussianity: float

    @property
    def converged(self) -> bool:
        return self.iterations < MAX_ITERATIONS - 1


def whitener(covariance: Array, n_components: int) -> Array:
    """The matrix that takes signals to their leading principal components, of unit variance."""
    values, vectors = np.linalg.eigh(covariance)
    values, vectors = values[::-1], vectors[:, ::-1]
    rank = int(np.sum(values > 1e-10 * values[0]))
    if n_components > rank:
        raise ValueError(f"{n_components} components were asked of signals of rank {rank}")
    return vectors[:, :n_components] / np.sqrt(values[:n_components])


def rotate(white: Array, seed: int, extended: bool = True) -> Rotation:
    """One orthogonal Picard fit to white samples-by-components signals.

    Unless it is ``extended``, it looks for heavy-tailed sources only.
    """
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Picard did not converge")  # Rotation reports it.
        _, unmixing, sources, iterations = picard(
            np.ascontiguousarray(white.T),
            fun=_LogCosh(),
            check_fun=False,
            ortho=True,
            extended=extended,
            whiten=False,
            centering=False,
            max_iter=MAX_ITERATIONS,
            tol=TOLERANCE,
            random_state=seed,
            return_n_iter=True,
        )
    gaps = np.array([heavy_tails(source) for source in sources])
    return Rotation(unmixing.T, iterations, float(np.sum(np.abs(gaps) if extended else gaps)))


def rotate_batch(white: Array, generator: np.random.Generator) -> Array:
    """Many fits at once, each from its own random start, for comparisons with surrogates.

    ``white`` is sets by components by samples, and the rotations times it are the sources. The
    contrast and the approximate Newton step are those of orthogonal, extended Picard. A fixed
    number of damped steps stands in for its line search, so that all sets advance together.
    """
    n_sets, n_components, n_samples = white.shape
    starts = generator.standard_normal((n_sets, n_components, n_components))
    rotations = np.linalg.qr(starts).Q.astype(white.dtype)
    identity = np.eye(n_components, dtype=white.dtype)
    # BLAS takes rows four at a time, and is twice as quick with rows of zeros that fill the last set.
    padded = np.zeros((n_sets, n_components + -n_components % 4, n_components), white.dtype)
    real = slice(n_components)
    for _ in range(BATCH_STEPS):
        padded[:, real] = rotations
        sources = padded @ white
        scores = _quick_tanh(sources)
        moments = (scores @ sources.mT)[:, real, real] / n_samples
        slopes = 1 - np.vecdot(scores, scores)[:, real] / n_samples
        curvature = slopes - np.diagonal(moments, axis1=1, axis2=2)  # positive for heavy tails
        gradient = np.sign(curvature)[:, :, None] * moments
        hessian = np.abs(curvature)[:, :, None] + np.abs(curvature)[:, None, :]
        step = _DAMPING * (gradient.mT - gradient) / np.maximum(hessian, 1e-6)
        step = np.clip(step, -_LARGEST_TURN, _LARGEST_TURN)
        # Cayley's transform turns the antisymmetric step into a rotation.
        rotations = np.linalg.solve(identity - step / 2, (identity + step / 2) @ rotations)
    return rotations


def _quick_tanh(values: Array) -> Array:
    """Padé's [5/4] approximant: within 0.0014 of tanh, and over twice as fast without AVX-512."""
    square = values * values
    top, bottom = square + 105, square * 15
    top *= square
    top += 945
    top *= values
    bottom += 420
    bottom *= square
    bottom += 945
    top /= bottom
    return top.clip(-1, 1, out=top)


def heavy_tails(sources: Array) -> Array:
    """Along the last axis of unit-variance sources: above 0 for heavy tails, below for light."""
    size = np.abs(sources)
    log_cosh = size + np.log(1 + np.exp(-2 * size))  # log1p can take six times as long.
    return _GAUSSIAN_LOG_COSH + np.log(2) - log_cosh.mean(axis=-1, dtype=float)


def best_rotation(
    white: Array, seed: int, restarts: int, extended: bool = True
) -> tuple[Rotation, Array]:
    """The converged fit furthest from Gaussian, and each source's mean |r| with the other fits."""
    seeds = np.random.SeedSequence(seed).generate_state(restarts)
    fits = [rotate(white, int(start), extended) for start in seeds]
    best = max(fits, key=lambda fit: (fit.converged, round(fit.non_gaussianity, 8)))
    agreement = [match(best.matrix.T @ fit.matrix)[1] for fit in fits if fit is not best]
    return best, np.mean(agreement, axis=0) if agreement else np.full(white.shape[1], np.nan)


def match(correlations: Array) -> tuple[Array, Array]:
    """Pair each row with its own column, for the largest total |r|; give the columns and |r|."""
    rows, columns = linear_sum_assignment(np.abs(correlations), maximize=True)
    return columns, np.minimum(np.abs(correlations[rows, columns]), 1)
