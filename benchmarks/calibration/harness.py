"""Runs studies through `modeprint.run`, which is what the command line calls.

Discovery, settings, steps and outputs are the product's own. Two things differ, for speed: steps run
in turn without nipype's bookkeeping, and the group level runs only the analyses that a study names.

    def add_person(data, index):
        data.add(f"sub-{index:03d}_task-rest", series, tr=2.0, fd=fd)

    POOL = Pool("rest", add_person, skip=["tfm"])

    def study(seed):
        people = np.random.default_rng(seed).choice(84, 20, replace=False)
        with POOL.study(people, participants={"group": ["a", "b"] * 10}) as study:
            found = study.group("edge_differences", compare=["group", "a", "b"], random_seed=seed)
            return {"edges": np.nanmin(found.matrix("*stat-pfwe_desc-pearsonDifference*.tsv"))}
"""

import fcntl
import hashlib
import json
import logging
import shutil
import tempfile
from collections.abc import Callable
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from unittest import mock

import pandas as pd
from measure import SCRATCH

import modeprint
from modeprint.formats.tsv import format_array, read_array, read_frame
from modeprint.steps import run_step
from modeprint.workflows import group, group_steps, participant_graph

N_PERMUTATIONS = 199


class Data:
    """A folder of parcel tables, as `modeprint` takes them."""

    def __init__(self, root):
        self.root = Path(root)

    def add(self, name, series, tr, events=None, fd=None, parcels=None):
        """Add a run, named as in `sub-01_ses-a_task-rest`. Volumes with ``fd`` over 0.5 are censored."""
        folders = [word for word in name.split("_") if word.startswith(("sub-", "ses-"))]
        folder = self.root.joinpath(*folders, "func")
        folder.mkdir(parents=True, exist_ok=True)
        parcels = parcels or [f"p{index:03d}" for index in range(series.shape[1])]
        (folder / f"{name}_atlas-P_timeseries.tsv").write_text(format_array(series, parcels))
        (folder / f"{name}_atlas-P_timeseries.json").write_text(json.dumps({"RepetitionTime": tr}))
        if events is not None:
            events.to_csv(folder / f"{name}_events.tsv", sep="\t", index=False, na_rep="n/a")
        if fd is not None:
            text = format_array(fd[:, None], ["framewise_displacement"])
            (folder / f"{name}_desc-confounds_timeseries.tsv").write_text(text)


@dataclass(frozen=True)
class Found:
    """What the group level wrote."""

    folder: Path

    def path(self, pattern):
        [path] = self.folder.glob(pattern)
        return path

    def table(self, pattern):
        return read_frame(self.path(pattern))

    def matrix(self, pattern):
        return read_array(self.path(pattern))[1]

    @property
    def record(self):
        return json.loads((self.folder / "desc-group_record.json").read_text())

    @property
    def warnings(self):
        """Those of the group's record and of every model's, each wording once."""
        texts = []
        for path in sorted(self.folder.rglob("desc-*_record.json")):
            record = json.loads(path.read_text())
            texts += record["Warnings"]
            texts += [text for step in record["Analyses"].values() for text in step["Warnings"]]
        return list(dict.fromkeys(texts))

    def model_record(self, name="main"):
        return json.loads((self.folder / f"model-{name}" / "desc-model_record.json").read_text())


