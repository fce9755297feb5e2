"""Starting an episode in a given state."""

import copy
from collections import Counter

import gymnasium as gym
import numpy as np
import pytest
from scipy.stats import chi2_contingency

import baselines
from agents import NativeVecEnv
from irp_gym import InputError, load_instance, make, make_vec
from tests.support.conditions import with_conditions
from tests.support.cycles import cyclic_dispatch, cyclic_fleet

SEEN = [
    ("scarce-5", {}),
    ("dump-8", {"pump_back": True, "features": "route"}),
    ("refill-small", {}),
    ("refill-cycle", {}),
    ("fleet-week", {"features": "customers"}),
    ("fleet-weather", {}),
    ("fleet-within-the-day", {}),
    ("fleet-25", {}),
    ("random-fleets", {}),
    (with_conditions(cyclic_fleet(1), 0), {}),
    ("dispatch-3", {"gauge": True}),
]
HIDDEN = [
    ("scarce-5", {"gauge": False}),
    ("refill-small", {"gauge": False}),
    ("refill-cycle", {"gauge": False}),
    ("dispatch-3", {"gauge": False}),
    (cyclic_dispatch(0), {"gauge": False}),
]


def played(instance, options, steps, seed=0):
    env = make(instance, **options)
    observation, _ = env.reset(seed=seed)
    env.action_space.seed(seed)
    for _ in range(steps):
        observation, *_ = env.step(env.action_space.sample())
    return env, observation


@pytest.mark.parametrize(("instance", "options"), SEEN)
@pytest.mark.parametrize("steps", [0, 1, 2])
def test_setting_a_state_and_stepping_equals_reaching_it_and_stepping(instance, options, steps):
    reached, observation = played(instance, options, steps)
    other = copy.deepcopy(reached)
    other.reset(seed=9, options={"keep_instance": True})
    shown, _ = other.reset(seed=7, options={"state": reached.unwrapped.state})
    assert np.array_equal(shown, observation)
    reached.unwrapped.np_random = np.random.default_rng(7)
    for _ in range(12):
        action = reached.action_space.sample()
        one, two = reached.step(action), other.step(action)
        assert np.array_equal(one[0], two[0]) and one[1:3] == two[1:3]
        if one[2]:
            break


