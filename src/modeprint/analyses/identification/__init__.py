"""Telling people apart by their connectomes (Finn et al., 2015)."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from modeprint.analyses.declaration import Analysis
from modeprint.analyses.group_model.result import MEASURES
from modeprint.analyses.identification.result import DenoisedResult, IdentificationResult
from modeprint.outputs.group_record import Section

if TYPE_CHECKING:
    from modeprint.cohort.plan import GroupPlan, GroupStep
    from modeprint.report.group_page import GroupPage

MATCHES = Section("identification", "Identification", IdentificationResult)
DENOISED = Section(
    "denoised_identification", "Identification with the task response", DenoisedResult
)


class Identification(Analysis):
    sections = (MATCHES, DENOISED)

    def plan_group(self, plan: GroupPlan) -> None:
        if "identification" in plan.settings.skip:
            return
        from modeprint.analyses.identification import identifiability, steps

        for atlas in plan.cohort.atlases:
            step = partial(steps.from_connectomes, atlas=atlas)
            edges = plan.edges(atlas)
            plan.add(
                MATCHES, step, of=atlas, after=[edges, *_tangent_shares(plan, atlas)], effort=4
            )
            if any(run.stream == "residual" for run in plan.cohort.runs):
                denoised = partial(steps.with_task_response, atlas=atlas)
                plan.add(DENOISED, denoised, of=atlas, after=[edges], effort=2)
            if plan.models_runs:
                modelled = partial(identifiability.model_identifiability, atlas=atlas)
                name = f"identifiability_{atlas}"
                plan.add(MEASURES, modelled, of=name, after=[plan.edges(atlas)], extra=True)

    def draw_group(self, page: GroupPage) -> None:
        from modeprint.analyses.identification import report

        page.add(MATCHES, report.connectomes)
        page.add(DENOISED, report.with_task_response)


def _tangent_shares(plan: GroupPlan, atlas: str) -> list[GroupStep]:
    from modeprint.analyses.identification import tangent
    from modeprint.analyses.shared.scans import Scans

    if "tangent" not in plan.settings.edge_measures:
        return []
    shares = []
    for share in range(min(tangent.SHARES, len(Scans.of(plan.cohort.runs).databases))):
        step = partial(tangent.prepare_share, atlas=atlas, share=share)
        name = f"{atlas}_{share + 1}"
        after = [plan.edges(atlas)]
        shares.append(plan.prepare("tangent_matches", step, of=name, after=after, effort=3))
    return shares


ANALYSIS = Identification()
