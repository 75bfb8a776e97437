import numpy as np
import pytest
from scipy import linalg, ndimage
from sklearn.covariance import ledoit_wolf

from modeprint.methods.arrays import fisher_z
from modeprint.methods.quick_connectome import QuickConnectome


@pytest.mark.parametrize(
    ("n_volumes", "shared", "precision"), [(120, 0.5, "f4"), (900, 0.6, "f4"), (2000, 3, "f8")]
)
def test_large_connectomes_agree_with_scikit_learns(generator, n_volumes, shared, precision):
    """Smooth series with a large mean and a global signal, which leaves little shrinkage."""
    noise = generator.normal(size=(n_volumes, 200)) + shared * generator.normal(size=(n_volumes, 1))
    series = 1e4 + ndimage.gaussian_filter1d(noise, 2, axis=0)
    quick, upper = QuickConnectome(series), np.triu_indices(200, 1)
    assert quick.covariance.dtype == precision
    inverse = linalg.inv(ledoit_wolf((series - series.mean(axis=0)) / series.std(axis=0))[0])
    partial = -inverse / np.sqrt(np.outer(inverse.diagonal(), inverse.diagonal()))
    np.testing.assert_allclose(np.tanh(quick.partial_edges), partial[upper], atol=1e-4)
    np.testing.assert_allclose(
        np.tanh(quick.pearson_edges), np.corrcoef(series.T)[upper], atol=2e-6
    )


def test_fisher_z_in_single_precision_is_arctanh():
    r = np.linspace(-0.99999, 0.99999, 200_001).astype("f4")
    assert fisher_z(r).dtype == np.float32
    np.testing.assert_allclose(fisher_z(r), np.arctanh(r.astype(float)), rtol=0, atol=1e-6)
    assert np.isfinite(fisher_z(np.array([-1, 1], "f4"))).all()
