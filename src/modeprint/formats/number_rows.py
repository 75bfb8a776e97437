"""Rows of tab-separated numbers, to and from text.

Such a row is nearly a JSON list. simdjson reads numbers, and orjson writes them, several times
faster than NumPy or Python do, with the same values. What JSON cannot hold takes the plain way.
"""

import io
from typing import cast

import numpy as np
import orjson
import simdjson

from modeprint.methods.arrays import Array

_MISSING = b"-7e299"
_ALL_DIGITS = 17  # With these, every double reads back exactly.
_EXACT_POWERS = np.array([float(10**exponent) for exponent in range(23)])  # in double precision


def parse_rows(text: bytes, width: int) -> Array:
    """A row for each line, with NaN for n/a. Raises ValueError for any other text or width."""
    try:
        return _parse_as_json(text, width)
    except (ValueError, TypeError, RuntimeError):
        lines = text.decode().replace("n/a", "nan").splitlines()
        return np.loadtxt(lines, delimiter="\t", ndmin=2).reshape(len(lines), width)


def _parse_as_json(text: bytes, width: int) -> Array:
    # A decimal comma would split its number, and `true` and `false` would pass for 1 and 0.
    if any(mark in text for mark in b',"[ul'):
        raise ValueError("the text holds more than numbers")
    codes = np.frombuffer(text, np.uint8)
    with_commas = codes + (codes == ord("\t")) * np.uint8(ord(",") - ord("\t"))
    lines = io.BytesIO(with_commas.data).readlines()  # many times faster than replace and split
    values = np.empty((len(lines), width))
    parser = simdjson.Parser()
    for line, row in zip(lines, values):
        if b"/" in line:
            row[:] = _with_missing(parser, line).reshape(width)
        else:
            row[:] = _numbers(parser, line).reshape(width)
    return values


def _numbers(parser: simdjson.Parser, line: bytes) -> Array:
    listed = cast(simdjson.Array, parser.parse(b"[%b]" % line))
    return np.frombuffer(listed.as_buffer(of_type="d"))


def _with_missing(parser: simdjson.Parser, line: bytes) -> Array:
    """Each n/a is read as one odd number. If the row holds that too, it takes the plain way."""
    marked = line.replace(b"n/a", _MISSING)
    numbers = _numbers(parser, marked)
    is_missing = numbers == float(_MISSING)
    if len(marked) - len(line) != np.count_nonzero(is_missing) * (len(_MISSING) - len(b"n/a")):
        raise ValueError("the numbers that stand for n/a are too many or too few")
    return np.where(is_missing, np.nan, numbers)


def format_rows(values: Array, digits: int) -> str:
    """A line for each row, with this many significant digits, and n/a for NaN."""
    values = np.ascontiguousarray(values, float)
    if digits >= _ALL_DIGITS:
        rounded, is_ordinary = values, ~np.isinf(values)
    else:
        rounded, is_ordinary = _rounded(values, digits)
    has_whole_numbers = (rounded == np.rint(rounded)).any(axis=1)
    lines = []
    for index, is_plain in enumerate(np.all(is_ordinary, axis=1).tolist()):
        if is_plain:
            listed = orjson.dumps(rounded[index], option=orjson.OPT_SERIALIZE_NUMPY).decode()
            line, missing = listed[1:-1].replace(",", "\t") + "\t", "null"
            if has_whole_numbers[index]:
                line = line.replace(".0\t", "\t")
        else:
            line, missing = "".join(f"{x:.{digits}g}\t" for x in values[index].tolist()), "nan"
        # One letter is found many times faster than a word, and a matrix has one n/a in a row.
        first = line.find("n")
        if first >= 0:
            span = slice(first, line.rfind("n") + len(missing))
            line = line[:first] + line[span].replace(missing, "n/a") + line[span.stop :]
        lines.append(line[:-1] + "\n")
    return "".join(lines)


def _rounded(values: Array, digits: int) -> tuple[Array, Array]:
    """The doubles nearest to the short decimals, which then print as those; and where that holds."""
    with np.errstate(divide="ignore"):
        decimals = digits - 1 - np.floor(np.log10(np.abs(values)))
    decimals[(values == 0) | np.isnan(values)] = 0
    is_ordinary = (decimals >= 0) & (decimals < len(_EXACT_POWERS))
    scale = _EXACT_POWERS[np.where(is_ordinary, decimals, 0).astype(int)]
    return np.rint(values * scale) / scale, is_ordinary
