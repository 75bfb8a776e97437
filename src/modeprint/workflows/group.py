"""Around the group steps: gathers the cohort, plans what its data allow, and writes the pages."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from modeprint.analyses.registry import ANALYSES
from modeprint.bids.datasets import locate_inputs
from modeprint.cohort.checks import check_columns
from modeprint.cohort.cohort import Cohort, gather_cohort
from modeprint.cohort.comparison import comparison_of
from modeprint.cohort.model.group_model import GroupModel, resolve_model
from modeprint.cohort.plan import GroupPlan, GroupStep
from modeprint.cohort.publish import Remarks
from modeprint.cohort.reuse import find_reusable
from modeprint.cohort.step_digests import step_digests, table_digests
from modeprint.errors import ModeprintWarning, NoInputError, UsageError
from modeprint.outputs.atomic import exclusive, write_text
from modeprint.outputs.group_record import group_record
from modeprint.outputs.named_models import named_models
from modeprint.pages.citation import write_citation
from modeprint.pages.group import group_page
from modeprint.report.finished import count
from modeprint.report.scripts import write_scripts
from modeprint.settings import Settings

logger = logging.getLogger("modeprint")


def prepare(settings: Settings) -> tuple[GroupPlan, list[GroupStep], Remarks]:
    inputs = None
    with suppress(NoInputError, UsageError):  # Most analyses need only the participant results.
        inputs = locate_inputs(settings)
    remarks = Remarks()
    with _noting(remarks.general):
        cohort = gather_cohort(settings, inputs)
    with _noting(remarks.on_question):
        model = resolve_model(settings, cohort) if cohort.runs else None
        plan = GroupPlan(settings, cohort, model, comparison_of(model))
    with _noting(remarks.general):
        steps = plan_group(plan)
    return plan, steps, remarks


@contextmanager
def _noting(notes: list[str]) -> Iterator[None]:
    """Log the warnings that are given inside, even before an error, and add them to the notes."""
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ModeprintWarning)
            yield
    finally:
        for one in caught:
            if one.category is ModeprintWarning:
                logger.warning("%s", one.message)
                notes.append(str(one.message))


def plan_group(plan: GroupPlan) -> list[GroupStep]:
    if plan.cohort.runs:
        check_columns(plan.settings, plan.cohort)
    for analysis in ANALYSES:
        if plan.cohort.runs:
            analysis.plan_group(plan)
        else:
            analysis.plan_without_runs(plan)
    steps = list(plan.steps.values())
    if plan.model and not plan.comparison and not any(step.tests_a_measure for step in steps):
        raise NoInputError(
            "The model has no measure to test. Check --connectivity, --analyses and --skip."
        )
    return steps


def describe(plan: GroupPlan, steps: list[GroupStep]) -> list[str]:
    cohort, lines = plan.cohort, []
    for record in cohort.records:
        reason = cohort.exclusions.get(record.name)
        lines.append(f"{record.name}: {f'excluded, {reason}' if reason else 'included'}")
    if plan.model:
        lines += _describe_model(plan.model)
    lines.append(f"Steps: {', '.join(step.name for step in steps)}")
    stored = find_reusable(plan.settings, steps, step_digests(plan.settings, cohort, steps))
    if stored:
        lines.append(f"Unchanged: {', '.join(step.name for step in steps if step.name in stored)}")
    return lines


def _describe_model(model: GroupModel) -> list[str]:
    facts, (n_rows, n_columns) = model.facts, model.design.shape
    lines = [f"Model {model.name}: {model.formula}"]
    if model.within:
        lines.append(f"  within:   {model.within.variable} {' '.join(model.within.levels)}")
    lines.append(
        f"  size:     {count(len(model.subjects), 'participant')}; a design of "
        f"{count(n_rows, 'row')} and {count(n_columns, 'column')}"
    )
    for term in facts.tested_terms:
        dof = term.dof if term.statistic == "t" else f"{len(term.columns)}, {term.dof}"
        lines.append(
            f"  tests:    {term.name}, by {term.statistic}({dof}); "
            f"the smallest possible p is {term.smallest_p:.2g}"
        )
    for subject, reason in model.left_out.items():
        lines.append(f"  left out: sub-{subject}, with {reason}")
    return lines


def write_pages(settings: Settings, cohort: Cohort) -> None:
    folder = settings.output_dir
    if not group_record(folder):
        write_citation(folder, cohort.runs)
        return
    with exclusive(folder / "group"):  # No other job replaces results while they are drawn.
        record, page = group_record(folder), folder / "group.html"
        assert record
        first = settings.model_name if settings.has_model else record.last_model
        models = named_models(folder, first, table_digests(cohort))
        doubts = [text for model in models.current for text in model.doubts]
        for text in (*models.outdated, *doubts):
            logger.warning("%s", text)
        write_citation(folder, cohort.runs, models)
        if settings.boilerplate_only:
            return
        if "report" in settings.skip and not settings.reports_only:
            page.unlink(missing_ok=True)  # It would show results that have been replaced.
            return
        write_scripts(folder)
        write_text(page, group_page(record, cohort.runs, models))
    logger.info("The group report is %s", page)
