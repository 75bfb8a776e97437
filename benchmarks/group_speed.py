"""The default group level against release 0.1.0, on the same participant outputs.

Arguments give the numbers of participants; the default is 30 and 100.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from statistics import median
from unittest import mock

from group_level import write_tables
from measure import SCRATCH, Results, in_own_process, modeprint

RELEASE = "979c827"


def released_source():
    folder = SCRATCH / "release"
    if not folder.exists():
        archive = SCRATCH / "release.tar"
        command = ["git", "archive", "--output", archive, RELEASE]
        subprocess.run(command, cwd=Path(__file__).parents[1], check=True)
        shutil.unpack_archive(archive, folder)
    return folder / "src"


def as_released(*arguments, cores=1):
    with mock.patch.dict(os.environ, PYTHONPATH=str(released_source())):
        return modeprint(*arguments, cores=cores)


def group_seconds(command, data, out, cores=1):
    shutil.rmtree(out / "group", ignore_errors=True)
    return command(data, out, "group", "--mem-mb", 4000, cores=cores).seconds


def one_round(data, out):
    """Seconds for 0.1.0, for this version, and for this version on two cores."""
    contenders = (as_released, 1), (modeprint, 1), (modeprint, 2)
    seconds = [group_seconds(command, data, out, cores) for command, cores in contenders]
    print("A round took {:.1f}, {:.1f} and {:.1f} s.".format(*seconds), file=sys.stderr)
    return seconds


if __name__ == "__main__":
    results = Results()
    for size in map(int, sys.argv[1:] or (30, 100)):
        data, out = SCRATCH / f"distinct-{size}", SCRATCH / f"distinct-{size}-output"
        if not data.exists():
            in_own_process(write_tables, data, size)
        as_released(data, out, "participant", "-p", "none", "--skip", "report", cores=2)
        # The machine's speed drifts, so short jobs take turns, and ratios are taken within a round.
        rounds = [one_round(data, out) for _ in range(5 if size < 100 else 3)]
        results.add(f"{size} participants, 0.1.0", median(one[0] for one in rounds), "s")
        results.add(f"{size} participants, this version", median(one[1] for one in rounds), "s")
        gain = median(before / now for before, now, _ in rounds)
        results.add(f"{size} participants, speed against 0.1.0", gain, "x", at_least=3)
        gain = median(now / on_two for _, now, on_two in rounds)
        results.add(f"{size} participants, two cores against one", gain, "x", at_least=1.6)
    results.finish()
