"""Each edge's ICC, differential power and group consistency, from repeats of one task at a time."""

import numpy as np

from modeprint.analyses.identification.outputs import EDGE_RELIABILITY, TASK_RELIABILITY
from modeprint.analyses.shared.scans import Scans
from modeprint.cohort.shared_parcels import SharedParcels
from modeprint.formats.row_file import RowFile
from modeprint.methods import identification
from modeprint.outputs.writer import Writer


def repeated_tasks(scans: Scans) -> list[str]:
    """The tasks of which two or more participants have the same two scans."""
    pairs = [(scans.tasks[first], scans.tasks[second]) for first, second, _ in scans.pairs()]
    return list(dict.fromkeys(str(first) for first, second in pairs if first == second))


def write_reliability(out: Writer, edges: RowFile, scans: Scans, parcels: SharedParcels) -> None:
    """Scans of different tasks are no repeats: what the task changes would count as error."""
    tasks = repeated_tasks(scans)
    labels = [task or "unnamed" for task in tasks]
    estimates, weights = [], []
    for task, label in zip(tasks, labels):
        people = [own[own >= 0] for own in scans.rows[scans.tasks == task].T]
        repeated = [rows for rows in people if len(rows) > 1]
        icc = identification.intraclass_correlation(edges.read(rows) for rows in repeated)
        own = out.named(task=label).described(Participants=len(repeated))
        parcels.write_edges(own, TASK_RELIABILITY, icc)
        estimates.append(icc)
        weights.append(sum(len(rows) - 1 for rows in repeated))
    pooling = (
        "Estimated within each of these tasks, and averaged with the degrees of freedom within "
        "participants as weights. Scans of different tasks do not count as repeats."
    )
    pooled = out.named(stat="icc").described(Tasks=labels, Weights=weights, Pooling=pooling)
    parcels.write_edges(pooled, EDGE_RELIABILITY, np.average(estimates, axis=0, weights=weights))
    _write_edge_products(out.described(Tasks=labels), edges, scans, parcels)


def _write_edge_products(out: Writer, edges: RowFile, scans: Scans, parcels: SharedParcels) -> None:
    powers, consistencies = [], []
    for first, second, both in scans.pairs():
        if first < second and scans.tasks[first] == scans.tasks[second]:
            database = identification.unit_rows(edges.read(scans.rows[first, both]))
            targets = identification.unit_rows(edges.read(scans.rows[second, both]))
            powers.append(identification.differential_power(database, targets))
            consistencies.append(identification.group_consistency(database, targets))
            del database, targets  # Each takes 320 MB for 1,000 people and 400 parcels.
    pooling = "The mean over the pairs of scans that share a task."
    out = out.described(Pooling=pooling)
    for stat, values in (("differentialpower", powers), ("groupconsistency", consistencies)):
        parcels.write_edges(out.named(stat=stat), EDGE_RELIABILITY, np.mean(values, axis=0))