@pytest.mark.parametrize(("instance", "options"), HIDDEN)
@pytest.mark.parametrize("is_vector", [False, True])
def test_hidden_levels_are_as_likely_as_in_episodes_that_reach_the_state(
    instance, options, is_vector
):
    """Three more steps, of which the first waits, show the levels in their costs."""
    count, envs = 6000, make_vec(instance, 6000, **options)
    wait = np.zeros(envs.action_space.shape, int) + (10 if instance == "scarce-5" else 0)
    envs.reset(seed=0)
    for _ in range(5 if isinstance(instance, str) and "refill" in instance else 2):
        envs.step(wait)
    state = np.array(Counter(map(tuple, envs.state)).most_common(1)[0][0])
    is_there, actions = (envs.state == state).all(axis=1), [wait, wait, np.maximum(wait, 1)]

    def outcomes(env, rows=slice(None)):
        return np.column_stack([env.step(action[rows])[1] for action in actions]).round(6)

    reached = outcomes(envs)[is_there]
    if is_vector:
        envs.reset(seed=1, options={"state": state})
        started = outcomes(envs)
    else:
        env, started = make(instance, **options), []
        for seed in range(count // 6):
            env.reset(seed=seed, options={"state": state})
            started.append(outcomes(env, 0)[0])
    counts = [Counter(map(tuple, each)) for each in (reached, started)]
    common = [key for key, met in counts[0].items() if met > 60]
    table = [[each[key] for key in common] for each in counts]
    table = np.column_stack(
        [table, [each.total() - sum(row) + 1 for each, row in zip(counts, table, strict=True)]]
    )
    assert len(counts[0]) > 1
    assert chi2_contingency(table).pvalue > 1e-3


@pytest.mark.parametrize(("instance", "options"), [*SEEN[:8], *SEEN[9:], *HIDDEN])
def test_each_copy_may_have_its_own_state_and_ends_in_its_own_time(instance, options):
    singles = [played(instance, options, steps, seed) for seed, steps in enumerate([0, 2, 2, 1])]
    states = [env.unwrapped.state for env, _ in singles]
    envs = make_vec(instance, 4, autoreset_mode="SameStep", **options)
    observations, _ = envs.reset(seed=0, options={"state": states})
    assert np.array_equal(observations, [observation for _, observation in singles])
    assert np.array_equal(envs.state, states)
    assert all(np.array_equal(envs.view_of(at).state, states[at]) for at in range(4))
    model, nothing = envs.single.model, np.zeros(envs.action_space.shape, int)
    if model.is_finite:
        ends = np.array([envs.step(nothing)[2] for _ in range(model.horizon)]).argmax(axis=0) + 1
        assert ends.tolist() == [model.horizon - steps for steps in (0, 2, 2, 1)]
    else:
        envs.step(nothing)
        days = model.day_types_of(envs.state) // model.day_chain.conditions
        assert days.tolist() == [(steps + 1) % model.cycle for steps in (0, 2, 2, 1)]


def test_rollouts_from_a_state_cost_what_its_exact_value_says():
    env, _ = played("refill-cycle", {"gauge": False}, 3, seed=1)
    state, best = env.unwrapped.state, baselines.solve(env)
    envs = make_vec("refill-cycle", 4000, gauge=False)
    observations, _ = envs.reset(seed=0, options={"state": state})
    costs, ended = 0, [False]
    while not ended[0]:
        observations, rewards, ended, *_ = envs.step(best.policy(observations))
        costs -= rewards
    assert abs(costs.mean() - best.values[tuple(state)]) < 4 * costs.std() / 4000**0.5


def test_the_state_that_was_given_is_not_written_on():
    for instance in ("scarce-5", "fleet-25", "dispatch-3", "refill-small"):
        state = played(instance, {}, 1)[0].unwrapped.state
        before, envs = state.copy(), make_vec(instance, 1)
        envs.reset(options={"state": state})
        envs.step(envs.action_space.sample())
        assert np.array_equal(state, before)


def test_stable_baselines_gives_each_copy_its_state():
    envs = NativeVecEnv("fleet-two-vehicles", 2)
    envs.set_options([{"state": [1, 2, 3]}, {"state": [3, 2, 1]}])
    envs.reset()
    assert np.array_equal(envs.get_attr("state"), [[1, 2, 3], [3, 2, 1]])


def test_a_tour_that_starts_midway_is_drawn_with_its_levels_in_place():
    env = make("scarce-5", render_mode="ansi")
    env.reset(options={"state": [3, 10, 4]})
    assert [tank.level for tank in env.unwrapped._scene().tanks][1:] == [None, None, None, 4, None]


@pytest.mark.parametrize(
    ("instance", "state", "fault"),
    [
        ("scarce-5", [5, 0, 0], "number 1 is 5"),
        ("scarce-5", [0, 0, 10**6], "number 3 is 1000000"),
        ("refill-small", [0, -1], "number 2 is -1"),
        ("fleet-two-vehicles", [1, 2], "has 3 numbers, not 2"),
        ("fleet-two-vehicles", [0.5, 0.5, 1.0], "not an observation"),
        ("fleet-two-vehicles", [[1, 2, 3]] * 3, "give one state"),
        ("fleet-two-vehicles", [[1, 2, 3], [1]], "differ in length"),
        ("fleet-week", [7, 0, 0, 0], "0 to 6"),
    ],
)
def test_a_bad_state_is_refused_and_changes_nothing(instance, state, fault):
    for env in (make(instance), make_vec(instance, 2)):
        env.reset(seed=0)
        before = env.unwrapped.state
        with pytest.raises(InputError, match=fault):
            env.reset(seed=1, options={"state": state})
        assert np.array_equal(env.unwrapped.state, before)


def test_a_state_cannot_say_where_a_record_goes_on():
    fleet = load_instance("fleet-two-vehicles")
    recorded = [each.replace(recorded_usage=[fleet.unit] * 3) for each in fleet.customers]
    with pytest.raises(InputError, match="replay=False"):
        make(fleet.replace(customers=recorded)).reset(options={"state": [1, 1, 1]})


def test_copies_that_share_their_draws_must_be_at_one_stop():
    envs = make_vec("scarce-5", 2, copies_per_draw=2)
    with pytest.raises(InputError, match="same step"):
        envs.reset(options={"state": [[0, 5, 0], [1, 5, 0]]})


@pytest.mark.parametrize("env", [make("scarce-5"), gym.make_vec("irp_gym/Fleet-v0", 2)])
def test_an_unknown_option_gets_a_warning(env):
    with pytest.warns(UserWarning, match="unknown option 'sate'. Did you mean 'state'"):
        env.reset(options={"sate": 1})
