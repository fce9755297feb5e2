from pathlib import Path

import numpy as np
import pytest

from irp_gym import InputError, load_instance, make
from irp_gym.readers.past_usage import find_cycle


def coelho_file(pattern, seed=0):
    """Two customers, with 50 past days and 4 to replay. The pattern begins with those 4."""
    rng, means = np.random.default_rng(seed), np.take(pattern, np.arange(-50, 4), mode="wrap")
    lines = ["2 4 300", "0 0 0 900 9 9 9 9 0.01"]
    for number in (1, 2):
        usage = " ".join(map(str, rng.poisson(means)))
        lines.append(f"{number} {number} 5 50 {usage} 200 0.02 4")
    Path("dirp.dat").write_text("\n".join(lines))
    return "dirp.dat"


@pytest.mark.parametrize("pattern", [[80, 20, 40], [20, 40, 90, 60, 30], [60] * 5 + [0, 0]])
def test_the_cycle_is_found_in_step_with_the_replayed_days(pattern):
    fleet = load_instance(coelho_file(pattern), cycle="auto")
    means = [day.mean for day in make(fleet).unwrapped.model.cycles[0].days]
    assert means == pytest.approx(pattern, rel=0.2)
    assert fleet == load_instance("dirp.dat", cycle=len(pattern))
    assert load_instance("dirp.dat").cycle == 1


def test_steady_usage_seldom_shows_a_cycle():
    rng = np.random.default_rng(0)
    found = [find_cycle(rng.gamma(2, 10, (5, 50))) for _ in range(200)]
    assert found.count(1) >= 196 and find_cycle(np.ones((2, 50))) == 1
    with pytest.warns(UserWarning, match="shows no cycle"):
        assert load_instance(coelho_file([40]), cycle="auto") == load_instance("dirp.dat")


@pytest.mark.parametrize("cycle", [0, 17, 2.5, True, "weekly"])
def test_a_bad_length_is_refused(cycle):
    with pytest.raises(InputError, match='cycle must be "auto", or from 1 to 16 days'):
        load_instance(coelho_file([40]), cycle=cycle)
