"""Keeps parsed tables in a scratch folder, since many group steps read each run's series."""

import hashlib
import os
import pickle
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import TypeVar

import numpy as np

from modeprint.formats.tsv import read_array
from modeprint.methods.arrays import MOST_PARCELS_IN_DOUBLE, Array

Table = tuple[list[str], Array]  # the names of the columns, and the values
Result = TypeVar("Result")
_folder: ContextVar[Path | None] = ContextVar("parsed tables", default=None)


@contextmanager
def keeping_parsed_tables(folder: Path) -> Iterator[None]:
    """Inside, `read_once` shares its work with every process that names the same folder."""
    folder.mkdir(parents=True, exist_ok=True)
    token = _folder.set(folder)
    try:
        yield
    finally:
        _folder.reset(token)


def read_ahead(paths: Iterable[Path]) -> None:
    """Ask the disk for the next tables, so that they arrive while the present ones are worked on."""
    if hasattr(os, "posix_fadvise"):
        for path in paths:
            # Whoever reads the file says what is wrong with it.
            with suppress(OSError), path.open("rb", buffering=0) as file:
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_WILLNEED)


def read_once(path: Path) -> Table:
    """What `read_array` gives. A table that has been replaced is parsed again."""
    return once([path], lambda: read_array(path))


def read_series_once(path: Path, read: Callable[[Path], Table] = read_array) -> Table:
    """As `read_once`. Wide series are kept in single precision, which is about all that they hold."""

    def read_compact() -> Table:
        names, values = read(path)
        is_wide = _folder.get() is not None and len(names) > MOST_PARCELS_IN_DOUBLE
        return names, values.astype("f4") if is_wide else values

    names, values = once([path], read_compact)
    return names, np.asarray(values, float)


def once(paths: Sequence[Path], compute: Callable[[], Result], purpose: str = "") -> Result:
    """What ``compute`` gives. It must follow from these files and the ``purpose`` alone."""
    folder = _folder.get()
    try:
        statuses = [path.stat() for path in paths]
    except OSError:
        folder = None  # Whoever reads the file says what is wrong.
    if folder is None:
        return compute()
    versions = [(status.st_ino, status.st_size, status.st_mtime_ns) for status in statuses]
    kept = folder / hashlib.sha256(ascii((purpose, paths, versions)).encode()).hexdigest()
    with suppress(FileNotFoundError), kept.open("rb") as file:
        return pickle.load(file)
    result = compute()
    # Under a name of its own until it is whole, as another step may be after the same.
    partial = kept.with_suffix(f".{uuid.uuid4().hex}")
    with partial.open("wb") as target:
        pickle.dump(result, target, protocol=5)
    partial.replace(kept)
    return result
