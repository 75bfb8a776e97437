"""One task model for all runs of a task, so that no analysis mixes streams.

A run whose stored residual is under another model is refitted when it is read: see
`outputs.results.parcel_series_of`.
"""

from dataclasses import dataclass, replace

from modeprint.cohort.run_sets import by_task, is_rest
from modeprint.errors import DataError, listing, warn
from modeprint.formats.parsed_tables import once
from modeprint.methods.denoise import MIN_DEGREES_OF_FREEDOM
from modeprint.methods.task_models import MODEL_NAMES, MOST_MISSED, TaskFit
from modeprint.outputs.records import Record, SharedTaskModel
from modeprint.outputs.results import design_of
from modeprint.settings import Settings

_FIR_WAS_THE_DEFAULT = "0.1.0"


@dataclass(frozen=True)
class SharedModels:
    runs: list[Record]  # those that can have their task's model, each with its `shared_model`
    left_out: dict[str, str]  # why the others cannot, by run name
    kinds: dict[str, str]  # the model of each task that is not rest


def share_task_models(runs: list[Record], settings: Settings) -> SharedModels:
    models: dict[str, SharedTaskModel] = {}
    left_out: dict[str, str] = {}
    kinds: dict[str, str] = {}
    for task, own in by_task(run for run in runs if not is_rest(run, settings)).items():
        candidates = _Candidates(task, own)
        kind = candidates.choose(settings.for_task(task))
        kinds[task] = kind
        if kind != "none":
            fits = candidates.possible(kind)
            models |= {name: SharedTaskModel(kind, fit.dof) for name, fit in fits.items()}
            left_out |= candidates.left_out(kind)
            candidates.describe(kind)
    shared = []
    for run in runs:
        if run.name not in left_out:
            unmodelled = SharedTaskModel("none", run.facts.degrees_of_freedom)
            shared.append(replace(run, shared_model=models.get(run.name, unmodelled)))
    _warn_of_compared_models(shared, settings)
    return SharedModels(shared, left_out, kinds)


