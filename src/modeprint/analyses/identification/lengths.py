"""Accuracy against scan length, from the Pearson edges of the start of each scan."""

from pathlib import Path

import numpy as np

from modeprint.analyses.identification.scan_data import ScanData
from modeprint.analyses.shared.fingerprints import similarity_of
from modeprint.cohort.connectomes import pearson_edges
from modeprint.formats.row_file import HeldRows
from modeprint.methods.arrays import Array, evenly_spaced
from modeprint.progress import track

MOST_PEOPLE = 100
SHORTEST_SECONDS = 30
FEWEST_VOLUMES = 10
COLUMNS = ("database", "target", "measure", "seconds", "n", "correct", "accuracy")


def accuracy_by_length(
    data: ScanData, scratch: Path, uncut: Array | None = None
) -> list[list[object]]:
    """Both scans are cut to the same kept time. A pair has the same people at every length.

    ``uncut`` is the similarity of the whole scans, if that is known.
    """
    scans = data.scans
    times = np.array([run.facts.repetition_time for run in scans.runs])
    n_kept = np.array([kept.sum() for kept in data.series.kept])
    durations = times * n_kept
    repeated = np.flatnonzero(np.sum(scans.rows >= 0, axis=0) > 1)
    chosen = scans.rows[:, repeated[evenly_spaced(len(repeated), MOST_PEOPLE)]]
    # One aborted scan must not end the curve for everybody.
    for own in chosen:
        if (own >= 0).any():
            own[durations[own] < np.median(durations[own[own >= 0]]) / 2] = -1
    pairs, reaches = {}, {}
    for database, target, _ in scans.pairs():
        rows = chosen[[database, target]]
        rows = rows[:, (rows >= 0).all(axis=0)]
        if rows.shape[1] >= 2:
            pairs[database, target] = rows
            reaches[database, target] = int(durations[rows].min())
    table: list[list[object]] = []
    for seconds in track(_ladder(list(reaches.values())), "Accuracy by scan length"):
        volumes = np.round(seconds / times).astype(int)
        long_enough = {
            pair: rows
            for pair, rows in pairs.items()
            if seconds <= reaches[pair] and volumes[rows].min() >= FEWEST_VOLUMES
        }
        if not long_enough:
            continue
        needed = np.unique(np.hstack(list(long_enough.values())))
        if uncut is not None and (volumes >= n_kept)[needed].all():
            similarity = uncut[np.ix_(needed, needed)]
        else:
            similarity = _similarity(data, needed, volumes, scratch)
        for (database, target), rows in long_enough.items():
            known, sought = np.searchsorted(needed, rows)
            picked = similarity[np.ix_(sought, known)].argmax(axis=1)
            n, correct = len(picked), int(np.sum(picked == np.arange(len(picked))))
            labels = [scans.labels[database], scans.labels[target]]
            table.append([*labels, "pearson", seconds, n, correct, correct / n])
    return table


def _ladder(reaches: list[int]) -> list[int]:
    """Lengths that double, with the longest that all pairs have, and that any has."""
    if not reaches:
        return []
    lengths, seconds = {min(reaches), max(reaches)}, SHORTEST_SECONDS
    while seconds < max(reaches):
        lengths.add(seconds)
        seconds *= 2
    return sorted(lengths)


def _similarity(data: ScanData, rows: Array, volumes: Array, scratch: Path) -> Array:
    """Among these scans, each cut to its volumes."""
    edges = HeldRows(scratch)
    for row in rows:
        edges.append(pearson_edges(data.series.read(row)[: volumes[row]]))
    return similarity_of(edges)
