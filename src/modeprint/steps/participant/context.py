"""What the steps of one run share."""

from dataclasses import dataclass
from pathlib import Path

from modeprint.io.atlas_catalog import AtlasFile
from modeprint.io.atlases import load_atlas, parcels_as_atlas
from modeprint.io.geometry import Geometry
from modeprint.io.writer import Writer
from modeprint.methods.arrays import Array
from modeprint.methods.parcels import Parcellation
from modeprint.methods.task import Condition, Timing
from modeprint.steps.clean import CleanRun
from modeprint.steps.jobs import RunJob
from modeprint.steps.stage import Context


@dataclass(frozen=True)
class RunModel:
    """The run's regressors, on kept volumes."""

    timing: Timing
    kept: Array
    nuisance: Array
    dof: int
    full: Array | None  # with the task model, where the residual stream exists
    conditions: dict[str, Condition]
    confounds: dict[str, Array]  # for judging modes, whether or not they were removed


@dataclass
class RunContext(Context):
    job: RunJob
    spare_core: bool = False
    reader: int | None = None  # the sentinel of the process that reads this run ahead

    @property
    def staging(self) -> Path:
        return self.folder / "outputs"

    @property
    def out(self) -> Writer:
        header, facts = self.job.header, self.facts
        metadata = {key: header[key] for key in ("Sources", "Settings")}
        metadata |= {key: facts[key] for key in ("RepetitionTime", "StartTime") if key in facts}
        return Writer(self.staging, self.job.run.entities, metadata)

    @property
    def networks_out(self) -> Writer:
        return self.out.named(atlas=self.job.header["Networks"])

    def model(self) -> RunModel:
        return self.load("model")

    def clean(self, *, smoothed: bool = False) -> CleanRun:
        return self.load("smoothed" if smoothed and self.facts.get("Smoothing") else "clean")

    def atlas(self, file: AtlasFile | None, geometry: Geometry, **options: bool) -> Parcellation:
        if file is None:
            return parcels_as_atlas(geometry)
        return load_atlas(file, geometry, self.job.run.space, **options)
