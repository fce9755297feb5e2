"""The checks of lectures 5, 6, 8 and 10."""

from collections.abc import Callable
from typing import Any

import numpy as np

from baselines.cyclic import CyclicPlan
from baselines.fleet.exact.solver import MAX_STATES
from baselines.refill import Renewal
from irp_course.checks.policies import own_work
from irp_course.checks.verdicts import (
    ROUNDING,
    WrongForm,
    as_number,
    as_numbers,
    as_whole_numbers,
    check,
    need,
)
from irp_gym.helpers.text import counted

# Lecture 5.


@check("a function that returns the cost per day, as one number")
def check_daily_cost(daily_cost: Any, renewal: Renewal) -> str:
    tank, chances = renewal.instance, renewal.stockout_probabilities
    for days in (1, 27, *range(2, 27)):
        got = as_number(daily_cost(days, chances.copy(), tank.visit_cost, tank.emergency_cost))
        hint = "Do only the stockouts before day d count, and does each end its cycle early?"
        need(
            abs(got - (wanted := renewal.daily_cost(days))) < 0.006,  # It may be rounded to cents.
            f"β({days}) is {wanted:.3f}, not {got:.3f}. "
            + (hint if days > 1 else "A visit each day leaves no risk."),
        )
    for visit, emergency in [(1, 1), (3 * tank.visit_cost, 7 * tank.emergency_cost)]:
        other = Renewal(tank.replace(visit_cost=visit, emergency_cost=emergency))
        got = as_number(daily_cost(27, chances.copy(), visit, emergency))
        need(
            abs(got - (wanted := other.daily_cost(27))) < 0.006,
            f"if a visit costs {visit:g} and an emergency {emergency:g}, β(27) is {wanted:.3f}, "
            f"not {got:.3f}. Do you use the costs that the function is given?",
        )
    got = as_number(daily_cost(3, np.array([0.1, 0.3, 0.6]), 10, 100))
    hint = "Do you use the probabilities that the function is given?"
    need(abs(got - 46 / 2.5) < 0.006, f"it is wrong for another tank. {hint}")
    return "That is Equation 6 of Jaillet and his co-authors."


@check("the tanker's capacity, as one number")
def check_tanker(capacity: Any, customers: Any) -> str:
    plan, given = CyclicPlan(customers), as_number(capacity)
    is_too_large = given > plan.tanker_capacity
    hint = "Whose tank now sets the cycle?" if is_too_large else "Is anyone left out?"
    is_close = abs(given / plan.tanker_capacity - 1) < 0.002  # The steps may have been rounded.
    need(is_close, f"{given:,.0f} does not fit the plan. {hint}")
    return f"The cycle shortens to {plan.cycle_time:.3f}."


# Lecture 6.


@check("a set or a list of the starts")
def check_traps(starts: Any, costs: Any) -> str:
    given, splits = set(as_whole_numbers(starts).tolist()), range(len(costs))
    need(given <= set(splits), f"a start is from 0 to {splits[-1]}.")
    for start in splits:
        at = start
        while lower := [n for n in (at - 1, at + 1) if n in splits and costs[n] < costs[at] - 1e-6]:
            at = min(lower, key=costs.__getitem__)
        need(
            (start in given) == (at != np.argmin(costs)), f"from {start} the search stops at {at}."
        )
    return "A local search fails from most starts."


@check("a whole number of customers, or a pair: that, and how many more the large computer takes")
def check_most_customers(count: Any) -> str:
    given = as_whole_numbers(count).tolist()
    if len(given) not in (1, 2):
        raise WrongForm(f"the count of numbers is {len(given)}.")

    def fills(customers: int, states: int) -> bool:
        return 0 < customers < 100 and 16**customers <= states < 16 ** (customers + 1)

    most = given[0]
    hint = "There is room for more." if most < np.log(MAX_STATES) / np.log(16) else "Too many."
    need(fills(most, MAX_STATES), f"{most} customers have 16 to the power {most} states. {hint}")
    for second in given[1:]:  # The customers that are added, or their new total.
        need(
            fills(most + second, 1000 * MAX_STATES) or fills(second, 1000 * MAX_STATES),
            f"{most} is right. How many more factors of 16 fit into {1000 * MAX_STATES:,} states?",
        )
    return f"That is {16**most:,} states, and one more customer multiplies them by 16."


