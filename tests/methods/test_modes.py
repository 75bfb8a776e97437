import numpy as np
import pytest

import modeprint
from modeprint.methods import ica
from modeprint.methods.arrays import correlate
from modeprint.methods.task import Timing
from modeprint.methods.temporal_modes import default_n_modes, group_modes, project_back
from modeprint.tools.simulation.signals import Study


@pytest.mark.parametrize(
    ("networks", "volumes", "modes"),
    [(20, 300, 15), (13, 84, 4), (11, 405, 8), (2, 500, 2), (70, 20, 2)],
)
def test_default_number_of_modes(networks, volumes, modes):
    assert default_n_modes(networks, volumes) == modes


def test_planted_modes_are_recovered_ordered_and_stable(generator):
    run = Study(timing=Timing(600, 1.0)).network_run(generator, task=False)
    modes = modeprint.temporal_modes(run.series, 6)
    assert ica.match(correlate(run.modes, modes.components))[1].min() > 0.9
    assert modes.converged
    assert (np.diff(modes.variance) <= 0).all()
    assert (modes.mixing.max(axis=0) > -modes.mixing.min(axis=0)).all()
    np.testing.assert_allclose(np.cov(modes.components.T, bias=True), np.eye(6), atol=1e-8)
    noise = modeprint.temporal_modes(generator.normal(size=(600, 13)), 6)
    assert np.median(noise.half_stability) < 0.7 < modes.half_stability.min()


def test_the_solver_is_picards_own(generator):
    import picard

    signals = generator.laplace(size=(3, 200))
    np.testing.assert_array_equal(
        ica.picard(signals, random_state=0)[2], picard.picard(signals, random_state=0)[2]
    )


def test_our_density_leads_picard_where_its_own_does(generator):
    sources = np.hstack([generator.laplace(size=(501, 3)), generator.uniform(-2, 2, (501, 2))])
    white = sources @ ica.whitener(sources.T @ sources / 501, 5)
    options = {"whiten": False, "centering": False, "extended": True, "tol": ica.TOLERANCE}
    unmixing = ica.picard(white.T, random_state=3, **options)[1]
    np.testing.assert_allclose(ica.rotate(white, 3).matrix, unmixing.T, atol=1e-8)


def test_group_modes_are_the_same_modes_in_every_run(generator):
    runs = [Study().network_run(generator, task=False) for _ in range(6)]
    unmixing = group_modes((run.series for run in runs), len(runs), 6, 0).unmixing
    matches = [
        ica.match(correlate(run.modes, project_back(run.series, unmixing)[0])) for run in runs
    ]
    assert len({tuple(order) for order, _ in matches}) == 1
    assert min(r.min() for _, r in matches) > 0.9
