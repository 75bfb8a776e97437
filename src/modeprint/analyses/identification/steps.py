"""Fingerprinting from connectomes."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from modeprint.analyses.identification import lengths, scan_data, tangent
from modeprint.analyses.identification.identifiability import write_identifiability
from modeprint.analyses.identification.lagged_measures import lagged_matches
from modeprint.analyses.identification.outputs import (
    IDENTIFICATION_LENGTHS,
    IDENTIFICATION_NETWORKS,
)
from modeprint.analyses.identification.reliability import repeated_tasks, write_reliability
from modeprint.analyses.identification.result import (
    MOST_PARCELS_BY_DEFAULT,
    DenoisedResult,
    IdentificationResult,
)
from modeprint.analyses.identification.scan_data import ScanData
from modeprint.analyses.shared.fingerprints import (
    Matches,
    similarity_of,
    write_fingerprints,
    write_matches,
)
from modeprint.analyses.shared.scans import Scans
from modeprint.cohort.context import GroupContext
from modeprint.cohort.shared_parcels import SharedParcels
from modeprint.errors import Skipped, warn
from modeprint.formats.row_file import MOST_VALUES_HELD, RowFile
from modeprint.methods import identification
from modeprint.methods.arrays import Array, edges_of, spans
from modeprint.methods.quick_connectome import QuickConnectome


def from_connectomes(context: GroupContext, atlas: str) -> IdentificationResult:
    parcels = context.parcels(atlas)
    out = context.atlas_out(atlas)
    context.require_participants(len(context.cohort.subjects), 2)
    measures = context.settings.edge_measures
    plain = [measure for measure in measures if measure != "tangent"]
    whole = data = scan_data.whole_runs(context, atlas)
    halves = not whole.scans.has_pairs
    if halves:
        data = scan_data.halved(context, whole.series, set(measures))
        data.scans.require_pairs()
        warn(
            "No two participants have the same two scans, so halves of each were matched. Halves "
            "share a session's quirks, which makes these figures optimistic."
        )
    out = out.described(Optimistic=halves)
    similarities = {}
    for measure in measures:
        if measure == "tangent" and not halves:
            similarities[measure] = tangent.gather_shares(context, atlas, data)
        else:
            similarities[measure] = _similarity(data, measure)
    lagged = _lagged(context, parcels, data)
    if not similarities and not lagged:
        raise Skipped("no two scans suit the lagged measures, and --connectivity names no other")
    shortened = None if halves else partial(_shortened, data, plain)
    found = write_fingerprints(
        context, out.named(of=""), data.scans, similarities, shortened, lagged
    )
    if similarities:
        write_identifiability(context, out, data.scans, similarities)
    scratch = context.folder / f"lengths-{atlas}.bin"
    by_length = lengths.accuracy_by_length(data, scratch, similarities.get("pearson"))
    if by_length:
        out.table(IDENTIFICATION_LENGTHS, by_length, lengths.COLUMNS)
    by_network = []
    for measure in plain:
        by_network += _by_network(data.edges[measure], data.scans, parcels, measure)
    if by_network:
        out.table(IDENTIFICATION_NETWORKS, by_network)
    reliability_halves = halves
    if plain and not repeated_tasks(data.scans):
        data = scan_data.halved(context, whole.series, set(plain))
        reliability_halves = True
    for measure in plain:
        own = out.named(measure=measure).described(
            Optimistic=reliability_halves, Halves=reliability_halves
        )
        write_reliability(own, data.edges[measure], data.scans, parcels)
    return IdentificationResult(
        halves=halves,
        **vars(found),
        reliability_tasks=repeated_tasks(data.scans),
        reliability_halves=reliability_halves,
        group_consistency=bool(plain),
        by_length=bool(by_length),
        sessions_by_order=whole.scans.by_order,
        left_for_cost=_left_for_cost(context, parcels, ["lagged"]),
    )


def with_task_response(context: GroupContext, atlas: str) -> DenoisedResult:
    """The same matches in the denoised stream. A task's response is individual too."""
    parcels = context.parcels(atlas)
    out = context.atlas_out(atlas)
    context.require_participants(len(context.cohort.subjects), 2)
    left_out = _left_for_cost(context, parcels, ["tangent", "lagged"])
    measures = [name for name in context.settings.edge_measures if name not in left_out]
    halves = not Scans.of(context.cohort.runs).has_pairs
    data = scan_data.with_task_response(context, atlas, set() if halves else set(measures))
    if halves:
        data = scan_data.halved(context, data.series, set(measures), residual=False)
        data.scans.require_pairs()
    matches = []
    for measure in measures:
        matches += Matches.of(measure, _similarity(data, measure), data.scans)
    matches += _lagged(context, parcels, data)
    if not matches:
        raise Skipped("no two scans suit the lagged measures, and --connectivity names no other")
    out = out.named(of="Denoised").described(Optimistic=halves)
    found = write_matches(context, out, data.scans, matches)
    return DenoisedResult(halves=halves, **vars(found), left_for_cost=left_out)


