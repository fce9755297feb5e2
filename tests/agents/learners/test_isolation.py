import sys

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


def test_subnormal_numbers_are_dropped_in_training_and_kept_after_it():
    halves = []
    agents.train(TOUR, steps=100, progress=lambda *_: halves.append(sys.float_info.min / 2))
    assert sys.float_info.min / 2 > 0
    if torch.set_flush_denormal(False):  # Not every processor can drop them.
        assert set(halves) == {0}
