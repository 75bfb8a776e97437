"""Every run's edges on the shared parcels, kept on disk for the steps that follow."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from modeprint.cohort.context import GroupContext
from modeprint.cohort.series_file import SeriesFile
from modeprint.formats.parsed_tables import read_ahead
from modeprint.formats.row_file import RowFile
from modeprint.methods.arrays import Array
from modeprint.methods.quick_connectome import QuickConnectome
from modeprint.outputs.core import TIMESERIES
from modeprint.outputs.records import Record
from modeprint.outputs.results import parcel_series_of
from modeprint.progress import track


def pearson_edges(series: Array) -> Array:
    return QuickConnectome(series).pearson_edges


def partial_edges(series: Array) -> Array:
    return QuickConnectome(series).partial_edges


def store_edges(all_series: Iterable[Array], measures: set[str], stem: Path) -> dict[str, RowFile]:
    files = {measure: RowFile(stem.with_name(f"{stem.name}-{measure}.bin")) for measure in measures}
    for series in all_series:
        append_edges(files, series)
    return files


def append_edges(files: dict[str, RowFile], series: Array) -> None:
    connectome = QuickConnectome(series)
    for measure, file in files.items():
        file.append(connectome.edges(measure))


@dataclass(frozen=True)
class StoredEdges:
    files: dict[str, RowFile]  # by measure, with a row for each of the cohort's runs
    series: SeriesFile  # from which they come


def connect(context: GroupContext, atlas: str) -> None:
    parcels, settings = context.parcels(atlas), context.settings
    measures = {"pearson", *settings.edge_measures}
    if "identification" in settings.skip and not settings.has_model:
        measures.discard("tangent")
    stored = SeriesFile(context.folder / f"series-{atlas}.bin")

    def read_and_store() -> Iterator[Array]:
        runs = context.cohort.runs
        for index, run in enumerate(track(runs, f"Connectomes of {atlas}")):
            upcoming = runs[index + 2 : index + 3]
            read_ahead(one.file(TIMESERIES, atlas=atlas, stream=one.stream) for one in upcoming)
            whole = parcel_series_of(run, atlas)
            series = whole.of(parcels.names)
            stored.append(series, whole.kept)
            yield series

    files = store_edges(read_and_store(), measures, context.folder / f"edges-{atlas}")
    context.save(StoredEdges(files, stored), of=atlas)


def run_edges(context: GroupContext, atlas: str, measure: str) -> Callable[[Record], Array]:
    return row_reader(context.load(StoredEdges, of=atlas).files[measure], context.cohort.runs)


def row_reader(file: RowFile, runs: list[Record]) -> Callable[[Record], Array]:
    """Gives a run's row of a file that has one for each of these runs."""
    rows = {run.path: index for index, run in enumerate(runs)}
    return lambda run: file.read([rows[run.path]])[0]
