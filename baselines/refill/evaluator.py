"""A policy's exact cost on a refill problem.

The tank starts full. Each day, the policy splits the probability of every state into a part that
waits and a part that visits, and those give the next day's distribution of the state. The
expected visits, stockouts and regret are added up along the way.
"""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from baselines.policy import Believing, IgnoringCycle, NoExactAnswer, PolicyQueries, RuleQueries
from baselines.refill.cycles import days_of_interval
from baselines.refill.renewal import full_tank
from baselines.refill.rules import DDay
from baselines.refill.solver import AgeChain, Chain, RefillSolution
from baselines.results import Measurement, Regret
from baselines.yardsticks import Transitions
from irp_gym.core.service import row_of_counts
from irp_gym.helpers.arrays import FloatArray, IntArray, chunks, one_hot, stack_columns
from irp_gym.refill.ages import ages_in_a_cycle
from irp_gym.refill.model import RefillModel, mean_unmet

MAX_STATES = 10_000_000


def measure(solution: RefillSolution, ask: PolicyQueries) -> Measurement:
    """The policy's cost by kind, and its regret in each state that it reaches."""
    model = solution.model
    if (size := solution.values.size) > MAX_STATES:
        raise NoExactAnswer(f"the problem has {size:,} states, over the limit of {MAX_STATES:,}")
    if rule := counting_rule(ask, model):
        ask.check_plays(partial(_counted_visits, rule.days))
        count = days_of_interval if model.day_chain.varies else _days_of_a_counting_rule
        days = count(model, rule.days)
    else:
        days = _days(solution, ask)
    visits = stockouts = usage = unmet = delivered = 0.0
    found, mean_levels = [], _mean_levels(model, solution.values.shape[1])
    for day, (waiting, visiting) in enumerate(days):
        visits += float(visiting.sum())
        chain, mean = solution.chain_on(day), model.on(day).usage.mean
        levels, tomorrow = mean_levels[[day % model.cycle, (day + 1) % model.cycle]]
        stockouts += float(waiting @ chain.stockout_risk)
        usage += mean
        unmet += float(waiting @ mean_unmet(chain, levels, tomorrow, mean))
        delivered += visiting @ (model.full - levels)
        wait, visit = solution.action_values(day)
        best = solution.values[day]
        regret = waiting * (wait - best) + visiting * (visit - best)
        at = np.flatnonzero(mass := waiting + visiting)
        found.append((stack_columns(day, at), mass[at], regret[at], visiting[at] / mass[at]))
    states, mass, regret, visit_probability = map(np.concatenate, zip(*found, strict=True))
    costs = {
        "visit": float(visits * model.instance.visit_cost),
        "emergency": float(stockouts * model.instance.emergency_cost),
    }
    by_state = Regret(model.describe(states), mass, regret, visit_probability, "visit chance")
    usage, unmet, delivered = model.instance.unit * np.array([usage, unmet, delivered])
    amounts = {"usage": usage, "unmet": unmet, "delivered": delivered}
    counts = row_of_counts(days=model.horizon, stockouts=stockouts, visits=visits, **amounts)
    return Measurement(costs, by_state, counts)


def _mean_levels(model: RefillModel, states: int) -> FloatArray:
    """The mean level in each state, with a row for each day of the cycle."""
    amounts = np.arange(model.full + 1.0)
    if model.gauge:
        return np.broadcast_to(amounts, (model.cycle, states))
    ages = islice(ages_in_a_cycle(model.days), states)
    return np.column_stack([age.levels @ amounts for age in ages])


def optimal_costs(solution: RefillSolution) -> dict[str, float]:
    """The optimum by kind."""
    return measure(solution, RuleQueries(solution.policy)).costs


def counting_rule(ask: PolicyQueries, model: RefillModel) -> DDay | None:
    """The d-day rule, if that is the policy and it counts the days because a gauge hides them."""
    rule: Any = ask.policy.inner if type(ask.policy) in (Believing, IgnoringCycle) else ask.policy
    is_counting = type(rule) is DDay and rule.has_memory
    return rule if is_counting and ask.policy.model is model and ask.is_direct else None


def losses(solution: RefillSolution, steps: Transitions) -> FloatArray:
    """Q*(s, a) - V*(s) for each simulated step."""
    assert steps.offers is not None
    return solution.of_offers(steps.states, steps.offers) - solution.of_states(steps.states)


def _days(solution: RefillSolution, ask: PolicyQueries) -> Iterator[tuple[FloatArray, FloatArray]]:
    """For each day, the probability of being in each state and waiting, and of visiting."""
    mass = one_hot(solution.filled, solution.values.shape[1])
    for day in range(solution.model.horizon):
        visiting, reached = np.zeros_like(mass), np.flatnonzero(mass)
        for chunk in chunks(reached, ask.chunk):
            offers, probabilities = ask(states := stack_columns(day, chunk))
            ask.note_visits(states, mass[chunk])
            visiting[chunk] = mass[chunk] * (offers[..., 0] * probabilities).sum(axis=1).clip(max=1)
        yield mass - visiting, visiting
        mass = _tomorrow(solution.chain_on(day), mass - visiting, visiting, solution.filled)


def _days_of_a_counting_rule(
    model: RefillModel, interval: int
) -> Iterator[tuple[FloatArray, FloatArray]]:
    """Like `_days`, for the d-day rule under the gauge, which remembers the days since a fill.

    That age is a Markov chain of its own. The distribution of the level follows from the age.
    """
    chain = AgeChain(model)
    levels = [full_tank(model)]
    while len(levels) < min(interval, len(chain.stockout_risk)):
        drained = model.drain(levels[-1])
        levels.append(drained / max(drained.sum(), np.finfo(float).tiny))
    level_given_age, ages = np.array(levels), np.arange(len(chain.stockout_risk))
    mass = one_hot(0, len(ages))
    for _ in range(model.horizon):
        waiting, visiting = np.where([ages < interval - 1, ages >= interval - 1], mass, 0)
        yield waiting[: len(levels)] @ level_given_age, visiting[: len(levels)] @ level_given_age
        mass = _tomorrow(chain, waiting, visiting, 0)


def _counted_visits(interval: int, states: IntArray, costs: list[dict[str, float]]) -> IntArray:
    """The visits that `_days_of_a_counting_rule` assumes, along one episode."""
    visits, age = [], 0
    rises = np.diff(states[:, 1], append=0) > 0  # These show a stockout even if it costs nothing.
    for paid, rose in zip(costs, rises, strict=True):
        visits.append([age >= interval - 1])
        age = 0 if visits[-1][0] or paid["emergency"] or rose else age + 1
    return np.array(visits, int)


def _tomorrow(chain: Chain, waiting: FloatArray, visiting: FloatArray, filled: int) -> FloatArray:
    """The next day's distribution. Both a visit and a stockout lead to the state `filled`."""
    mass = chain.drain(waiting)
    mass[filled] += visiting.sum() + waiting @ chain.stockout_risk
    return mass
