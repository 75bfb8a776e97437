"""Workers: the order of their steps, deaths between two steps, and spawning in place of a fork."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import Future
from types import SimpleNamespace

import pytest
from helpers import QUICK
from nipype.interfaces.utility import IdentityInterface
from nipype.pipeline.engine import Node

from modeprint.workflows.participant_graph import run_ranks
from modeprint.workflows.plugins import Abort, WatchfulMultiProc
from modeprint.workflows.processes import SCRIPT_RERUN

SCRIPT = """
import sys

import modeprint
from modeprint.workflows import processes

processes.WORKERS_FORK = False
if {condition}:
    try:
        sys.exit(modeprint.run(*sys.argv[1:3], "participant", nprocs=2, skip={skipped}))
    except modeprint.ModeprintError as error:
        sys.exit(str(error))
"""


@pytest.fixture
def broken():
    """A plugin whose worker was killed while it had nothing to do."""
    plugin = WatchfulMultiProc({"n_procs": 1})
    os.kill(plugin.pool.submit(os.getpid).result(), signal.SIGKILL)
    deadline = time.monotonic() + 30
    while not plugin.pool._broken and time.monotonic() < deadline:
        time.sleep(0.01)
    yield plugin
    plugin.stop()


def test_a_step_submitted_to_a_dead_worker_names_the_likely_cause(broken):
    with pytest.raises(Abort, match="want of memory"):
        broken._submit_job(Node(IdentityInterface(["value"]), "step"))


def test_a_step_that_a_dying_pool_never_answers_is_not_waited_for(broken):
    broken._task_obj[1] = Future()
    with pytest.raises(Abort, match="want of memory"):
        broken._get_result(1)


def test_a_missing_guard_is_named_when_the_pool_notes_the_exit_code_late(broken):
    worker = SimpleNamespace(exitcode=None, join=lambda timeout=None: None, kill=lambda: None)
    broken.pool._executor_manager_thread.join()
    broken.pool._processes = {0: worker}
    broken._task_obj[1] = Future()
    threading.Timer(0.1, setattr, (worker, "exitcode", SCRIPT_RERUN)).start()
    with pytest.raises(Abort, match="__main__"):
        broken._get_result(1)


@pytest.mark.parametrize("condition", ["True", '__name__ == "__main__"'])
def test_spawned_workers_are_quiet_and_a_missing_guard_is_named(tiny, generator, condition):
    tiny.add_table("sub-01_task-rest", generator.normal(size=(60, 5)))
    script = tiny.folder / "script.py"
    script.write_text(SCRIPT.format(condition=condition, skipped=list(QUICK[1:])))
    done = subprocess.run(
        [sys.executable, script, tiny.root, tiny.out], capture_output=True, text=True
    )
    assert "nipype" not in done.stdout + done.stderr
    assert "memory" not in done.stderr
    if condition == "True":
        assert 'under `if __name__ == "__main__":`' in done.stderr
    else:
        assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("n_runs", "order"),
    [
        (4, "read0 rest0 read1 rest1 read2 rest2 read3 rest3"),
        (3, "read0 read1 read2 rest0 rest1 rest2"),
    ],
)
def test_a_run_is_finished_before_the_next_is_read_unless_a_worker_would_idle(n_runs, order):
    ranks = {}
    for index in range(n_runs):
        ranks[f"read{index}"], ranks[f"rest{index}"] = run_ranks(index, n_runs, workers=2)
    assert sorted(ranks, key=ranks.get) == order.split()
