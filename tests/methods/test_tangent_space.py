"""The quick routines for large covariances, against SciPy's."""

import numpy as np
import pytest
from scipy import linalg

from modeprint.methods import tangent_space
from modeprint.methods.connectivity import positive_inverse
from modeprint.methods.series_logarithm import ACCURACY, TangentPoint, series_logarithm


def with_eigenvalues(values, generator):
    axes = np.linalg.qr(generator.normal(size=(len(values), len(values))))[0]
    return (axes * values) @ axes.T, axes


@pytest.mark.parametrize("size", [5, 113, 300])
def test_the_inverse_of_a_covariance_is_scipys(generator, size):
    covariance = np.cov(generator.normal(size=(size, 2 * size)))
    np.testing.assert_allclose(positive_inverse(covariance), linalg.inv(covariance), atol=1e-9)


SPECTRA = {
    "equal": (np.ones(160), True),
    "narrow": (np.geomspace(0.5, 2, 160), True),
    "wide": (np.geomspace(0.08, 8, 160), True),
    "one large": (np.r_[np.linspace(0.8, 1.2, 159), 30], True),
    "one small": (np.r_[np.linspace(0.8, 1.2, 159), 0.04], True),
    "too wide": (np.geomspace(0.01, 30, 160), False),
}


@pytest.mark.parametrize(("values", "by_series"), SPECTRA.values(), ids=SPECTRA)
def test_the_logarithm_has_the_planted_eigenvalues(generator, values, by_series):
    mean = with_eigenvalues(np.geomspace(0.1, 30, len(values)), generator)[0]
    whitened, axes = with_eigenvalues(values, generator)
    root, point = linalg.sqrtm(mean), TangentPoint.at(mean)
    covariance = (root @ whitened @ root).astype("f4")
    assert (series_logarithm(covariance, point) is not None) == by_series
    error = tangent_space.tangent_at(covariance, point) - (axes * np.log(values)) @ axes.T
    assert np.linalg.norm(error, 2) < ACCURACY
