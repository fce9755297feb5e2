import numpy as np
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test
from pettingzoo.utils import BaseParallelWrapper

import baselines
from irp_gym import FleetGenerator, InputError, make
from irp_gym.multi_agent import ParallelEnv

CASES = [
    ("fleet-two-vehicles", {}),
    ("fleet-weather", {"actions": "continuous"}),
    ("districts-32", {"actions": "visits"}),
    ("dispatch-3", {}),
]


@pytest.mark.filterwarnings("ignore:reset ignores the unknown option 'options'")
@pytest.mark.parametrize(("instance", "options"), CASES)
def test_pettingzoos_own_tests_pass(instance, options):
    parallel_api_test(ParallelEnv(instance, **options), num_cycles=200)
    parallel_seed_test(lambda: ParallelEnv(instance, **options), num_cycles=10)


@pytest.mark.parametrize(("instance", "options"), [*CASES, (FleetGenerator(customers=(2, 9)), {})])
def test_it_is_the_single_environment_cut_into_agents(instance, options):
    team, single = ParallelEnv(instance, **options), make(instance, features="customers", **options)
    seen, _ = team.reset(seed=3)
    rows, _ = single.reset(seed=3)
    count = len(single.unwrapped.instance.customers)
    travel = single.unwrapped.travel_costs[1 : count + 1, 1 : count + 1]
    for _ in range(5):
        assert len(seen) == count and np.array_equal(team.state(), rows)
        for at, agent in enumerate(team.agents):
            others = sorted(set(range(count)) - {at}, key=lambda j: travel[at, j] + travel[j, at])
            wanted = rows[[at, *others[:4]]]
            assert np.array_equal(seen[agent][: len(wanted)], wanted)
            assert not seen[agent][len(wanted) :].any()
        action = single.action_space.sample()
        seen, rewards, *_, infos = team.step(dict(zip(team.agents, action, strict=False)))
        rows, reward, *_, info = single.step(action)
        assert set(rewards.values()) == {reward}
        assert [own["delivered"] for own in infos.values()] == info["delivered"][:count].tolist()


def test_a_team_costs_exactly_what_the_same_central_rule_does(short_check):
    env, limits = ParallelEnv("fleet-two-vehicles", actions="visits"), [0.3, 0.6, 0.3]
    low, high = (lambda rows, limit=limit: int(rows[0, 0] < limit) for limit in limits[:2])
    mixed = baselines.evaluate(dict(zip(env.possible_agents, [low, high, low], strict=True)), env)
    central = baselines.evaluate(lambda rows: 1 * (rows[:, 0] < np.float32(limits)), env.central)
    assert mixed.exact and mixed.cost == pytest.approx(central.cost)
    shared = baselines.batched(lambda views: 1 * (views[:, 0, 0] < 0.5))
    assert baselines.evaluate(shared, env).cost == pytest.approx(
        baselines.evaluate("naive", env).cost
    )
    simulated = [baselines.simulate(each, env, episodes=2).cost for each in (shared, "naive")]
    assert simulated[0] == simulated[1]


def test_bad_input_is_refused_by_name():
    env = ParallelEnv("dispatch-3")
    with pytest.raises(InputError, match="call reset"):
        env.step({})
    env.reset(seed=0)
    faults = {
        "'customer_2' has no action": lambda: env.step({"customer_1": 0, "customer_3": 0}),
        "not in the action space": lambda: env.step(dict.fromkeys(env.agents, 2)),
        "not a tour": lambda: ParallelEnv("scarce-5"),
        "whole number": lambda: ParallelEnv("dispatch-3", neighbours=-1),
        "each agent sees rows": lambda: ParallelEnv("dispatch-3", features="basic"),
        "no policy for 'customer_2'": lambda: baselines.evaluate({"customer_1": len}, env),
        "one number": lambda: baselines.evaluate(lambda rows: [0, 1], env),
        "BaseParallelWrapper": lambda: baselines.evaluate(len, BaseParallelWrapper(env)),
    }
    for fault, call in faults.items():
        with pytest.raises(InputError, match=fault):
            call()
