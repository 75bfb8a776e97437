"""One task's potency, and its test against rest."""

from dataclasses import dataclass

import numpy as np

from modeprint.analyses.potency.blocks import Blocks
from modeprint.analyses.potency.outputs import INDIVIDUAL_POTENCY, POTENCY
from modeprint.analyses.potency.result import TaskFacts
from modeprint.analyses.potency.units import Spreads, Units, spreads_of
from modeprint.cohort.connectomes import partial_edges
from modeprint.cohort.context import GroupContext
from modeprint.cohort.matching import Matching, SideRows, StoredEstimates
from modeprint.cohort.runs_to_match import RunsToMatch
from modeprint.cohort.sampled_runs import Sides
from modeprint.cohort.shared_parcels import SharedParcels
from modeprint.errors import Skipped
from modeprint.methods import potency
from modeprint.methods.arrays import Array
from modeprint.methods.permutation import Design, permutation_test
from modeprint.methods.rearrangements import Exchangeability
from modeprint.outputs.records import Record
from modeprint.outputs.writer import Writer

MIN_PARCELS = 8  # Fewer give too few edges to fit a mixture to.
MIN_PARTICIPANTS = 3
People = dict[str, list[Record]]  # runs, by participant


@dataclass(frozen=True)
class TaskPotency:
    selected: Array
    direction: Array  # the sign of the mean potency in the selected edges, and 0 in the others
    spreads: dict[str, Spreads]  # by kind of unit
    summary: dict[str, int]
    facts: TaskFacts


class Connectomes:
    """Normalised connectomes of matched windows. A cell that is cut alike is computed once."""

    def __init__(self, parcels: SharedParcels, context: GroupContext) -> None:
        self.parcels, self.seed = parcels, context.settings.random_seed
        self.stored = StoredEstimates(context.folder / f"{context.name}-cells.bin")

    def runs(self, sides: Sides) -> RunsToMatch:
        return RunsToMatch(sides, self.seed, residual=False, join=True)

    def rows(self, matching: Matching) -> dict[str, SideRows]:
        return matching.rows(self._series, _normalised, self.stored)

    def mean(self, matching: Matching, side: str, subject: str) -> Array:
        """One cell's mean over its windows, which is not kept."""
        return matching.estimate(matching.cells[side][subject], self._series, _normalised).mean

    def _series(self, run: Record) -> Array:
        return self.parcels.series(run, "denoised")


def _normalised(window: Array) -> Array:
    return potency.normalised_edges(partial_edges(window))


def also_in(people: People, others: People) -> People:
    return {subject: runs for subject, runs in people.items() if subject in others}


def _require_participants(n_participants: int, what: str = "participants") -> None:
    if n_participants < MIN_PARTICIPANTS:
        raise Skipped(f"only {n_participants} {what}")


def _in_common_windows(connectomes: Connectomes, sides: Sides, analysis: str) -> Matching:
    matching = connectomes.runs(sides).in_common_windows()
    matching.warn_of_short_runs(analysis)
    _require_participants(min(map(len, matching.cells.values())), "participants with enough data")
    return matching


def _exchangeability(
    context: GroupContext, subjects: list[str], blocks: Blocks | None
) -> Exchangeability:
    families = context.cohort.families(context.settings.family_column, subjects)
    if blocks is None:
        return Exchangeability(families=families)
    return Exchangeability(np.array([blocks.places[one] for one in subjects]), families)


def measure_task(
    context: GroupContext,
    out: Writer,
    parcels: SharedParcels,
    units: dict[str, Units],
    task: str,
    people: People,
    resting: People,
) -> TaskPotency:
    _require_participants(len(people))
    connectomes = Connectomes(parcels, context)
    with_rest = also_in(people, resting)
    if len(with_rest) >= MIN_PARTICIPANTS:
        own_rest = {subject: resting[subject] for subject in with_rest}
        tested = connectomes.runs({"task": with_rest, "rest": own_rest}).in_own_windows()
        rows = connectomes.rows(tested)
        data = rows["task"].means()
        data -= rows["rest"].means()
        blocks = None  # Signs are flipped, and nobody is shuffled.
        exchangeability = _exchangeability(context, rows["task"].subjects, blocks)
        design = Design(exchangeability=exchangeability)
    else:  # Rest and task come from different people.
        others = {subject: runs for subject, runs in resting.items() if subject not in people}
        _require_participants(len(others), "other participants at rest")
        sides = {"task": people, "rest": others}
        tested = _in_common_windows(connectomes, sides, f"The test of {task}'s potency")
        rows = connectomes.rows(tested)
        data = np.vstack([rows["task"].means(), rows["rest"].means()])
        blocks = context.load(Blocks) if context.has(Blocks) else None
        subjects = rows["task"].subjects + rows["rest"].subjects
        exchangeability = _exchangeability(context, subjects, blocks)
        did_task = np.isin(subjects, rows["task"].subjects)
        design = Design(did_task.astype(float), exchangeability=exchangeability)
    test = permutation_test(data, design, *context.permutations, label="Potency permutations")
    n_tested = len(data)
    del data
    facts = TaskFacts(
        test=tested.facts,
        smallest_p=test.smallest_p,
        has_relatives=exchangeability.has_relatives,
        blocks=blocks.column if blocks else "",
    )
    if context.settings.potency_baseline == "individual":
        result = potency.task_potency(rows["task"].means(), rows["rest"].means(), "individual")
    else:
        sides = {"task": people, "rest": resting}
        population = _in_common_windows(connectomes, sides, f"The mean potency of {task}")
        rows = connectomes.rows(population)
        result = against_population(rows["task"], rows["rest"])
        facts.baseline = population.facts
    matrices = {
        "potency": result.mean,
        "fingerprint": np.where(result.selected, result.z, 0),
        "reproducibility": result.reproducibility,
        "p": test.p,
        "pfwe": test.p_fwe,
    }
    for stat, edges in matrices.items():
        parcels.write_edges(out.named(task=task, stat=stat), POTENCY, edges)
    for subject, edges in zip(rows["task"].subjects, result.individual):
        parcels.write_edges(out.named(subject=subject, task=task), INDIVIDUAL_POTENCY, edges)
    significant = test.p_fwe < 0.05
    summary = {
        "n": len(result.individual),
        "n_tested": n_tested,
        "edges": len(significant),
        "selected": int(result.selected.sum()),
        "significant": int(significant.sum()),
        "selected_and_significant": int(np.sum(significant & result.selected)),
    }
    direction = np.where(result.selected, np.sign(result.mean), 0).astype("f4")
    spreads = spreads_of(result.individual, direction, units)
    return TaskPotency(result.selected, direction, spreads, summary, facts)


def against_population(task: SideRows, rest: SideRows) -> potency.Potency:
    """As `potency.population_potency`, with one side in memory at a time."""
    centre, scale = potency.rest_baseline(rest.means(), rest.firsts())
    return potency.standardised_potency(task.means(), task.firsts(), centre, scale)