class _Candidates:
    """The runs of one task, and what each model would cost them."""

    def __init__(self, task: str, runs: list[Record]) -> None:
        self.task, self.runs = task, runs
        self.timed = [run for run in runs if run.facts.events]
        self._fits: dict[tuple[str, str], TaskFit] = {}

    def fit(self, run: Record, kind: str) -> TaskFit:
        facts = run.facts
        if kind == run.stored_task_model and facts.response_missed is not None:
            dof = facts.residual_degrees_of_freedom
            return TaskFit(kind, dof, facts.degrees_of_freedom, facts.response_missed)
        if (run.name, kind) not in self._fits:
            self._fits[run.name, kind] = once([run.path], lambda: design_of(run).fit(kind), kind)
        return self._fits[run.name, kind]

    def possible(self, kind: str) -> dict[str, TaskFit]:
        """The runs that can have this model, by name."""
        fits = {run.name: self.fit(run, kind) for run in self.timed}
        return {name: fit for name, fit in fits.items() if fit.is_possible}

    def choose(self, settings: Settings) -> str:
        stays_in = "so its response stays in the series, and counts as connectivity"
        is_forced = settings.task_regression != "auto"
        requested = settings.task_regression if is_forced else self._stored_request(settings)
        if requested == "none":
            return "none"
        if not self.timed:
            warn(f"No run of the task {self.task} has events, {stays_in}.")
            return "none"
        kind = self._automatic() if requested == "auto" else requested
        if requested == "fir" and not is_forced:
            kind = self._keeping_most_runs("fir", "basis")
        if not self.possible(kind):
            remedy = "--task-regression basis" if requested == "fir" else "fewer --conditions"
            warn(
                f"No run of the task {self.task} has enough degrees of freedom for "
                f"{MODEL_NAMES[kind]}, {stays_in}. Try {remedy}."
            )
            return "none"
        return kind

    def _automatic(self) -> str:
        if all(self.fit(run, "fir").is_adequate for run in self.timed):
            return "fir"
        return self._keeping_most_runs("basis", "fir")

    def _keeping_most_runs(self, preferred: str, other: str) -> str:
        n_kept = len(self.possible(preferred))
        if n_kept < len(self.timed) and len(self.possible(other)) > n_kept:
            return other
        return preferred

    def _stored_request(self, settings: Settings) -> str:
        """What the participant level was asked for."""
        examples = {_request_of(run): run.name for run in self.runs}
        if len(examples) == 1:
            return next(iter(examples))
        if examples.keys() <= {"auto", "fir", "basis"}:
            return "auto"
        values = " but ".join(f"{request} for {name}" for request, name in examples.items())
        raise DataError(
            settings.output_dir,
            f"it mixes settings: --task-regression is {values}",
            "Name one model in --task-regression, and the group level refits every run with it",
        )

    def left_out(self, kind: str) -> dict[str, str]:
        """The runs that cannot have this model, with the reason. Each is named in a warning."""
        possible = self.possible(kind)
        untimed = [run.name for run in self.runs if not run.facts.events]
        short = [run.name for run in self.timed if run.name not in possible]
        no_events = "it has no events to model, and other runs of its task have"
        too_few = (
            f"{MODEL_NAMES[kind]} would leave under {MIN_DEGREES_OF_FREEDOM} degrees of freedom"
        )
        if untimed:
            warn(
                f"Runs of the task {self.task} without events are left out, since the others have "
                f"the task response removed: {listing(untimed)}. Supply their events, or give "
                "--task-regression none to keep the response in every run."
            )
        if short:
            warn(f"Runs of the task {self.task} are left out where {too_few}: {listing(short)}.")
        return dict.fromkeys(untimed, no_events) | dict.fromkeys(short, too_few)

    def describe(self, kind: str) -> None:
        """Say where the group's residuals are not the stored ones, are noisy, or hold a response."""
        fits, name = self.possible(kind), MODEL_NAMES[kind]
        refitted = [run for run in self.timed if run.name in fits and run.stored_task_model != kind]
        if refitted:
            warn(
                f"All runs of the task {self.task} enter the group analyses under {name}. It was "
                f"refitted in {len(refitted)} of {len(fits)} runs, which had stored another model "
                "or none."
            )
        noisy = [fit for fit in fits.values() if not fit.leaves_half]
        if noisy:
            warn(
                f"In {len(noisy)} of {len(fits)} runs of the task {self.task}, {name} leaves under "
                f"half of the degrees of freedom (as few as {min(fit.dof for fit in noisy)})."
            )
        n_missing = len([fit for fit in fits.values() if not fit.follows_events])
        if n_missing:
            warn(
                f"In {n_missing} of {len(fits)} runs of the task {self.task}, {name} misses over "
                f"{MOST_MISSED:.0%} of the expected response, so a difference in activation can pass "
                "for one in connectivity. Try --task-regression basis."
            )


def _request_of(run: Record) -> str:
    requested: str = run.settings.task_regression
    # Such a record cannot tell a choice of FIR from the default of its day.
    if requested == "fir" and run.version == _FIR_WAS_THE_DEFAULT:
        return "auto"
    return requested


def _warn_of_compared_models(runs: list[Record], settings: Settings) -> None:
    kinds = {run.task: run.task_model for run in runs}
    tasks = [task for task in _compared_tasks(settings) if task in kinds]
    compared = {kinds[task] for task in tasks}
    if len(compared) < 2:
        return
    sides = ", and ".join(f"{task} has {MODEL_NAMES[kinds[task]]}" for task in tasks)
    text = f"The compared tasks differ in what was removed from them: {sides}."
    if "none" in compared:
        warn(f"{text} A response that stays in one side can pass for a change in connectivity.")
    else:
        warn(f"{text} --task-regression basis gives both the same model.")


def _compared_tasks(settings: Settings) -> list[str]:
    if not (settings.compare or settings.within):
        return []
    variable, *levels = settings.compare or settings.within
    if variable == "task":
        return [level.removeprefix("task-") for level in levels]
    if variable == "scan":
        words = [word for level in levels for word in level.split("_")]
        return [word.removeprefix("task-") for word in words if word.startswith("task-")]
    return []
