import pytest

from baselines.evaluation import exact
from irp_gym import make
from tests.baselines.evaluation.support import TOUR


@pytest.fixture
def env():
    return make(TOUR)


@pytest.fixture
def short_check(monkeypatch):
    """Play few real episodes, for a test that is not about the check itself."""
    monkeypatch.setattr(exact, "FULL", exact.LIGHT)
