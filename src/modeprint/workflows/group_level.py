"""Starts the group level. Its libraries take over a second to import, so they come late."""

import logging
import shutil
from concurrent.futures import ThreadPoolExecutor

from modeprint.errors import BAD_DATA, NoInputError
from modeprint.outputs.dataset import job_folder, require_writable
from modeprint.outputs.group_record import group_record
from modeprint.outputs.records import Record
from modeprint.outputs.stored_runs import subjects_with_results
from modeprint.settings import Settings
from modeprint.workflows.parse_ahead import parsed_tables, parsing_ahead

logger = logging.getLogger("modeprint")


def run_group_level(settings: Settings) -> int:
    if not settings.bids_dir.is_dir():
        raise NoInputError(f"{settings.bids_dir}: there is no such folder. Check the path.")
    if settings.dry_run or settings.reports_only or settings.boilerplate_only:
        return _without_steps(settings)
    subjects = subjects_with_results(settings.output_dir)  # A mistyped folder must not be created.
    require_writable(settings.output_dir)
    with job_folder(settings) as folder:
        with parsing_ahead(settings, subjects, folder), parsed_tables(folder):
            from modeprint.workflows import group, group_steps

            plan, steps, remarks = group.prepare(settings)
        outcomes = group_steps.execute(plan, steps, remarks, folder)
        if outcomes.stopped:
            return outcomes.exit_code
        with ThreadPoolExecutor(1) as beside:  # Gigabytes of scratch files take a while to go.
            beside.submit(shutil.rmtree, folder, ignore_errors=True)
            group.write_pages(settings, plan.cohort)
    return _exit_code(plan.cohort.runs, outcomes.exit_code)


def _without_steps(settings: Settings) -> int:
    from modeprint.workflows import group

    plan, steps, _ = group.prepare(settings)
    if settings.dry_run:
        print("\n".join(group.describe(plan, steps)))
        return 0
    require_writable(settings.output_dir)
    if settings.reports_only and not group_record(settings.output_dir):
        raise NoInputError(f"{settings.output_dir}: it has no group results. Drop --reports-only.")
    group.write_pages(settings, plan.cohort)
    return _exit_code(plan.cohort.runs, 0)


def _exit_code(included: list[Record], of_steps: int) -> int:
    if not included:
        logger.error("No run is usable: group/desc-qc_metrics.tsv gives the reasons.")
        return BAD_DATA
    return of_steps
