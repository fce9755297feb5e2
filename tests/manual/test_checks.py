"""The course's checks take every reasonable form of a right answer, and refuse wrong ones."""

import itertools
import re

import numpy as np
import pytest
from scipy import stats

import agents
import baselines
from irp_course import course
from irp_gym import FleetGenerator, load_instance, make

RESERVES = [0, 141, 111, 70, 71, 38, 16, 25, 0, 0]  # The optimal ones of scarce-10.


@pytest.fixture
def verdict(capsys):
    def check(name, *arguments):
        capsys.readouterr()
        returned = getattr(course, f"check_{name}")(*arguments)
        assert capsys.readouterr().out == f"{returned.message}\n"
        assert bool(returned) == returned.is_right == returned.message.startswith("Right.")
        return f"{returned.message}\n"

    return check


@pytest.mark.parametrize("name", [name[6:] for name in dir(course) if name.startswith("check_")])
def test_a_blank_answer_is_told_the_form_to_give(name, verdict):
    assert re.fullmatch(r"Not answered yet\. Give .{10,}\.\n", verdict(name, None))


def test_a_function_that_raises_is_told_the_form_too(verdict):
    said = verdict("q_target", lambda cost: cost)
    assert said.startswith("Not yet: your answer raised TypeError") and "Give a function" in said


def keeping(reserves, as_action=int):
    def policy(seen):
        return as_action(np.clip(round(seen[0] * 152) - reserves[round(seen[2] * 10)], 0, 39))

    return policy


@pytest.mark.parametrize("name", ["policy", "reserves"])
@pytest.mark.parametrize(
    "answer",
    [RESERVES, tuple(RESERVES), np.array(RESERVES, float), keeping(RESERVES, float)],
    ids=["list", "tuple", "floats", "policy"],
)
def test_mended_reserves_may_come_in_any_form(name, answer, verdict):
    assert verdict(name, answer, make("scarce-10"), 0.005).startswith("Right.")


@pytest.mark.parametrize(
    ("answer", "fault"),
    [
        ([*RESERVES[:7], 5, 0, 0], "where the stop is 8"),
        (RESERVES[:9], "count of numbers is 9"),
        ({5: 71, 8: 25}, "Give a list"),
        (np.zeros((5, 2)), "that is a table"),
        (keeping(RESERVES, lambda offer: offer + 0.5), "not a whole number"),
        (lambda seen: np.random.default_rng().integers(40), "the same action"),
        (lambda seen: None if seen[2] else 0, "returns None"),
        ("optimal", "your own"),
    ],
)
def test_wrong_reserves_are_refused(answer, fault, verdict):
    said = verdict("reserves", answer, make("scarce-10"), 0.005)
    assert said.startswith("Not yet:") and fault in said


def test_the_solvers_policy_is_no_answer(verdict):
    best = baselines.solve(env := make("berman-larson-priority"))
    for answer in (best.policy, best.policy.__call__, lambda seen: best.policy(seen)):
        assert "asks for your own" in verdict("policy", answer, env, 0.01)


def test_a_policy_may_take_batches_or_masks(verdict):
    def masked(seen, action_masks):
        return min(np.flatnonzero(action_masks)[-1], 12 if seen[2] else 2)

    for answer in (baselines.batched(lambda seen: np.where(seen[:, 2], 12.0, 2.0)), masked):
        assert verdict("policy", answer, make("berman-larson-priority"), 0).startswith("Right.")


def test_the_check_of_a_reserve_gives_away_no_later_answer(verdict):
    said = verdict("reserve", lambda after, rate: (np.diff(after) < -rate).sum())
    assert said.startswith("Right.") and not re.search(r"\d", said)


def test_a_reserve_must_be_right_when_every_step_is_worth_keeping(verdict):
    said = verdict("reserve", lambda after, rate: np.argmax(np.diff(after) >= -rate))
    assert said.startswith("Not yet:")


def test_a_step_back_with_a_gauge_is_refused(verdict):
    def with_gauge(after, pmf, rate):
        def least(load, room):
            return min(rate * (room - v) + after[load - v] for v in range(min(load, room) + 1))

        return [pmf[::-1] @ [least(x, r) for r in range(len(pmf))] for x in range(len(after))]

    assert "one offer made for all levels" in verdict("step_back", with_gauge)


