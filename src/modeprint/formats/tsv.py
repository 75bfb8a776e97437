"""Our own tables: written fast, and read back exactly."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd

from modeprint.errors import DataError
from modeprint.formats.number_rows import format_rows, parse_rows
from modeprint.methods.arrays import Array

# What a spreadsheet would run. Such text gets an apostrophe in front, and loses it on reading.
_FORMULA = re.compile(r"'*([=@]|[+-].*[(|!])", re.DOTALL)
TEXT_COLUMNS = frozenset(
    {"network", "network_a", "network_b", "node", "node_a", "node_b", "condition", "contrast"}
    | {"name", "task", "stronger_in", "level", "behavior", "reference", "most_potent", "reason"}
    | {"confound", "participant_id", "scan", "database", "target"}
)


def guard(text: str) -> str:
    return "'" + text if _FORMULA.match(text) else text


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def unguard_all(texts: list[str]) -> list[str]:
    return [unguard(text) for text in texts] if "'" in "".join(texts) else texts


def _line(cells: Iterable[str]) -> str:
    line = io.StringIO()
    csv.writer(line, delimiter="\t", lineterminator="\n").writerow(map(guard, cells))
    return line.getvalue()


def format_array(values: Array, header: Sequence[str], digits: int = 8) -> str:
    """A numeric table, several times faster than pandas writes one."""
    return _line(header) + format_rows(values, digits)


def format_symmetric(matrix: Array, header: Sequence[str]) -> str:
    """A square table from its lower triangle, so that rounding cannot make it asymmetric."""
    return format_array(np.where(np.tri(len(matrix), dtype=bool), matrix, matrix.T), header)


def format_frame(frame: pd.DataFrame) -> str:
    columns = []
    for name in frame:
        values = frame[name]
        if values.dtype.kind == "f":
            cells = [f"{value:.8g}" if value == value else "n/a" for value in values.tolist()]
        else:
            words = {value: _word(value) for value in values.dropna().unique().tolist()}
            cells = [words.get(value, "n/a") for value in values.tolist()]
        columns.append(cells)
    return _line(map(str, frame.columns)) + "".join("\t".join(row) + "\n" for row in zip(*columns))


def _word(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return str(bool(value)).lower()
    if isinstance(value, float):
        return f"{value:.8g}"
    return _line([str(value)])[:-1] if value != "" else "n/a"


def read_array(path: Path) -> tuple[list[str], Array]:
    """The header and values of a numeric table."""
    try:
        content = path.read_bytes()
        if b"\r" in content and b"\n" not in content:
            content = content.replace(b"\r", b"\n")
        file = io.BytesIO(content)
        header = _header(file)
        return header, parse_rows(file.read(), len(header))
    except (ValueError, csv.Error, StopIteration, FileNotFoundError) as error:
        raise _damaged(path, error) from None


def read_frame(path: Path) -> pd.DataFrame:
    try:
        text = dict.fromkeys(TEXT_COLUMNS, str)
        frame = pd.read_csv(path, sep="\t", dtype=text, keep_default_na=False, na_values=["n/a"])
    except (ValueError, FileNotFoundError) as error:
        raise _damaged(path, error) from None
    for name in TEXT_COLUMNS.intersection(frame.columns):
        frame[name] = frame[name].map(
            {text: unguard(text) for text in frame[name].dropna().unique()}
        )
    return frame.rename(columns=unguard)


def read_first_values(path: Path) -> tuple[list[str], Array]:
    """The header, and the first row that is not all n/a, without the cost of the others."""
    try:
        with path.open("rb") as file:
            header = _header(file)
            line = next(line for line in file if line.strip(b"n/a\t\r\n"))
        return header, parse_rows(line, len(header))[0]
    except (ValueError, csv.Error, StopIteration, FileNotFoundError):
        header, values = read_array(path)  # It reads the table, or says what is wrong with it.
        return header, values[np.isfinite(values).any(axis=1).argmax()]


def _header(file: IO[bytes]) -> list[str]:
    lines = (line.decode("utf-8-sig") for line in file)
    return unguard_all(next(csv.reader(lines, delimiter="\t")))


def _damaged(path: Path, error: Exception) -> DataError:
    cause = f"this output is missing or was altered ({type(error).__name__})"
    return DataError(path, cause, "Run the level that wrote it again")
