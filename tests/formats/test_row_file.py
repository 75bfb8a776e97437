"""Rows on disk and in memory, and the correlations among them."""

import numpy as np
import pytest

from modeprint.analyses.shared.fingerprints import similarity_of
from modeprint.formats import row_file
from modeprint.formats.row_file import HeldRows, RowFile


def filled(file, values):
    for row in values:
        file.append(row)
    return file


@pytest.mark.parametrize("most_held", [0, 20, 54])
@pytest.mark.parametrize("columns", [slice(None), slice(2, 5), np.array([7, 3, 4]), np.arange(0)])
def test_held_rows_read_the_same_before_and_after_they_go_to_disk(
    tmp_path, generator, monkeypatch, most_held, columns
):
    monkeypatch.setattr(row_file, "MOST_VALUES_HELD", most_held)
    values = generator.standard_normal((6, 9), "f4")
    file = filled(HeldRows(tmp_path / "new" / "rows.bin"), values)
    assert file.path.exists() == (most_held < values.size)
    file.read([0, 5])[:] = 0  # A caller's changes stay its own.
    np.testing.assert_array_equal(file.read([5, 0, 2], columns), values[[5, 0, 2]][:, columns])
    assert (file.n_rows, file.width) == values.shape


@pytest.mark.parametrize("columns", [None, np.arange(5, 10_000, 2)])
def test_similarity_in_blocks_is_numpys_correlation(tmp_path, generator, columns):
    trends = np.outer(generator.normal(size=5), np.linspace(-3, 3, 10_000))
    values = (30 + trends + generator.normal(size=trends.shape)).astype("f4")
    found = similarity_of(filled(RowFile(tmp_path / "rows.bin"), values), columns)
    expected = np.corrcoef(values if columns is None else values[:, columns])
    np.testing.assert_allclose(found, expected, atol=5e-6)
