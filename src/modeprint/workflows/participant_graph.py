"""The participant graph: a node per step of each run, then each participant's report."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from nipype.pipeline.engine import Node

from modeprint.analyses.registry import ANALYSES
from modeprint.outputs.records import subject_records
from modeprint.pages import participant_steps
from modeprint.runs.context import RunContext
from modeprint.runs.jobs import RunJob, Work
from modeprint.runs.plan import ParticipantPlan, RunPlan
from modeprint.runs.publish import publish
from modeprint.settings import Settings
from modeprint.steps import Context, Note
from modeprint.workflows.graph import Graph
from modeprint.workflows.outcomes import Outcomes


def run_ranks(index: int, n_runs: int, workers: int) -> tuple[int, int]:
    """The ranks of a run's load step, and of its other steps.

    A run is finished before the next is read, which then reuses its memory. But if the last runs
    are fewer than the workers, they are read early, so that the others have work meanwhile.
    """
    n_left_over = n_runs % workers
    is_put_off = n_left_over > 0 and index >= n_runs - n_left_over - workers
    return index, n_runs + index if is_put_off else index


@dataclass(frozen=True)
class Builder:
    settings: Settings
    folder: Path
    outcomes: Outcomes
    workers: int
    spare_core: bool
    readers: dict[str, int]  # by run name: see head_start.py

    def build(self, name: str, work: Work) -> Graph:
        graph = Graph(name, self.folder, self.settings)
        published: list[Node] = []
        # A run starts when an earlier one has ended, which bounds the scratch space. Two runs for
        # each of several workers keep all busy where runs differ in length.
        lanes = 2 * self.workers if self.workers > 1 else 1
        n_runs = sum(map(len, work.values()))
        for subject, jobs in work.items():
            for job in jobs:
                in_turn = len(published) >= lanes and not self.settings.use_plugin
                wait = [published[-lanes]] if in_turn else []
                ranks = run_ranks(len(published), n_runs, self.workers)
                published.append(self._add_run(graph, job, wait, *ranks))
            self._add_subject(graph, subject, jobs, published[len(published) - len(jobs) :])
        return graph

    def _add_run(
        self, graph: Graph, job: RunJob, wait: list[Node], first_rank: int, rank: int
    ) -> Node:
        name, reader = job.run.name, self.readers.get(job.run.name)
        context = partial(
            RunContext, job.settings, self.folder / name, job, self.spare_core, reader
        )
        plan = RunPlan(job)
        for analysis in ANALYSES:
            analysis.plan_run(plan)
        nodes: dict[str, Node] = {}
        for step in plan.steps:
            add = partial(graph.add, name, step.name, step.function, context)
            if step.after:
                nodes[step.name] = add(after=[nodes[step.after.name]], rank=rank)
            else:
                nodes[step.name] = add(wait=wait, rank=first_rank)
        return graph.add(
            name,
            "publish",
            publish,
            context,
            after=[nodes[step.name] for step in plan.last_steps],
            always=True,
            rank=rank,
            watcher=lambda notes: self.outcomes.finish(name, notes.values()),
        )

    def _add_subject(
        self, graph: Graph, subject: str, jobs: list[RunJob], published: list[Node]
    ) -> None:
        name, settings = f"sub-{subject}", self.settings
        context = partial(Context, settings, self.folder / name)

        def add(label: str, step: Callable[[Context], None], wait: list[Node]) -> Node:
            def watcher(notes: dict[str, Note]) -> None:
                self.outcomes.finish(f"{name} {label}", notes.values(), counted=False)

            return graph.add(name, label, step, context, wait=wait, watcher=watcher)

        records = subject_records(settings.output_dir, subject)
        plan = ParticipantPlan(settings, subject, jobs, records)
        for analysis in ANALYSES:
            analysis.plan_participant(plan)
        over_runs = [add(label, step, published) for label, step in plan.steps.items()]
        if "report" not in settings.skip or settings.reports_only:
            sections = [
                add("figures", partial(participant_steps.draw_run, path=job.record_path), [node])
                for job, node in zip(jobs, published)
            ]
            write_report = partial(participant_steps.write_report, subject=subject)
            add("report", write_report, [*sections, *over_runs])
