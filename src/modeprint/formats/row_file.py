"""A scans-by-features matrix on disk, so that memory does not grow with the cohort."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from modeprint.methods.arrays import Array

MOST_VALUES_HELD = 2**25  # 134 MB


@dataclass
class RowFile:
    path: Path
    n_rows: int = 0
    width: int = 0

    def append(self, row: Array) -> None:
        if not self.n_rows:
            self.path.parent.mkdir(parents=True, exist_ok=True)
        with self.path.open("ab" if self.n_rows else "wb") as file:
            file.write(np.ascontiguousarray(row, "f4").data)
        self.n_rows += 1
        self.width = row.size

    def read(self, rows: Sequence[int] | Array, columns: slice | Array = slice(None)) -> Array:
        """These rows as float32. Nothing is read before the first of the columns, or after the last."""
        chosen: slice | Array
        if isinstance(columns, slice):
            start, stop, _ = columns.indices(self.width)
            chosen = slice(None)
        else:
            start, stop = (int(columns.min()), int(columns.max()) + 1) if len(columns) else (0, 0)
            chosen = columns - start
        buffer = np.empty(stop - start, "f4")
        values = np.empty((len(rows), len(buffer[chosen])), "f4")
        is_whole = isinstance(chosen, slice)
        with self.path.open("rb", buffering=0) as file:
            for target, row in zip(values, rows):
                file.seek(4 * (int(row) * self.width + start))
                if file.readinto((target if is_whole else buffer).data) != buffer.nbytes:
                    raise OSError(0, "the scratch file was cut short", str(self.path))
                if not is_whole:
                    target[:] = buffer[chosen]
        return values


@dataclass
class HeldRows(RowFile):
    """Rows that only one step reads. They stay in memory, and go to the file once they are many."""

    held: list[Array] = field(default_factory=list)

    def append(self, row: Array) -> None:
        if len(self.held) == self.n_rows and (self.n_rows + 1) * row.size <= MOST_VALUES_HELD:
            self.held.append(np.array(row, "f4").ravel())
            self.n_rows, self.width = len(self.held), row.size
            return
        earlier, self.held = self.held, []
        self.n_rows -= len(earlier)
        for one in (*earlier, row):
            super().append(one)

    def read(self, rows: Sequence[int] | Array, columns: slice | Array = slice(None)) -> Array:
        if not self.held:
            return super().read(rows, columns)
        values = np.empty((len(rows), len(self.held[0][columns])), "f4")
        for target, row in zip(values, rows):
            target[:] = self.held[row][columns]
        return values
