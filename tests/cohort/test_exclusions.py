"""Which runs and parcels the group level leaves out."""

import numpy as np
import pytest
from calibration import real_data
from calibration.harness import Study
from calibration.simulated import parcel_run
from cohorts import cohort
from helpers import QUICK, table, write_table
from scipy import signal

from modeprint.methods.complete_cases import runs_to_keep
from modeprint.methods.copies import _quantile, find_overlap


@pytest.mark.parametrize(("n_rows", "share"), [(1, 0.75), (15, 0.75), (24, 0.5), (7, 0.5)])
def test_the_quick_quantile_is_numpys(generator, n_rows, share):
    values = generator.normal(size=(n_rows, 3))
    np.testing.assert_allclose(_quantile(values, share), np.quantile(values, share, axis=0))


def test_missing_runs_parcels_and_unequal_scans_are_ordinary(tiny, generator):
    own = cohort(tiny, generator, ("rest_run-1", "rest_run-02", "go"))
    tiny.path("sub-01_task-rest_run-02", "atlas-P_timeseries.tsv").unlink()
    tiny.path("sub-02_task-rest_run-02", "atlas-P_timeseries.tsv").unlink()
    reordered = parcel_run(generator, own[1])[:, ::-1]
    reordered[:, 0] = np.nan
    tiny.add_table("sub-02_task-rest_run-2", reordered, [f"p{index}" for index in range(12)][::-1])
    tiny.add_table(
        "sub-03_task-go", np.where(np.arange(12) < 4, parcel_run(generator, own[2]), np.nan)
    )
    tiny.run("--skip", "report")
    assert "p11" in tiny.group().log
    matches = table(tiny.out, "*desc-identification_metrics.tsv").query(
        "database == 'task-rest_run-1'"
    )
    assert matches["target"].nunique() == 2
    assert set(matches["measure"]) == {"pearson", "partial", "tangent", "lagged"}
    assert matches["n"].tolist() == matches["correct"].tolist() == [7] * 8
    assert table(tiny.out, "*stat-potency_relmat.tsv")["p11"].isna().all()
    assert (
        table(tiny.out / "group", "desc-qc_metrics.tsv")
        .query("not included")["reason"]
        .str.contains("only 4 parcels")
        .item()
    )


def test_exclusions_by_motion_and_coverage(tiny):
    for number in range(1, 8):
        tiny.add(f"sub-{number}_task-rest", seed=number).confounds["framewise_displacement"] = (
            0.05 * number
        )
        write_table(tiny.confounds_file, tiny.confounds)
    from helpers import block_labels, write_image

    write_image(
        tiny.path("sub-1_task-rest", tiny.mask.name.split("_", 2)[2]),
        (block_labels() != 1).astype("u1"),
    )
    tiny.run(*QUICK)
    tiny.group(*QUICK)
    assert table(tiny.out, "*qcfc_metrics.tsv")["n"].item() == 7
    tiny.group(
        *QUICK, "--max-mean-fd", 0.33, "--exclude-motion-percent", 30, "--min-brain-coverage", 0.9
    )
    reasons = (
        table(tiny.out / "group", "desc-qc_metrics.tsv")
        .set_index("participant_id")["reason"]
        .dropna()
    )
    assert reasons.str.split().str[0].to_dict() == {
        "sub-1": "coverage",
        "sub-6": "among",
        "sub-7": "mean",
    }
    assert not list(tiny.out.rglob("*qcfc*"))


def left_out(found):
    runs = found.table("desc-qc_metrics.tsv").query("not included")
    return dict(zip(runs["participant_id"] + "_" + runs["scan"], runs["reason"]))


def test_each_acquisition_counts_once_under_any_name(generator):
    first, second, third = generator.normal(size=(3, 3, 100, 12))
    with Study() as study:
        for person in range(3):
            study.data.add(f"sub-{person}_task-rest_run-1", first[person], 2.0)
            study.data.add(f"sub-{person}_task-rest_run-2", second[person], 2.0)
        study.data.add("sub-0_task-rest", np.vstack([first[0], second[0]]), 2.0)
        study.data.add("sub-0_task-rest_rec-phase_run-1", third[0], 2.0)
        study.data.add("sub-1_task-all", np.vstack([second[1], first[1] + 50]), 2.0)
        study.data.add("sub-1_task-rest_run-1_strategy-b", first[1] + third[1], 2.0)
        study.data.add("sub-2_task-rest_run-3", second[2, 10:70], 2.0)
        study.data.add(
            "sub-2_task-rest", third[2], 2.0
        )  # A true repeat, though named as if joined.
        study.process(skip=["tfm"])
        found = study.group("quality")
        reasons = left_out(found)
        assert any("each counts once (5 in all)" in text for text in found.warnings)
    expected = {
        "sub-0_task-rest": "joined run that holds the volumes of task-rest_run-1, task-rest_run-2",
        "sub-0_task-rest_rec-phase_run-1": "as task-rest_run-1: their names differ only in rec",
        "sub-1_task-all": "joined run",
        "sub-1_task-rest_run-1_strategy-b": "as task-rest_run-1: their series agree",
        "sub-2_task-rest_run-3": "as task-rest_run-2: their series agree",
    }
    assert reasons.keys() == expected.keys()
    assert all(words in reasons[name] for name, words in expected.items())


