"""Finds the runs that hold an acquisition which another run holds too."""

from collections import Counter
from functools import cached_property
from itertools import chain, combinations, islice
from pathlib import Path

import numpy as np

from modeprint.cohort.run_sets import by_subject, by_task, grouped
from modeprint.errors import listing
from modeprint.formats.names import natural, without
from modeprint.formats.parsed_tables import once, read_ahead
from modeprint.formats.some_columns import read_columns
from modeprint.methods.arrays import Array, evenly_spaced
from modeprint.methods.copies import Overlap, find_overlap, likeness_at
from modeprint.outputs.core import TIMESERIES
from modeprint.outputs.records import Record
from modeprint.outputs.results import Series, covered_parcels, parcels_of

# By their definitions in BIDS, files that differ in these alone come from one acquisition.
VERSION_ENTITIES = ("rec", "echo", "part")
# Different values of these claim that two files were acquired apart.
SEPARATING_ENTITIES = ("ses", "task", "run", "dir")
# XCP-D drops these from the name of a joined run.
JOINED_ENTITIES = ("run", "dir")
PARCELS_COMPARED = 24
STRANGERS_COMPARED = 3
LIKENESS_OF_VERSIONS = 0.3
LIKENESS_DESPITE_NAMES = 0.5
LIKENESS_BEYOND_DOUBT = 0.98


def repeated_acquisitions(runs: list[Record]) -> dict[str, str]:
    """By run name, why it is left out, so that each acquisition counts once."""
    commonness = Counter(run.scan for run in runs)
    scans, tasks = grouped(runs, lambda run: run.scan), by_task(runs)
    reasons: dict[str, str] = {}
    people = [own for own in by_subject(runs).values() if len(own) > 1]
    for index, own in enumerate(people):
        for upcoming in people[index + 1 : index + 2]:
            read_ahead(_tables(upcoming))
        evidence = _Evidence(own, scans, tasks)
        links = {
            frozenset((first.name, second.name)): evidence.link(first, second)
            for first, second in combinations(own, 2)
        }
        reasons |= _choose(own, links, commonness)
    return reasons


def _tables(own: list[Record]) -> list[Path]:
    """Those in which one participant's runs are compared."""
    return [run.file(TIMESERIES, atlas=own[0].atlases[0], stream="denoised") for run in own]


def compare_ahead(own: list[Record]) -> None:
    """Does the costly part of `repeated_acquisitions` for one participant, where tables are kept."""
    _Evidence(own, {}, {})


def named_versions(own: list[Record]) -> dict[str, str]:
    """As `repeated_acquisitions`, among one participant's runs, and from their names alone."""
    links = {
        frozenset((first.name, second.name)): _link_by_name(first, second)
        for first, second in combinations(own, 2)
    }
    return _choose(own, links, Counter())


def _differing_entities(first: Record, second: Record) -> set[str]:
    return {entity for entity, _ in first.acquisition ^ second.acquisition}


def _link_by_name(first: Record, second: Record) -> str:
    differing = _differing_entities(first, second)
    if not differing:
        return "their names mean the same"
    if differing <= set(VERSION_ENTITIES):
        return f"their names differ only in {listing(sorted(differing))}"
    return ""


def _choose(
    own: list[Record], links: dict[frozenset[str], str], commonness: Counter[str]
) -> dict[str, str]:
    """Leave out a participant's joined runs, and then all but one version of each acquisition."""

    def link(first: Record, second: Record) -> str:
        return links.get(frozenset((first.name, second.name)), "")

    reasons = {}
    for run in own:
        held = [other for other in own if link(run, other) and _volumes(other) <= _volumes(run)]
        parts = [other for other in held if _is_named_as_part(other, run)]
        shorter = [other for other in held if _volumes(other) < _volumes(run)]
        if any(not link(*pair) for pair in combinations(shorter, 2)):
            parts = shorter
        if parts:
            reasons[run.name] = (
                f"it is a joined run that holds the volumes of {listing(part.scan for part in parts)}"
                ", and each acquisition counts once"
            )

    def preference(run: Record) -> tuple:
        """Lower is better. Names decide between equals, so that all participants keep one version."""
        is_phase = "phase" in run.entities.get("rec", "").lower()
        echo = run.entities.get("echo", "")
        # Of single echoes the second is usually the nearest to the best echo time for BOLD.
        is_weak_echo = echo != "" and echo.lstrip("0") != "2"
        order = (-commonness[run.scan], len(run.entities), is_weak_echo, natural(run.scan))
        return (is_phase, -_volumes(run), *order)

    kept: list[Record] = []
    for run in sorted((run for run in own if run.name not in reasons), key=preference):
        for other in kept:
            found = link(run, other)
            if found:
                reasons[run.name] = f"it is the same acquisition as {other.scan}: {found}"
                break
        else:
            kept.append(run)
    return reasons


