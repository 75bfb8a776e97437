"""A connectome's edges for the group level, which keeps them in single precision anyway."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modeprint.methods.arrays import (
    MOST_PARCELS_IN_DOUBLE,
    Array,
    divide,
    edges_of,
    fisher_z,
    zscore,
)
from modeprint.methods.connectivity import (
    partial_from_covariance,
    shrink,
    shrinkage,
    shrunk_covariance,
)

# No eigenvalue is below the shrinkage, and an inverse's error grows as 1 / it.
_LEAST_SHRINKAGE = 0.01


@dataclass(frozen=True)
class QuickConnectome:
    series: Array  # volumes by parcels

    def edges(self, measure: str) -> Array:
        """For tangent, those of the covariance that it starts from."""
        if measure == "tangent":
            return edges_of(self.covariance)
        return self.pearson_edges if measure == "pearson" else self.partial_edges

    @property
    def pearson_edges(self) -> Array:
        """Fisher z."""
        return fisher_z(edges_of(self._correlation))

    @property
    def partial_edges(self) -> Array:
        """Fisher z."""
        return fisher_z(edges_of(partial_from_covariance(self.covariance)))

    @cached_property
    def covariance(self) -> Array:
        """`shrunk_covariance`, in single precision only where that is safe to invert."""
        weight = shrinkage(self._correlation, self._scored)
        if weight < _LEAST_SHRINKAGE and self._scored.dtype != float:
            return shrunk_covariance(self.series)
        return shrink(self._correlation, weight)

    @cached_property
    def _scored(self) -> Array:
        if self.series.shape[1] <= MOST_PARCELS_IN_DOUBLE:
            return zscore(np.asarray(self.series, float))
        # Centred first, so that a large mean costs no precision.
        scored = np.asarray(self.series - self.series.mean(axis=0), "f4")
        scored *= divide(1, np.sqrt(np.einsum("tp,tp->p", scored, scored) / len(scored)))
        return scored

    @cached_property
    def _correlation(self) -> Array:
        products = self._scored.T @ self._scored
        products /= len(self._scored)
        return products
