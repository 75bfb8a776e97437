"""Patterns whose variance differs between two conditions (van den Brink, 2017)."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from modeprint.analyses.declaration import Analysis
from modeprint.analyses.spatial_modes.result import SpatialModeResult
from modeprint.outputs.group_record import Section

if TYPE_CHECKING:
    from modeprint.cohort.plan import GroupPlan
    from modeprint.report.group_page import GroupPage

MODES = Section("spatial_modes", "Spatial modes", SpatialModeResult)


class SpatialModes(Analysis):
    sections = (MODES,)

    def plan_group(self, plan: GroupPlan) -> None:
        if not plan.comparison:
            return
        from modeprint.analyses.spatial_modes import steps

        for atlas in plan.cohort.atlases:
            step, edges = partial(steps.find_modes, atlas=atlas), plan.edges(atlas)
            plan.add(MODES, step, of=atlas, after=[edges], wait=[plan.elements()], extra=True)

    def draw_group(self, page: GroupPage) -> None:
        from modeprint.analyses.spatial_modes import report

        page.add(MODES, report.spatial_modes)


ANALYSIS = SpatialModes()
