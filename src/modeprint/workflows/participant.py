"""The participant level: finds the runs, leaves alone what is current, and runs the rest."""

import logging
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from modeprint.analyses.registry import ANALYSES
from modeprint.atlases.catalog import Atlases, resolve_atlases
from modeprint.bids.datasets import Inputs, locate_inputs
from modeprint.bids.runs import Run, find_runs
from modeprint.bids.selection import Selection, choose_subjects
from modeprint.config import warn_of_idle_tables
from modeprint.errors import NoInputError, NothingMatchedError
from modeprint.formats.names import natural
from modeprint.outputs.dataset import create_output_dataset, job_folder, require_writable
from modeprint.outputs.records import Record, records_digest, subject_records
from modeprint.outputs.stored_runs import subjects_in
from modeprint.pages.stamps import citation_is_current, page_is_current
from modeprint.runs.jobs import RunJob, Work, needless_atlases, plan_run
from modeprint.settings import Settings

logger = logging.getLogger("modeprint")


def plan_jobs(settings: Settings, inputs: Inputs) -> list[RunJob]:
    for own in (settings, *map(settings.for_task, settings.by_task)):
        for path in (*own.meshes, *map(Path, own.nuisance_regressors)):
            if path.is_absolute() and not path.exists():
                raise NoInputError(f"{path}: there is no such file. Check the path.")
    atlases = resolve_atlases(settings)
    digests: dict[Path, str] = {}
    runs = _runs_of_every_task(settings, inputs, atlases)
    warn_of_idle_tables(settings, {run.task for run in runs})
    return [plan_run(run, settings.for_task(run.task), inputs, atlases, digests) for run in runs]


def _runs_of_every_task(settings: Settings, inputs: Inputs, atlases: Atlases) -> list[Run]:
    """A task with settings of its own is searched under those, since they choose its files."""
    runs: list[Run] = []
    for task in settings.by_task:
        if task in settings.task_id or not settings.task_id:
            with suppress(NothingMatchedError):  # `warn_of_idle_tables` tells of it.
                runs += _runs(replace(settings.for_task(task), task_id=(task,)), inputs, atlases)
    try:
        runs += [
            run for run in _runs(settings, inputs, atlases) if run.task not in settings.by_task
        ]
    except NothingMatchedError:
        if not runs:
            raise
    if not runs:
        raise NothingMatchedError(
            f"{inputs.derivatives.root}: no run matches the config file's [task.LABEL] tables. "
            "Check their desc."
        )
    return sorted(runs, key=lambda run: natural(run.name))


def _runs(settings: Settings, inputs: Inputs, atlases: Atlases) -> list[Run]:
    runs = find_runs(inputs, settings, atlases.all)
    if not any(run.problem and needless_atlases(run, settings, atlases) for run in runs):
        return runs
    # Such a run is not held to its atlases here. `plan_run` checks those that it does need.
    unchecked = {run.name: run for run in find_runs(inputs, settings, [])}
    return [
        unchecked.get(run.name, run) if needless_atlases(run, settings, atlases) else run
        for run in runs
    ]


def run_participant_level(settings: Settings) -> int:
    if settings.reports_only and not settings.dry_run:
        return _rebuild_pages(settings)
    inputs = locate_inputs(settings)
    jobs = plan_jobs(settings, inputs)
    if settings.dry_run:
        print("\n".join(_describe(job) for job in jobs))
        # Imported late, so that an unchanged rerun never pays for NumPy.
        from modeprint.workflows.dry_run import check_study

        return check_study(settings, jobs)
    create_output_dataset(settings.output_dir, inputs)
    if settings.boilerplate_only:
        _write_citation(settings, [_current(job) or job.header for job in jobs])
        return 0
    if any(job.run.format == "parcels" and "confounds" not in job.run.companions for job in jobs):
        logger.info(
            "Parcel series without a confounds file count as already denoised: by default, only "
            "the constant, trend and task model apply."
        )
    subjects = list(dict.fromkeys(job.run.entities["sub"] for job in jobs))
    work: Work = defaultdict(list)
    to_process = [job for job in jobs if not _current(job)]
    for job in to_process:
        work[job.run.entities["sub"]].append(job)
    n_current = len(jobs) - len(to_process)
    if n_current:
        logger.info("%d of %d runs are unchanged, and are left as they are.", n_current, len(jobs))
    work = {s: work[s] for s in subjects if work[s] or _needs_finishing(settings, s)}
    return _finish(settings, subjects, work, jobs)


