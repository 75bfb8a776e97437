"""The time-varying mixing (de Kloe, 2021), and what follows a task."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from modeprint.analyses.declaration import Analysis
from modeprint.analyses.tvtfm.result import TaskModeResult
from modeprint.outputs.group_record import Section

if TYPE_CHECKING:
    from modeprint.cohort.plan import GroupPlan
    from modeprint.report.group_page import GroupPage
    from modeprint.report.run_page import RunPage
    from modeprint.runs.plan import RunPlan

TASKS = Section("tvtfm", "Task modes over time", TaskModeResult)


class TimeVaryingModes(Analysis):
    sections = (TASKS,)

    def plan_run(self, plan: RunPlan) -> None:
        from modeprint.analyses.tvtfm import run_steps
        from modeprint.methods.temporal_modes import TemporalModes

        modes = plan.source_of(TemporalModes)
        if modes:
            plan.add("tvtfm", run_steps.vary_over_time, modes)

    def draw_run(self, page: RunPage) -> None:
        from modeprint.analyses.tvtfm import run_report

        if page.record.facts.modes:
            page.add(*run_report.mode_figures(page))

    def plan_group(self, plan: GroupPlan) -> None:
        if "tfm" in plan.settings.skip:
            return
        from modeprint.analyses.networks.series import tasks_with_networks
        from modeprint.analyses.tvtfm import steps

        tasks = tasks_with_networks(plan.cohort.runs)
        for task in tasks:
            plan.add(TASKS, partial(steps.summarise_task, task=task), of=task)
        if not tasks:  # The step then says why it was skipped.
            plan.add(TASKS, partial(steps.summarise_task, task=None))

    def draw_group(self, page: GroupPage) -> None:
        from modeprint.analyses.tvtfm import report

        page.add(TASKS, report.task_modes)


ANALYSIS = TimeVaryingModes()
