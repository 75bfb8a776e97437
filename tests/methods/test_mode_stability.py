"""Modes are judged against surrogates, in the methods and at both levels."""

import numpy as np
import pytest
from scipy import stats
from signals import MIXING, noise, with_modes

from modeprint.methods import ica, mode_stability
from modeprint.methods.mode_stability import run_stability, split_by_participant, thinned
from modeprint.methods.surrogates import phase_randomised
from modeprint.methods.temporal_modes import temporal_modes


@pytest.mark.parametrize("n_volumes", [400, 401])
def test_surrogates_keep_the_cross_spectra_and_lose_the_tails(generator, n_volumes):
    signals = 3 + with_modes(generator, n_volumes, 8).T
    surrogates = phase_randomised(signals, 5, generator)

    def cross_spectra(values):
        spectrum = np.fft.fft(values)
        return spectrum[:, None] * spectrum.conj()

    for surrogate in surrogates:
        np.testing.assert_allclose(cross_spectra(surrogate), cross_spectra(signals), atol=1e-6)
    assert abs(stats.kurtosis(surrogates, axis=-1).mean()) < 0.3
    assert stats.kurtosis(signals, axis=-1).mean() > 3


def test_the_batch_finds_what_picard_finds_from_every_start(generator):
    sources = np.hstack([generator.laplace(size=(2000, 3)), generator.uniform(-1, 1, (2000, 2))])
    mixed = stats.zscore(sources @ generator.normal(size=(5, 5)))
    white = mixed @ ica.whitener(np.cov(mixed.T, bias=True), 5)
    rotations = ica.rotate_batch(np.tile(white.T, (6, 1, 1)), generator)
    picards = ica.rotate(white, 0).matrix
    matches = [ica.match(rotation @ picards) for rotation in rotations]
    assert min(r.min() for _, r in matches) > 0.9999
    assert len({tuple(order) for order, _ in matches}) > 1


def test_two_modes_of_noise_pass_a_fixed_limit_but_do_not_beat_chance(generator):
    runs = [noise(generator, 300) * [4, 4, 1, 1, 1, 1, 1, 1] @ MIXING.T for _ in range(60)]
    found = [run_stability(run, temporal_modes(run, 2).unmixing, 0) for run in runs]
    assert np.mean([np.median(each.halves) >= 0.7 for each in found]) > 0.5
    assert sum(each.beats_chance.any() for each in found) <= stats.binom.ppf(0.99, 60, 0.05)


def test_noise_beside_real_modes_does_not_beat_chance(generator):
    """Six real modes leave two dimensions, in which any two fits agree."""
    n_above_chance, n_beating = [], []
    for seed in range(12):
        run = with_modes(generator, 1000, 6)
        found = run_stability(run, temporal_modes(run, 8).unmixing, seed)
        n_above_chance.append(np.count_nonzero(found.halves > found.chance))
        n_beating.append(np.count_nonzero(found.beats_chance))
    assert max(n_above_chance) == 8  # by agreement alone
    assert min(n_beating) == 6
    assert np.mean(n_beating) < 6.2


def test_no_participant_is_in_both_halves():
    participants = np.array(["a", "b", "b", "b", "c", "a", "d", "e"])
    first, second = split_by_participant(participants)
    assert not set(participants[first]) & set(participants[second])
    assert sorted([*first, *second]) == list(range(8))


def test_a_large_cohort_is_cut_down_evenly(generator):
    first, _ = split_by_participant([f"{index // 4:04d}" for index in range(4000)])
    assert len(first) == mode_stability.MOST_RUNS_IN_HALF
    assert first[-1] > 3990
    run = generator.normal(size=(1200, 3))
    [piece] = thinned([run], len(first))
    np.testing.assert_allclose(piece, stats.zscore(run)[::12])


def test_stacked_data_sets_get_the_surrogates_that_each_would_get_in_turn(generator):
    sets = generator.normal(size=(3, 4, 50))
    in_turn = np.random.default_rng(1)
    expected = [phase_randomised(one, 2, in_turn) for one in sets]
    np.testing.assert_allclose(phase_randomised(sets, 2, np.random.default_rng(1)), expected)


def test_the_batchs_score_is_as_close_to_tanh_as_it_says():
    values = np.linspace(-300, 300, 100_001, dtype="f4")
    np.testing.assert_allclose(ica._quick_tanh(values), np.tanh(values), rtol=0, atol=0.0014)
