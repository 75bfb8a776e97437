"""How a job's child processes start and end."""

import ctypes
import multiprocessing
import os
import platform
import resource
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

WORKERS_FORK = sys.platform == "linux"  # Elsewhere they are spawned.
SCRIPT_RERUN = 78  # the exit code of a spawned worker whose import of the user's script ran a level
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # as in malloc.h
_LARGE_JOB_KB = 700_000


def leave_if_spawning() -> None:
    """A worker that is still importing the user's script must not start a job of its own."""
    if getattr(multiprocessing.current_process(), "_inheriting", False):
        sys.exit(SCRIPT_RERUN)


def keep_freed_memory() -> None:
    """By default, glibc returns each large array's memory to the system, and asks for it again."""
    if platform.libc_ver()[0] == "glibc":
        set_limit = ctypes.CDLL(None).mallopt
        for size in (2**25, 2**27):  # An old glibc refuses the second.
            set_limit(_M_MMAP_THRESHOLD, size)
        set_limit(_M_TRIM_THRESHOLD, 2**29)


def return_freed_memory() -> None:
    """In a large job, the gaps that one step leaves would add to the peak of the next."""
    is_large = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss > _LARGE_JOB_KB
    if is_large and platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)


def follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when it does, even if it is killed."""
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()


@contextmanager
def helping(tasks: Sequence[Callable[[], None]]) -> Iterator[list[int]]:
    """Fork a process for each task, and kill those that still run when the block ends.

    Gives a descriptor for each, which is ready once it has ended.
    """
    parent, helpers = os.getpid(), []

    def work(task: Callable[[], None]) -> None:
        follow_parent(parent)
        task()

    try:
        for task in tasks:
            helper = multiprocessing.get_context("fork").Process(target=work, args=(task,))
            helper.start()
            helpers.append(helper)
        yield [helper.sentinel for helper in helpers]
    finally:
        for helper in helpers:
            helper.kill()
            helper.join()
