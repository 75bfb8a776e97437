"""With several cores, tables are read during the imports. No result may depend on it."""

import shutil
import subprocess
import sys

import pytest
from cohorts import cohort
from helpers import QUICK, assert_same_files, table

from modeprint.cohort import acquisitions
from modeprint.workflows import group_level, parse_ahead

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux reads ahead")
FEW = ("--n-permutations", 20, "--mem-mb", 4000, "--skip", "report")


def test_what_was_compared_ahead_is_used_and_changes_nothing(tiny, generator, monkeypatch):
    cohort(tiny, generator, n_people=3)
    copied = generator.normal(size=(120, 12))
    for run in (1, 2):
        tiny.add_table(f"sub-09_task-rest_run-{run}", copied)
    tiny.run(*QUICK)
    tiny.group(*FEW, "--nprocs", 1)
    shutil.move(tiny.out / "group", tiny.folder / "one_core")

    def finish_first(settings, subjects, folder):
        parse_ahead._parse(settings, subjects, folder, slice(None))
        monkeypatch.delattr(acquisitions, "find_overlap")
        return parse_ahead.parsing_ahead(settings, subjects, folder)

    monkeypatch.setattr(group_level, "parsing_ahead", finish_first)
    tiny.group(*FEW, "--nprocs", 2)
    assert table(tiny.out / "group", "desc-qc_metrics.tsv")["included"].tolist()[-2:] == [
        True,
        False,
    ]
    assert_same_files(tiny.out / "group", tiny.folder / "one_core")


def test_helpers_start_before_the_slow_imports_and_the_slowest_never_come(tiny, generator):
    cohort(tiny, generator, n_people=3)
    tiny.run(*QUICK)
    script = """
import os, sys
from modeprint.cli.app import main
slow = ("nipype", "pandas", "scipy.stats", "sklearn")
os.register_at_fork(before=lambda: print([name for name in slow if name in sys.modules], flush=True))
main()
"""
    arguments = tiny.arguments(*FEW, "--nprocs", 2, level="group")
    command = [sys.executable, "-c", script, *map(str, arguments)]
    forks = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    assert forks[:2] == ["[]", "['nipype', 'pandas']"]
