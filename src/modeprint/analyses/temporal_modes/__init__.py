"""Temporal functional modes (Smith et al., 2012), of each run and of the group."""

from __future__ import annotations

from typing import TYPE_CHECKING

from modeprint.analyses.declaration import Analysis
from modeprint.analyses.group_model.result import MEASURES
from modeprint.analyses.shared.result import FingerprintResult
from modeprint.analyses.temporal_modes.result import GroupModeResult, ModeDifferenceResult
from modeprint.outputs.group_record import Section

if TYPE_CHECKING:
    from modeprint.cohort.plan import GroupPlan
    from modeprint.report.group_page import GroupPage
    from modeprint.report.run_page import RunPage
    from modeprint.runs.plan import RunPlan

SHARED = Section("group_modes", "Group modes", GroupModeResult)
MATCHES = Section("mode_identification", "Identification from mode weights", FingerprintResult)
DIFFERENCES = Section("mode_differences", "Mode weights compared", ModeDifferenceResult)


class TemporalICA(Analysis):
    sections = (SHARED, MATCHES, DIFFERENCES)

    def plan_run(self, plan: RunPlan) -> None:
        from modeprint.analyses.networks.series import Networks
        from modeprint.analyses.temporal_modes import run_steps
        from modeprint.methods.temporal_modes import TemporalModes

        networks = plan.source_of(Networks)
        if networks and plan.job.header.extras.tfm:
            plan.add("temporal_ica", run_steps.decompose, networks, gives=TemporalModes)

    def draw_run(self, page: RunPage) -> None:
        from modeprint.analyses.temporal_modes import run_report

        if page.record.facts.modes:
            page.add(run_report.mode_cards(page))

    def plan_group(self, plan: GroupPlan) -> None:
        if "tfm" in plan.settings.skip:
            return
        from modeprint.analyses.temporal_modes import steps

        # The modes need no shared grid. Only their maps do.
        wait = [plan.elements()] if steps.can_be_mapped(plan.cohort.runs) else []
        modes = plan.add(SHARED, steps.share_modes, wait=wait, effort=6)
        if "identification" not in plan.settings.skip:
            plan.add(MATCHES, steps.identify_from_weights, reads=[modes])
        if plan.models_runs:
            tested = plan.add(
                MEASURES, steps.examine_weights, of="modes", reads=[modes], extra=True
            )
            if plan.comparison:
                plan.add(DIFFERENCES, steps.compare_mode_weights, after=[tested], extra=True)

    def draw_group(self, page: GroupPage) -> None:
        from modeprint.analyses.temporal_modes import report

        page.add(SHARED, report.group_modes)
        page.add(MATCHES, report.identified)
        page.add(DIFFERENCES, report.mode_weights)


ANALYSIS = TemporalICA()