def test_a_step_back_by_the_reserve_rule_is_refused(verdict):
    def by_the_rule(after, pmf, rate):
        loads, room = np.arange(len(after))[:, None], np.arange(len(pmf))[::-1]
        given = np.minimum((loads - np.argmin(rate * loads[:, 0] + after)).clip(0), room)
        return (rate * (room - given) + after[loads - given]) @ pmf

    assert "[0, 4, -10]" in verdict("step_back", by_the_rule)


@pytest.mark.parametrize("credit", [0.3, 0.5, 0.75, 1])
def test_the_hint_for_a_dump_site_leads_to_a_right_answer(credit, verdict):
    tour = load_instance("tour-dump-a").replace(dump_sites=[])
    site = {"capacity": 300, "refill_point": 0, "level": {"values": [0], "probabilities": [1]}}
    costs = {"visit_cost": 300 * credit, "detour_cost": 200 * (credit + 70 / 300)}
    assert verdict("dump_site", site | costs, tour).startswith("Right.")


def test_a_table_cannot_be_copied(verdict):
    printed = {0: 196.42, 0.1: 223.14, 0.3: 259.23, 10: 1908.23}
    joined = verdict("table_3", lambda rate: np.interp(rate, [*printed], [*printed.values()]))
    assert "fits the four rows shown" in joined


def test_an_order_counted_from_one_is_told_so(verdict):
    assert "0 to 9" in verdict("order", range(1, 11), load_instance("scarce-10"))


@pytest.mark.parametrize(("last_day", "word"), [(60, "Right."), (80, "Not yet:"), (50, "Not yet:")])
def test_the_refill_rule_must_be_mended(last_day, word, verdict):
    def rule(seen):
        return round(seen[0] * 350) < (last_day if round(seen[1] * 58) == 1 else 80)

    assert verdict("policy", rule, make("refill-small"), 0).startswith(word)


@pytest.mark.parametrize("answer", [5, 5.0, np.int64(5), np.floor(5.48), (5, 2), [5, 7], [5]])
def test_five_customers_in_any_form(answer, verdict):
    assert verdict("most_customers", answer).startswith("Right.")


@pytest.mark.parametrize("answer", [5.48, 4, 6, (5, 3), (5, 2.49), (2, 5), "five", [], 10**12])
def test_no_other_count_of_customers(answer, verdict):
    said = verdict("most_customers", answer)
    assert said.startswith("Not yet:") and "raised" not in said


@pytest.mark.parametrize(
    ("starts", "word"),
    [(range(2), "Right."), (np.arange(2), "Right."), ({0, 1, 9}, "Not yet:"), ([0], "Not yet:")],
)
def test_the_starts_that_fail(starts, word, verdict):
    assert verdict("traps", starts, [2, 1, 3, 0]).startswith(word)


def test_a_greedy_policy_must_use_the_values_that_it_is_given(verdict):
    exact = np.array([[30.0, 20], [20, 0]])
    travel = {each: 12.0 * sum(each) for each in itertools.product((0, 1), repeat=2)}

    def greedy(levels, values):
        fitting = [each for each in travel if (levels + each < 2).all()]
        return min(fitting, key=lambda each: travel[each] + values[tuple(levels + each)])

    assert verdict("greedy", greedy, travel, exact).startswith("Right.")
    assert "lower travel" in verdict("greedy", lambda at, _: greedy(at, exact), travel, exact)
    assert "cannot take" in verdict("greedy", lambda at, _: (1, 1), travel, exact)


def test_a_baseline_must_follow_the_whole_cost_to_go(verdict):
    def following(targets):
        def updated(baseline, episode, step_size):
            states, _, costs = map(np.array, zip(*episode, strict=True))
            baseline[states] += step_size * (targets(costs) - baseline[states])
            return baseline

        return updated

    assert verdict("baseline", following(lambda c: c[::-1].cumsum()[::-1])).startswith("Right.")
    for wrong in (lambda costs: costs, np.cumsum, np.sum):
        assert "all later ones" in verdict("baseline", following(wrong))


def test_a_rule_of_visits_must_follow_its_description(verdict):
    def rule(days, roads, must, may, near):
        return (days < must) | (days < may) & (roads[:, days < must] < near).any(axis=1)

    def without_the_urgent(days, roads, must, may, near):
        return (days < may) & (roads[:, days < must] < near).any(axis=1)

    assert verdict("visits", rule).startswith("Right.")
    for wrong in (
        without_the_urgent,
        lambda days, roads, *limits: rule(days, roads.T, *limits),
        lambda days, roads, *limits: rule(days - 1e-9, roads, *limits),
        lambda days, roads, *limits: rule(days, roads - 1e-9, *limits),
    ):
        assert re.match(r"Not yet: with days=\[.+roads=.+you give", verdict("visits", wrong))


