"""Delays between networks, from the participants' shift fits."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from modeprint.methods.arrays import Array, divide, fisher_z, spans
from modeprint.methods.permutation import p_values
from modeprint.methods.rearrangements import sign_flips
from modeprint.methods.response_shape import Shapes, fit_shapes, pseudo_values
from modeprint.methods.shift_fit import SHIFTS, STEP, ShiftFit
from modeprint.methods.statistics import MeanTest, mean_test

MIN_PARTICIPANTS = 3
LEAST_SHAPE_SCORE = 0.95
LEAST_SCORE_ELSEWHERE = 0.9
_RIVAL = 0.8  # A second peak that rises this far, as a share of the first, leaves the shift open.
_N_RESAMPLES = 500
_PAIRS_AT_ONCE = 512
_WIDTH_P = 0.01
_WIDTH_TOLERANCE = 0.25  # s^2; activity that lasts 2 s in place of 1 s adds this much


@dataclass(frozen=True)
class NetworkShifts:
    """One group's responses to one condition. Arrays have networks last."""

    p_response: Array  # Bonferroni-corrected over networks and tested responses
    has_peak: Array  # one clear peak, inside the range of shifts
    values: Array  # a pseudo-value of the shift for each participant; their mean is the estimate
    shapes: Shapes

    @property
    def responds(self) -> Array:
        return self.p_response < 0.05

    @property
    def is_timed(self) -> Array:
        return self.responds & self.has_peak


@dataclass(frozen=True)
class Pairs:
    first: Array
    second: Array

    @classmethod
    def among(cls, chosen: Array) -> "Pairs":
        networks = np.flatnonzero(chosen)
        first, second = np.triu_indices(len(networks), 1)
        return cls(networks[first], networks[second])

    def differences(self, values: Array) -> Array:
        """Second minus first, along the last axis."""
        return values[..., self.second] - values[..., self.first]

    def in_blocks(self, values: Array) -> Iterator[Array]:
        """The differences of a few pairs at a time: 400 networks have 79,800. Never no block."""
        for span in spans(max(1, len(self.first)), _PAIRS_AT_ONCE):
            yield Pairs(self.first[span], self.second[span]).differences(values)

    def mean_test(self, values: Array) -> MeanTest:
        """Of the differences of participants-by-networks values."""
        tests = [mean_test(block) for block in self.in_blocks(values)]
        errors = np.concatenate([test.standard_error for test in tests])
        return MeanTest(np.concatenate([test.mean for test in tests]), errors, tests[0].dof)


@dataclass(frozen=True)
class DelayTest:
    p_fwe: Array
    smallest_p: float  # what a delay that was the same in every participant would have got


def profile_peaks(profiles: Array) -> Array:
    """The shift at each peak, by a parabola through three points, or else the range's end.

    ``profiles`` has shifts by networks as its last two axes.
    """
    top = profiles.argmax(axis=-2, keepdims=True)
    middle = np.clip(top, 1, len(SHIFTS) - 2)
    before = np.take_along_axis(profiles, middle - 1, axis=-2)
    at = np.take_along_axis(profiles, middle, axis=-2)
    after = np.take_along_axis(profiles, middle + 1, axis=-2)
    offset = divide(after - before, 2 * (2 * at - before - after))
    return (SHIFTS[top] + STEP * np.where(top == middle, offset, 0))[..., 0, :]


def has_clear_peak(profile: Array) -> Array:
    """For shifts by networks: whether the peak is inside the range, and has no rival."""
    rise = profile - profile.min(axis=0)
    padded = np.pad(rise, ((1, 1), (0, 0)))
    is_peak = (rise > padded[:-2]) & (rise >= padded[2:])
    is_high = is_peak & (rise > _RIVAL * rise.max(axis=0))
    return (is_high.sum(axis=0) == 1) & ~is_high[0] & ~is_high[-1]


