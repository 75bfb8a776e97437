"""Delays between the networks that respond to a task."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from modeprint.analyses.delays.outputs import LATENCY, RECRUITMENT, RESPONSES
from modeprint.analyses.delays.result import DelayResult
from modeprint.analyses.delays.task_fits import TaskFits, TaskRun, fit_task
from modeprint.analyses.networks.series import network_series_of, shared_networks
from modeprint.cohort.context import GroupContext
from modeprint.cohort.run_sets import by_subject, by_task
from modeprint.errors import Skipped, listing, warn
from modeprint.methods import delays
from modeprint.methods.arrays import Array
from modeprint.methods.delays import MIN_PARTICIPANTS, DelayTest, NetworkShifts, Pairs
from modeprint.methods.families import members_of
from modeprint.methods.response_shape import response_curves
from modeprint.methods.shift_fit import SHIFTS
from modeprint.methods.statistics import mean_test
from modeprint.outputs.facts import NOTHING
from modeprint.outputs.records import Record
from modeprint.outputs.results import conditions_of, nuisance_of, timing_of
from modeprint.progress import track

_SECONDS_BEFORE = 2
_SECONDS_AFTER = 20
_CURVE_POINTS = 47


@dataclass(frozen=True)
class ConditionDelays:
    name: str
    networks: Array
    shifts: NetworkShifts
    pairs: Pairs
    test: DelayTest
    n_participants: int  # The shifts have a row for each family.
    fits_elsewhere: Array  # for each network, whether other conditions leave its shape in no doubt


@dataclass(frozen=True)
class _FittedTask:
    atlas: str
    durations: dict[str, float]  # each condition's median, in seconds
    family_of: dict[str, str]  # by participant, their family's first member


def fit_runs(context: GroupContext, task: str) -> None:
    runs = [run for run in by_task(context.cohort.runs)[task] if run.facts.events]
    lacking = [run.name for run in runs if not run.facts.networks_fitted]
    if lacking:
        warn(f"The delays of {task} leave out runs without network series: {listing(lacking)}.")
    runs = [run for run in runs if run.name not in lacking]
    subjects = list(by_subject(runs))
    context.require_participants(len(subjects), MIN_PARTICIPANTS, " with events")
    families = members_of(context.cohort.families(context.settings.family_column, subjects))
    context.require_participants(len(families), MIN_PARTICIPANTS, " who are not related")
    family_of = {subjects[row]: subjects[rows[0]] for rows in families for row in rows}
    networks = shared_networks(runs)
    if not networks:
        raise Skipped("no network is present in every run")
    durations = _typical_durations(task, runs)
    read = (_read(run, networks) for run in track(runs, f"Delays of {task}"))
    fits = fit_task(task, read, networks, list(durations))
    if fits.together:
        durations[fits.together] = float(np.median(list(durations.values())))
    context.save(fits, of=task)
    context.save(_FittedTask(runs[0].networks, durations, family_of), of=task)


def measure_delays(context: GroupContext, task: str) -> DelayResult:
    fits, fitted = context.load(TaskFits, of=task), context.load(_FittedTask, of=task)
    durations, family_of = fitted.durations, fitted.family_of
    results = estimate_delays(task, fits, *context.permutations, family_of)
    out = context.atlas_out(fitted.atlas).named(task=task)
    out.table(LATENCY, pd.concat([latency_table(one) for one in results]))
    out.table(RECRUITMENT, pd.concat([recruitment_table(one) for one in results]))
    out.table(RESPONSES, pd.concat([_curves(one, durations[one.name]) for one in results]))
    return DelayResult(
        task=task,
        conditions=[one.name for one in results],
        together=fits.together,
        durations=durations,
        smallest_p={one.name: one.test.smallest_p for one in results},
        relatives=len(set(family_of.values())) < len(family_of),
    )


def _read(run: Record, networks: list[str]) -> TaskRun:
    series = network_series_of(run)
    return TaskRun(
        name=run.name,
        subject=run.subject,
        series=series.of(networks),
        nuisance=nuisance_of(run),
        kept=series.kept,
        timing=timing_of(run),
        conditions=conditions_of(run),
    )


def _typical_durations(task: str, runs: list[Record]) -> dict[str, float]:
    """The median duration of each condition that enough participants have."""
    people, durations = defaultdict(set), defaultdict(list)
    for run in runs:
        for name, condition in conditions_of(run).items():
            people[name].add(run.subject)
            durations[name].append(condition.durations)
    rare = [name for name in people if len(people[name]) < MIN_PARTICIPANTS]
    if len(rare) == len(people):
        raise Skipped(f"no condition has {MIN_PARTICIPANTS} participants")
    if rare:
        warn(
            f"These conditions of {task} are modelled but get no delays, as fewer than "
            f"{MIN_PARTICIPANTS} participants have them: {listing(rare)}."
        )
    return {
        name: float(np.median(np.concatenate(durations[name])))
        for name in people
        if name not in rare
    }


def estimate_delays(
    task: str,
    fits: TaskFits,
    n_permutations: int,
    seed: int,
    family_of: Mapping[str, str] = NOTHING,
) -> list[ConditionDelays]:
    """Relatives are not independent, so each family counts once."""
    networks = np.array(fits.networks)
    people, shifts = {}, {}
    for name in fits.fits:
        families = fits.by_family(name, family_of)
        if len(families) < MIN_PARTICIPANTS:
            warn(f"{name} of {task} gets no delays: too few participants are left.")
            continue
        people[name] = list(families)
        shifts[name] = delays.network_shifts(list(families.values()))
        unclear = networks[shifts[name].responds & ~shifts[name].has_peak]
        if unclear.size:
            warn(
                f"In {name} of {task}, these networks respond but get no delay, as no one shift "
                f"between {SHIFTS[0]:g} and {SHIFTS[-1]:g} s fits best: {listing(unclear)}."
            )
    if not shifts:
        raise Skipped(f"no condition could be timed in {MIN_PARTICIPANTS} participants")
    pairs = {name: Pairs.among(one.is_timed) for name, one in shifts.items()}
    values = {name: pairs[name].in_blocks(one.values) for name, one in shifts.items()}
    tests = delays.flip_delays(values, people, n_permutations, seed)
    results = []
    for name, own in shifts.items():
        others = [shifts[other] for other in shifts if other not in (name, fits.together)]
        if name == fits.together:
            others = []
        results.append(
            ConditionDelays(
                name=name,
                networks=networks,
                shifts=own,
                pairs=pairs[name],
                test=tests[name],
                n_participants=len(fits.by_participant(name)),
                fits_elsewhere=delays.fits_elsewhere(others, len(networks)),
            )
        )
    return results


def latency_table(result: ConditionDelays) -> pd.DataFrame:
    delay = result.pairs.mean_test(result.shifts.values)
    reach = delays.half_interval(delay)
    both_fit = (
        result.fits_elsewhere[result.pairs.first] & result.fits_elsewhere[result.pairs.second]
    )
    columns = {
        "condition": result.name,
        "network_a": result.networks[result.pairs.first],
        "network_b": result.networks[result.pairs.second],
        "delay": delay.mean,
        "p_fwe": result.test.p_fwe,
        "sem": delay.standard_error,
        "n": result.n_participants,
        "ci_low": delay.mean - reach,
        "ci_high": delay.mean + reach,
        "same_shape": delays.same_shape(result.shifts.shapes, result.pairs) & both_fit,
        "n_families": len(result.shifts.values),
    }
    return pd.DataFrame(columns)


def recruitment_table(result: ConditionDelays) -> pd.DataFrame:
    shifts = result.shifts
    delay = np.where(shifts.is_timed, shifts.values.mean(axis=0), np.nan)
    reach = delays.half_interval(mean_test(shifts.values))
    columns = {
        "condition": result.name,
        "network": result.networks,
        "weight": shifts.shapes.amplitude,
        "p_fwe": shifts.p_response,
        "recruited": shifts.responds,
        "delay": delay,
        "shape_score": np.where(shifts.responds, shifts.shapes.score, np.nan),
        "ci_low": delay - reach,
        "ci_high": delay + reach,
        "n": result.n_participants,
        "n_families": len(shifts.values),
    }
    return pd.DataFrame(columns)


def _curves(result: ConditionDelays, duration: float) -> pd.DataFrame:
    times = np.linspace(-_SECONDS_BEFORE, duration + _SECONDS_AFTER, _CURVE_POINTS)
    curves = response_curves(result.shifts.shapes, duration, times)
    columns = {
        "condition": result.name,
        "network": np.repeat(result.networks, len(times)),
        "time": np.tile(times, len(result.networks)),
        "mean": curves.mean.ravel(),
        "sem": curves.standard_error.ravel(),
        "shifted": curves.shifted.ravel(),
    }
    return pd.DataFrame(columns)