@pytest.fixture(scope="module")
def paired():
    return [baselines.simulate(name, make("scarce-5")) for name in ("naive", "optimal")]


def bootstrap(resamples, seed, level=95):
    def interval(first, second):
        means = np.random.default_rng(seed).choice(first - second, (resamples, len(first)))
        return np.percentile(means.mean(axis=1), [50 - level / 2, 50 + level / 2])

    return interval


def test_every_paired_interval_is_taken(paired, verdict):
    def by_scipy(first, second):
        return stats.bootstrap([first - second], np.mean, n_resamples=999, random_state=0)

    def by_the_t_test(first, second):
        return stats.ttest_rel(first, second).confidence_interval()

    bootstraps = [bootstrap(count, seed) for count in (200, 1000) for seed in range(10)]
    for interval in (by_scipy, by_the_t_test, *bootstraps):
        assert verdict("interval", interval, *paired).startswith("Right.")


def test_no_other_interval_is(paired, verdict):
    right, fixed = bootstrap(1000, 0), (paired[0] - paired[1]).interval
    for interval, fault in [
        (lambda x, y: stats.ttest_ind(x, y).confidence_interval(), "paired differences"),
        (bootstrap(1000, 0, level=90), "too narrow"),
        (bootstrap(1000, 0, level=99), "95% interval"),
        (lambda x, y: right(y, x), "first minus the second"),
        (lambda x, y: right(x, y)[::-1], "higher one"),
        (lambda x, y: fixed, "centre it"),
    ]:
        assert fault in verdict("interval", interval, *paired)


@pytest.mark.slow
def test_a_trainer_must_learn_from_the_environment_that_it_gets(verdict):
    env = make(course.little_tour())
    best, solve = baselines.solve(env), baselines.solve

    def remembered(seen):
        return 2 if seen[2] else 1

    def after_a_step(env, seed):
        baselines.simulate(remembered, env, episodes=2)
        return remembered

    for trainer, fault in [
        (lambda env, seed: solve(env).policy, "calls `solve`"),
        (lambda env, seed: baselines.make_policy("optimal", env), "calls `make_policy`"),
        (lambda env, seed: best.policy, "your own"),
        (lambda env, seed: lambda seen: best.policy(seen), "your own"),
        (lambda env, seed: remembered, "takes no step"),
        (after_a_step, "other visit costs"),
    ]:
        assert fault in verdict("trainer", trainer, env)

    def by_q_learning(env, seed):
        return agents.train(env.unwrapped.instance, "q-learning", seed=seed, steps=100_000)

    assert verdict("trainer", by_q_learning, env).startswith("Right.")


@pytest.mark.parametrize("ignored", [None, "p", "visit", "emergency"])
def test_a_daily_cost_must_use_all_its_arguments(verdict, ignored):
    renewal = baselines.refill.Renewal("jaillet")
    tank = renewal.instance
    own = {"visit": tank.visit_cost, "emergency": tank.emergency_cost}
    own["p"] = renewal.stockout_probabilities

    def daily_cost(d, p, visit, emergency):
        given = {"p": p, "visit": visit, "emergency": emergency} | {ignored: own.get(ignored)}
        early = given["p"][: d - 1]
        cost = given["visit"] + early.sum() * (given["emergency"] - given["visit"])
        return cost / (d - early @ np.arange(d - 1, 0, -1))

    assert verdict("daily_cost", daily_cost, renewal).startswith("Right.") == (ignored is None)


@pytest.mark.slow
@pytest.mark.parametrize("fault", [None, "one seed", "no base", "no discount", "a day more"])
def test_a_rollout_must_follow_its_description(verdict, fault):
    fleet = FleetGenerator(customers=3, levels=5, discount=0.9).draw(3)

    def rollout(simulator, state, choices, base, days, seeds):
        costs = np.zeros(len(choices))
        for at, seed in itertools.product(
            range(len(choices)), seeds[: 1 if fault == "one seed" else 9]
        ):
            simulator.reset(seed=seed, options={"state": state})
            action = choices[at]
            for day in range(days + (fault == "a day more")):
                seen, reward, *_ = simulator.step(action)
                action = action if fault == "no base" else base(seen)
                costs[at] -= reward * (1 if fault == "no discount" else 0.9**day)
        return choices[costs.argmin()]

    said = verdict("rollout", rollout, make(fleet, actions="visits"))
    assert said.startswith("Right.") if fault is None else "is not the best" in said
