"""Whether two series hold the same volumes, though denoised, trimmed or joined differently.

Two runs of one task share their evoked responses, which span few directions among the parcels.
Copies share their noise too, which spans them all. So the series are turned to their principal
components, and are as alike as the lower quartile of the components' correlations.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from modeprint.methods.arrays import Array, correlate_rows, divide, evenly_spaced

FEWEST_VOLUMES = 20
_STANDARD_ERRORS = 6  # Chance stays below this over all the lags of thousands of pairs.
_SPECTRAL_BANDS = 32
_PROBES = 60
_FEWEST_FOR_PROBES = 8  # With fewer components, any volume has a look-alike.


@dataclass(frozen=True)
class Overlap:
    """Volume ``first[i]`` of one series is volume ``second[i]`` of the other."""

    first: Array
    second: Array
    likeness: float


def find_overlap(first: Array, second: Array, at_least: float) -> Overlap | None:
    """The volumes that two series share, if their likeness is ``at_least`` this and beyond chance.

    Both are volumes by the same parcels, with NaN in the rows that were censored.
    """
    if not _can_compare(first, second):
        return None
    pair = _Pair.of(first, second)
    shifted = pair.at_best_lag()
    if shifted.likeness >= max(at_least, pair.chance(len(shifted.first))):
        return shifted
    return pair.volume_by_volume()


def likeness_at(first: Array, second: Array, overlap: Overlap) -> float:
    """How alike two other series are at the volumes of an overlap; 0 if they have too few."""
    if not _can_compare(first, second):
        return 0.0
    inside = (overlap.first < len(first)) & (overlap.second < len(second))
    return _Pair.of(first, second).overlap(overlap.first[inside], overlap.second[inside]).likeness


@dataclass(frozen=True)
class _Pair:
    """Two series as volumes by shared components, in the band of frequencies that both have."""

    first: Array
    second: Array
    first_kept: Array
    second_kept: Array
    volumes_per_sample: float  # how many volumes are worth one independent one (Bartlett, 1935)

    @classmethod
    def of(cls, first: Array, second: Array) -> "_Pair":
        left, right = _standardised(first), _standardised(second)
        variances, axes = np.linalg.eigh(left.T @ left / len(left) + right.T @ right / len(right))
        varying = variances > 1e-9 * variances[-1]
        whitener = axes[:, varying] / np.sqrt(variances[varying])
        length = fft.next_fast_len(max(len(left), len(right)) + _SPECTRAL_BANDS, real=True)
        spectra = [fft.rfft(series @ whitener, length, axis=0) for series in (left, right)]
        powers = [_smooth_power(spectrum) for spectrum in spectra]
        # One copy may be filtered, and is then compared with that band of the other.
        shared = np.minimum(*powers)
        gains = [np.sqrt(divide(shared, power))[:, None] for power in powers]
        left = fft.irfft(spectra[0] * gains[0], length, axis=0)
        right = fft.irfft(spectra[1] * gains[1], length, axis=0)
        redundancy = float(divide(np.mean(shared**2), np.mean(shared) ** 2, 1))
        return cls(
            left[: len(first)], right[: len(second)], _kept(first), _kept(second), redundancy
        )

    def chance(self, n_volumes: int) -> float:
        """The likeness that unrelated series do not reach over this many volumes."""
        n_samples = max(n_volumes, 1) / self.volumes_per_sample * self.first.shape[1]
        return float(np.tanh(_STANDARD_ERRORS / np.sqrt(n_samples)))

    def overlap(self, first: Array, second: Array) -> Overlap:
        both = self.first_kept[first] & self.second_kept[second]
        first, second = first[both], second[both]
        if len(first) < FEWEST_VOLUMES:
            return Overlap(first, second, 0.0)
        correlations = np.sort(correlate_rows(self.first[first].T, self.second[second].T))
        return Overlap(first, second, float(correlations[len(correlations) // 4]))

    def at_best_lag(self) -> Overlap:
        n_first, n_second = len(self.first), len(self.second)
        length = fft.next_fast_len(n_first + n_second, real=True)
        cross = fft.rfft(self.first, length, axis=0) * fft.rfft(self.second, length, axis=0).conj()
        lags = np.arange(FEWEST_VOLUMES - n_second, n_first - FEWEST_VOLUMES + 1)
        products = fft.irfft(cross.sum(axis=1), length)[lags]
        starts, stops = np.maximum(lags, 0), np.minimum(lags + n_second, n_first)
        best = np.argmax(products / np.sqrt(stops - starts))
        volumes = np.arange(starts[best], stops[best])
        return self.overlap(volumes, volumes - lags[best])

    def volume_by_volume(self) -> Overlap | None:
        """Where censored rows were deleted no one lag fits, but each volume has its twin, in order."""
        if self.first.shape[1] < _FEWEST_FOR_PROBES:
            return None
        first_is_shorter = self.first_kept.sum() <= self.second_kept.sum()
        if first_is_shorter:
            shorter, kept, longer = self.first, self.first_kept, self.second
        else:
            shorter, kept, longer = self.second, self.second_kept, self.first
        probes = np.flatnonzero(kept)[evenly_spaced(kept.sum(), _PROBES)]
        directions = divide(longer, np.linalg.norm(longer, axis=1, keepdims=True))
        twins = np.argmax(shorter[probes] @ directions.T, axis=1)
        if np.mean(np.diff(twins) > 0) < 0.95:
            return None
        found = self.overlap(probes, twins) if first_is_shorter else self.overlap(twins, probes)
        # Picking the best of all volumes makes any series look alike, so this limit is high.
        return found if found.likeness >= 0.8 else None


def _can_compare(first: Array, second: Array) -> bool:
    kept = [series[_kept(series)] for series in (first, second)]
    return all(len(rows) >= FEWEST_VOLUMES and np.ptp(rows, axis=0).any() for rows in kept)


def _kept(series: Array) -> Array:
    return np.asarray(np.isfinite(series).all(axis=1))


def _standardised(series: Array) -> Array:
    """Centred and scaled, with 0 in the censored rows.

    The scale is that of a typical short stretch, which a step at the seam of a joined run leaves alone.
    """
    kept = _kept(series)
    centred = series[kept] - series[kept].mean(axis=0)
    n_stretches = len(centred) // FEWEST_VOLUMES
    stretches = centred[: n_stretches * FEWEST_VOLUMES].reshape(n_stretches, FEWEST_VOLUMES, -1)
    scores = np.zeros(series.shape)
    scores[kept] = centred * divide(1, np.sqrt(_quantile(stretches.var(axis=1), 0.75)))
    return scores


def _smooth_power(spectrum: Array) -> Array:
    """The components' median power at each frequency, scaled to a mean of 1."""
    power = _quantile((spectrum.real**2 + spectrum.imag**2).T, 0.5)
    smooth = ndimage.uniform_filter1d(power, max(3, len(power) // _SPECTRAL_BANDS))
    return divide(np.maximum(smooth, 0), smooth.mean())


def _quantile(values: Array, share: float) -> Array:
    """As `np.quantile` along the first axis, whose checks cost ten times the work on so few rows."""
    ordered, place = np.sort(values, axis=0), share * (len(values) - 1)
    below, above = ordered[math.floor(place)], ordered[math.ceil(place)]
    return below + place % 1 * (above - below)
