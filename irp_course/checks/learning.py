"""The checks of lectures 4, 7 and 9."""

from typing import Any

import numpy as np
from scipy.special import logsumexp

import baselines
from irp_course.checks.policies import judge_policy, judge_trainer
from irp_course.checks.verdicts import WrongForm, as_number, as_numbers, check, need
from irp_gym.helpers.text import counted

_GAP_OF_REINFORCE = 0.15  # Some seeds of a sound REINFORCE stall at about 10%.


# Lecture 4.


@check("a function that returns the target, as one number")
def check_q_target(target: Any) -> str:
    for cost, row in [(2.0, [7.0, 3.0, 5.0]), (0.5, [-4.0, 6.0, 1.0, 9.0]), (0.0, [8.0, 2.5])]:
        need(
            np.isclose(as_number(target(cost, np.array(row), False)), cost + min(row)),
            "on the way, the target is the cost plus the next state's best entry. Q holds costs.",
        )
        need(
            np.isclose(as_number(target(cost, np.array(row), True)), cost),
            "the last step still has its own cost, but nothing follows it, whatever Q says.",
        )
    return "Run the next cell to watch it learn."


@check("a list with the reserve of each stop, or the policy that `keeping` makes of it")
def check_reserves(reserves: Any, env: Any, most_gap: float) -> str:
    return judge_policy(reserves, env, most_gap)


@check("a function that returns an array of the same shape as `logits`")
def check_policy_gradient(gradient: Any) -> str:
    def objective(logits: Any) -> float:
        """The gradient that is wanted is that of this sum, so it can be found by differences."""
        chosen = logits[states, actions] - logsumexp(logits[states], axis=1)
        to_go = [costs[step:].sum() for step in range(len(costs))]
        return (to_go - baseline[states]) @ chosen

    rng = np.random.default_rng(0)
    for states, has_baseline, hint in [
        ([0], False, "The slope is 1 - p for the action that was taken, and -p for each other."),
        ([0], True, "Is the state's baseline taken off the cost?"),
        ([2, 0, 3], True, "Add up the steps. Each is weighted by its cost and all later ones."),
        ([1, 3, 1], True, "If a state occurs twice, its two terms add up."),
    ]:
        logits, baseline = rng.normal(size=(4, 3)), has_baseline * rng.uniform(1, 9, 4)
        actions, costs = rng.integers(3, size=len(states)), rng.uniform(1, 9, len(states))
        nudges = 1e-6 * np.eye(logits.size).reshape(-1, *logits.shape)
        wanted = [(objective(logits + each) - objective(logits - each)) / 2e-6 for each in nudges]
        episode = list(zip(states, actions.tolist(), costs.tolist(), strict=True))
        got = as_numbers(gradient(logits.copy(), baseline.copy(), episode), logits.size)
        need(not np.allclose(-got, wanted, atol=1e-4), "the sign is wrong. J is a cost.")
        need(
            np.allclose(got, wanted, atol=1e-4),
            f"it is wrong on an episode of {counted(len(states), 'step')}. {hint}",
        )
    return "That is an unbiased estimate of the gradient."


@check("a function that returns an array of the same shape as `baseline`")
def check_baseline(updated: Any) -> str:
    for episode, step_size, wanted, hint in [
        ([(1, 0, 12.0)], 0.25, [4.0, 9, 2], "Only the state that was met moves, by that share."),
        ([(2, 1, 5.0), (0, 0, 7.0)], 0.5, [5.5, 8, 7], "G has the step's cost and all later ones."),
        ([(0, 1, 1.0), (1, 0, 2.0), (2, 1, 6.0)], 0.1, [4.5, 8, 2.4], "G has only real costs."),
    ]:
        got = as_numbers(updated(np.array([4.0, 8.0, 2.0]), list(episode), step_size), 3)
        need(
            np.allclose(got, wanted),
            f"from the baseline [4, 8, 2], the episode {episode} and the step size {step_size}, "
            f"you get {got.round(3).tolist()}. {hint}",
        )
    return "Each entry follows its state's mean cost to go."


@check("a function of an environment and a seed that returns a policy")
def check_reinforce(reinforce: Any, env: Any) -> str:
    costs = env.unwrapped.instance.visit_costs()
    return judge_trainer(reinforce, env, _GAP_OF_REINFORCE, np.roll(costs, 1))


# Lecture 7.


