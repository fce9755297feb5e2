import gymnasium as gym
import numpy as np
import pytest

import baselines
from irp_gym import DispatchGenerator, FleetGenerator, InputError, load_instance, make
from irp_gym.fleet import with_routes
from irp_gym.problems import problem_of
from tests.support.solvable import every_solvable_case


def bellman_errors(values, instance, options, gain, copies=3000, steps=12, discount=None):
    """Q less the cost paid and the next V, under random actions in the real environment."""
    env_id = problem_of(load_instance(instance)).env_id
    env = gym.make_vec(env_id, copies, instance=instance, **options)
    model, (observations, _) = env.single.model, env.reset(seed=0)
    policy, errors, groups = baselines.make_policy("random", env.single, seed=1), [], []
    for _ in range(min(steps, model.horizon)):
        actions = policy.predict(observations)[0]
        following, rewards, *_ = env.step(actions)
        later = (model.discount if discount is None else discount) * values.cost_to_go(following)
        errors.append(values.cost_to_go(observations, actions) + rewards + gain - later)
        groups.append(np.c_[observations.reshape(copies, -1), actions.reshape(copies, -1)])
        observations = following
    return np.concatenate(errors), np.concatenate(groups)


def assert_no_bias(errors, pairs):
    """The mean error is 0 over all steps, and for each of the commonest states and actions."""
    _, labels, counts = np.unique(pairs, axis=0, return_inverse=True, return_counts=True)
    common = [label for label in np.argsort(-counts)[:20] if counts[label] >= 200]
    for own in (errors, *(errors[labels.ravel() == label] for label in common)):
        assert abs(own.mean()) <= 4.5 * own.std() / np.sqrt(len(own)) + 1e-6


@every_solvable_case
def test_q_star_obeys_the_bellman_equation(instance, options):
    solution = baselines.solve(make(instance, **options))
    gain = solution.model.averaged * solution.cost
    assert_no_bias(*bellman_errors(solution, instance, options, gain))
    mdp = baselines.to_mdp(make(instance, **options))
    best = np.full(len(mdp.start), np.inf)
    np.minimum.at(best, mdp.states, solution.cost_to_go(mdp.observations[mdp.states], mdp.actions))
    assert solution.cost_to_go(mdp.observations) == pytest.approx(best, abs=1e-6)
    assert mdp.start @ best == pytest.approx(solution.cost - gain, abs=1e-6)


