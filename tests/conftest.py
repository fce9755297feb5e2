import json
import os

import pytest
from hypothesis import HealthCheck, settings

from baselines.evaluation import exact
from baselines.evaluation.estimates.budget import USUAL_STEPS
from baselines.evaluation.references import ReportedBound
from irp_cli import main

os.environ["MPLBACKEND"] = "Agg"
os.environ.setdefault("OMP_NUM_THREADS", "1")
# Else importing quantecon starts Numba's OpenMP, which gives torch a thread for every core again.
os.environ.setdefault("NUMBA_THREADING_LAYER", "workqueue")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")


class Irp:
    """Runs the `irp` command in this process."""

    def __init__(self, capsys):
        self.capsys = capsys

    def __call__(self, *arguments, status=0):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        printed = self.capsys.readouterr()
        assert stopped.value.code == status, printed.err
        return printed

    def json(self, *arguments):
        return json.loads(self(*arguments, "--json").out)

    def error(self, *arguments):
        printed = self(*arguments, status=2)
        assert printed.out == ""
        return printed.err


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    """No test writes into the checkout."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def short_estimates(monkeypatch):
    """An estimate of the default size plays only a few episodes."""
    monkeypatch.setattr("baselines.evaluation.estimates.sampling._USUAL_STEPS_TO_BEGIN", 0)
    for pace in USUAL_STEPS:
        monkeypatch.setitem(USUAL_STEPS, pace, 2_000)


@pytest.fixture
def short_check(monkeypatch):
    """Play few real episodes, for a test that is not about the check itself."""
    monkeypatch.setattr(exact, "FULL", exact.LIGHT)


@pytest.fixture
def no_bound(monkeypatch):
    """Reports do not search for a lower bound, which takes seconds on a large fleet."""
    monkeypatch.setattr("baselines.evaluation.judging.bound_for_report", lambda *_: ReportedBound())


@pytest.fixture
def irp(capsys):
    return Irp(capsys)