@check("a function that returns a delivery: a whole number of grid steps for each customer")
def check_greedy(greedy: Any, travel: dict[tuple[int, ...], float], exact_values: Any) -> str:
    shape, rng = exact_values.shape, np.random.default_rng(0)
    for values in (exact_values, rng.uniform(0, 200, shape)):
        for levels in map(np.array, np.ndindex(shape)):
            totals = {
                delivery: cost + values[tuple(levels + delivery)]
                for delivery, cost in travel.items()
                if (levels + delivery < shape).all()
            }
            got = tuple(as_whole_numbers(greedy(levels.copy(), values.copy()), len(shape)).tolist())
            case = f"at the levels {levels.tolist()} you deliver {list(got)}"
            need(got in totals, f"{case}, which the tanks or the vehicles cannot take.")
            need(
                totals[got] < min(totals.values()) + 1e-6,
                f"{case}. Another delivery has a lower travel cost plus afterstate value.",
            )
    return "It takes the best delivery in every state, for any values."


@check("a function that returns one of the choices")
def check_rollout(rollout: Any, simulator: Any) -> str:
    def cost(choice: Any, seed: int) -> float:
        simulator.reset(seed=seed, options={"state": state})
        action, total = np.array(choice), 0.0
        for day in range(days):
            observation, reward, *_ = simulator.step(action)
            action, total = base(observation), total - fleet.discount**day * reward
        return total

    rng, fleet = np.random.default_rng(0), simulator.unwrapped.instance
    choices = list(np.ndindex(*[2] * len(fleet.customers)))
    basics = "Does each try start in the state, with the seed given, and take `days` steps in all?"
    for days, futures, hint in [
        *[(1, 1, f"{basics} Rewards are minus costs.")] * 10,
        *[(1, 4, "Does each choice meet all the seeds?")] * 10,
        *[(5, 3, "Does the base policy take over after the first day? Are the days discounted?")]
        * 60,
    ]:
        state = rng.integers(simulator.unwrapped.model.capacities + 1)
        seeds, base = rng.integers(1000, size=futures).tolist(), _filling_below(rng.random())
        costs = {choice: sum(cost(choice, seed) for seed in seeds) for choice in choices}
        with own_work():
            given = rollout(simulator, state.copy(), list(choices), base, days, seeds)
        got = tuple(as_whole_numbers(given, len(state)).tolist())
        case = f"at the levels {state.tolist()}, with {counted(days, 'day')} and the seeds {seeds}"
        need(got in costs, f"{case}, you give {list(got)}, which is not among the choices.")
        need(
            costs[got] < min(costs.values()) + 1e-6, f"{case}, {list(got)} is not the best. {hint}"
        )
    return "Run the next cell to see what it saves."


def _filling_below(share: float) -> Callable[[Any], Any]:
    return lambda observation: (observation < share).astype(int)


# Lecture 8.


@check("a function that returns the bound on the day's travel cost, as one number")
def check_travel_bound(travel_bound: Any) -> str:
    for deliveries, round_trips, capacity, wanted, hint in [
        ([10], [40], 10, 40, "One full load to one customer costs just its round trip."),
        ([4, 6], [20, 50], 10, 38, "Each customer pays for its own share of a vehicle."),
        ([0, 30, 15, 45], [90, 12, 8, 20], 60, 23, "Add up the customers' prices."),
        ([20, 5], [30, 10], 10, 65, "Two loads need two trips."),
    ]:
        given = travel_bound(np.array(deliveries, float), np.array(round_trips, float), capacity)
        need(
            np.isclose(got := as_number(given), wanted),
            f"for the deliveries {deliveries}, the round trips {round_trips} and a capacity of "
            f"{capacity}, the bound is {wanted}, not {got:g}. {hint}",
        )
    return "No routes for those deliveries can cost less."


