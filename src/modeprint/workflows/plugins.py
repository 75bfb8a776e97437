"""Chooses the nipype plugin: in this process, in a pool that notices deaths, or the user's own."""

import logging
import math
import multiprocessing
import os
import re
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml
from nipype.pipeline import plugins

from modeprint.errors import DataError, ModeprintError, UsageError
from modeprint.formats.text import read_text
from modeprint.settings import Settings
from modeprint.workflows.processes import SCRIPT_RERUN, WORKERS_FORK, follow_parent

_WORKER_DIED = (
    "A worker process died, most likely killed for want of memory. Give the job more, or lower "
    "--nprocs or --mem-mb, and rerun: finished runs are kept."
)
_NO_GUARD = (
    "On this system each worker starts by importing your script, which called modeprint.run again. "
    'Put the call under `if __name__ == "__main__":`, or pass nprocs=1.'
)


def set_nipype_log(level: int | str) -> None:
    for name in ("nipype", "nipype.workflow", "nipype.interface", "nipype.utils"):
        logging.getLogger(name).setLevel(level)


def _start_worker(parent: int, log_level: int) -> None:
    follow_parent(parent)
    set_nipype_log(log_level)  # A spawned worker inherits nothing.


class Abort(BaseException):
    """Ends a graph at once, with the error if it is a failure. nipype would swallow an Exception."""


class WatchfulMultiProc(plugins.MultiProcPlugin):
    """MultiProc polls for ever once a worker dies; the pending futures hold the reason."""

    def __init__(self, plugin_args: dict[str, Any]) -> None:
        super().__init__(plugin_args)
        self.pool.shutdown()  # type: ignore[has-type]
        start = multiprocessing.get_context("fork" if WORKERS_FORK else "spawn")
        setup = (os.getpid(), logging.getLogger("nipype").level)
        self.pool = ProcessPoolExecutor(self.processors, start, _start_worker, setup)

    def _submit_job(self, *arguments: object, **options: object) -> int:
        try:
            return super()._submit_job(*arguments, **options)
        except (BrokenProcessPool, OSError):
            self._require_workers()
            raise

    def _sort_jobs(self, jobids: list[int], scheduler: str | None = None) -> list[int]:
        """Among equally urgent steps, nipype's own order holds."""
        jobs = super()._sort_jobs(jobids, scheduler)
        ranks = self.plugin_args.get("ranks", {})
        return sorted(jobs, key=lambda job: ranks.get(self.procs[job].name, math.inf))

    def _async_callback(self, future: Future) -> None:
        if not future.cancelled() and future.exception() is None:
            super()._async_callback(future)

    def _send_procs_to_workers(self, *arguments: object, **options: object) -> None:
        super()._send_procs_to_workers(*arguments, **options)
        # Sleep until a step ends: polling would take a share of the workers' cores.
        wait(self._task_obj.values(), timeout=1, return_when=FIRST_COMPLETED)

    def _get_result(self, taskid: int) -> object:
        future = self._task_obj[taskid]
        error = future.exception() if future.done() else None
        if error or not future.done():
            # A step that was submitted just as a worker died never ends, and holds no error.
            self._require_workers()
        if error:
            raise Abort(error)
        return super()._get_result(taskid)

    def _require_workers(self) -> None:
        if not self.pool._broken:
            return
        workers = list((self.pool._processes or {}).values())
        # The pool's thread collects them too, so a join here may end before the code is noted.
        deadline = time.monotonic() + 5
        while any(worker.exitcode is None for worker in workers) and time.monotonic() < deadline:
            time.sleep(0.01)
        if any(worker.exitcode == SCRIPT_RERUN for worker in workers):
            raise Abort(UsageError(_NO_GUARD))
        raise Abort(ModeprintError(_WORKER_DIED))

    def stop(self) -> None:
        for process in list((self.pool._processes or {}).values()):
            process.kill()
        self.pool.shutdown(cancel_futures=True)


def read_plugin_file(path: Path) -> tuple[str, dict[str, Any]]:
    try:
        content = yaml.safe_load(read_text(path))
    except (DataError, yaml.YAMLError) as error:
        raise UsageError(f"--use-plugin: {' '.join(str(error).split())}") from None
    content = content if isinstance(content, dict) else {}
    name, arguments = content.get("plugin"), content.get("plugin_args") or {}
    # The Graph plugins only submit, and would return before any result exists.
    if (
        not hasattr(plugins, f"{name}Plugin")
        or "Graph" in str(name)
        or not isinstance(arguments, dict)
    ):
        raise UsageError(
            f"{path}: it must name a nipype plugin that waits for its jobs, as in `plugin: SLURM` "
            "(or SGE, PBS, MultiProc, Linear), with optional `plugin_args`."
        )
    return str(name), arguments


def _other_plugin(name: str, arguments: dict[str, Any], work_dir: Path) -> Any:
    plugin = getattr(plugins, f"{name}Plugin")(plugin_args=arguments)
    submit = getattr(plugin, "_submit_batchtask", None)
    if submit:
        # The batch plugins paste paths into Python and shell text as they are, and need LOGNAME.
        if re.search(r"['\\\n%\[*?]", str(work_dir)):
            raise UsageError(
                f"{work_dir}: nipype's {name} plugin cannot use it. Give a plainer --work-dir."
            )
        os.environ.setdefault("LOGNAME", "modeprint")
        plugin._submit_batchtask = lambda script, node: submit(
            re.sub(r"([^\w/.-])", r"\\\1", script), node
        )
    return plugin


@contextmanager
def running_plugin(
    settings: Settings, workers: int, notify: Callable[..., None], ranks: dict[str, int]
) -> Iterator[Any]:
    """Of the steps that are ready, a pool starts that of the lowest rank, by the name of its node."""
    name = "MultiProc" if workers > 1 else "Linear"
    arguments: dict[str, Any] = {}
    if settings.use_plugin:
        name, arguments = read_plugin_file(settings.use_plugin)
    arguments = arguments | {"status_callback": notify}
    if name != "MultiProc":
        yield _other_plugin(name, arguments, settings.work_dir or settings.output_dir)
        return
    plugin = WatchfulMultiProc({"n_procs": workers, "ranks": ranks} | arguments)
    try:
        yield plugin
    finally:
        plugin.stop()
