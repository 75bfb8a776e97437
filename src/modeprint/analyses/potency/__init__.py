"""The edges that a task changes from rest (Chauvin et al., 2017)."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from modeprint.analyses.declaration import Analysis
from modeprint.analyses.group_model.result import MEASURES
from modeprint.analyses.potency.result import PotencyResult
from modeprint.outputs.group_record import Section

if TYPE_CHECKING:
    from modeprint.cohort.plan import GroupPlan
    from modeprint.report.group_page import GroupPage

TASKS = Section("potency", "Task potency", PotencyResult)


class Potency(Analysis):
    sections = (TASKS,)

    def plan_group(self, plan: GroupPlan) -> None:
        if "potency" in plan.settings.skip:
            return
        from modeprint.analyses.potency import blocks, model_steps, steps

        # --blocks belongs to the question, so only a step that follows this one is redone for it.
        of_question = []
        if plan.settings.blocks and steps.shuffles_participants(plan.cohort.runs, plan.settings):
            read = partial(blocks.read_blocks, column=plan.settings.blocks)
            of_question.append(plan.prepare("potency_blocks", read, extra=True))
        for atlas in plan.cohort.atlases:
            step = partial(steps.measure_potency, atlas=atlas)
            plan.add(TASKS, step, of=atlas, after=[plan.parcels(atlas), *of_question], effort=6)
            for task in model_steps.modelled_tasks(plan):
                modelled = partial(model_steps.model_potency, atlas=atlas, task=task)
                name = f"potency_{task}_{atlas}"
                plan.add(MEASURES, modelled, of=name, after=[plan.parcels(atlas)], extra=True)

    def draw_group(self, page: GroupPage) -> None:
        from modeprint.analyses.potency import report

        page.add(TASKS, report.potency)


ANALYSIS = Potency()