def network_shifts(fits: Sequence[ShiftFit]) -> NetworkShifts:
    """Take the peak of the participants' mean profile, and jackknife it."""
    profiles = np.array([fit.profile for fit in fits])
    total = profiles.sum(axis=0)
    shifts, left_out = profile_peaks(total), profile_peaks(total - profiles)
    p = mean_test(fisher_z(np.array([fit.correlations for fit in fits]))).p_two_sided
    return NetworkShifts(
        p_response=np.minimum(p.min(axis=0) * p.size, 1),
        has_peak=has_clear_peak(total),
        values=_widened(pseudo_values(shifts, left_out), profiles),
        shapes=fit_shapes(fits, shifts, left_out),
    )


def _widened(values: Array, profiles: Array) -> Array:
    """Spread the pseudo-values further wherever a bootstrap finds the peak less certain.

    Leaving out one participant shows only the peak's neighbourhood. With a weak response, another
    sample could put the peak somewhere else, and the jackknife alone gives false delays.
    """
    n_people, jackknife = len(values), mean_test(values)
    chances = np.full(n_people, 1 / n_people)
    counts = np.random.default_rng(0).multinomial(n_people, chances, _N_RESAMPLES)
    errors = profile_peaks(np.tensordot(counts, profiles, axes=1)) - jackknife.mean
    bootstrap = np.quantile(np.abs(errors), 0.95, axis=0) / special.ndtri(0.975)
    bootstrap *= np.sqrt(n_people / (n_people - 1))
    factor = np.maximum(divide(bootstrap, jackknife.standard_error), 1)
    return jackknife.mean + factor * (values - jackknife.mean)


def half_interval(test: MeanTest) -> Array:
    """Half the width of the 95% interval of each mean."""
    return special.stdtrit(test.dof, 0.975) * test.standard_error


def same_shape(shapes: Shapes, pairs: Pairs) -> Array:
    """Whether the shifted response fits both networks, and neither is clearly the wider.

    Longer activity reads as a delay well before it lowers the score, hence the test of widths.
    """
    fits = shapes.score >= LEAST_SHAPE_SCORE
    widths = pairs.mean_test(shapes.widths)
    is_wider = (widths.p_two_sided < _WIDTH_P) & (np.abs(widths.mean) > _WIDTH_TOLERANCE)
    return fits[pairs.first] & fits[pairs.second] & ~is_wider


def fits_elsewhere(others: Sequence[NetworkShifts], n_networks: int) -> Array:
    """Whether each network has about the canonical shape in all the other conditions that it answers.

    What the model misses of one condition's response leaks into the shifts of its neighbours.
    """
    fits = np.ones(n_networks, bool)
    for other in others:
        fits &= ~other.responds | (other.shapes.score >= LEAST_SCORE_ELSEWHERE)
    return fits


def flip_delays(
    delays: Mapping[str, Iterable[Array]],
    people: Mapping[str, list[str]],
    n_permutations: int,
    seed: int,
) -> dict[str, DelayTest]:
    """Test by sign flips, corrected by the maximum over all pairs of all conditions.

    Each condition has blocks of participants-by-pairs pseudo-values, and those participants' names.
    """
    everyone = sorted({person for names in people.values() for person in names})
    signs = sign_flips(len(everyone), n_permutations, seed)
    null, observed = np.zeros(len(signs)), {}
    for condition, blocks in delays.items():
        own_signs = signs[:, np.searchsorted(everyone, people[condition])].astype(float)
        sums = []
        for values in blocks:
            # The sum of a column of unit length rises with its t.
            unit = divide(values, np.linalg.norm(values, axis=0))
            null = np.maximum(null, np.abs(own_signs @ unit).max(axis=1, initial=0))
            sums.append(np.abs(unit.sum(axis=0)))
        observed[condition] = np.concatenate(sums)
    tests = {}
    for condition, statistic in observed.items():
        n_people = len(people[condition])
        best = float(p_values(np.sqrt([n_people]), null)[0])
        smallest = max(best, 2.0 ** (1 - n_people), 1 / len(null))
        tests[condition] = DelayTest(np.maximum(p_values(statistic, null), smallest), smallest)
    return tests
