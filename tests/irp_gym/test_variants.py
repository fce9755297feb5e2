"""Finding a user's own problem by its name, and making its environment."""

import pickle
import sys
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from irp_gym import InputError, load_instance, make, make_vec
from tests.support.variants import HERE, LeadTime, late, logged


@pytest.fixture
def registered():
    gym.register("Late-v0", entry_point=f"{HERE}:late", kwargs={"instance": "refill-small"})
    yield "Late-v0"
    del gym.registry["Late-v0"]


def test_every_form_gives_the_same_problem(registered):
    forms = [
        f"{HERE}:late+instance=refill-small",
        partial(late, instance="refill-small"),
        lambda: late("refill-small"),
        late("refill-small"),
        registered,
        f"{HERE}:{registered}",
    ]
    for form in forms:
        env = make(form)
        env.reset(seed=0)
        assert [env.step(1)[1] for _ in range(2)] == [0, -25]
        assert pickle.loads(pickle.dumps(env.unwrapped.variant)).make().observation_space.shape == (
            3,
        )


def test_options_reach_the_function_and_aids_go_around_it():
    env = make(f"{HERE}:logged+instance=scarce-5", gauge=False, timing_cost=False)
    assert not env.unwrapped.model.gauge
    assert env.unwrapped.variant.name == f'{HERE}:logged+instance="scarce-5"+gauge=false'
    assert type(env).__name__ == "WithoutTimingCost"


def test_a_file_comes_before_a_module_and_an_instance_file_runs_no_code():
    load_instance("scarce-5").save("mine:late")
    assert make("mine:late").unwrapped.variant is None
    with pytest.raises(InputError, match="neither a file nor"):
        load_instance(f"{HERE}:late")


SHARED = logged()


@pytest.mark.parametrize(
    ("given", "options", "fault"),
    [
        ("nowhere:late", {}, "No module named 'nowhere'"),
        ("mine.py:late", {}, "as Python imports it"),
        (f"{HERE}:FLEET", {}, "is not a function"),
        (f"{HERE}:Nothing-v0", {}, "doesn't exist"),
        ("CartPole-v1", {}, "not a CartPoleEnv"),
        (lambda: 1 / 0, {}, "ZeroDivisionError"),
        (lambda: late(), {"actions": "visits"}, r"take \*\*options"),
        (lambda **_: late(), {"actions": "visits"}, "does not pass actions on"),
        (late, {"shown": object()}, "shown must be"),
        (SHARED, {"actions": "visits"}, "already made, so actions cannot be set"),
    ],
)
def test_what_cannot_be_made_is_refused_by_name(given, options, fault):
    with pytest.raises(InputError, match=fault):
        make(given, **options)


def test_copies_cannot_be_one_environment():
    with pytest.raises(InputError, match="a new environment at each call"):
        make_vec(lambda: SHARED, 2)


def test_a_module_in_the_current_folder_is_found():
    Path("own.py").write_text("import irp_gym\ndef small(): return irp_gym.make('refill-small')")
    assert make("own:small").unwrapped.problem == "refill"
    del sys.modules["own"]


def test_copies_share_draws_or_conditions_as_native_ones_do():
    envs = make_vec(
        f"{HERE}:logged+instance=fleet-weather", 4, copies_per_draw=2, shared_conditions=True
    )
    envs.reset(seed=0)
    steps = [envs.step(np.zeros((4, 3), int)) for _ in range(60)]
    usage, conditions = (
        np.array([s[-1]["usage"] for s in steps]),
        np.array([s[0][:, -1] for s in steps]),
    )
    assert (usage[:, 0] == usage[:, 1]).all() and (usage[:, 1] != usage[:, 2]).any()
    assert (conditions == conditions[:, :1]).all() and len(np.unique(conditions)) > 1


def test_the_last_steps_costs_outlive_the_reset():
    envs = make_vec(lambda: LeadTime(make("scarce-5")), 2, autoreset_mode="SameStep")
    envs.reset(seed=0)
    *_, (_, rewards, ended, _, info) = (envs.step(np.array([3, 4])) for _ in range(5))
    costs = [cost for kind, cost in info["costs"].items() if not kind.startswith("_")]
    assert ended.all() and np.sum(costs, axis=0) == pytest.approx(-rewards)


def test_each_copy_starts_in_its_own_state():
    envs, states = make_vec(logged, 2), [[1, 2, 3], [3, 2, 1]]
    envs.reset(seed=0, options={"state": states})
    assert envs.state.tolist() == states
    envs.reset(options={"state": states[1]})
    assert envs.state.tolist() == [states[1]] * 2
    envs.reset()
    assert envs.state.tolist() != [states[1]] * 2
