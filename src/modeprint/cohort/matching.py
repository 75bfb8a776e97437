"""Matched sides: what was matched, and the estimates from each cell's windows."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from modeprint.cohort.sampled_runs import SampledRuns, Stretch, tr_of
from modeprint.errors import listing, warn
from modeprint.formats.row_file import HeldRows
from modeprint.methods import windows
from modeprint.methods.arrays import Array, zscore
from modeprint.methods.denoise import denoise
from modeprint.methods.windows import Window
from modeprint.outputs.matching_facts import MatchingFacts, SideFacts
from modeprint.outputs.records import Record
from modeprint.progress import track


@dataclass(frozen=True)
class MatchedCell:
    stretches: list[Stretch]
    window: Window | None  # None takes each stretch whole
    most_windows: int | None = None


@dataclass(frozen=True)
class CellEstimate:
    mean: Array
    first: Array


class StoredEstimates:
    """Cells' estimates by a key. Many go to disk: for 1,000 people and 400 parcels, a side has 640 MB."""

    def __init__(self, path: Path) -> None:
        self.file = HeldRows(path)
        self.mean_rows: dict[str, int] = {}
        self.first_rows: dict[str, int] = {}

    def add(self, key: str, estimate: CellEstimate) -> None:
        self.mean_rows[key] = self.file.n_rows
        self.file.append(estimate.mean)
        if not np.array_equal(estimate.mean, estimate.first):
            self.file.append(estimate.first)
        self.first_rows[key] = self.file.n_rows - 1


@dataclass(frozen=True)
class SideRows:
    """One side's estimates. Each call reads them into a new array of cells by values."""

    stored: StoredEstimates
    keys: dict[str, str]  # by participant

    @property
    def subjects(self) -> list[str]:
        return list(self.keys)

    def means(self, subjects: list[str] | None = None) -> Array:
        """The mean over each cell's windows, for these participants or for all."""
        keys = self.keys.values() if subjects is None else [self.keys[one] for one in subjects]
        return self.stored.file.read([self.stored.mean_rows[key] for key in keys])

    def firsts(self) -> Array:
        """The estimate from one window each, whose noise is alike on all sides."""
        return self.stored.file.read([self.stored.first_rows[key] for key in self.keys.values()])


@dataclass(frozen=True)
class Matching:
    source: SampledRuns
    cells: dict[str, dict[str, MatchedCell]]  # by side and then by participant

    @property
    def left_out(self) -> list[str]:
        """The names of the runs that were too short."""
        stretches = [stretch for cell in self._all_cells for stretch in cell.stretches]
        used = {run.name for stretch in stretches for run in stretch.runs}
        return [name for name in self.source.runs if name not in used]

    @property
    def is_cut(self) -> bool:
        for cell in self._all_cells:
            if cell.window is None:
                continue
            if cell.window.degrees_of_freedom is not None or cell.most_windows is not None:
                return True
            if any(len(stretch.times) > cell.window.volumes for stretch in cell.stretches):
                return True
        return False

    @property
    def changes_series(self) -> bool:
        return self.is_cut or bool(self.source.sham_shares)

    @property
    def facts(self) -> MatchingFacts:
        cut = [cell.window for cell in self._all_cells if cell.window]
        return MatchingFacts(
            sides={side: _side_facts(list(people.values())) for side, people in self.cells.items()},
            window_volumes=_range(window.volumes for window in cut) if self.is_cut else None,
            sham_regressors=list(self.source.sham_shares),
            held_back=[
                side
                for side, people in self.cells.items()
                if any(cell.most_windows for cell in people.values())
            ],
        )

    def warn_of_short_runs(self, analysis: str) -> None:
        if self.left_out:
            warn(
                f"{analysis} leaves out {listing(self.left_out)}, with under half the kept time "
                "of the runs that they would be matched with."
            )

    def rows(
        self,
        series_of: Callable[[Record], Array],
        estimate: Callable[[Array], Array],
        stored: StoredEstimates,
    ) -> dict[str, SideRows]:
        """Each side's rows: ``estimate`` of each window of kept-volumes-by-parcels series.

        Pass one ``stored`` to several calls with the same functions, and a cell that is cut in the
        same way is computed once.
        """
        found = {}
        for side, people in self.cells.items():
            keys = {}
            for subject, cell in track(people.items(), f"Matched windows of {side}"):
                names = [stretch.name for stretch in cell.stretches]
                shams = self.source.sham_shares.get(side)
                keys[subject] = key = repr((names, cell.window, cell.most_windows, shams))
                if key not in stored.mean_rows:
                    stored.add(key, self.estimate(cell, series_of, estimate))
            found[side] = SideRows(stored, keys)
        return found

    def estimate(
        self,
        cell: MatchedCell,
        series_of: Callable[[Record], Array],
        estimate: Callable[[Array], Array],
    ) -> CellEstimate:
        pieces = []
        for stretch in cell.stretches:
            sampling = self.source.sampling(stretch)
            series = np.concatenate([zscore(series_of(run)) for run in stretch.runs])
            if stretch.side in self.source.sham_shares:
                series = denoise(series, sampling.removed)
            if cell.window is None:
                pieces.append(series)
            else:
                generator = self.source.generator(f"windows of {stretch.name}")
                pieces += windows.cut(series, sampling, cell.window, generator)
        values = [estimate(piece).astype("f4") for piece in pieces[: cell.most_windows]]
        return CellEstimate(np.mean(values, axis=0), values[0])

    @property
    def _all_cells(self) -> list[MatchedCell]:
        return [cell for people in self.cells.values() for cell in people.values()]


def _side_facts(cells: list[MatchedCell]) -> SideFacts:
    runs = [[run for stretch in cell.stretches for run in stretch.runs] for cell in cells]
    return SideFacts(
        participants=len(cells),
        volumes_kept=_range(sum(run.facts.volumes_kept for run in own) for own in runs),
        repetition_times=sorted({tr_of(run) for own in runs for run in own}),
    )


def _range(values: Iterable[int]) -> list[int]:
    return [round(value) for value in np.quantile(list(values), [0, 0.5, 1])]
