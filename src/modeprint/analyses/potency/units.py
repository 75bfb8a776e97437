"""Edges, areas and pairs of networks, and potency summed over each."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from modeprint.cohort.shared_parcels import SharedParcels
from modeprint.methods import potency
from modeprint.methods.arrays import Array


@dataclass(frozen=True)
class Units:
    """Edges, areas or network pairs, each a set of edges."""

    names: dict[str, Array]
    membership: sparse.csr_array  # edges by units


@dataclass(frozen=True)
class Spreads:
    """Potency summed over a unit's selected edges: each in its own direction, and plainly."""

    oriented: potency.Spread
    signed: potency.Spread


def units_of(parcels: SharedParcels) -> dict[str, Units]:
    names = np.array(parcels.names)
    first, second = np.triu_indices(len(names), 1)
    edges = np.arange(len(first))

    def membership(rows: Array, columns: Array) -> sparse.csr_array:
        return sparse.csr_array((np.ones(len(rows), "f4"), (rows, columns)))

    units = {
        "Edges": Units({"node_a": names[first], "node_b": names[second]}, membership(edges, edges)),
        "Areas": Units({"node": names}, membership(np.r_[edges, edges], np.r_[first, second])),
    }
    if any(parcels.networks):
        networks, index = np.unique(parcels.networks, return_inverse=True)
        lower, higher = np.sort([index[first], index[second]], axis=0)
        pairs, unit = np.unique(lower * len(networks) + higher, return_inverse=True)
        network_a, network_b = np.divmod(pairs, len(networks))
        labels = {"network_a": networks[network_a], "network_b": networks[network_b]}
        units["Networks"] = Units(labels, membership(edges, unit))
    return units


def spreads_of(individual: Array, direction: Array, units: dict[str, Units]) -> dict[str, Spreads]:
    edges = potency.Spread.of(individual)
    spreads = {"Edges": Spreads(edges, edges)}
    for kind in units.keys() - {"Edges"}:
        oriented = individual @ (units[kind].membership * direction[:, None])
        signed = individual @ (units[kind].membership * np.abs(direction)[:, None])
        spreads[kind] = Spreads(potency.Spread.of(oriented), potency.Spread.of(signed))
    return spreads
