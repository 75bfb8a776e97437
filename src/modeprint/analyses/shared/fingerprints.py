"""Identification and consistency from any similarity of scans."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np

from modeprint.analyses.shared.consistency import Shortened, between_participants, between_tasks
from modeprint.analyses.shared.outputs import CONSISTENCY, IDENTIFICATION, SIMILARITY
from modeprint.analyses.shared.result import FingerprintResult
from modeprint.analyses.shared.scans import Scans
from modeprint.cohort.context import GroupContext
from modeprint.cohort.sites import sites_of
from modeprint.errors import warn
from modeprint.formats.row_file import RowFile
from modeprint.methods import identification
from modeprint.methods.arrays import Array, divide, spans
from modeprint.outputs.writer import Writer
from modeprint.progress import track

_COLUMNS_AT_ONCE = 4096


def similarity_of(features: RowFile, columns: Array | None = None) -> Array:
    """The correlation of every row with every other, in one pass over blocks of columns."""
    rows, width = range(features.n_rows), features.width if columns is None else len(columns)
    products = np.zeros((len(rows), len(rows)), "f4")
    means, sizes = [], []
    for span in spans(width, _COLUMNS_AT_ONCE):
        block = features.read(rows, span if columns is None else columns[span])
        means.append(block.mean(axis=1))
        sizes.append(block.shape[1])
        block -= means[-1][:, None]
        products += block @ block.T
    # Each block was centred on its own mean, so the scatter between the means is still missing.
    between = np.array(means) - np.average(means, axis=0, weights=sizes)
    between = (between * np.sqrt(sizes)[:, None]).astype("f4")
    products += between.T @ between
    scale = divide(1, np.sqrt(products.diagonal()))
    products *= np.outer(scale, scale)
    return products


@dataclass(frozen=True)
class Matches:
    """One measure's scores for one ordered pair of scans."""

    measure: str
    database: int
    target: int
    both: Array  # the participants who have both
    scores: Array  # their targets by their database scans
    picked: Array | None = None  # None if each target takes its highest score

    @classmethod
    def of(cls, measure: str, similarity: Array, scans: Scans) -> list["Matches"]:
        """From the similarity of all scans, as targets by database."""
        found = []
        for database, target, both in scans.pairs():
            scores = similarity[np.ix_(scans.rows[target, both], scans.rows[database, both])]
            found.append(cls(measure, database, target, both, scores))
        return found


def write_matches(
    context: GroupContext, out: Writer, scans: Scans, matches: Sequence[Matches]
) -> FingerprintResult:
    if scans.by_order:
        warn(
            "Sessions are named by date or day, so scans were paired by the order of each "
            "participant's included sessions: ses-order1 is their first."
        )
    families = context.cohort.families(context.settings.family_column, scans.subjects)
    sites = np.array(sites_of(context.cohort, scans.runs))
    blocks = scans.blocks(sites)
    rows, smallest_ps = [], []
    for one in track(matches, "Testing the matches"):
        result = identification.score_matches(
            one.scores,
            families[one.both],
            *context.permutations,
            blocks[one.target, one.both],
            one.picked,
        )
        names = {"database": scans.labels[one.database], "target": scans.labels[one.target]}
        rows.append(names | {"measure": one.measure} | asdict(result))
        smallest_ps.append(result.smallest_p)
    out.table(IDENTIFICATION, rows)
    return FingerprintResult(
        measures=list(dict.fromkeys(one.measure for one in matches)),
        relatives=len(set(families.tolist())) < len(families),
        sites=max(len(set(sites[own[own >= 0]])) for own in scans.rows),
        blocks=int(blocks.max()) + 1,
        smallest_p=min(smallest_ps),
    )


def write_fingerprints(
    context: GroupContext,
    out: Writer,
    scans: Scans,
    similarities: dict[str, Array],
    shortened: Shortened | None = None,
    further: Sequence[Matches] = (),
) -> FingerprintResult:
    """Each similarity is targets by database. Tangent's is not symmetric, so it has no consistency.

    Without ``shortened``, tasks are compared only where their scans are equally long. The
    ``further`` matches come last in the table of matches, and have no consistency either.
    """
    matches = []
    for measure, similarity in similarities.items():
        matches += Matches.of(measure, similarity, scans)
    found = write_matches(context, out, scans, [*matches, *further])
    families = context.cohort.families(context.settings.family_column, scans.subjects)
    blocks = scans.blocks(np.array(sites_of(context.cohort, scans.runs)))
    symmetric = {name: values for name, values in similarities.items() if name != "tangent"}
    of_tasks = between_tasks(context, scans, symmetric, shortened)
    consistency = []
    for measure, similarity in symmetric.items():
        results = between_participants(context, scans, similarity, families, blocks)
        consistency += [_row("participants", task, measure, results[task]) for task in results]
        if measure in of_tasks.by_measure:
            consistency.append(_row("tasks", "all", measure, of_tasks.by_measure[measure]))
    if consistency:
        out.table(CONSISTENCY, consistency)
    first = found.measures[0]
    similarity = similarities[first] if similarities else _assembled(scans, further, first)
    label, person = np.nonzero(scans.rows >= 0)
    order = scans.rows[label, person]
    out.described(Measure=first).arrays(
        SIMILARITY,
        similarity=similarity[np.ix_(order, order)],
        participants=np.array(scans.subjects)[person],
        scans=np.array(scans.labels)[label],
        families=families[person],
    )
    if of_tasks.shortened:
        return FingerprintResult(shortened=True, **vars(found))
    return found


def _assembled(scans: Scans, matches: Sequence[Matches], measure: str) -> Array:
    """One measure's similarity of all scans; NaN for those that were not matched."""
    similarity = np.full((len(scans.runs), len(scans.runs)), np.nan, "f4")
    for one in matches:
        if one.measure == measure:
            rows, columns = scans.rows[one.target, one.both], scans.rows[one.database, one.both]
            similarity[np.ix_(rows, columns)] = one.scores
    return similarity


def _row(
    comparison: str, task: str, measure: str, result: identification.Consistency
) -> dict[str, object]:
    return {"comparison": comparison, "task": task, "measure": measure, **asdict(result)}
