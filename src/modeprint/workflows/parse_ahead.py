"""Parses and compares the runs' tables on the cores that idle while the main process imports and plans."""

import warnings
from contextlib import AbstractContextManager, suppress
from functools import partial
from itertools import chain
from pathlib import Path

from modeprint.outputs.stored_runs import selected_records
from modeprint.settings import Settings
from modeprint.workflows.processes import WORKERS_FORK, helping
from modeprint.workflows.resources import allocated_cores

MOST_HELPERS = 7


def parsed_tables(folder: Path) -> AbstractContextManager[None]:
    """Inside, a table is parsed once for all the processes of the job that has this folder."""
    from modeprint.formats.parsed_tables import keeping_parsed_tables  # It imports pandas.

    return keeping_parsed_tables(folder / "tables")


def parsing_ahead(
    settings: Settings, subjects: list[str], folder: Path
) -> AbstractContextManager[object]:
    n_helpers = min((settings.nprocs or allocated_cores()) - 1, MOST_HELPERS) if WORKERS_FORK else 0
    # The main process begins at the other end.
    shares = [slice(-1 - index, None, -n_helpers) for index in range(n_helpers)]
    return helping([partial(_parse, settings, subjects, folder, share) for share in shares])


def _parse(settings: Settings, subjects: list[str], folder: Path, share: slice) -> None:
    """Whatever goes wrong here, the main process meets it too, and says so."""
    from modeprint.cohort.acquisitions import compare_ahead
    from modeprint.cohort.run_sets import by_subject
    from modeprint.cohort.task_models import share_task_models
    from modeprint.outputs.results import parcel_series_of

    warnings.simplefilter("ignore")
    with suppress(Exception), parsed_tables(folder):
        finished = [run for run in selected_records(settings, subjects) if run.status == "ok"]
        people = list(by_subject(finished).values())[share]
        for own in people:
            if len(own) > 1:
                compare_ahead(own)
        for own in people:
            share_task_models(own, settings)  # It fits the models whose worth a record lacks.
        for run in chain.from_iterable(people):
            parcel_series_of(run, run.atlases[0])
