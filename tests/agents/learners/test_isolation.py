import numpy as np
import pytest
import torch

import agents
from tests.agents.support import TOUR

pytestmark = pytest.mark.usefixtures("few_draws")


def test_training_leaves_the_callers_random_numbers_alone():
    state = torch.get_rng_state()
    agents.train(TOUR, steps=100)
    assert np.array_equal(torch.get_rng_state(), state)
