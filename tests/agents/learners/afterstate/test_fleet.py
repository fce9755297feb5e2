import pytest

import agents
import baselines
from irp_gym import FleetGenerator, make

pytestmark = pytest.mark.usefixtures("few_draws")


@pytest.mark.slow
def test_the_afterstate_agent_on_a_large_fleet(tmp_path, short_estimates, no_bound):
    fleet = FleetGenerator(customers=10, discount=0.7).draw(0)
    run = agents.train(fleet, "afterstate", steps=300, out=tmp_path)
    ours = baselines.simulate(agents.load(tmp_path), run.make_env(), episodes=20)
    naive = baselines.simulate(
        baselines.make_policy("naive", make(fleet)), make(fleet), episodes=20
    )
    assert (ours - naive).interval[1] < 0
