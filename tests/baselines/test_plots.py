from pathlib import Path

import numpy as np
import pytest

import baselines
import irp_gym
from baselines.evaluation.pictures import first_deliveries
from baselines.plots import StateMap, new_figure


@pytest.mark.parametrize(
    ("instance", "left_out"),
    [
        ("campbell-pair", ""),
        ("scarce-5", "the level"),
        (irp_gym.FleetGenerator(customers=4, levels=3).draw(0), "customers 3 to 4"),
        ("fleet-week", "customer 3 and the day of the cycle"),
    ],
)
def test_a_map_says_what_it_leaves_out(instance, left_out):
    regret = baselines.evaluate("naive", irp_gym.make(instance)).regret
    state_map, figure = StateMap.of(regret), new_figure()
    state_map.add_note(figure)
    assert state_map.left_out == left_out
    assert (f"leaves out {left_out}." in figure.get_supxlabel()) == bool(left_out)


@pytest.mark.slow
@pytest.mark.usefixtures("short_estimates")
def test_a_plot_with_no_regret_draws_what_there_is(irp, no_bound):
    irp_gym.FleetGenerator(customers=9, levels=3, discount=0.5).draw(1).save("open.json")
    irp("evaluate", "open.json", "--policy", "naive", "--plot", "fleet.svg")
    assert "no map of regret, because the problem is too large" in Path("fleet.svg").read_text()
    irp("evaluate", "random-refills", "--policy", "naive", "--draws", 2, "--plot", "draws.svg")
    assert "drawn instances" in Path("draws.svg").read_text()


def test_the_deliveries_shown_are_those_of_an_episode():
    shares = first_deliveries(lambda _: np.array([1, 0]), irp_gym.make("campbell-pair"))
    assert shares.shape == (2, 40) and shares[0].any() and not shares[1].any()