@check("a function that returns the least and the greatest gap, as shares such as 0.25")
def check_gap_range(gap_range: Any) -> str:
    for cost, bound, share, least, greatest in [
        (120, 100, 1, 0.2, 0.2),
        (150, 90, 0.9, 0.5, 2 / 3),
        (105, 100, 0.8, 0, 0.05),
    ]:
        low, high = as_numbers(gap_range(cost, bound, share), 2)
        case = f"for a cost of {cost}, a bound of {bound} and a share of {share}"
        need(abs(high - greatest) < 0.001, f"{case}, the greatest gap is not {high:g}.")
        need(low > -ROUNDING, f"{case}, you give {low:g}. Can a policy beat the optimum?")
        need(abs(low - least) < 0.001, f"{case}, the least gap is not {low:g}.")
    return "The true gap lies between those two."


@check("a function that returns True or False, or 1 or 0, for each customer")
def check_visits(visits: Any) -> str:
    rng = np.random.default_rng(0)
    for customers in [2] * 60 + [3] * 60 + [12] * 60:
        # Whole numbers make ties, at which "fewer than" differs from "at most".
        days = rng.integers(0, 7, customers).astype(float)
        roads = rng.integers(1, 20, (customers, customers)) * (1 - np.eye(customers))
        must, may, near = rng.integers(1, 3), rng.integers(3, 6), rng.choice([0, 3, 6, 10])
        got = as_whole_numbers(visits(days.copy(), roads.copy(), must, may, near), customers)
        for at, is_visited in enumerate(got):
            is_near = bool((roads[at, days < must] < near).any())
            if days[at] < must:
                wanted, kind = True, "who is urgent"
            elif days[at] >= may:
                wanted, kind = False, "who has at least `may` days of stock"
            else:
                wanted = is_near
                kind = f"who is not urgent, and has {'a' if is_near else 'no'} road under `near` "
                kind += "to an urgent customer"
            need(
                is_visited == wanted,
                f"with days={days.tolist()}, roads={roads.tolist()}, must={must}, may={may} and "
                f"near={near}, you give {is_visited} for customer {at}, {kind}.",
            )
    return "Run the next cell to see what it saves."


# Lecture 10.


@check("a function that returns the lowest and the highest price")
def check_price_range(price_range: Any) -> str:
    for stockouts, costs, point, wanted in [
        ([4, 2, 1], [100, 120, 150], 1, [10, 30]),
        ([9, 5, 3, 2.5], [40, 48, 60, 70], 2, [6, 20]),
        ([9, 5, 3, 2.5], [40, 48, 60, 70], 1, [2, 6]),
    ]:
        got = as_numbers(price_range(np.array(stockouts, float), np.array(costs, float), point), 2)
        need(
            np.allclose(got, wanted),
            f"for the stockouts {stockouts}, the costs {costs} and the point {point}, you give "
            f"{got.round(3).tolist()}. At which price does the point tie with each neighbour?",
        )
    return "Run the next cell to price the fleet's service."


@check("a function that returns the saving, as one number")
def check_forecast_worth(worth: Any) -> str:
    for *arguments, wanted, hint in [
        (0.1, 1, 0, 30, 200, 17, "This forecast is perfect."),
        (
            0.1,
            0.8,
            0.1,
            30,
            200,
            10.9,
            "A false warning wastes a trip. A missed storm has the loss.",
        ),
        (0.5, 0.9, 0.2, 30, 100, 8.5, "With no forecast, would you always go or never?"),
        (0.1, 0.5, 0.5, 30, 200, 0, "Need you act on a warning that tells you nothing?"),
        (0.5, 0.6, 0.2, 10, 100, 0, "Might you go even when there is no warning?"),
    ]:
        need(
            abs((got := as_number(worth(*arguments))) - wanted) < 0.006,
            f"worth{tuple(arguments)} is not {got:.4g}. {hint}",
        )
    return "A forecast has a worth only if it can change the decision."
