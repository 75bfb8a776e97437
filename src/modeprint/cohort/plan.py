"""The group steps, and what each follows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

from modeprint.cohort import connectomes, shared_parcels, space
from modeprint.cohort.cohort import Cohort
from modeprint.cohort.comparison import Comparison
from modeprint.cohort.context import GroupContext
from modeprint.cohort.model.group_model import GroupModel
from modeprint.outputs.facts import Facts
from modeprint.outputs.group_record import Result, Section
from modeprint.outputs.model_facts import ModelFacts
from modeprint.settings import Settings


@dataclass(frozen=True)
class GroupStep:
    name: str
    kind: str  # picks the report section and the methods paragraph
    function: Callable[[GroupContext], Facts | None]
    after: Sequence["GroupStep"] = ()  # it stops if one of these stops
    wait: Sequence["GroupStep"] = ()  # it starts when these have ended, whichever way
    reads: Sequence["GroupStep"] = ()  # as `after`, but it needs only their files
    extra: bool = False  # not a default analysis, so its results outlast a call without it
    required: bool = False  # asked for by name, so that skipping it is a failure
    section: Section | None = None  # None if it only prepares for other steps
    is_general: bool = False  # the same under any question, although it is extra
    effort: int = 1  # about how many times as long as a small step it takes; long ones start first

    @property
    def follows(self) -> list["GroupStep"]:
        return [*self.after, *self.wait, *self.reads]

    @property
    def may_follow_question(self) -> bool:
        return self.extra and not self.is_general

    @property
    def per_model(self) -> bool:
        """Whether its results go to the named model's folder."""
        return self.section is not None and self.section.per_model

    @property
    def tests_a_measure(self) -> bool:
        """Whether it answers the model's question, and does not just describe the model."""
        return self.section is not None and self.per_model and self.section.result is not ModelFacts


@dataclass
class GroupPlan:
    settings: Settings
    cohort: Cohort
    model: GroupModel | None = None  # None if no question was asked
    comparison: Comparison | None = None  # None unless --compare names two sets of runs
    steps: dict[str, GroupStep] = field(default_factory=dict)

    @property
    def models_conditions(self) -> bool:
        """Whether the model is fitted to differences between the conditions of a run."""
        return bool(self.model and self.model.within and self.model.within.is_condition)

    @property
    def models_runs(self) -> bool:
        """Whether there is a model that takes measures of whole runs."""
        return self.model is not None and not self.models_conditions

    def add(
        self,
        section: Section[Result],
        function: Callable[[GroupContext], Result],
        *,
        of: str = "",
        after: Sequence[GroupStep] = (),
        wait: Sequence[GroupStep] = (),
        reads: Sequence[GroupStep] = (),
        extra: bool = False,
        required: bool = False,
        effort: int = 1,
    ) -> GroupStep:
        """Add a step whose result that section shows. ``of`` tells several such steps apart.

        Whenever it runs, so do the steps in ``after`` and ``wait``, for what they save. Those in
        ``reads`` may be reused: their files are in `context.staging(their name)` either way.
        A step that is not ``extra`` is reused under any question, so it must not depend on it.
        """
        name = _step_name(section.kind, of)
        step = GroupStep(
            name,
            section.kind,
            function,
            after,
            wait,
            reads,
            extra=extra or required or section.per_model,
            required=required,
            section=section,
            effort=effort,
        )
        self.steps[name] = step
        return step

    def prepare(
        self,
        kind: str,
        function: Callable[[GroupContext], Facts | None],
        *,
        of: str = "",
        after: Sequence[GroupStep] = (),
        extra: bool = False,
        effort: int = 1,
    ) -> GroupStep:
        """Add a step that has no section, unless another analysis has asked for it already."""
        name = _step_name(kind, of)
        step = GroupStep(name, kind, function, after, extra=extra, effort=effort)
        return self.steps.setdefault(name, step)

    def parcels(self, atlas: str) -> GroupStep:
        """The step that `context.parcels(atlas)` needs."""
        return self.prepare("parcels", partial(shared_parcels.share_parcels, atlas=atlas), of=atlas)

    def edges(self, atlas: str) -> GroupStep:
        """The step that stores every run's edges."""
        step = partial(connectomes.connect, atlas=atlas)
        return self.prepare("connectomes", step, of=atlas, after=[self.parcels(atlas)], effort=3)

    def elements(self) -> GroupStep:
        """The step that finds the voxels, vertices or parcels that every run has."""
        parcels = self.parcels(self.cohort.atlases[0])
        step = GroupStep(
            "elements", "elements", space.share_elements, [parcels], extra=True, is_general=True
        )
        return self.steps.setdefault(step.name, step)


def _step_name(kind: str, of: str) -> str:
    return f"{kind}_{of}" if of else kind
