"""The patterns of networks that a task evokes most reliably."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from modeprint.analyses.declaration import Analysis
from modeprint.analyses.evoked_modes.result import EvokedModeResult
from modeprint.outputs.group_record import Section

if TYPE_CHECKING:
    from modeprint.cohort.plan import GroupPlan
    from modeprint.report.group_page import GroupPage

EVOKED = Section("evoked_modes", "Evoked modes", EvokedModeResult)


class EvokedModeAnalysis(Analysis):
    sections = (EVOKED,)

    def plan_group(self, plan: GroupPlan) -> None:
        if "tfm" in plan.settings.skip:
            return
        from modeprint.analyses.evoked_modes import steps
        from modeprint.analyses.networks.series import tasks_with_networks

        for task in tasks_with_networks(plan.cohort.runs):
            # The modes need no shared grid. Only their maps do.
            wait = [] if plan.cohort.runs[0].format == "parcels" else [plan.elements()]
            plan.add(EVOKED, partial(steps.find_modes, task=task), of=task, wait=wait, effort=2)

    def draw_group(self, page: GroupPage) -> None:
        from modeprint.analyses.evoked_modes import report

        page.add(EVOKED, report.evoked_modes)


ANALYSIS = EvokedModeAnalysis()
