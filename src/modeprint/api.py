"""The command line's job, from Python."""

import importlib.util
from pathlib import Path

from modeprint.config import layered_settings
from modeprint.errors import UsageError
from modeprint.settings import Settings


def run(bids_dir: Path | str, output_dir: Path | str, level: str, **options: object) -> int:
    """Run a level, and return the exit code that the command would give.

    Options are the flags with underscores, such as ``fd_thresh=0.3`` or ``atlases=["aal"]``.
    A failure that stops the whole job raises ``ModeprintError``. Messages go to the
    ``modeprint`` logger.
    """
    from modeprint.workflows.processes import leave_if_spawning

    leave_if_spawning()
    return run_level(layered_settings(bids_dir, output_dir, level, options))


def run_level(settings: Settings) -> int:
    if "siamese" in settings.analyses and importlib.util.find_spec("torch") is None:
        raise UsageError(
            "--analyses siamese needs PyTorch. In modeprint's folder, run: pip install '.[siamese]'"
        )
    if settings.level == "participant":
        from modeprint.workflows.participant import run_participant_level

        return run_participant_level(settings)
    from modeprint.workflows.group_level import run_group_level

    return run_group_level(settings)
