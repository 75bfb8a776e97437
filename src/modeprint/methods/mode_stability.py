"""Whether temporal modes reappear in two halves of the data more closely than by chance.

ICA finds modes in Gaussian noise too, and with few modes any two fits resemble each other. So the
halves' agreement is judged against surrogates that keep the covariance and spectra.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from modeprint.methods import ica
from modeprint.methods.arrays import Array, divide, evenly_spaced, spans, sum_of_products, zscore
from modeprint.methods.surrogates import phase_randomised

ALPHA = 0.05
RUN_SURROGATES = 20  # the fewest with which a mode can have p < 0.05
GROUP_SURROGATES = 49
MOST_RUNS_IN_HALF = 100
MOST_VOLUMES_IN_HALF = 10_000
_VALUES_IN_BATCH = 100_000  # small enough for the processor's cache


@dataclass(frozen=True)
class Stability:
    """All is NaN where a half has too few independent volumes for the modes."""

    halves: Array  # for each mode, the |r| between its matches in the two halves
    chance: float  # the |r| to beat: the best mode of under 5% of surrogates is above it
    p_fwe: Array  # for each mode, allowing for the number of modes

    @classmethod
    def unknown(cls, n_modes: int) -> "Stability":
        return cls(np.full(n_modes, np.nan), np.nan, np.full(n_modes, np.nan))

    @property
    def is_known(self) -> bool:
        return bool(np.isfinite(self.chance))

    @property
    def beats_chance(self) -> Array:
        return self.p_fwe < ALPHA


@dataclass(frozen=True)
class _Half:
    covariance: Array  # networks by networks; surrogates have the same
    whitener: Array  # networks by components
    pieces: list[Array]  # each components by volumes, white when joined

    @classmethod
    def of(cls, pieces: Sequence[Array], n_modes: int) -> "_Half":
        centred = [piece - piece.mean(axis=0) for piece in pieces]
        covariance = sum_of_products(centred) / sum(map(len, centred))
        whitener = ica.whitener(covariance, n_modes)
        return cls(covariance, whitener, [(piece @ whitener).T.astype("f4") for piece in centred])

    def observed(self) -> Array:
        return np.concatenate(self.pieces, axis=-1)[None]

    def surrogates(self, n_surrogates: int, generator: np.random.Generator) -> Array:
        """Each piece has its own phases, so that it keeps its own covariance and spectra."""
        pieces: list[Array] = []
        for _, alike in groupby(self.pieces, np.shape):
            pieces += list(phase_randomised(np.array(list(alike)), n_surrogates, generator))
        return np.concatenate(pieces, axis=-1)


@dataclass(frozen=True)
class _Pairs:
    """The sources of one half, each with its match in the other."""

    first: Array  # pairs by networks: the unmixing in the first half
    second: Array
    agreement: Array  # |r| of the two
    held_out: Array  # how far from Gaussian each is in the half that it was not fitted to


def run_stability(
    series: Array, unmixing: Array, seed: int, n_surrogates: int = RUN_SURROGATES
) -> Stability:
    """Compare the first half of a run's kept volumes (by networks) with the second."""
    first, second = np.array_split(zscore(series), 2)
    return stability([first], [second], unmixing, n_surrogates, seed)


def split_by_participant(participants: Sequence[str]) -> list[Array]:
    """The runs of each half, by index, given each run's participant.

    Participants are dealt out in turn, which gives both halves a share of each site. A large
    cohort is represented by runs at even steps.
    """
    person = np.unique(participants, return_inverse=True)[1]
    halves = [np.flatnonzero(person % 2 == side) for side in (0, 1)]
    return [runs[evenly_spaced(len(runs), MOST_RUNS_IN_HALF)] for runs in halves]


def thinned(runs: Iterable[Array], n_runs: int) -> list[Array]:
    """One half's runs, z-scored and cut down to every nth volume where they are too many.

    Unlike a random draw, even steps leave a series that has a spectrum.
    """
    share = MOST_VOLUMES_IN_HALF // n_runs
    return [zscore(run)[:: int(np.ceil(len(run) / share))].copy() for run in runs]


