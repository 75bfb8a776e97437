"""Delays between networks."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from calibration.delays import planted_delay
from calibration.harness import Study
from scipy import linalg, signal, stats

import modeprint
from modeprint.analyses.delays import steps as step
from modeprint.analyses.delays.differences import _test_groups
from modeprint.analyses.delays.report import describe_delays
from modeprint.methods import delays, response_shape
from modeprint.methods.latency import response_coefficients
from modeprint.methods.permutation import Design
from modeprint.methods.shift_fit import (
    SHIFTS,
    Whitening,
    canonical_kernels,
    fit_shifts,
    stimulus_history,
)
from modeprint.methods.statistics import mean_test
from modeprint.methods.task import Condition, Timing, hrf_regressor
from modeprint.tools.simulation import signals

TIMING = Timing(240, 1.0)


def brief(onsets, seconds=1.0):
    return Condition(onsets, np.full(len(onsets), seconds))


def slow_onsets(generator):
    return 6 + np.cumsum(generator.uniform(16, 22, 10))


def response(condition, delay=0.0, timing=TIMING):
    return hrf_regressor(condition, timing.times - delay)


def task_run(index, series, conditions, timing=TIMING):
    kept, constant = np.ones(len(series), bool), np.ones((len(series), 1))
    return step.TaskRun(str(index), str(index), series, constant, kept, timing, conditions)


def estimate(runs, networks):
    wanted = list(runs[0].conditions)
    results = step.estimate_delays("x", step.fit_task("x", runs, networks, wanted), 999, 0)
    return {result.name: result for result in results}


def one_condition(generator, n_people, *responders):
    """The result of a study in which each responder turns the onsets into a network's response."""
    runs = []
    for index in range(n_people):
        onsets = slow_onsets(generator)
        series = np.column_stack([responder(onsets) for responder in responders])
        series += generator.normal(0, 0.03, series.shape)
        runs.append(task_run(index, series, {"go": brief(onsets)}))
    return estimate(runs, list("abcd")[: len(responders)])["go"]


def late_by(delay, seconds=1.0):
    return lambda onsets: response(brief(onsets, seconds), delay)


def sentence(result):
    tables = step.recruitment_table(result), step.latency_table(result)
    return describe_delays(*tables, result.test.smallest_p)


@pytest.mark.parametrize("tr", [0.5, 1.0, 2.0])
def test_a_delay_is_right_to_first_order_at_any_tr(tr):
    times, event = np.arange(0, 14, tr), Condition(np.zeros(1), np.ones(1))
    mode = hrf_regressor(event, times)

    def estimate(delay):
        weight = -2 * mode * hrf_regressor(event, times - delay)
        c1, c2 = response_coefficients(weight[:, None], mode**2, tr)[:, 0]
        return -2 * c2 / c1

    assert estimate(0) == pytest.approx(0, abs=1e-9)
    assert estimate(0.1) == pytest.approx(0.1, rel=0.02)
    assert estimate(0.3) - estimate(-0.3) == pytest.approx(0.6, abs=0.03)
    # The second-order error that docs/methods.md states.
    assert [estimate(delay) for delay in (-1, 1, 2)] == pytest.approx([-0.9, 1.15, 2.8], rel=0.04)


def test_the_public_latency_test_is_a_ratio_of_mean_coefficients(generator):
    weights = generator.normal([1, -2, 0], 0.1, (12, 3))
    slopes = -weights * [0, 0.8, 0] / 2 + generator.normal(0, 0.02, (12, 3))
    result = modeprint.latency_test(np.stack([weights, slopes], axis=1))
    ratios = -2 * slopes.mean(axis=0) / weights.mean(axis=0)
    assert result.pairs.tolist() == [[0, 1]]
    assert result.delay == pytest.approx([ratios[1] - ratios[0]])
    assert result.p_fwe == pytest.approx([2**-11])


def test_shifted_responses_match_the_closed_form():
    events = Condition(np.array([-3, 10.1, 30.33, 31, 60.7]), np.array([1, 0, 0.1, 2.6, 20]))
    times, shifts = 0.36 + 0.72 * np.arange(150), np.array([-4, 0, 1.25, 5])
    expected = np.column_stack([hrf_regressor(events, times - shift) for shift in shifts])
    found = stimulus_history(events, times) @ canonical_kernels(shifts)
    assert found == pytest.approx(expected, abs=0.005)