def _volumes(run: Record) -> int:
    return run.facts.volumes


def _is_named_as_part(part: Record, whole: Record) -> bool:
    dropped = [name for name in JOINED_ENTITIES if name not in whole.entities]
    return whole.acquisition < part.acquisition and (
        without(part.acquisition, *dropped) == whole.acquisition
    )


class _Evidence:
    """Compares one participant's runs, by name and on a few parcels of the first atlas."""

    def __init__(
        self, own: list[Record], scans: dict[str, list[Record]], tasks: dict[str, list[Record]]
    ) -> None:
        self.own, self.scans, self.tasks = own, scans, tasks
        self.atlas = own[0].atlases[0]
        self.read: dict[tuple[str, str], Series] = {}
        self.overlaps = once(_tables(own), self._find_overlaps, "overlaps")

    @cached_property
    def names(self) -> list[str]:
        first = self.own[0]
        covered = sorted(covered_parcels(first, parcels_of(first, self.atlas)), key=natural)
        return [covered[index] for index in evenly_spaced(len(covered), PARCELS_COMPARED)]

    def _find_overlaps(self) -> dict[tuple[str, str], Overlap | None]:
        """For each two runs that their names do not link."""
        found = {}
        for first, second in combinations(self.own, 2):
            if not _link_by_name(first, second):
                differing = _differing_entities(first, second)
                named_apart = differing & first.entities.keys() & second.entities.keys()
                is_apart = named_apart.intersection(SEPARATING_ENTITIES)
                limit = LIKENESS_DESPITE_NAMES if is_apart else LIKENESS_OF_VERSIONS
                both = self._both(first, second, "denoised")
                found[first.name, second.name] = find_overlap(*both, limit)
        return found

    def link(self, first: Record, second: Record) -> str:
        """What shows that two runs share volumes; empty text if nothing does."""
        by_name = _link_by_name(first, second)
        if by_name:
            return by_name
        overlap = self.overlaps[first.name, second.name]
        if overlap is None:
            return ""
        if overlap.likeness < LIKENESS_BEYOND_DOUBT and self._is_evoked(first, second, overlap):
            return ""
        return f"their series agree at r = {overlap.likeness:.2f}"

    def _is_evoked(self, first: Record, second: Record, overlap: Overlap) -> bool:
        """Whether the likeness goes with the task model, or other people's runs show it too."""
        if first.stream == second.stream == "residual":
            left = likeness_at(*self._both(first, second, "residual"), overlap)
            if left < overlap.likeness / 2:
                return True
        similar = chain(self.scans[second.scan], self.tasks[second.task or "unnamed"])
        strangers = (run for run in similar if run.subject != first.subject)
        return any(
            likeness_at(*self._both(first, stranger, "denoised"), overlap) > overlap.likeness / 2
            for stranger in islice(strangers, STRANGERS_COMPARED)
        )

    def _both(self, first: Record, second: Record, stream: str) -> tuple[Array, Array]:
        """Volumes by the parcels that both runs have."""
        left, right = self._series(first, stream), self._series(second, stream)
        shared = np.intersect1d(left.present_names, right.present_names)
        return (
            left.values[:, [left.names.index(name) for name in shared]],
            right.values[:, [right.names.index(name) for name in shared]],
        )

    def _series(self, run: Record, stream: str) -> Series:
        if (run.name, stream) not in self.read:
            path = run.file(TIMESERIES, atlas=self.atlas, stream=stream)
            self.read[run.name, stream] = Series(*read_columns(path, self.names))
        return self.read[run.name, stream]
