"""The participant graph: a node per stage of each run, then each participant's report."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from modeprint.io.records import fixed_effects_are_current, subject_records
from modeprint.settings import Settings
from modeprint.steps.jobs import RunJob, Work
from modeprint.steps.participant.context import RunContext
from modeprint.steps.stage import Context
from modeprint.workflows.graph import Graph
from modeprint.workflows.outcomes import Outcomes


def run_stages(job: RunJob) -> list[tuple[str, str, str]]:
    """Each stage's name, its step, and the stage that it follows."""
    smoothed = "smooth" if job.settings.smoothing else "denoise"
    has_modes = bool(job.networks) and job.header["Extras"]["tfm"]
    stages = [
        ("load", "load:load", "", True),
        ("design", "design:design", "load", True),
        ("denoise", "denoise:denoise", "design", True),
        ("parcellate", "parcellate:parcellate", "denoise", True),
        ("connectivity", "parcellate:connect", "parcellate", True),
        ("smooth", "denoise:smooth", "denoise", job.settings.smoothing),
        ("dual_regression", "networks:regress", smoothed, job.networks),
        ("temporal_ica", "modes:decompose", "dual_regression", has_modes),
        ("tvtfm", "tvtfm:vary_over_time", "temporal_ica", has_modes),
        (
            "denoised_bold",
            "denoise:write_denoised_bold",
            "denoise",
            "denoised-bold" in job.analyses,
        ),
        ("activation", "activation:activate", smoothed, "activation" in job.analyses),
        ("centrality", "rest_maps:centrality", "denoise", "centrality" in job.analyses),
        ("seeds", "rest_maps:seeds", "denoise", "seeds" in job.analyses),
    ]
    return [(name, f"participant.{step}", after) for name, step, after, wanted in stages if wanted]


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
        published: list[Any] = []
        # A run starts when an earlier one ends, which bounds the scratch space. Two runs for each
        # of several workers let one inflate while another computes, and keep all busy to the end.
        lanes = 2 * self.workers if self.workers > 1 else 1
        for subject, jobs in work.items():
            for job in jobs:
                in_turn = len(published) >= lanes and not self.settings.use_plugin
                published.append(self._add_run(graph, job, [published[-lanes]] if in_turn else []))
            self._add_subject(graph, subject, jobs, published[len(published) - len(jobs) :])
        return graph

    def _add_run(self, graph: Graph, job: RunJob, wait: list[Any]) -> Any:
        name, reader = job.run.name, self.readers.get(job.run.name)
        context = partial(
            RunContext, self.settings, self.folder / name, job, self.spare_core, reader
        )
        nodes: dict[str, Any] = {}
        stages = run_stages(job)
        for label, target, after in stages:
            links: dict[str, Any] = {"after": [nodes[after]]} if after else {"wait": wait}
            nodes[label] = graph.add(name, label, target, context, **links)
        followed = {after for _, _, after in stages}
        return graph.add(
            name,
            "publish",
            "participant.publish:publish",
            context,
            after=[node for label, node in nodes.items() if label not in followed],
            always=True,
            watcher=lambda notes: self.outcomes.finish(name, notes.values()),
        )

    def _add_subject(
        self, graph: Graph, subject: str, jobs: list[RunJob], published: list[Any]
    ) -> None:
        name, output_dir = f"sub-{subject}", self.settings.output_dir
        context = partial(Context, self.settings, self.folder / name)

        def add(label: str, step: str, wait: list[Any], **arguments: Any) -> Any:
            def watcher(notes: dict) -> None:
                self.outcomes.finish(f"{name} {label}", notes.values(), counted=False)

            target = f"participant.{step}"
            return graph.add(name, label, target, context, wait=wait, watcher=watcher, **arguments)

        records = subject_records(output_dir, subject)
        has_activation = any("activation" in job.analyses for job in jobs)
        has_activation |= any(record.has_activation for record in records)
        if has_activation or not fixed_effects_are_current(output_dir, subject, records):
            add("fixed_effects", "activation:combine_runs", published, subject=subject)
        if "report" not in self.settings.skip or self.settings.reports_only:
            sections = [
                add("figures", "reports:draw_run", [node], record_path=str(job.record_path))
                for job, node in zip(jobs, published)
            ]
            add("report", "reports:write_report", sections, subject=subject)
