"""Series in a scratch file, so that a run's table is parsed once and memory does not grow."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from modeprint.methods.arrays import Array, expand
from modeprint.outputs.results import Series


class ScanSeries(ABC):
    """Series of the same parcels, in single precision, each with the flags of its kept volumes."""

    n_parcels: int
    kept: list[Array]

    @abstractmethod
    def read(self, row: int) -> Array:
        """Kept volumes by parcels, as `centred` gives them."""

    def with_gaps(self, row: int) -> Array:
        """Acquired volumes by parcels, with NaN in the censored rows."""
        return expand(self.read(row).astype(float), self.kept[row])

    def __len__(self) -> int:
        return len(self.kept)

    def __iter__(self) -> Iterator[Array]:
        return map(self.read, range(len(self)))


def centred(series: Array) -> Array:
    """In single precision. Centred first, so that a large mean costs no precision."""
    return np.ascontiguousarray(series - series.mean(axis=0), "f4")


@dataclass
class SeriesFile(ScanSeries):
    path: Path
    n_parcels: int = 0
    kept: list[Array] = field(default_factory=list)
    offsets: list[int] = field(default_factory=list)

    def append(self, series: Array, kept: Array) -> None:
        """``series`` is kept volumes by parcels, and ``kept`` has a flag for each acquired one."""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with self.path.open("ab" if self.kept else "wb") as file:
            self.offsets.append(file.tell())
            file.write(centred(series).data)
        self.kept.append(kept)
        self.n_parcels = series.shape[1]

    def append_columns(self, series: Series, names: list[str]) -> None:
        self.append(series.of(names), series.kept)

    def read(self, row: int) -> Array:
        n_values = int(self.kept[row].sum()) * self.n_parcels
        values = np.fromfile(self.path, "f4", n_values, offset=self.offsets[row])
        if values.size < n_values:
            raise OSError(0, "the scratch file was cut short", str(self.path))
        return values.reshape(-1, self.n_parcels)