@check("a function that returns the two ends of the interval, the lower one first")
def check_interval(interval: Any, first: Any, second: Any) -> str:
    # A bootstrap's ends are random, so they are judged by their mean over several sets of pairs.
    rng, shifts, widths, ends = np.random.default_rng(0), [], [], []
    for scale, change in [(1, 0), (1, 50), (3, 0), (0.5, -20), (2, 5), (1, -1), (10, 0), (1, 9)]:
        order = rng.permutation(len(first.samples))
        one, other = scale * first.samples[order] + change, scale * second.samples[order]
        wanted = np.array(baselines.Estimate(one - other, {}, seed=0).interval)
        given = interval(one, other)
        ends.append(got := as_numbers(getattr(given, "confidence_interval", given), 2))
        if got[0] > got[1]:
            raise WrongForm("the first end is the higher one.")
        shifts.append((got.mean() - wanted.mean()) / np.ptp(wanted))
        widths.append(np.ptp(got) / np.ptp(wanted))
    need(np.abs(shifts).mean() < 0.1, "centre it on the mean of the first minus the second.")
    ratio = np.mean(widths)
    hint = "Is it a 95% interval for the mean of the paired differences?"
    need(ratio < 1.08, f"it is {ratio:.1f} times as wide as it should be. {hint}")
    need(ratio > 0.92, "it is too narrow for 95%.")
    return f"From {ends[0][0]:.3f} to {ends[0][1]:.3f}."


@check("a function of an environment and a seed that returns a policy")
def check_trainer(trainer: Any, env: Any) -> str:
    tour = env.unwrapped.instance
    return judge_trainer(trainer, env, 0.02, tour.visit_costs()[: len(tour.customers)][::-1])


# Lecture 9.


@check("a function that returns two numbers: the error, and then the bias")
def check_critic_error(critic_error: Any) -> str:
    for guessed, true, visits, error, bias, hint in [
        ([13, 23], [10, 20], [0.5, 0.5], 3, 3, "This critic is 3 too high everywhere."),
        (
            [11, 13],
            [10, 20],
            [0.5, 0.5],
            5,
            -3,
            "The error is a root mean square. The bias has a sign.",
        ),
        (
            [11, 13, 99],
            [10, 20, 0],
            [3, 1, 0],
            13**0.5,
            -1,
            "Weight each state by its share of the visits.",
        ),
    ]:
        got = as_numbers(critic_error(*(np.array(x, float) for x in (guessed, true, visits))), 2)
        need(
            np.allclose(got, [error, bias]),
            f"for the guesses {guessed}, the true values {true} and the visits {visits}, you give "
            f"{got.round(3).tolist()}. {hint}",
        )
    return "Those are the figures that GapCallback logs."


@check("a function that returns one episode's estimate, as one number")
def check_per_decision(per_decision: Any) -> str:
    for costs, ratios, wanted, hint in [
        ([10, 4], [1, 1], 14, "With ratios of 1, the estimate is the episode's cost."),
        ([10, 4], [2, 0], 20, "A cost's weight has its own ratio, and none of the later ones."),
        ([5, 1, 8], [2, 1.5, 0.5], 25, "A cost is weighted by all the ratios up to its own."),
    ]:
        got = as_number(per_decision(np.array(costs, float), np.array(ratios, float)))
        need(
            np.isclose(got, wanted),
            f"for the costs {costs} and the ratios {ratios}, you give {got:g}. {hint}",
        )
    return "It is unbiased, and leaves out the ratios that only add noise."


@check("a function that returns one episode's estimate, as one number")
def check_doubly_robust(doubly_robust: Any) -> str:
    for costs, ratios, values, action_values, wanted, hint in [
        ([10, 4], [0, 3], [19, 9], [25, 6], 19, "After a ratio of 0, only the critic speaks."),
        ([10, 4], [2, 3], [0, 0], [0, 0], 44, "With a critic of 0 it is exercise 2's estimate."),
        (
            [10, 4],
            [2, 3],
            [19, 9],
            [18, 6],
            9,
            "Does each step add V, and subtract Q in the bracket?",
        ),
        ([5, 1, 8], [2, 1.5, 0.5], [12, 7, 6], [11, 8, 4], 17, "Work backwards, step by step."),
    ]:
        arrays = [np.array(x, float) for x in (costs, ratios, values, action_values)]
        need(
            np.isclose(got := as_number(doubly_robust(*arrays)), wanted),
            f"for the costs {costs}, the ratios {ratios}, V = {values} and Q = {action_values}, "
            f"you give {got:g}. {hint}",
        )
    return "Run the next cell to compare the estimators."