class Study:
    """A temporary dataset and its outputs. Use it in a `with` statement."""

    def __init__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="study-"))
        self.data, self.out = Data(self.folder / "data"), self.folder / "out"
        self.data.root.mkdir()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        shutil.rmtree(self.folder)

    def describe(self, subjects, columns, name="participants.tsv"):
        ids = [f"sub-{subject}" for subject in subjects]
        table = pd.DataFrame({"participant_id": ids, **{k: list(v) for k, v in columns.items()}})
        table.to_csv(self.data.root / name, sep="\t", index=False, na_rep="n/a")

    def process(self, skip=(), **options):
        """The participant level. By default it removes no confounds and applies no filter."""
        defaults = {"nuisance_regressors": ["none"], "high_pass": 0, "connectivity": ["tangent"]}
        _run(self.data.root, self.out, "participant", skip=[*skip, "report"], **defaults | options)

    def group(self, *kinds, skip=(), **options):
        """The group level, with only these analyses and the steps that they need.

        Each is a section's kind, or one step's name, such as `model_measures_pearson_P`. A model's
        files are found as in `found.matrix("model-main/*term-age_stat-pfwe*.tsv")`.
        """
        plan_group = group.plan_group

        def plan_some(*arguments):
            return _needed(plan_group(*arguments), kinds)

        defaults = {"n_permutations": N_PERMUTATIONS, "connectivity": ["pearson", "partial"]}
        with mock.patch.object(group, "plan_group", plan_some):
            _run(self.data.root, self.out, "group", skip=[*skip, "report"], **defaults | options)
        return Found(self.out / "group")


class Pool:
    """Participants whose runs are processed once, and shared by the studies that draw them.

    ``add_person(data, index)`` adds the runs of `sub-{index:03d}`, and must depend on the index
    alone. ``options`` go to the participant level. Outputs are kept until any code changes.
    """

    def __init__(self, name: str, add_person: Callable[[Data, int], None], **options):
        self.name, self.add_person, self.options = name, add_person, options

    def study(self, people, participants=None):
        """A study of these people. ``participants`` gives columns with a value for each of them."""
        study, subjects = Study(), [f"{index:03d}" for index in people]
        study.out.mkdir()
        for index, subject in zip(people, subjects):
            (study.out / f"sub-{subject}").symlink_to(self._processed(int(index)))
        if participants:
            study.describe(subjects, participants)
        return study

    def _processed(self, index):
        folder = _pools_folder() / self.name / f"sub-{index:03d}"
        folder.parent.mkdir(parents=True, exist_ok=True)
        with folder.with_suffix(".lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not folder.exists():
                with Study() as study:
                    self.add_person(study.data, index)
                    study.process(**self.options)
                    shutil.move(study.out / folder.name, folder.with_suffix(".part"))
                    folder.with_suffix(".part").rename(folder)
        return folder


@cache
def _pools_folder():
    sources = [*Path(modeprint.__file__).parent.rglob("*.py"), *Path(__file__).parent.glob("*.py")]
    code = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(sources))).hexdigest()[:12]
    for folder in (SCRATCH / "calibration").glob("*"):
        if folder.name != code:
            shutil.rmtree(folder, ignore_errors=True)
    return SCRATCH / "calibration" / code


def _needed(steps, kinds):
    names = {step.name for step in steps if step.kind in kinds or step.name in kinds}
    absent = set(kinds) - {step.kind for step in steps} - names
    if absent:
        raise ValueError(f"The plan has no {absent}. Its steps: {[step.name for step in steps]}.")
    for step in reversed(steps):
        if step.name in names:
            names.update(earlier.name for earlier in step.follows)
    return [step for step in steps if step.name in names]


class InTurn:
    """Stands in for the nipype graph: each step runs as it is added, after all that it follows."""

    def __init__(self, *_):
        pass

    def add(
        self, _, label, step, context, *, after=(), wait=(), always=False, watcher=None, **order
    ):
        own = context()
        own.name = label
        for notes in after:
            own.earlier |= notes
        notes = run_step(step, own, always)
        if watcher:
            watcher(notes)
        return notes

    def start_long_chains_first(self):
        pass

    def run(self, workers):
        pass


@contextmanager
def _errors_logged():
    errors = []
    handler = logging.Handler(logging.ERROR)
    handler.emit = lambda record: errors.append(record.getMessage())
    logging.getLogger("modeprint").addHandler(handler)
    try:
        yield errors
    finally:
        logging.getLogger("modeprint").removeHandler(handler)


def _run(data, out, level, **options):
    with (
        mock.patch.object(group_steps, "Graph", InTurn),
        mock.patch.object(participant_graph, "Graph", InTurn),
        _errors_logged() as errors,
    ):
        exit_code = modeprint.run(data, out, level, nprocs=1, **options)
    if exit_code:
        raise RuntimeError(f"The {level} level failed: {errors}")