def _left_for_cost(context: GroupContext, parcels: SharedParcels, costly: list[str]) -> list[str]:
    """Those of these measures that `auto` leaves out at this many parcels, unless they are named."""
    asked = context.settings.connectivity
    if "auto" not in asked or len(parcels.names) <= MOST_PARCELS_BY_DEFAULT:
        return []
    return [name for name in costly if name not in asked]


def _lagged(context: GroupContext, parcels: SharedParcels, data: ScanData) -> list[Matches]:
    is_wanted = {"auto", "lagged"}.intersection(context.settings.connectivity)
    if not is_wanted or _left_for_cost(context, parcels, ["lagged"]):
        return []
    return lagged_matches(data, context.folder / f"lagged-{context.name}")


def _similarity(data: ScanData, measure: str) -> Array:
    if measure == "tangent":
        return tangent.tangent_similarity(data)
    return similarity_of(data.edges[measure])


def _shortened(data: ScanData, measures: list[str], rows: Array, shares: Array) -> dict[str, Array]:
    """The similarity of these runs, from the first share of each."""
    edges = {measure: data.edges[measure].read(rows) for measure in measures}
    for index in np.flatnonzero(shares < 1):
        series = data.series.read(rows[index])
        connectome = QuickConnectome(series[: round(shares[index] * len(series))])
        for measure, values in edges.items():
            values[index] = connectome.edges(measure)
    for values in edges.values():
        identification.unit_rows(values)
    return {measure: values @ values.T for measure, values in edges.items()}


def _within_networks(edges: RowFile, networks: Array) -> Iterator[tuple[str, Array]]:
    """Each network's scans by edges. A pass over the file serves as many networks as fit."""
    columns = {}
    for network in sorted(set(networks.tolist()) - {""}):
        within = np.flatnonzero(edges_of(np.outer(networks == network, networks == network)))
        if len(within) >= 3:
            columns[network] = within
    names, widest = list(columns), max(map(len, columns.values()), default=1)
    for span in spans(len(names), MOST_VALUES_HELD // (edges.n_rows * widest)):
        chosen = [columns[name] for name in names[span]]
        values = edges.read(range(edges.n_rows), np.concatenate(chosen))
        ends = np.cumsum([len(within) for within in chosen])
        yield from zip(names[span], np.split(values, ends[:-1], axis=1))


def _by_network(
    edges: RowFile, scans: Scans, parcels: SharedParcels, measure: str
) -> list[dict[str, object]]:
    rows = []
    for network, features in _within_networks(edges, parcels.networks):
        identification.unit_rows(features)
        for database, target, both in scans.pairs():
            similarity = features[scans.rows[target, both]] @ features[scans.rows[database, both]].T
            correct = int(np.sum(similarity.argmax(axis=1) == np.arange(len(similarity))))
            rows.append(
                {
                    "database": scans.labels[database],
                    "target": scans.labels[target],
                    "measure": measure,
                    "network": network,
                    "edges": features.shape[1],
                    "n": len(similarity),
                    "correct": correct,
                    "accuracy": correct / len(similarity),
                }
            )
    return rows
