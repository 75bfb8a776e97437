"""Runs the group steps that have no current result, and publishes them with those that have."""

import logging
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path

from nipype.pipeline.engine import Node

from modeprint.cohort.context import GroupContext
from modeprint.cohort.plan import GroupPlan, GroupStep
from modeprint.cohort.publish import Remarks, publish
from modeprint.cohort.reuse import Results, find_reusable
from modeprint.cohort.step_digests import step_digests
from modeprint.errors import NO_INPUT
from modeprint.outputs.atomic import exclusive
from modeprint.outputs.facts import Facts
from modeprint.settings import Settings
from modeprint.steps import Note
from modeprint.workflows.graph import Graph
from modeprint.workflows.outcomes import Outcomes
from modeprint.workflows.parse_ahead import parsed_tables
from modeprint.workflows.plugins import Abort
from modeprint.workflows.processes import return_freed_memory
from modeprint.workflows.resources import Resources, group_memory_mb

logger = logging.getLogger("modeprint")


def execute(plan: GroupPlan, steps: list[GroupStep], remarks: Remarks, folder: Path) -> Outcomes:
    settings, cohort = plan.settings, plan.cohort
    workers = Resources.of(settings).workers(settings, group_memory_mb(cohort, settings))
    context = _context(settings, folder, {})
    for product in (cohort, plan.model, plan.comparison):
        if product is not None:
            context.save(product)
    results = Results(context, step_digests(settings, cohort, steps))
    outcomes = Outcomes(len(steps), settings.stop_on_first_crash)
    if settings.write_graph:
        _graph(steps, {}, results, outcomes, folder).write()
    reused = _reuse(steps, results, outcomes)
    if len(reused) < len(steps):
        _graph(steps, reused, results, outcomes, folder).run(workers)
    if not outcomes.stopped:
        note = publish(results, steps, remarks)
        with suppress(Abort):  # No step is left to stop.
            outcomes.finish(f"The model {settings.model_name}", [note], counted=False)
    logger.info("%s", outcomes.summary("Steps"))
    return outcomes


def _context(settings: Settings, folder: Path, earlier: Mapping[str, Note]) -> GroupContext:
    return GroupContext(settings, folder / "group", earlier=dict(earlier))


def _run_sharing_tables(
    function: Callable[[GroupContext], Facts | None], folder: Path, context: GroupContext
) -> Facts | None:
    return_freed_memory()
    with parsed_tables(folder):  # A worker may be on another host, and inherits nothing.
        return function(context)


def _reuse(steps: list[GroupStep], results: Results, outcomes: Outcomes) -> dict[str, Note]:
    """The note of each step that need not run, by its name."""
    settings, notes = results.context.settings, {}
    with exclusive(settings.output_dir / "group"):
        stored = find_reusable(settings, steps, results.digests)
        for step in steps:
            if step.name in stored:
                results.take_over(step, stored[step.name])
                notes[step.name] = stored[step.name].note
                outcomes.finish(step.name, [notes[step.name]], reused=True)
    return notes


def _graph(
    steps: list[GroupStep],
    reused: dict[str, Note],
    results: Results,
    outcomes: Outcomes,
    folder: Path,
) -> Graph:
    def watch(step: GroupStep, all_notes: dict[str, Note]) -> None:
        note = all_notes[step.name]
        results.finish(step, note)
        if note.status == "skipped" and step.required:
            # What the user asked for by name must not pass silently for done.
            note = Note(note.facts, note.warnings, "failed", f"{note.reason}.", NO_INPUT)
        outcomes.finish(step.name, [note])

    settings = results.context.settings
    graph = Graph("group", folder, settings)
    nodes: dict[str, Node] = {}
    for step in steps:
        if step.name in reused:
            continue
        known = {one.name: reused[one.name] for one in step.reads if one.name in reused}
        nodes[step.name] = graph.add(
            "group",
            step.name,
            partial(_run_sharing_tables, step.function, folder),
            partial(_context, settings, folder, known),
            after=[nodes[one.name] for one in (*step.after, *step.reads) if one.name not in known],
            wait=[nodes[one.name] for one in step.wait],
            watcher=partial(watch, step),
            effort=step.effort,
        )
    graph.start_long_chains_first()
    return graph
