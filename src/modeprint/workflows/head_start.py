"""Reads the first runs on the cores that would idle while the main process imports its libraries."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from modeprint.bids.runs import Run
from modeprint.runs.reading import read_ahead
from modeprint.settings import Settings
from modeprint.workflows.processes import WORKERS_FORK, helping


@contextmanager
def reading_ahead(
    settings: Settings, runs: Sequence[Run], folder: Path, overlap: bool
) -> Iterator[dict[str, int]]:
    """Start a reader for each run. Gives, by run name, a descriptor that is ready once it ends."""
    # Only forked workers inherit the descriptors, and a plugin may run its steps on other hosts.
    can_wait = WORKERS_FORK and not settings.use_plugin
    if not can_wait:
        runs = ()
    with helping([partial(read_ahead, run, folder / run.name, overlap) for run in runs]) as ends:
        yield {run.name: end for run, end in zip(runs, ends)}