def test_repeats_with_strong_responses_are_kept(generator):
    """A film drives every parcel in its own way; a block design drives them all at once."""
    film, blocks = generator.normal(size=(100, 12)), np.sin(np.arange(100) / 3)
    with Study() as study:
        for person in range(2):
            evoked = {"film": 2 * film, "go": 10 * np.outer(blocks, generator.normal(size=12))}
            for task, response in evoked.items():
                for run in (1, 2):
                    series = response + generator.normal(size=(100, 12))
                    study.data.add(f"sub-{person}_task-{task}_run-{run}", series, 2.0)
        study.process(skip=["tfm"])
        assert left_out(study.group("quality")) == {}


def test_the_run_or_the_parcel_that_costs_less_is_left_out(generator):
    gaps = {0: [1, 2, 3, 4, 5, 6], 1: [0], 2: [0], 3: [0]}
    with Study() as study:
        for person in range(8):
            series = generator.normal(size=(40, 20))
            series[:, gaps.get(person, [])] = np.nan
            study.data.add(f"sub-{person}_task-rest", series, 2.0)
        study.process(skip=["tfm"])
        found = study.group("quality", "parcels")
        assert list(left_out(found)) == ["sub-0_task-rest"]
        assert found.table("*parcelsLeftOut_metrics.tsv").to_numpy().tolist() == [
            ["p000", 3, "sub-1_task-rest, sub-2_task-rest, sub-3_task-rest"]
        ]


def test_the_greedy_choice_is_close_to_the_best_of_all_sets_of_parcels(generator):
    subsets = (np.arange(2**12)[:, None] >> np.arange(12)) & 1
    for _ in range(10):
        gaps = generator.random((100, 12)) < np.outer(
            generator.random(100) ** 3, generator.random(12)
        )
        kept = runs_to_keep(gaps, np.ones(100), np.ones(12), np.arange(100))
        best = np.max(subsets.sum(axis=1) * np.sum(subsets @ gaps.T == 0, axis=1))
        assert kept.sum() * np.sum(~gaps[kept].any(axis=0)) >= 0.95 * best


def test_no_task_is_traded_for_parcels():
    gaps = np.zeros((40, 10), bool)
    gaps[:4, :4] = True
    worth = np.ones(40), np.ones(10)
    assert runs_to_keep(gaps, *worth, np.zeros(40)).sum() == 36
    assert runs_to_keep(gaps, *worth, np.arange(40) < 4).all()


def test_real_repeats_are_no_copies_and_their_variants_are(real):
    for folder in sorted((real / "nback").glob("sub-*/func"))[:10]:
        first, second = (
            np.loadtxt(path, skiprows=1) for path in sorted(folder.glob("*timeseries.tsv"))
        )
        first, second = signal.detrend(first, axis=0), signal.detrend(second, axis=0)
        assert find_overlap(first, second, 0.3) is None
        band = signal.butter(2, [0.01, 0.08], "bandpass", fs=1 / 0.72, output="sos")
        found = find_overlap(first, signal.sosfiltfilt(band, first, axis=0)[25:], 0.5)
        assert set(found.first - found.second) == {25}
        unscrubbed = np.flatnonzero(np.arange(len(first)) % 7)
        found = find_overlap(first, first[unscrubbed], 0.5)
        np.testing.assert_array_equal(found.first, unscrubbed[found.second])


def test_abide_keeps_its_parcels_and_its_people(real):
    starts = [
        np.genfromtxt(path, skip_header=1, max_rows=5) for path in real_data.rest_files("abide")
    ]
    gaps = ~(np.ptp(starts, axis=1) > 0)
    kept = runs_to_keep(gaps, np.ones(221), np.ones(200), np.zeros(221))
    assert np.sum(~gaps.any(axis=0)) < 175
    assert kept.sum() >= 205
    assert np.sum(~gaps[kept].any(axis=0)) >= 195
