"""Permutation tests of maps with threshold-free cluster enhancement (Smith and Nichols 2009)."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from modeprint.methods.arrays import Array
from modeprint.methods.permutation import Design, PermutationTest, permutation_test
from modeprint.methods.terms import Term

VOLUME_EXTENT, SURFACE_EXTENT = 0.5, 1.0


@dataclass(frozen=True)
class Cluster:
    size: int
    peak: int  # an element
    t: float
    p_fwe: float


def enhance(t: Array, adjacency: sparse.csr_array, extent: float, threads: int = 1) -> Array:
    """The size of the exact, two-sided TFCE of each row of t values, with a height power of 2."""
    import tfce  # It brings scipy.stats, which would delay the start of every group job.

    return np.abs(tfce.tfce(t.T, adjacency=adjacency, E=extent, H=2.0, n_jobs=threads)).T


def tfce_test(
    maps: Array,
    design: Design | Term,
    adjacency: sparse.csr_array,
    extent: float,
    n_permutations: int,
    seed: int,
    threads: int = 1,
    label: str = "Permutations",
) -> PermutationTest:
    """``maps`` is participants by elements. The p values are corrected over the elements."""
    return permutation_test(
        maps, design, n_permutations, seed, lambda t: enhance(t, adjacency, extent, threads), label
    )


def connected_parts(chosen: Array, adjacency: sparse.csr_array) -> list[Array]:
    """The chosen elements, as groups that touch."""
    elements = np.flatnonzero(chosen)
    if not elements.size:
        return []
    labels = connected_components(adjacency[elements][:, elements], directed=False)[1]
    return np.split(
        elements[np.argsort(labels, kind="stable")], np.cumsum(np.bincount(labels))[:-1]
    )


def clusters(test: PermutationTest, adjacency: sparse.csr_array) -> list[Cluster]:
    """Groups of significant elements of one sign, the largest first."""
    found = []
    for sign in (1, -1):
        for part in connected_parts((test.p_fwe < 0.05) & (sign * test.t > 0), adjacency):
            peak = int(part[np.abs(test.t[part]).argmax()])
            found.append(
                Cluster(len(part), peak, float(test.t[peak]), float(test.p_fwe[part].min()))
            )
    return sorted(found, key=lambda cluster: -cluster.size)
