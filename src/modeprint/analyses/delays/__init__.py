"""Which networks answer a task later than others."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from modeprint.analyses.declaration import Analysis
from modeprint.analyses.delays.result import DelayDifferenceResult, DelayResult
from modeprint.outputs.group_record import Section

if TYPE_CHECKING:
    from modeprint.cohort.plan import GroupPlan
    from modeprint.report.group_page import GroupPage

TASKS = Section("delays", "Delays", DelayResult)
DIFFERENCES = Section("delay_differences", "Delays compared", DelayDifferenceResult)


class Delays(Analysis):
    sections = (TASKS, DIFFERENCES)

    def plan_group(self, plan: GroupPlan) -> None:
        if "tfm" in plan.settings.skip:
            return
        from modeprint.analyses.delays import differences, steps
        from modeprint.analyses.networks.series import tasks_with_networks

        tasks = tasks_with_networks(plan.cohort.runs)
        fits = []
        for task in tasks:
            fitted = plan.prepare(
                "delay_fits", partial(steps.fit_runs, task=task), of=task, effort=2
            )
            plan.add(TASKS, partial(steps.measure_delays, task=task), of=task, after=[fitted])
            fits.append(fitted)
        if plan.comparison:
            step = partial(differences.compare_delays, tasks=tasks)
            plan.add(DIFFERENCES, step, wait=fits, extra=True)

    def draw_group(self, page: GroupPage) -> None:
        from modeprint.analyses.delays import report

        page.add(TASKS, report.delays)
        page.add(DIFFERENCES, report.differences)


ANALYSIS = Delays()
