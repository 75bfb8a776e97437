"""The quick reader and writer of numeric tables, against Python's own conversions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from modeprint.errors import DataError
from modeprint.formats import parsed_tables, tsv
from modeprint.formats.number_rows import format_rows, parse_rows

TABLES = arrays(float, array_shapes(min_dims=2, max_dims=2, max_side=4), elements=st.floats())


@given(TABLES)
def test_seventeen_digits_read_back_exactly(values):
    text = format_rows(values, 17).encode()
    np.testing.assert_array_equal(parse_rows(text, values.shape[1]), values)


@given(TABLES, st.sampled_from([5, 8]))
def test_short_numbers_are_within_half_of_their_last_digit(values, digits):
    values[np.abs(values) > 1e308] = np.inf  # Rounding up would overflow.
    cells = [line.split("\t") for line in format_rows(values, digits).splitlines()]
    read = [[float(cell.replace("n/a", "nan")) for cell in row] for row in cells]
    np.testing.assert_allclose(read, values, rtol=5.0001 * 10.0**-digits, atol=5e-324)
    assert all(float(f"{x:.{digits}g}") == x for row in read for x in row if np.isfinite(x))


@given(TABLES, st.sampled_from(["%.8g", "%.17e", "%+.3f"]), st.sampled_from(["\n", "\r\n", "\r"]))
def test_any_spelling_reads_as_python_reads_it(values, spelling, ending):
    cells = [[spelling % value for value in row] for row in values]
    lines = ["\t".join(row).replace("+nan", "nan").replace("nan", "n/a") for row in cells]
    expected = [[float(cell) for cell in row] for row in cells]
    np.testing.assert_array_equal(
        parse_rows(ending.join(lines).encode(), values.shape[1]), expected
    )


@pytest.mark.parametrize(
    "row",
    [
        "1,5",
        "true\tfalse",
        "null\t1",
        '"1"\t"2"',
        "[1]\t[2]",
        "[1\tn/a]",
        "1\t2\t3",
        "n/a",
        "1n/a\t2",
        "n/a0\t2",
        "n/a\t{}",
        "n/a\t1/2",
    ],
)
def test_json_that_is_not_a_row_of_numbers_is_refused(tmp_path, row):
    (tmp_path / "table.tsv").write_text(f"a\tb\n{row}\n")
    with pytest.raises(DataError, match=r"table\.tsv"):
        tsv.read_array(tmp_path / "table.tsv")


@pytest.mark.parametrize("odd", ["-7e299", "123456789012345678901234567890", "1e999"])
def test_numbers_that_the_quick_way_cannot_hold_keep_their_values(odd):
    found = parse_rows(f"{odd}\tn/a\n1\t{odd}\n".encode(), 2)
    np.testing.assert_array_equal(found, [[float(odd), np.nan], [1, float(odd)]])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_a_table_that_was_saved_again_reads_the_same(tmp_path, encoding, ending):
    path = tmp_path / "table.tsv"
    path.write_bytes("é\tb\nn/a\tn/a\n1.5\t2\n".replace("\n", ending).encode(encoding))
    (names, values), (same_names, first) = tsv.read_array(path), tsv.read_first_values(path)
    assert names == same_names == ["é", "b"]
    assert values[1].tolist() == first.tolist() == [1.5, 2]


def test_a_table_is_parsed_once_until_it_is_replaced(tmp_path, monkeypatch):
    parsed, path = [], tmp_path / "table.tsv"
    monkeypatch.setattr(
        parsed_tables, "read_array", lambda one: parsed.append(one) or tsv.read_array(one)
    )
    path.write_text("a\n1\n")
    with parsed_tables.keeping_parsed_tables(tmp_path / "kept"):
        parsed_tables.read_once(path)[1][:] = 9  # A caller's changes stay its own.
        assert parsed_tables.read_once(path)[1].tolist() == [[1]]
        assert len(parsed) == 1
        (tmp_path / "new").write_text("a\n2\n")
        (tmp_path / "new").replace(path)
        assert parsed_tables.read_once(path)[1].tolist() == [[2]]