def _rebuild_pages(settings: Settings) -> int:
    """From the output folder alone: the images and atlases may have been archived since."""
    folder = settings.output_dir
    stored = {subject: subject_records(folder, subject) for subject in subjects_in(folder)}
    present = [subject for subject, records in stored.items() if records]
    if not present:
        raise NoInputError(f"{folder}: it has no results. Drop --reports-only.")
    selection = Selection.of(settings)
    subjects = [
        subject
        for subject in choose_subjects(present, settings, folder)
        if any(selection.accepts(record.entities, variants=False) for record in stored[subject])
    ]
    if not subjects:
        raise NothingMatchedError(f"{folder}: no stored run matches. Check the selection options.")
    require_writable(folder)
    without_graph = replace(settings, write_graph=False)  # No run has steps to draw.
    logger.info("Reports to rebuild: %d.", len(subjects))
    return _finish(without_graph, subjects, {subject: [] for subject in subjects}, [])


def _finish(settings: Settings, subjects: list[str], work: Work, jobs: list[RunJob]) -> int:
    """Do the work, then bring the methods text and the pages in line with the records."""
    exit_code = 0
    if work or settings.write_graph:
        # Imported late, so that an unchanged rerun never pays for NumPy or nipype.
        from modeprint.workflows.participant_runs import execute

        with job_folder(settings) as folder:
            exit_code = execute(settings, work, jobs, folder)
    records = [one for s in subjects for one in subject_records(settings.output_dir, s)]
    _write_citation(settings, records)
    for subject in work:
        page = settings.output_dir / f"sub-{subject}.html"
        if not page_is_current(page, records_digest([r for r in records if r.subject == subject])):
            page.unlink(missing_ok=True)  # It shows results that no longer exist.
    return exit_code


def _write_citation(settings: Settings, records: list[Record]) -> None:
    is_asked_for = settings.reports_only or settings.boilerplate_only
    if is_asked_for or not citation_is_current(settings.output_dir, records):
        # Imported late, so that an unchanged rerun never pays for the templates.
        from modeprint.pages.citation import write_citation

        write_citation(settings.output_dir, records)


def _current(job: RunJob) -> Record | None:
    """The run's record, if it holds just what this job would write."""
    if not job.record_path.exists():
        return None
    record = Record.read(job.record_path)
    is_same = record.digest == job.header.digest and record.status != "failed"
    return record if is_same and record.is_whole() else None


def _needs_finishing(settings: Settings, subject: str) -> bool:
    records = subject_records(settings.output_dir, subject)
    page = settings.output_dir / f"sub-{subject}.html"
    has_report = "report" in settings.skip or page_is_current(page, records_digest(records))
    is_outdated = any(one.is_outdated(settings.output_dir, subject, records) for one in ANALYSES)
    is_finished = has_report and not is_outdated
    return bool(records) and not is_finished


def _describe(job: RunJob) -> str:
    run = job.run
    rows = [("bold", path) for path in run.bold] + [("sidecar", path) for path in run.sidecars]
    rows += [*run.companions.items(), *(("regressors", path) for path in run.own_regressors)]
    lines = [f"{run.name} ({run.format}{', unchanged' if _current(job) else ''})"]
    lines += [f"  {role + ':':<11} {path}" for role, path in rows]
    if run.problem:
        lines.append(f"  problem:    {run.problem}")
    return "\n".join(lines)