def test_whitening_does_not_reach_across_censored_volumes(generator):
    noise = signal.lfilter([1], [1, -0.9, 0.3], generator.standard_normal((400, 2000)), axis=0)
    kept = generator.random(350) > 0.3
    series = noise[50:][kept] / noise.std()
    white = Whitening.of(series, kept).apply(series)
    assert white.var(axis=1) == pytest.approx(1, abs=0.15)
    are_neighbours = np.diff(np.flatnonzero(kept)) == 1
    assert np.mean((white[1:] * white[:-1])[are_neighbours]) == pytest.approx(0, abs=0.02)


def test_a_profile_is_the_partial_r_squared_of_a_plain_regression(generator):
    cue = brief(slow_onsets(generator))
    probe = brief(cue.onsets + generator.uniform(2, 6, 10))
    confound = generator.standard_normal(240)
    # So many white series leave the whitening nothing to do.
    series = generator.standard_normal((240, 2000))
    series[:, 0] += 8 * response(cue, 1) + 8 * response(probe) + confound
    conditions = {"cue": cue, "probe": probe}
    fits = fit_shifts(series, confound[:, None], np.ones(240, bool), TIMING, conditions, ["cue"])
    others = [np.ones(240), confound, *(response(probe, shift) for shift in (-1.5, 0, 1.5))]

    def left(columns):
        return linalg.lstsq(np.column_stack(columns), series[:, 0])[1]

    expected = [1 - left([*others, response(cue, shift)]) / left(others) for shift in SHIFTS]
    assert fits.alone["cue"].profile[:, 0] == pytest.approx(expected, abs=0.015)


def test_a_peak_lies_between_the_shifts_and_an_edge_or_a_rival_is_no_peak():
    bumps = np.exp(-((SHIFTS[:, None] - [0.6, 6, -5, -3, 3]) ** 2))
    profile = np.column_stack([bumps[:, :3], bumps[:, 3] + 0.9 * bumps[:, 4]])
    assert delays.profile_peaks(profile) == pytest.approx([0.6, 5, -4, -3], abs=0.01)
    assert delays.has_clear_peak(profile).tolist() == [True, False, False, False]


def test_a_peak_that_another_sample_would_move_has_a_wide_interval(generator):
    """Of 20 people, 12 peak at 0 s and 8 at 4 s. Leaving out one of them hardly moves the peak."""
    peaks = np.repeat([0, 4], [12, 8]) + generator.normal(0, 0.1, 20)
    cue = brief(slow_onsets(generator))
    run = task_run(0, generator.standard_normal((240, 1)), {"go": cue})
    fit = step.fit_task("x", [run], ["a"], ["go"]).fits["go"]["0"]
    fits = [replace(fit, profile=np.exp(-((SHIFTS[:, None] - peak) ** 2))) for peak in peaks]
    values = delays.network_shifts(fits).values
    assert values.mean() == pytest.approx(0, abs=0.1)
    assert delays.half_interval(mean_test(values)) > 3.5


def test_networks_and_pairs_in_blocks_give_what_they_give_at_once(monkeypatch):
    def tables():
        responders = late_by(0), late_by(1), late_by(2), late_by(0, 4)
        result = one_condition(np.random.default_rng(0), 6, *responders)
        return step.latency_table(result), step.recruitment_table(result), step._curves(result, 1)

    at_once = tables()
    monkeypatch.setattr(delays, "_PAIRS_AT_ONCE", 4)
    monkeypatch.setattr(response_shape, "_FITS_AT_ONCE", 6 * 3)
    assert len(at_once[0]) == 6
    for found, expected in zip(tables(), at_once):
        pd.testing.assert_frame_equal(found, expected)


