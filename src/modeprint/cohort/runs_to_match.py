"""Estimates that can be compared between sides whose runs differ in length, TR or denoising.

A side is a set of participants with their runs, and a cell is one participant on one side.

    runs = RunsToMatch({"patients": patients, "controls": controls}, seed)
    matching = runs.in_common_windows()
    rows = matching.rows(parcels.series, partial_edges, StoredEstimates(scratch))
    edges = rows["patients"].means()  # cells by edges

Estimates that shrink with length need windows. For the others, `whole` is enough.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from modeprint.cohort.matching import MatchedCell, Matching
from modeprint.cohort.sampled_runs import SampledRuns, Stretch, tr_of
from modeprint.methods import windows
from modeprint.methods.windows import Window
from modeprint.outputs.records import Record

SHORTEST_SHARE = 0.5  # A run below this share of the usual length does not set the window.
_LOPSIDED = 0.8
_SAME_DEGREES_OF_FREEDOM = 0.98


class RunsToMatch(SampledRuns):
    """The ways to match the sides' runs."""

    def whole(self) -> Matching:
        """Whole runs, matched only in what their models removed."""
        cells = {
            side: {subject: MatchedCell(own, None) for subject, own in people.items()}
            for side, people in self.stretches.items()
        }
        return Matching(self, cells)

    def in_own_windows(self) -> Matching:
        """For sides of the same people: each one's window is as long as their shortest stretch."""
        cells: dict[str, dict[str, MatchedCell]] = {side: {} for side in self.sides}
        for subject in next(iter(self.sides.values())):
            own = [people[subject] for people in self.stretches.values()]
            longest = min(max(_seconds(stretch) for stretch in cell) for cell in own)
            usable = [_at_least(cell, SHORTEST_SHARE * longest) for cell in own]
            window = self._window(usable, quantile=0)
            for side, stretches in zip(self.sides, usable):
                cells[side][subject] = MatchedCell(stretches, window)
        return Matching(self, cells)

    def in_common_windows(self) -> Matching:
        """One window for everybody, which makes the sides alike on average."""
        usable = self._long_enough
        window = self._window(_stretches_by_side(usable), quantile=0.1)
        cells: dict[str, dict[str, MatchedCell]] = {}
        for side, people in usable.items():
            most = None
            if side in self.held_back:
                amounts = [
                    sum(windows.capacity(stretch.times, window.crowding) for stretch in cell)
                    for cell in usable[self._smallest_side].values()
                ]
                most = max(1, int(np.median(amounts) / window.volumes))
            cells[side] = {who: MatchedCell(own, window, most) for who, own in people.items()}
        return Matching(self, cells)

    def in_one_window(self) -> Matching:
        """One window for everybody, which makes any two stretches alike, whatever their sides.

        A model's terms can set any participants against any others.
        """
        by_side = _stretches_by_side(self._long_enough)
        window = self._longest_window(by_side, quantile=0.1)
        freedom = [self._freedom(stretch, window) for side in by_side for stretch in side]
        if min(freedom) < _SAME_DEGREES_OF_FREEDOM * max(freedom):
            window = replace(window, degrees_of_freedom=min(freedom))
        cells = {
            side: {subject: MatchedCell(own, window) for subject, own in people.items()}
            for side, people in self._long_enough.items()
        }
        return Matching(self, cells)

    @cached_property
    def _long_enough(self) -> dict[str, dict[str, list[Stretch]]]:
        """Without the stretches that are far shorter than the rest."""
        usual = min(
            _low([max(map(_seconds, cell)) for cell in people.values()], 0.25)
            for people in self.stretches.values()
        )
        usable: dict[str, dict[str, list[Stretch]]] = {side: {} for side in self.sides}
        for side, people in self.stretches.items():
            for subject, cell in people.items():
                stretches = _at_least(cell, SHORTEST_SHARE * usual)
                if stretches:
                    usable[side][subject] = stretches
        return usable

    @cached_property
    def held_back(self) -> list[str]:
        """The sides with both more participants and more data for each than the smallest side.

        Shuffling finds too much when the smaller group is the noisier. So these sides give no more
        windows per participant than the smallest side can.
        """
        seconds = {
            side: np.median([_kept_seconds(runs) for runs in people.values()])
            for side, people in self.sides.items()
        }
        smallest = self._smallest_side
        return [
            side
            for side, people in self.sides.items()
            if len(self.sides[smallest]) < _LOPSIDED * len(people)
            and seconds[smallest] < _LOPSIDED * seconds[side]
        ]

    @property
    def _smallest_side(self) -> str:
        return min(self.sides, key=lambda side: len(self.sides[side]))

    def _window(self, sides: list[list[Stretch]], quantile: float) -> Window:
        """The longest window that every stretch holds.

        Its crowding and degrees of freedom are the ``quantile`` of the side that has least, so
        that one odd run does not set them for a cohort.
        """
        window = self._longest_window(sides, quantile)
        freedom = [[self._freedom(stretch, window) for stretch in side] for side in sides]
        means = [np.mean(side) for side in freedom]
        if min(means) >= _SAME_DEGREES_OF_FREEDOM * max(means):
            return window
        return replace(window, degrees_of_freedom=min(_low(side, quantile) for side in freedom))

    def _longest_window(self, sides: list[list[Stretch]], quantile: float) -> Window:
        crowding = min(
            _low([windows.crowding(stretch.times) for stretch in side], quantile) for side in sides
        )
        volumes = min(windows.capacity(one.times, crowding) for side in sides for one in side)
        return Window(volumes, crowding)

    def _freedom(self, stretch: Stretch, window: Window) -> float:
        sampling = self.sampling(stretch)
        all_rows = windows.window_rows(stretch.times, window.volumes, window.crowding)
        return float(np.mean([windows.degrees_of_freedom(sampling, rows) for rows in all_rows]))


def _stretches_by_side(cells: dict[str, dict[str, list[Stretch]]]) -> list[list[Stretch]]:
    return [[one for cell in side.values() for one in cell] for side in cells.values()]


def _seconds(stretch: Stretch) -> float:
    return _kept_seconds(stretch.runs)


def _kept_seconds(runs: list[Record]) -> float:
    return sum(run.facts.volumes_kept * tr_of(run) for run in runs)


def _at_least(stretches: list[Stretch], seconds: float) -> list[Stretch]:
    return [stretch for stretch in stretches if _seconds(stretch) >= seconds]


def _low(values: list[float], quantile: float) -> float:
    """A low quantile that, unless it is 0, is never the one lowest value."""
    return float(np.quantile(values, quantile, method="higher"))