def stability(
    first: Sequence[Array], second: Sequence[Array], unmixing: Array, n_surrogates: int, seed: int
) -> Stability:
    """Judge the modes of a networks-by-modes ``unmixing`` on two halves of the data.

    A half is a list of pieces, each kept volumes by networks. The data and every surrogate go
    through one procedure: fit each half from its own random start, and pair the sources. A mode
    is set against the best pair of each surrogate, which allows for the number of modes.

    Real modes confine the others to a few dimensions, where noise agrees more closely than in
    any surrogate. So a mode must also beat the surrogates in held-out non-Gaussianity, and its
    p is the larger of the two. Without surrogates, only ``halves`` is known.
    """
    n_modes = unmixing.shape[1]
    try:
        one, other = _Half.of(first, n_modes), _Half.of(second, n_modes)
    except ValueError:
        return Stability.unknown(n_modes)
    generator = np.random.default_rng(seed)
    [pairs] = _fit_pairs(one, other, one.observed(), other.observed(), generator)
    covariance = (one.covariance + other.covariance) / 2
    likeness = np.minimum(
        np.abs(_correlations(unmixing.T, pairs.first, covariance)),
        np.abs(_correlations(unmixing.T, pairs.second, covariance)),
    )
    own_pair, own_likeness = ica.match(likeness)
    # A mode gets no credit for a pair that resembles it less than they resemble each other.
    halves = np.minimum(pairs.agreement[own_pair], own_likeness)
    if not n_surrogates:
        return Stability(halves, np.nan, np.full(n_modes, np.nan))

    null: list[_Pairs] = []
    for batch in spans(n_surrogates, _VALUES_IN_BATCH // one.observed().size):
        size = batch.stop - batch.start
        white_one, white_other = one.surrogates(size, generator), other.surrogates(size, generator)
        null += _fit_pairs(one, other, white_one, white_other, generator)
    best_agreement = np.array([surrogate.agreement.max() for surrogate in null])
    best_held_out = np.array([surrogate.held_out.max() for surrogate in null])
    p_fwe = np.maximum(_p(halves, best_agreement), _p(pairs.held_out[own_pair], best_held_out))
    chance = best_agreement[_p(np.nextafter(best_agreement, 2), best_agreement) < ALPHA]
    return Stability(halves, float(chance.min(initial=1)), p_fwe)


def _p(observed: Array, null: Array) -> Array:
    return (1 + np.count_nonzero(null >= observed[:, None], axis=1)) / (1 + len(null))


def _fit_pairs(
    one: _Half, other: _Half, white_one: Array, white_other: Array, generator: np.random.Generator
) -> list[_Pairs]:
    """The pairs for each of a batch of data sets; ``white_*`` are sets by components by volumes."""
    rotations_one = ica.rotate_batch(white_one, generator)
    rotations_other = ica.rotate_batch(white_other, generator)
    first, second = rotations_one @ one.whitener.T, rotations_other @ other.whitener.T
    held_out_first = _held_out(rotations_one @ white_one, first, other, white_other)
    held_out_second = _held_out(rotations_other @ white_other, second, one, white_one)
    covariance = (one.covariance + other.covariance) / 2
    found = []
    for index in range(len(first)):
        partner, agreement = ica.match(_correlations(first[index], second[index], covariance))
        held_out = (held_out_first[index] + held_out_second[index, partner]) / 2
        found.append(_Pairs(first[index], second[index, partner], agreement, held_out))
    return found


def _held_out(sources: Array, unmixing: Array, other: _Half, white_other: Array) -> Array:
    """How far sources depart from Gaussian in the other half, in the way they do in their own."""
    directions = unmixing @ other.covariance @ other.whitener
    directions = divide(directions, np.linalg.norm(directions, axis=-1, keepdims=True))
    elsewhere = directions.astype("f4") @ white_other
    return np.sign(ica.heavy_tails(sources)) * ica.heavy_tails(elsewhere)


def _correlations(left: Array, right: Array, covariance: Array) -> Array:
    """Pearson's r between the courses that two sets of rows of network weights give."""
    left_variance = np.sum(left @ covariance * left, axis=1)
    right_variance = np.sum(right @ covariance * right, axis=1)
    return left @ covariance @ right.T / np.sqrt(np.outer(left_variance, right_variance))