def test_a_response_beyond_the_range_gets_no_delay(generator):
    with pytest.warns(match="no one shift between -4 and 5 s fits best: c"):
        result = one_condition(generator, 8, late_by(0), late_by(2), late_by(6.5))
    assert step.latency_table(result)["delay"].tolist() == pytest.approx([2], abs=0.15)
    recruitment = step.recruitment_table(result)
    assert recruitment["recruited"].all()
    assert recruitment["delay"].isna().tolist() == [False, False, True]


def test_only_a_response_of_the_same_shape_is_called_a_lag(generator):
    assert "a lagged b by 1.0" in sentence(one_condition(generator, 12, late_by(1), late_by(0)))
    for seconds in (3, 8):
        text = sentence(one_condition(generator, 12, late_by(0), late_by(0, seconds)))
        assert "differ in shape" in text
        assert "lag" not in text


def test_a_transient_at_the_start_of_a_block_lowers_the_score(generator):
    blocks = brief(np.arange(10.0, 200, 50), 25)
    evoked = np.column_stack([response(blocks), response(blocks) + 4 * late_by(0)(blocks.onsets)])
    runs = [
        task_run(index, evoked + generator.normal(0, 0.3, evoked.shape), {"go": blocks})
        for index in range(10)
    ]
    plain, transient = estimate(runs, ["a", "b"])["go"].shifts.shapes.score
    assert plain == pytest.approx(1, abs=0.03)
    assert transient < delays.LEAST_SHAPE_SCORE


def test_five_people_get_an_estimate_and_no_negative_finding(generator):
    text = sentence(one_condition(generator, 5, late_by(0), late_by(1)))
    assert "cannot reach" in text
    assert "95% interval" in text
    assert "No delay" not in text


def test_a_second_condition_is_no_delay(generator):
    runs = []
    for index in range(12):
        cue = brief(slow_onsets(generator))
        probe = brief(cue.onsets + generator.uniform(2, 6, 10))
        series = np.column_stack([response(cue), response(cue) + response(probe)])
        series += generator.normal(0, 0.03, series.shape)
        runs.append(task_run(index, series, {"cue": cue, "probe": probe}))
    results = estimate(runs, ["a", "b"])
    for name in ("cue", "all"):
        assert step.latency_table(results[name])["delay"].tolist() == pytest.approx([0], abs=0.15)
    assert results["probe"].shifts.responds.tolist() == [False, True]


def test_conditions_at_a_fixed_interval_are_not_timed(generator):
    cue, other = brief(slow_onsets(generator)), brief(slow_onsets(generator) + 9)
    conditions = {"cue": cue, "probe": brief(cue.onsets + 2), "other": other}
    run = task_run(0, generator.standard_normal((240, 2)), conditions)
    with pytest.warns(match="cannot be told"):
        fits = step.fit_task("x", [run], ["a", "b"], list(conditions))
    assert list(fits.fits) == ["all", "other"]


def test_the_simulators_delay_is_called_a_lag():
    study = signals.Study()
    generator, runs = study.generator(9), []
    for index in range(14):
        run = study.network_run(generator, task=True)
        runs.append(task_run(index, run.series, {"go": run.events}, study.timing))
    table = step.latency_table(estimate(runs, study.networks)["go"])
    row = table.set_index(["network_a", "network_b"]).loc[signals.DELAYED, "Visual"]
    assert row["delay"] == pytest.approx(-study.delay, abs=0.25)
    assert row["p_fwe"] < 0.05
    assert row["same_shape"]


@pytest.mark.parametrize("design", ["ds000030-taskswitch", "ds000114-fingerfootlips"])
def test_a_second_reads_as_a_second_on_real_rapid_and_block_designs(design, real):
    found = [planted_delay(design, 1000 + seed)["delay"] for seed in range(5)]
    assert np.mean(found) == pytest.approx(1, abs=0.25)


def test_sign_flips_match_scipy(generator):
    values = generator.normal(0.6, 1, (9, 3))
    people = {"go": list("abcdefghi")}
    found = delays.flip_delays({"go": np.array_split(values, 2, axis=1)}, people, 999, 0)["go"]

    def largest_t(signs, axis):
        t = stats.ttest_1samp(signs[..., None] * values, 0, axis=-2).statistic
        return np.abs(t).max(axis=-1)

    expected = stats.permutation_test(
        [np.ones(9)], largest_t, permutation_type="samples", alternative="greater"
    )
    assert found.p_fwe.min() == pytest.approx(expected.pvalue)