@every_solvable_case
def test_a_policys_values_obey_it_too_and_begin_at_its_cost(instance, options):
    env = make(instance, **options)
    values, mdp = baselines.policy_values("random", env), baselines.to_mdp(env)
    gain = mdp.averaged * values.cost
    assert values.cost == pytest.approx(baselines.evaluate("random", env).cost)
    assert mdp.start @ values(mdp.observations) == pytest.approx(values.cost - gain, abs=1e-6)
    q = values.cost_to_go(mdp.observations[mdp.states], mdp.actions)
    later = mdp.discount * mdp.transitions @ values.cost_to_go(mdp.observations)
    is_over = np.zeros(len(q), bool) if mdp.steps is None else mdp.states == len(mdp.start) - 1
    assert q == pytest.approx((mdp.costs + later - gain) * ~is_over, abs=1e-6)
    mean_q = np.bincount(mdp.states, q) / np.bincount(mdp.states)
    assert values.cost_to_go(mdp.observations) == pytest.approx(mean_q, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("family", [FleetGenerator, DispatchGenerator])
def test_districts_obey_it_past_the_solvers_limits(family):
    instance = family(customers=14, district_sizes=2, levels=5, discount=0.8).draw(0)
    env = make(instance)
    solution = baselines.solve(env)
    assert_no_bias(*bellman_errors(solution, instance, {}, 0, copies=500, steps=6))
    observation, _ = env.reset(seed=0)
    assert solution.cost_to_go(observation) == pytest.approx(solution.cost)
    for _ in range(10):
        action = solution.policy(observation)
        assert solution.cost_to_go(observation, action) == pytest.approx(
            solution.cost_to_go(observation)
        )
        observation = env.step(action)[0]
    with pytest.raises(InputError, match="too many states"):
        baselines.policy_values("naive", env)


def test_an_action_pays_for_its_own_routes():
    env = make("fleet-two-vehicles")
    solution, observation = baselines.solve(env), np.zeros(env.observation_space.shape)
    action, network = np.array([1, 1, 0]), env.unwrapped.model.network
    apart = solution.cost_to_go(observation, with_routes(action, [[1], [2]]))
    extra = network.cost([[1], [2]]) - min(network.cost([[1, 2]]), network.cost([[2, 1]]))
    assert apart - solution.cost_to_go(observation, action) == pytest.approx(extra) != 0


@pytest.mark.parametrize("name", ["berman-larson", "refill-small", "campbell-pair"])
def test_another_discount_is_obeyed(name):
    values = baselines.policy_values("random", make(name), discount=0.6)
    assert_no_bias(*bellman_errors(values, name, {}, 0, discount=0.6))


def test_the_visits_weigh_the_advantages_to_the_regret():
    env = make("scarce-5")
    rule, best = baselines.make_policy("fill-all", env), baselines.solve(env)
    values = baselines.policy_values(rule, env)
    seen = values.observations
    losses = best.cost_to_go(seen, rule.predict(seen)[0]) - best.cost_to_go(seen)
    assert values.visits.sum() == pytest.approx(5)
    assert values.visits @ losses == pytest.approx(values.cost - best.cost)


@pytest.mark.parametrize("name", ["refill-small", "refill-cycle"])
def test_a_rule_that_counts_the_days_gives_the_mean_over_its_count(name):
    env = make(load_instance(name, days=15))
    values, rule = (
        baselines.policy_values("naive", env),
        baselines.make_policy("naive", env, ignore_cycle=True),
    )
    assert values.cost_to_go(env.reset()[0]) == pytest.approx(values.cost)
    assert values.visits.sum() == pytest.approx(15)
    seen, to_come = [], []
    for seed in range(400):
        observation, rewards = env.reset(seed=seed)[0], []
        for _ in range(15):
            seen.append(observation)
            observation, reward, *_ = env.step(rule(observation))
            rewards.append(reward)
        to_come += list(-np.cumsum(rewards[::-1])[::-1])
    errors, seen = values.cost_to_go(seen) - to_come, np.array(seen)
    for day in (5, 10):
        is_fuller = seen[day::15, 0] > seen[day::15, 0].mean()
        for rows in (is_fuller, ~is_fuller):
            assert_no_bias(errors[day::15][rows], seen[day::15][rows])
    assert values.cost_to_go(seen[14], 1) == env.unwrapped.instance.visit_cost


def test_the_values_do_not_follow_a_policy_that_changes():
    env, offer = make("berman-larson"), [0]
    values = baselines.policy_values(lambda observation: offer[0], env)
    before = values.cost_to_go(values.observations)
    offer[0] = 3
    assert (values.cost_to_go(values.observations) == before).all()


def test_a_wrapped_policy_gives_values_of_the_plain_observations():
    env = make("refill-small")
    doubled = gym.wrappers.TransformObservation(env, lambda o: 2 * o, gym.spaces.Box(0, 2, (2,)))
    plain = baselines.policy_values(lambda o: int(o[0] < 0.25), env)
    wrapped = baselines.policy_values(lambda o: int(o[0] < 0.5), doubled)
    assert wrapped.cost_to_go(plain.observations) == pytest.approx(plain(plain.observations))


def test_what_has_no_exact_values_is_refused():
    with pytest.raises(InputError, match="has memory"):
        baselines.policy_values("d-day", make("campbell-pair"))
    with pytest.raises(InputError, match="discount must be"):
        baselines.policy_values("naive", make("refill-small"), discount=1.5)
    tanks = [each.replace(recorded_usage=[0]) for each in load_instance("campbell-pair").customers]
    with pytest.raises(InputError, match="replay=False"):
        baselines.policy_values("naive", make(load_instance("campbell-pair", customers=tanks)))


@pytest.mark.parametrize(
    ("observations", "actions", "message"),
    [
        ([1, 0], None, "an observation is 3 numbers"),
        ([[1, 0, 0], [-0.4, 0, 0]], None, "observation 1 is not one that this environment gives"),
        ([1, np.nan, 0], None, "observation 0 is not one"),
        ([[1, 0, 0]] * 2, [0], "an action for each of the 2 observations, not 1"),
        (([1, 0, 0], {}), None, "with no `info`"),
        ([1, 0, 0], 999, "not in the action space"),
    ],
)
def test_bad_arguments_are_refused(observations, actions, message):
    with pytest.raises(InputError, match=message):
        baselines.solve(make("berman-larson")).cost_to_go(observations, actions)
