"""What identification matches: the series and edges of whole runs or of halves, in one stream."""

from dataclasses import dataclass

import numpy as np

from modeprint.analyses.shared.scans import Scans
from modeprint.cohort.connectomes import StoredEdges, append_edges, store_edges
from modeprint.cohort.context import GroupContext
from modeprint.cohort.series_file import ScanSeries, SeriesFile, centred
from modeprint.formats.row_file import HeldRows, RowFile
from modeprint.methods.arrays import Array
from modeprint.progress import track

HALVES = ("_half-1", "_half-2")


@dataclass(frozen=True)
class ScanData:
    scans: Scans
    series: ScanSeries  # with a row for each scan, as the edges have
    edges: dict[str, RowFile]  # by measure


def whole_runs(context: GroupContext, atlas: str) -> ScanData:
    """Without the task response."""
    stored = context.load(StoredEdges, of=atlas)
    return ScanData(Scans.of(context.cohort.runs, residual=True), stored.series, stored.files)


class _DenoisedSeries(ScanSeries):
    """Read from the runs' tables when asked for. Runs without a task model have one stream only."""

    def __init__(self, context: GroupContext, atlas: str, residual: SeriesFile) -> None:
        self.runs, self.parcels = context.cohort.runs, context.parcels(atlas)
        self.residual, self.n_parcels, self.kept = residual, residual.n_parcels, residual.kept

    def read(self, row: int) -> Array:
        if self.runs[row].stream == "denoised":
            return self.residual.read(row)
        return centred(self.parcels.series(self.runs[row], "denoised"))


def with_task_response(context: GroupContext, atlas: str, measures: set[str]) -> ScanData:
    """The denoised stream. Runs without a task model have only that one, so theirs is copied."""
    runs, stored = context.cohort.runs, context.load(StoredEdges, of=atlas)
    series = _DenoisedSeries(context, atlas, stored.series)
    edges: dict[str, RowFile] = {
        name: HeldRows(context.folder / f"{context.name}-{name}.bin") for name in measures
    }
    for row, run in enumerate(track(runs, "Connectomes with the task response")):
        if run.stream == "denoised":
            for name, file in edges.items():
                file.append(stored.files[name].read([row])[0])
        else:
            append_edges(edges, series.read(row))
    return ScanData(Scans.of(runs), series, edges)


def halved(
    context: GroupContext, whole: ScanSeries, measures: set[str], *, residual: bool = True
) -> ScanData:
    """Two consecutive rows for each of the cohort's runs, which stand in for repeated scans."""
    stem = context.folder / f"halves-{context.name}"
    series = SeriesFile(stem.with_name(f"{stem.name}-series.bin"))
    for values, kept in zip(whole, whole.kept):
        first, second = np.array_split(values, 2)
        cut = np.flatnonzero(kept)[len(first)]
        series.append(first, kept[:cut])
        series.append(second, kept[cut:])
    scans = Scans.of(context.cohort.runs, HALVES, residual=residual)
    return ScanData(scans, series, store_edges(series, measures, stem))