def test_welchs_t_matches_scipy_and_holds_its_level_where_the_small_group_varies_more(generator):
    in_a = np.arange(28) < 7
    data = generator.standard_normal((28, 1500)) * np.where(in_a, 3, 1)[:, None]
    test = _test_groups(data, Design(in_a.astype(float)), 199, 0)
    assert test.t == pytest.approx(stats.ttest_ind(data[:7], data[7:], equal_var=False).statistic)
    assert 0.02 < np.mean(test.p < 0.05) < 0.075
    age = generator.standard_normal((28, 1)) + in_a[:, None]
    test = _test_groups(data + 2 * age, Design(in_a.astype(float), age), 199, 0)
    slopes = linalg.lstsq(np.column_stack([in_a, age, np.ones(28)]), data + 2 * age)[0]
    assert test.effect == pytest.approx(slopes[0])
    assert 0.02 < np.mean(test.p < 0.05) < 0.075


def test_the_outputs_of_a_study_with_two_trs_censoring_and_uneven_conditions(generator):
    """p001 is 1 s late in one group and 2 s in the other. In a second task, nothing responds."""
    with Study() as study:
        for index in range(12):
            timing = (TIMING, Timing(96, 2.5))[index % 2]
            onsets = slow_onsets(generator)
            names = np.resize(["all", "go"] if index < 9 else ["go"], 10)
            events = pd.DataFrame({"onset": onsets, "duration": 1.0, "trial_type": names})
            series = generator.normal(0, 0.02, (timing.n_volumes, 3))
            fd = np.where(generator.random(timing.n_volumes) < 0.1, 1.0, 0.1)
            if index < 3:
                study.data.add(f"sub-{index:02d}_task-none", series, timing.tr, events)
            series[:, 0] += response(brief(onsets), 0, timing)
            series[:, 1] -= response(brief(onsets), 1 if index < 6 else 2, timing)
            study.data.add(f"sub-{index:02d}_task-x", series, timing.tr, events, fd)
        study.describe([f"{index:02d}" for index in range(12)], {"group": "aaaaaabbbbbb"})
        study.process(skip=["tfm"])
        found = study.group("delays", "delay_differences", compare=["group", "a", "b"])
        latency = found.table("task-x*desc-latency_metrics.tsv")
        empty = found.table("task-none*desc-latency_metrics.tsv")
        recruitment = found.table("task-x*desc-recruitment_metrics.tsv")
        curves = found.table("task-x*desc-responses_metrics.tsv")
        compared = found.table("*desc-latencyDifference_metrics.tsv").set_index("condition")
    assert list(empty) == list(latency)
    assert " ".join(empty) == (
        "condition network_a network_b delay p_fwe sem n ci_low ci_high same_shape n_families"
    )
    assert empty.empty
    assert latency["condition"].tolist() == ["all_conditions", "all", "go"]
    assert latency["n"].tolist() == [12, 9, 12]
    assert latency["delay"].tolist() == pytest.approx([1.5, 1.33, 1.5], abs=0.25)
    go = recruitment.query("condition == 'go'")
    assert (np.sign(go["weight"]) * go["recruited"]).tolist() == [1, -1, 0]
    curve = curves.query("condition == 'go' and network == 'p000'")
    assert (
        np.corrcoef(curve["mean"], hrf_regressor(brief(np.zeros(1)), curve["time"].to_numpy()))[
            0, 1
        ]
        > 0.99
    )
    assert compared.loc["go", "difference"] == pytest.approx(-1, abs=0.25)
    assert compared.loc["go", "p_fwe"] < 0.05


def test_a_misfit_in_another_condition_counts_only_where_the_network_responds():
    shapes = SimpleNamespace(score=np.array([0.98, 0.6, 0.6, 0.91]))
    other = SimpleNamespace(responds=np.array([True, True, False, True]), shapes=shapes)
    assert delays.fits_elsewhere([other], 4).tolist() == [True, False, True, True]
    assert delays.fits_elsewhere([], 4).all()
