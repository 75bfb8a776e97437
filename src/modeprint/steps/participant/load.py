"""Reads the run, once."""

from modeprint.errors import warn
from modeprint.io.parcel_tables import restore_volumes
from modeprint.io.recordings import store_parcels
from modeprint.io.sidecars import Sidecar, run_timing
from modeprint.steps.participant.context import RunContext
from modeprint.steps.participant.reading import read_run


def load(context: RunContext) -> None:
    run = context.job.run
    if run.problem:
        raise run.problem
    for note in run.notes:
        warn(note)
    sidecar = Sidecar.read(run.sidecars)
    recording = read_run(run, context.folder, context.spare_core, context.reader)
    if run.format == "parcels":
        values = recording.store.volumes(slice(0, recording.store.n_volumes))
        values, is_timed = restore_volumes(values, run.companions.get("outliers"), sidecar)
        names, scratch = recording.geometry.names, recording.store.path
        recording = store_parcels(names, values, scratch, recording.header_tr)
        context.record(VolumesTimed=is_timed)
    timing = run_timing(sidecar, run.bold[0], recording.store.n_volumes, recording.header_tr)
    context.record(RepetitionTime=timing.tr, StartTime=timing.start, Volumes=timing.n_volumes)
    context.save("recording", (recording, timing))
