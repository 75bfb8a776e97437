"""Each run's connectomes, and their edges in the group model."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from modeprint.analyses.connectivity.result import DIFFERENCES
from modeprint.analyses.declaration import Analysis
from modeprint.analyses.group_model.result import MEASURES

if TYPE_CHECKING:
    from modeprint.cohort.plan import GroupPlan
    from modeprint.report.group_page import GroupPage
    from modeprint.report.run_page import RunPage
    from modeprint.runs.plan import RunPlan


class Connectivity(Analysis):
    sections = (DIFFERENCES,)

    def plan_run(self, plan: RunPlan) -> None:
        from modeprint.analyses.connectivity import run_steps

        plan.add("connectivity", run_steps.connect, plan.parcellated)

    def draw_run(self, page: RunPage) -> None:
        from modeprint.analyses.connectivity import run_report

        for atlas in page.record.atlases:
            page.add(*run_report.connectomes(page.record, atlas))

    def plan_group(self, plan: GroupPlan) -> None:
        if not plan.models_runs:
            return
        from modeprint.analyses.connectivity import model_steps, steps

        for atlas in plan.cohort.atlases:
            modelled = {}
            for kind in plan.settings.edge_measures:
                step = partial(model_steps.model_edges, atlas=atlas, kind=kind)
                modelled[kind] = plan.add(
                    MEASURES, step, of=f"{kind}_{atlas}", after=[plan.edges(atlas)], extra=True
                )
            if plan.comparison:
                kinds = [kind for kind in modelled if kind != "tangent"]
                compare = partial(steps.compare_edges, atlas=atlas, kinds=kinds)
                after = [modelled[kind] for kind in kinds]
                plan.add(DIFFERENCES, compare, of=atlas, after=after, extra=True)

    def draw_group(self, page: GroupPage) -> None:
        from modeprint.analyses.connectivity import report

        page.add(DIFFERENCES, report.edges)


ANALYSIS = Connectivity()
