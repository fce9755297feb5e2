"""Simulated logs in random layouts are fitted rightly, flagged or refused, and never misread."""

import re
import warnings
from collections import Counter

import pytest

from irp_gym import InputError, fit_log
from tests.support.logs import fit_quietly
from tests.support.simulated_logs import simulate_log

LOGS = 150


def is_right(tank, mean, variance):
    """Within its own errors, which are not so wide that any figure would pass."""
    return (
        abs(tank.mean_usage - mean) < min(4.5 * tank.mean_usage_error + 0.02 * mean, 0.4 * mean)
        and tank.variance < 6 * variance
        and abs(tank.variance - variance) < 4.5 * tank.variance_error + 0.8 * variance
    )


def fit_as_advised(path):
    """Fit it as a user would, who leaves the cancelled rows out once their column is named."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.filterwarnings("error", ".*'Stage' is not used")
            return fit_log(path)
    except (UserWarning, InputError) as advice:
        if not re.search("'Stage'.*--only", str(advice)):
            raise
    return fit_quietly(path, only={"Stage": "Done"})


def outcome(log):
    try:
        fit = fit_as_advised(log.path)
    except InputError as error:
        assert " --" in str(error)
        return "refused"
    if fit.kind != log.kind:
        return "misread"
    truth = log.truth if "tank" in fit.columns else {"log": next(iter(log.truth.values()))}
    unflagged = [tank for tank in fit.tanks if not tank.flags]
    if len(fit.tanks) < len(log.truth):
        return "misread"
    if not all(tank.name in truth and is_right(tank, *truth[tank.name]) for tank in unflagged):
        return "misread"
    return "right" if len(unflagged) == len(fit.tanks) else "flagged"


@pytest.fixture
def outcomes(tmp_path):
    def run(seeds, faulty):
        return {seed: outcome(simulate_log(seed, faulty, tmp_path / "log.csv")) for seed in seeds}

    return run


@pytest.mark.parametrize("faulty", [False, True])
def test_a_few_logs_are_not_misread(outcomes, faulty):
    assert "misread" not in outcomes(range(faulty * LOGS, faulty * LOGS + 10), faulty).values()


@pytest.mark.slow
def test_plain_logs_need_no_option_and_are_seldom_flagged(outcomes):
    found = outcomes(range(LOGS), faulty=False)
    assert not [seed for seed in found if found[seed] in ("misread", "refused")]
    assert Counter(found.values())["flagged"] <= 0.03 * LOGS


@pytest.mark.slow
def test_faulty_logs_are_fitted_rightly_or_flagged_or_refused(outcomes):
    found = outcomes(range(LOGS, 2 * LOGS), faulty=True)
    assert not [seed for seed in found if found[seed] == "misread"]
    assert Counter(found.values())["refused"] <= 0.15 * LOGS
