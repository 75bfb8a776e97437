"""Reads a run's outputs back, for the reports and the group level."""

import csv
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modeprint.errors import DataError
from modeprint.formats.parsed_tables import read_once, read_series_once
from modeprint.formats.tsv import unguard_all
from modeprint.methods.arrays import Array, expand
from modeprint.methods.denoise import denoise
from modeprint.methods.interpolated_filter import FilteredDesign, InterpolatedFilter
from modeprint.methods.parcels import is_covered
from modeprint.methods.task import Condition, Timing
from modeprint.methods.task_models import TaskDesign
from modeprint.outputs.core import COVERAGE, DESIGN, TIMESERIES
from modeprint.outputs.records import Record


@dataclass(frozen=True)
class Parcels:
    names: list[str]
    networks: list[str]  # empty text where a parcel has none
    coverage: Array
    centres: Array


@dataclass(frozen=True)
class Series:
    names: list[str]
    values: Array  # a row per acquired volume

    @cached_property
    def kept(self) -> Array:
        return np.asarray(np.isfinite(self.values).any(axis=1))

    @property
    def present_names(self) -> list[str]:
        return np.array(self.names)[np.isfinite(self.values).any(axis=0)].tolist()

    def of(self, names: list[str]) -> Array:
        """These columns, at the kept volumes. Tables from other tools may differ in order."""
        rows = self.values[self.kept]
        if names == self.names:
            return rows
        position = {name: index for index, name in enumerate(self.names)}
        return rows[:, [position[name] for name in names]]


def timing_of(record: Record) -> Timing:
    return Timing(record.facts.volumes, record.facts.repetition_time, record.facts.start_time)


def conditions_of(record: Record) -> dict[str, Condition]:
    return {
        name: Condition(np.array(events.onsets), np.array(events.durations))
        for name, events in record.facts.events.items()
    }


def design_of(record: Record) -> TaskDesign:
    """The run's events, timing, kept volumes and nuisance regressors, as they were fitted."""
    stored = read_once(record.file(DESIGN))[1]
    kept = np.isfinite(stored[:, 0])
    nuisance = stored[kept, : record.facts.nuisance_regressors]
    lost = record.facts.earlier_dof_lost + record.facts.filter_dof_lost
    return FilteredDesign(
        conditions_of(record), timing_of(record), kept, nuisance, lost, _filter_of(record, kept)
    )


def _filter_of(record: Record, kept: Array) -> InterpolatedFilter | None:
    facts = record.facts
    if not facts.filter_order:
        return None
    high_pass, low_pass = record.settings.high_pass or 0.0, record.settings.low_pass
    return InterpolatedFilter(kept, facts.volumes_dummy, facts.repetition_time, high_pass, low_pass)


def nuisance_of(record: Record) -> Array:
    """Kept volumes by the regressors that the denoised stream lacks, the constant among them."""
    return design_of(record).nuisance


def parcels_of(record: Record, atlas: str) -> Parcels:
    """Read without pandas, which takes many times as long over each run's small table."""
    path = record.file(COVERAGE, atlas=atlas)
    try:
        with path.open(encoding="utf-8", newline="") as file:
            rows = [row for row in csv.reader(file, delimiter="\t") if row]
        columns = {name: cells for name, *cells in zip(*rows, strict=True)}
        return Parcels(
            names=_texts(columns["node"]),
            networks=_texts(columns["network"]),
            coverage=_numbers(columns["coverage"]),
            centres=np.column_stack([_numbers(columns[axis]) for axis in "xyz"]),
        )
    except (ValueError, KeyError, FileNotFoundError, csv.Error) as error:
        cause = f"this output is missing or was altered ({type(error).__name__})"
        raise DataError(path, cause, "Run the participant level again") from None


def _texts(cells: list[str]) -> list[str]:
    return ["" if cell == "n/a" else cell for cell in unguard_all(cells)]


def _numbers(cells: list[str]) -> Array:
    return np.array([np.nan if cell == "n/a" else float(cell) for cell in cells])


def covered_parcels(record: Record, parcels: Parcels) -> list[str]:
    covered = is_covered(parcels.coverage, record.settings.min_coverage)
    return np.array(parcels.names)[covered].tolist()


def parcel_series_of(record: Record, atlas: str, stream: str | None = None) -> Series:
    """The denoised series or, by default, their residual under the record's `task_model`."""
    if stream == "denoised" or record.task_model == "none":
        return _stored_series(record, atlas, "denoised")
    if record.task_model == record.stored_task_model:
        return _stored_series(record, atlas, "residual")
    denoised, design = _stored_series(record, atlas, "denoised"), design_of(record)
    # The models are nested, so this equals one joint fit. A missing parcel stays n/a.
    residual = denoise(denoised.values[design.kept], design.matrix(record.task_model))
    return Series(denoised.names, expand(residual, design.kept))


def _stored_series(record: Record, atlas: str, stream: str) -> Series:
    return Series(*read_series_once(record.file(TIMESERIES, atlas=atlas, stream=stream)))
