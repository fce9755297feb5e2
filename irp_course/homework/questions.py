"""The homework's questions. Each function draws one student's figures, and works out the answer."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import baselines
from baselines.refill import Renewal
from irp_course.checks.policies import keeping
from irp_course.checks.verdicts import ROUNDING, as_number, as_whole_numbers, need
from irp_gym import FleetInstance, RefillInstance, TourInstance, make

_FOUR_DIGITS = 1e-3  # The relative error of a number that was cut off after four digits.
_STOPS, _TANK = 5, 8
_LEAST_GAP_OF_FILL_ALL = 0.05

_ABOUT_THE_TOUR = (
    "A tanker leaves with `tanker` tonnes, and visits five customers in order. Each has a tank of "
    "8 tonnes. At the stop i, counted from 0, the room in the tank is r with the probability "
    "`rooms[i][r]`, and each tonne of shortfall costs `rates[i]`. Each tonne that is brought home "
    "costs `return_rate`."
)
_ABOUT_THE_CUSTOMER = (
    "A fleet has one customer, whose tank holds `capacity` tonnes and starts full. Each morning "
    "you see the level, and may bring any amount that fits, for the cost `trip`. The customer then "
    "uses u tonnes with the probability `usage[u]`. If that is more than the tank holds, the rest "
    "is lost and you pay `stockout`. Each tonne that is left at night costs `holding`. The "
    "discount factor is `discount`."
)


class Question(NamedTuple):
    """The `judge` raises if an answer is wrong. It never tells the right one."""

    text: str
    data: dict[str, Any]
    judge: Callable[[Any], None]


def _asking_for(wanted: float, text: str, data: dict[str, Any], hint: str) -> Question:
    """A question whose answer is one number."""

    def judge(answer: Any) -> None:
        given = as_number(answer)
        need(abs(given - wanted) <= _FOUR_DIGITS * abs(wanted), f"it is not {given:.5g}. {hint}")

    return Question(f"{text} Give one number, to at least four significant digits.", data, judge)


def _probabilities(rng: np.random.Generator, count: int) -> list[float]:
    """They are whole hundredths, and none is 0."""
    return ((1 + rng.multinomial(100 - count, rng.dirichlet(np.ones(count)))) / 100).tolist()


def _table(probabilities: list[float]) -> dict[str, Any]:
    return {"values": list(range(len(probabilities))), "probabilities": probabilities}


# Tours.


def stop_cost(rng: np.random.Generator) -> Question:
    """One visit is late and the other is early, so the answer needs all three kinds of cost."""
    capacity = 100 * int(rng.integers(20, 30))
    customer = {
        "capacity": capacity,
        "refill_point": int(rng.integers(21, 36)) / 100,
        "visit_cost": int(rng.integers(40, 300)),
        "stockout_cost": int(rng.integers(100, 500)),
    }
    while True:  # If the levels lie evenly about the refill point, a mistake at each may cancel.
        levels = 10 * rng.integers([1, 115], [40, 140])
        if abs(levels.mean() - customer["refill_point"] * capacity) > 50:
            break
    delivered, cost = 10 * rng.integers(10, 60, 2), 0.0
    for level, amount in zip(levels.tolist(), delivered.tolist(), strict=True):
        found = {"level": {"values": [level], "probabilities": [1]}}
        tour = {"unit": 10, "tanker_capacity": amount, "tour_cost": 1}
        env = make(TourInstance.parse(tour | {"customers": [customer | found]}))
        cost += baselines.evaluate("fill-all", env).cost
    return _asking_for(
        cost,
        "A driver stops at this customer on two tours, finds the two `levels` in its tank, and "
        "leaves the two amounts `delivered`. What do the two stops cost together?",
        customer | {"levels": levels.tolist(), "delivered": delivered.tolist()},
        "What is the rate, and which of lateness, earliness and shortfall does each stop have?",
    )


def _tour(rng: np.random.Generator) -> tuple[dict[str, Any], Any, baselines.Report]:
    """A tour's data and environment, and fill-all's report. Reserves and the return cost matter."""
    while True:
        tanker, return_rate = int(rng.integers(14, 22)), int(rng.integers(1, 5))
        rates = rng.choice(np.arange(5, 60), _STOPS, replace=False).tolist()
        rooms = [_probabilities(rng, _TANK + 1) for _ in rates]
        tank = {"capacity": _TANK, "refill_point": 0, "stockout_cost": 0}
        customers = [
            tank | {"visit_cost": _TANK * rate, "level": _table(room[::-1])}
            for rate, room in zip(rates, rooms, strict=True)
        ]
        tour = {"tanker_capacity": tanker, "tour_cost": tanker * return_rate}
        env = make(TourInstance.parse(tour | {"customers": customers}))
        report = baselines.evaluate("fill-all", env)
        return_share = report.costs["return"] / (report.cost - report.timing_cost)
        if (report.gap or 0) > _LEAST_GAP_OF_FILL_ALL and return_share > 2 * _FOUR_DIGITS:
            data = {"tanker": tanker, "return_rate": return_rate, "rates": rates, "rooms": rooms}
            return data, env, report


def fill_all(rng: np.random.Generator) -> Question:
    data, _, report = _tour(rng)
    return _asking_for(
        report.cost - report.timing_cost,
        f"{_ABOUT_THE_TOUR} What is the expected avoidable cost of fill-all?",
        data,
        "Follow the probability of each load from stop to stop. Is the return cost included?",
    )


def reserves(rng: np.random.Generator) -> Question:
    data, env, _ = _tour(rng)

    def judge(answer: Any) -> None:
        policy = keeping(as_whole_numbers(answer, _STOPS), env)
        gap = baselines.evaluate(policy, env).gap or 0
        need(gap < ROUNDING, "other reserves cost less. Work backwards from the last stop.")

    text = f"{_ABOUT_THE_TOUR} Find the optimal reserves. Give a list of five whole numbers."
    return Question(text, data, judge)


# Learning.


def q_table(rng: np.random.Generator) -> Question:
    step_size, q = int(rng.integers(20, 70)) / 100, np.zeros((4, 2))
    first = rng.permutation([0, 1] * 4)
    second = rng.permutation([0, 1] * 4)
    steps = []
    for episode, actions in enumerate(
        zip([*first.tolist(), 0], [*second.tolist(), 0], strict=True)
    ):
        middle = 1 + int(episode == 0 or rng.random() < 0.3)
        steps.append([0, actions[0], int(rng.integers(5, 40)), middle])
        steps.append([middle, actions[1], int(rng.integers(5, 40)), 3])
    for state, action, cost, following in steps:
        q[state, action] += step_size * (cost + q[following].min() - q[state, action])
    return _asking_for(
        q[0, 0],
        "Q-learning starts from a table of zeros, for the states 0 to 3 and the actions 0 and 1. "
        "It learns from the `steps` in order, with a constant `step_size` and no discount. Each "
        "step lists the state, the action, the cost and the next state. State 3 ends an episode. "
        "What is the entry for state 0 and action 0 in the end?",
        {"step_size": step_size, "steps": steps},
        "The target has the least entry of the next state, as it stands at that moment.",
    )


def paired(rng: np.random.Generator) -> Question:
    second = rng.integers(100, 500, int(rng.integers(5, 10)))
    differences = rng.choice(np.arange(-5, 30), len(second), replace=False)
    return _asking_for(
        differences.mean() + stats.t.ppf(0.975, len(second) - 1) * stats.sem(differences),
        "Two policies played the same episodes, with the costs `first` and `second`. What is the "
        "upper end of the paired 95% interval for the first's expected cost minus the second's? "
        "The factor t for k degrees of freedom is `scipy.stats.t.ppf(0.975, k)`.",
        {"first": (second + differences).tolist(), "second": second.tolist()},
        "How many degrees of freedom are there, and does the standard deviation divide by N - 1?",
    )


def importance_sampling(rng: np.random.Generator) -> Question:
    costs = rng.integers(1, 50, (3, 3))
    behaviour, target = rng.integers(10, 90, (2, 3, 3)) / 100
    return _asking_for(
        (costs * (target / behaviour).cumprod(axis=1)).sum(axis=1).mean(),
        "A log has three episodes of three steps, with a row for each episode. Each action had the "
        "probability `behaviour` under the policy that took it, and has the probability `target` "
        "under another. What is the per-decision estimate of that other policy's expected cost?",
        {"costs": costs.tolist(), "behaviour": behaviour.tolist(), "target": target.tolist()},
        "Which ratios weight each cost? Take the mean over the episodes.",
    )


# Tanks and fleets.


def interval(rng: np.random.Generator) -> Question:
    usage = _probabilities(rng, 5)
    tank = {
        "capacity": int(rng.integers(12, 25)),
        "visit_cost": int(rng.integers(20, 60)),
        "emergency_cost": int(rng.integers(150, 400)),
    }
    life = tank["capacity"] / max(float(np.arange(len(usage)) @ usage), 1)
    days = round(life) + 1  # So that stockouts matter.
    renewal = Renewal(RefillInstance.parse(tank | {"usage": _table(usage), "days": 100}))
    return _asking_for(
        renewal.daily_cost(days),
        "A tank holds `capacity` tonnes, and has no gauge. A day's usage is u tonnes with the "
        "probability `usage[u]`. It runs dry on a day whose usage is more than it still holds. "
        "What is the cost per day of the d-day rule, for this `d`?",
        tank | {"usage": usage, "d": days},
        "First find the probability of a stockout on each day after a fill.",
    )


def _customer(rng: np.random.Generator) -> tuple[dict[str, Any], Any]:
    data: dict[str, Any] = {
        "capacity": int(rng.integers(8, 15)),
        "usage": _probabilities(rng, 5),
        "trip": 2 * int(rng.integers(10, 30)),
        "stockout": int(rng.integers(80, 300)),
        "holding": int(rng.integers(5, 25)) / 10,
        "discount": int(rng.integers(85, 98)) / 100,
    }
    full, way = data["capacity"], data["trip"] / 2
    customer = {"capacity": full, "initial_level": full, "usage": _table(data["usage"])}
    customer |= {"stockout_cost": data["stockout"], "holding_cost": data["holding"]}
    fleet = {"vehicles": 1, "vehicle_capacity": full, "travel_costs": [[0, way], [way, 0]]}
    fleet |= {"discount": data["discount"], "customers": [customer]}
    return data, make(FleetInstance.parse(fleet))


def reordering(rng: np.random.Generator) -> Question:
    (data, env), threshold = _customer(rng), int(rng.integers(1, 4))

    def policy(observation: Any) -> Any:
        is_low = round(observation[0] * data["capacity"]) <= threshold
        return np.array([is_low * data["capacity"]])

    return _asking_for(
        baselines.evaluate(policy, env).cost,
        f"{_ABOUT_THE_CUSTOMER} What is the expected discounted cost of the policy that fills the "
        "tank whenever the level is at most `threshold`?",
        data | {"threshold": threshold},
        "The policy's values solve a Bellman equation that has no minimum in it.",
    )


def optimum(rng: np.random.Generator) -> Question:
    data, env = _customer(rng)
    return _asking_for(
        baselines.solve(env).cost,
        f"{_ABOUT_THE_CUSTOMER} What is the least expected discounted cost?",
        data,
        "Has value iteration converged, and does it try every amount?",
    )
