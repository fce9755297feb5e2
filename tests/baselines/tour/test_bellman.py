import numpy as np
import pytest

import baselines
from baselines.tour.bellman import Stage
from irp_gym import TourGenerator, make
from tests.support.tours import VARIANTS


@pytest.mark.parametrize("variant", VARIANTS)
def test_convolution_by_fft_equals_running_minima(variant):
    tour = TourGenerator(stops=30, capacities=(300, 400)).draw(0)
    best = baselines.solve(make(tour, **variant))
    general = Stage(best.model, best.model.stops[3], best.values[4])
    general.reserve = None
    np.testing.assert_allclose(general.values(), best.values[3], rtol=1e-11)
