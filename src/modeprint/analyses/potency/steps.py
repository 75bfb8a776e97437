"""Task potency for each task, and how the tasks compare."""

from dataclasses import dataclass

import numpy as np

from modeprint.analyses.potency.one_task import (
    MIN_PARCELS,
    MIN_PARTICIPANTS,
    Connectomes,
    People,
    TaskPotency,
    against_population,
    also_in,
    measure_task,
)
from modeprint.analyses.potency.outputs import POTENCY_SUMMARY, POTENCY_UNITS, SENSITIVITY
from modeprint.analyses.potency.result import PotencyResult
from modeprint.analyses.potency.units import Spreads, Units, spreads_of, units_of
from modeprint.cohort.context import GroupContext
from modeprint.cohort.matching import Matching
from modeprint.cohort.run_sets import by_subject, by_task, is_rest
from modeprint.cohort.shared_parcels import SharedParcels
from modeprint.errors import Skipped, listing, warn
from modeprint.methods import potency
from modeprint.methods.arrays import Array, divide
from modeprint.outputs.records import Record
from modeprint.outputs.writer import Writer
from modeprint.settings import Settings


@dataclass(frozen=True)
class _Ranking:
    spreads: dict[str, dict[str, Spreads]]  # by task, and then by kind of unit
    matching: Matching | None = None  # if the tasks had to be matched


def shuffles_participants(runs: list[Record], settings: Settings) -> bool:
    """Whether some task must be tested against other people's rest."""
    resting = by_subject(run for run in runs if is_rest(run, settings))
    tasks = by_task(run for run in runs if not is_rest(run, settings))
    n_with_rest = [len(also_in(by_subject(own), resting)) for own in tasks.values()]
    return bool(resting) and any(count < MIN_PARTICIPANTS for count in n_with_rest)


def measure_potency(context: GroupContext, atlas: str) -> PotencyResult:
    runs, settings = context.cohort.runs, context.settings
    resting = by_subject(run for run in runs if is_rest(run, settings))
    all_tasks = by_task(run for run in runs if not is_rest(run, settings))
    if not resting or not all_tasks:
        raise Skipped("it needs both rest and task runs (see --rest-tasks)")
    context.require_participants(len(resting), MIN_PARTICIPANTS, " with rest")
    parcels, out = context.parcels(atlas, MIN_PARCELS), context.atlas_out(atlas)
    units = units_of(parcels)
    tasks, results = {}, {}
    for task, task_runs in all_tasks.items():
        people = by_subject(task_runs)
        if settings.potency_baseline == "individual":
            unpaired = [f"sub-{subject}" for subject in people if subject not in resting]
            if unpaired:
                warn(f"Potency of {task} leaves out {listing(unpaired)}, who have no rest run.")
            people = also_in(people, resting)
        try:
            results[task] = measure_task(context, out, parcels, units, task, people, resting)
        except Skipped as reason:
            warn(f"Potency leaves out {task}, which has {reason}.")
        else:
            tasks[task] = people
    if not results:
        raise Skipped(f"no task has {MIN_PARTICIPANTS} participants")
    sensitivity = np.sum([result.selected for result in results.values()], axis=0)
    parcels.write_edges(out, SENSITIVITY, sensitivity)
    summaries = [
        {"task": task, **result.summary, "specific": int(np.sum(sensitivity[result.selected] == 1))}
        for task, result in results.items()
    ]
    out.table(POTENCY_SUMMARY, summaries)
    ranking = _spreads_for_ranking(context, parcels, units, tasks, resting, results)
    for kind, unit in units.items():
        _write_units(out.named(unit=kind), kind, unit, results, ranking.spreads)
    facts = {task: result.facts for task, result in results.items()}
    if ranking.matching is None:
        return PotencyResult(tasks=list(results), by_task=facts)
    return PotencyResult(ranking=ranking.matching.facts, tasks=list(results), by_task=facts)


def _spreads_for_ranking(
    context: GroupContext,
    parcels: SharedParcels,
    units: dict[str, Units],
    tasks: dict[str, People],
    resting: People,
    results: dict[str, TaskPotency],
) -> _Ranking:
    """Each task's spreads in one window for all tasks, as a longer task would seem more potent."""
    spreads = {task: result.spreads for task, result in results.items()}
    if len(tasks) == 1:
        return _Ranking(spreads)
    connectomes = Connectomes(parcels, context)
    sides = {f"task-{task}": people for task, people in tasks.items()}
    matching = connectomes.runs({**sides, "rest": resting}).in_common_windows()
    if not matching.changes_series and not matching.left_out:
        return _Ranking(spreads)
    matching.warn_of_short_runs("The choice of the most potent task")
    rows = connectomes.rows(matching)
    rest = rows["rest"]
    for task, result in results.items():
        own = rows[f"task-{task}"]
        if context.settings.potency_baseline == "individual":
            both = [subject for subject in own.subjects if subject in rest.subjects]
            individual = own.means(both) - rest.means(both)
        else:
            individual = against_population(own, rest).individual
        spreads[task] = spreads_of(individual, result.direction, units)
    return _Ranking(spreads, matching)


def _write_units(
    out: Writer,
    kind: str,
    units: Units,
    results: dict[str, TaskPotency],
    ranked: dict[str, dict[str, Spreads]],
) -> None:
    def share(edges: Array) -> Array:
        return divide(edges.astype(float) @ units.membership, units.membership.sum(axis=0))

    n_tasks = np.sum([result.selected for result in results.values()], axis=0)
    sensitive = share(n_tasks > 0)
    oriented = {task: spreads[kind].oriented for task, spreads in ranked.items()}
    signed = {task: spreads[kind].signed for task, spreads in ranked.items()}
    columns = {
        **units.names,
        "sensitivity": sensitive,
        "specificity": share(n_tasks == 1),
        "most_potent": potency.most_potent(oriented, sensitive > 0, signed),
        **{f"selected_{task}": share(result.selected) for task, result in results.items()},
        **{f"potency_{task}": one.spreads[kind].oriented.mean for task, one in results.items()},
    }
    rows = sensitive > 0 if kind == "Edges" else slice(None)
    out.table(POTENCY_UNITS, {name: values[rows] for name, values in columns.items()})
