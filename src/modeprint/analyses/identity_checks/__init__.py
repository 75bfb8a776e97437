"""Scans that look like someone else's, or like a copy of another."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from modeprint.analyses.declaration import Analysis
from modeprint.analyses.identity_checks.result import IdentityResult
from modeprint.outputs.group_record import Section

if TYPE_CHECKING:
    from modeprint.cohort.plan import GroupPlan
    from modeprint.report.group_page import GroupPage

CHECKS = Section("identity_checks", "Identity checks", IdentityResult)


class IdentityChecks(Analysis):
    sections = (CHECKS,)

    def plan_group(self, plan: GroupPlan) -> None:
        if "identity-checks" in plan.settings.skip:
            return
        from modeprint.analyses.identity_checks import steps

        atlas = plan.cohort.atlases[0]
        plan.add(CHECKS, partial(steps.check_identities, atlas=atlas), after=[plan.parcels(atlas)])

    def draw_group(self, page: GroupPage) -> None:
        from modeprint.analyses.identity_checks import report

        page.add(CHECKS, report.identity_checks)


ANALYSIS = IdentityChecks()
