"""The participant results that the group level rests on, and why any are left out."""

from dataclasses import dataclass, field

import numpy as np

from modeprint.bids.datasets import Dataset, Inputs
from modeprint.bids.participants import Participants
from modeprint.cohort.exclusions import find_exclusions
from modeprint.cohort.run_sets import by_subject
from modeprint.cohort.run_settings import refuse_mixed_settings, warn_of_settings
from modeprint.cohort.task_models import share_task_models
from modeprint.cohort.templates import check_cohorts
from modeprint.config import warn_of_idle_tables
from modeprint.errors import DataError, NoInputError, NothingMatchedError, UsageError, listing, warn
from modeprint.methods.arrays import Array
from modeprint.outputs.records import Record
from modeprint.outputs.stored_runs import selected_records, subjects_with_results
from modeprint.settings import Settings


@dataclass(frozen=True)
class Cohort:
    records: list[Record]
    exclusions: dict[str, str]  # by run name
    runs: list[Record]  # those that are included, each with the model of its task
    roots: list[Dataset]  # where participants.tsv may lie
    inputs: Inputs | None  # None if the preprocessed data are not at hand
    task_models: dict[str, str] = field(default_factory=dict)  # for each task that is not rest

    @property
    def atlases(self) -> list[str]:
        return self.runs[0].atlases if self.runs else []

    @property
    def subjects(self) -> list[str]:
        return list(by_subject(self.runs))

    def participants(self, needed_for: str | None = None) -> Participants | None:
        """Unless an option needs it, a table that cannot be read is only warned of."""
        for root in self.roots:
            path = root.root / "participants.tsv"
            if not (path.is_symlink() or path.exists()):
                continue
            try:
                return Participants.read(path)
            except DataError as error:
                if needed_for:
                    raise
                warn(f"Relatives and sites are unknown, and are not allowed for. {error}")
                return None
        if needed_for:
            raise UsageError(
                f"{needed_for} needs a participants.tsv. Name its folder in --raw-dir."
            )
        return None

    def families(self, column: str | None, subjects: list[str]) -> Array:
        """A number for each participant, shared by relatives."""
        table = self.participants("--family-column" if column else None)
        if table and not column:
            column = table.table.find("family", "family_id")
        names = table.texts(column, subjects) if table and column else [None] * len(subjects)
        keys = [f"family {name}" if name else subject for name, subject in zip(names, subjects)]
        return np.unique(keys, return_inverse=True)[1]


def gather_cohort(settings: Settings, inputs: Inputs | None) -> Cohort:
    folder = settings.output_dir
    present = subjects_with_results(folder)
    records = selected_records(settings, present)
    if not records:
        raise NothingMatchedError(f"{folder}: no participant result matches the selection.")
    expected = inputs.derivatives.subjects if inputs and not settings.participant_label else []
    absent = sorted(set(expected) - set(present))
    if absent:
        warn(f"There are no participant results for {listing(f'sub-{label}' for label in absent)}.")
    finished = [record for record in records if record.status == "ok" and record.is_whole()]
    warn_of_idle_tables(settings, {record.task for record in records})
    refuse_mixed_settings(finished, settings)
    _require_atlas(finished, settings)
    check_cohorts(finished, folder)
    exclusions = find_exclusions(records, finished, settings)
    found = [inputs.raw, inputs.derivatives] if inputs else []
    roots = [Dataset(settings.raw_dir or settings.bids_dir), *filter(None, found)]
    shared = share_task_models([one for one in records if one.name not in exclusions], settings)
    warn_of_settings(shared.runs, settings)
    included = {run.name: run for run in shared.runs}
    records = [included.get(record.name, record) for record in records]
    return Cohort(records, exclusions | shared.left_out, shared.runs, roots, inputs, shared.kinds)


def _require_atlas(records: list[Record], settings: Settings) -> None:
    if not records or records[0].atlases:
        return
    raise NoInputError(
        f"{settings.output_dir}: its runs have no atlas, and every group analysis needs one. Each "
        "participant's activation maps, fixed effects and report are complete as they are. For "
        "group results from parcels, run the participant level with --atlases in the runs' space. "
        "For group tests of maps, take runs in a template's space (--space), since native voxels "
        "do not match across participants."
    )
