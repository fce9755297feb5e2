import pytest

from irp_gym import make
from tests.baselines.evaluation.support import TOUR


@pytest.fixture
def env():
    return make(TOUR)
