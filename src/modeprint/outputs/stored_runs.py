"""Finds the participant results in an output folder, without any heavy import."""

from pathlib import Path

from modeprint.bids.datasets import Dataset
from modeprint.bids.selection import Selection, choose_subjects
from modeprint.errors import NoInputError
from modeprint.outputs.records import Record, subject_records
from modeprint.settings import Settings


def subjects_in(folder: Path) -> list[str]:
    return Dataset(folder).subjects if folder.is_dir() else []


def subjects_with_results(folder: Path) -> list[str]:
    present = subjects_in(folder)
    if not present:
        raise NoInputError(
            f"{folder}: it has no participant results. Run the participant level first."
        )
    return present


def selected_records(settings: Settings, present: list[str]) -> list[Record]:
    """The records of these participants' runs that the selection options accept."""
    folder, selection = settings.output_dir, Selection.of(settings)
    return [
        record
        for subject in choose_subjects(present, settings, folder)
        for record in subject_records(folder, subject)
        if selection.accepts(record.entities, variants=False)
        and settings.file_format in ("auto", record.format)
    ]
