"""When the sides' runs were sampled, and what their models removed."""

import zlib
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from modeprint.methods import windows
from modeprint.methods.arrays import Array, divide
from modeprint.methods.windows import Sampling
from modeprint.outputs.records import Record
from modeprint.outputs.results import design_of

Sides = dict[str, dict[str, list[Record]]]  # runs, by side and then by participant
_SAME_SHARE_REMOVED = 0.01
_RUNS_FOR_LOSSES = 50  # per side: enough for a mean
_MODEL_VALUES_IN_MEMORY = 2**23  # 67 MB


@dataclass(frozen=True)
class Stretch:
    """What windows are cut from: one run, or a cell's joined runs."""

    side: str
    subject: str
    runs: list[Record]
    times: Array  # of the kept volumes

    @property
    def name(self) -> str:
        return " + ".join(run.name for run in self.runs)


class SampledRuns:
    """The sides' runs, as stretches with their times and models.

    ``residual`` says that the series lack the task model as well as the nuisance model. ``join``
    joins each cell's runs before windows are cut.
    """

    def __init__(self, sides: Sides, seed: int, residual: bool = True, join: bool = False) -> None:
        self.sides, self.seed, self.residual, self.join = sides, seed, residual, join
        self.runs = {run.name: run for side in sides for run in self._runs_of(side)}
        largest = max(map(self._model_size, self.runs.values()), default=1)
        self._fitted = lru_cache(max(8, _MODEL_VALUES_IN_MEMORY // largest))(self._read_sampling)

    @cached_property
    def sham_shares(self) -> dict[str, Array]:
        """For each side that needs it, the share of each band that sham regressors must remove."""
        if not self.models_differ():
            return {}
        losses = {}
        for side in self.sides:
            runs = self._runs_of(side)
            runs = runs[:: 1 + len(runs) // _RUNS_FOR_LOSSES]
            own = np.array(
                [windows.band_losses(self._fitted(run.name), tr_of(run)) for run in runs]
            )
            losses[side] = divide(np.nansum(own, axis=0), np.isfinite(own).sum(axis=0), np.nan)
        largest = np.nan_to_num(list(losses.values())).max(axis=0)
        shares = {side: np.nan_to_num(largest - loss) for side, loss in losses.items()}
        return {side: share for side, share in shares.items() if share.max() > _SAME_SHARE_REMOVED}

    def sampling(self, stretch: Stretch) -> Sampling:
        """With the side's sham regressors, which are the same whenever they are asked for."""
        runs = []
        for run in stretch.runs:
            sampling = self._fitted(run.name)
            if stretch.side in self.sham_shares:
                shares, generator = self.sham_shares[stretch.side], self.generator(run.name)
                sampling = windows.with_sham_regressors(sampling, tr_of(run), shares, generator)
            runs.append(sampling)
        return Sampling.joined(runs)

    def generator(self, name: str) -> np.random.Generator:
        return np.random.default_rng([self.seed, zlib.crc32(name.encode())])

    def _runs_of(self, side: str) -> list[Record]:
        return [run for runs in self.sides[side].values() for run in runs]

    def _model_size(self, run: Record) -> int:
        """About how many values its basis has."""
        left = run.residual_dof if self.residual else run.facts.degrees_of_freedom
        return run.facts.volumes_kept * max(1, int(run.facts.volumes_kept - left))

    def _read_sampling(self, name: str) -> Sampling:
        run = self.runs[name]
        design = design_of(run)
        regressors = design.matrix(run.task_model if self.residual else "none")
        return Sampling.of(np.flatnonzero(design.kept) * tr_of(run), regressors)

    @cached_property
    def stretches(self) -> dict[str, dict[str, list[Stretch]]]:
        found: dict[str, dict[str, list[Stretch]]] = {side: {} for side in self.sides}
        for side, people in self.sides.items():
            for subject, runs in people.items():
                found[side][subject] = []
                for joined in [runs] if self.join else [[run] for run in runs]:
                    times = Sampling.joined([self._fitted(run.name) for run in joined]).times
                    found[side][subject].append(Stretch(side, subject, joined, times))
        return found

    def models_differ(self) -> bool:
        """Whether the sides lost different shares of their volumes, or different tasks' models."""
        shares, modelled = [], set()
        for side in self.sides:
            runs = self._runs_of(side)
            kept = np.array([run.facts.volumes_kept for run in runs])
            if self.residual:
                left = [run.residual_dof for run in runs]
                modelled.add(frozenset(run.task for run in runs if run.task_model != "none"))
            else:
                left = [run.facts.degrees_of_freedom for run in runs]
            shares.append(np.mean((kept - 2 - left) / kept))  # Every run loses a mean and a trend.
        return len(modelled) > 1 or np.ptp(shares) > _SAME_SHARE_REMOVED


def tr_of(run: Record) -> float:
    return float(run.facts.repetition_time)
