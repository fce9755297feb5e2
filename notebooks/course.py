"""The exercises' checks. Each says what is wrong with an answer, and never stops the notebook.

Students get a copy of this one file beside their notebooks, so it holds all that they import.
"""

import inspect
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from numbers import Real
from types import FrameType
from typing import Any

import numpy as np

import baselines
from baselines.cyclic import CyclicPlan
from baselines.fleet.solver import MAX_STATES
from baselines.policy import Policy
from baselines.refill import Renewal
from irp_gym import DumpSite, InputError, TourInstance, load_instance, make

_ROUNDING = 1e-9


def budget(steps: int) -> int:
    """A training budget, cut short when the course is being tested."""
    return steps // 50 if os.environ.get("IRP_COURSE_QUICK") else steps


def little_tour() -> TourInstance:
    """The tour of two stops that the lectures work by hand. Lecture 1 builds it step by step."""
    tank = {"capacity": 2, "refill_point": 0, "stockout_cost": 0}
    empty = {"values": [0], "probabilities": [1]}
    unknown = {"values": [0, 1, 2], "probabilities": [0.25, 0.25, 0.5]}
    customers = [
        tank | {"name": "Farm", "visit_cost": 20, "level": empty},
        tank | {"name": "Clinic", "visit_cost": 60, "level": unknown},
    ]
    return TourInstance.parse({"tanker_capacity": 2, "tour_cost": 8, "customers": customers})


# How a check reads an answer and gives its verdict.


class _Blank(Exception):
    """The answer is None, or is a function that returns None."""


class _Wrong(Exception):
    """The answer has the right form, and is wrong."""


class _WrongForm(Exception):
    """The answer is not the kind of thing that was asked for."""


def _check(form: str) -> Callable[[Callable[..., str]], Callable[..., None]]:
    """Make a check from a judge, whose first argument is the answer. `form` says what to give."""

    def decorate(judge: Callable[..., str]) -> Callable[..., None]:
        @wraps(judge)
        def check(answer: Any, *context: Any) -> None:
            try:
                verdict = f"Right. {judge(_filled(answer), *context)}"
            except _Blank:
                verdict = f"Not answered yet. Give {form}."
            except _Wrong as fault:
                verdict = f"Not yet: {fault}"
            except _WrongForm as fault:
                verdict = f"Not yet: {fault} Give {form}."
            except InputError as error:
                verdict = f"Not yet: {str(error).rstrip('.')}. Give {form}."
            except Exception as error:
                raised = f"{type(error).__name__}: {str(error).rstrip('.')}"
                verdict = f"Not yet: your answer raised {raised}. Give {form}."
            print(verdict)

        return check

    return decorate


def _filled(answer: Any) -> Any:
    """The answer itself, unless it is blank. A function's results are looked at in their turn."""
    if answer is None:
        raise _Blank
    if not inspect.isfunction(answer):
        return answer
    return wraps(answer)(lambda *arguments, **named: _filled(answer(*arguments, **named)))


def _need(condition: Any, fault: str) -> None:
    if not condition:
        raise _Wrong(fault)


def _numbers(value: Any, count: int | None = None) -> Any:
    """A number, or any collection of them, as a flat array of floats."""
    listed = list(value) if isinstance(value, set | frozenset | Iterator) else value
    items = np.ravel(np.asarray(listed, object))
    if not all(isinstance(item, Real | np.bool_) for item in items):
        raise _WrongForm(f"a {type(value).__name__} like that is not made of numbers.")
    if count is not None and len(items) != count:
        raise _WrongForm(f"the count of numbers is {len(items)}, where it should be {count}.")
    numbers = items.astype(float)
    if not np.isfinite(numbers).all():
        raise _WrongForm("a number is infinite, or is NaN.")
    return numbers


def _number(value: Any) -> float:
    return float(_numbers(value, 1)[0])


def _whole_numbers(value: Any, count: int | None = None) -> Any:
    numbers = _numbers(value, count)
    fractional = numbers[np.abs(numbers - numbers.round()) > _ROUNDING]
    if len(fractional):
        raise _WrongForm(f"{fractional[0]:g} is not a whole number.")
    return numbers.round().astype(int)


_KNOW_THE_MODEL = {
    inspect.unwrap(function).__code__
    for function in (
        baselines.solve,
        baselines.evaluate,
        baselines.make_policy,
        baselines.policy_values,
        baselines.to_mdp,
    )
}


@contextmanager
def _own_work() -> Iterator[set[str]]:
    """Refuse the solver and the built-in policies, and note which environments take a step.

    Calls that irp-gym makes by itself, as for a learning curve, are not the student's.
    """
    stepped: set[str] = set()

    def package(frame: FrameType | None) -> str:
        return frame.f_globals.get("__name__", "").partition(".")[0] if frame else ""

    def watch(frame: FrameType, event: str, argument: Any) -> None:
        home, name = package(frame), frame.f_code.co_name
        if home == "irp_gym" and name == "step":
            stepped.add(frame.f_globals["__name__"])
        if home == "baselines" and package(frame.f_back) not in ("baselines", "agents"):
            _need(frame.f_code not in _KNOW_THE_MODEL, f"it calls `{name}`, which reads the model.")
            _refuse_ours(frame.f_locals.get("self"))

    debugger = sys.gettrace()
    sys.settrace(watch)
    try:
        yield stepped
    finally:
        sys.settrace(debugger)


def _refuse_ours(thing: Any) -> None:
    """Refuse a solution, a built-in policy or its name. A trained agent is the student's own."""
    is_built_in = type(thing).__module__.startswith("baselines.")
    if isinstance(thing, str) or (is_built_in and isinstance(thing, Policy | baselines.Solution)):
        raise _Wrong("that uses the solver or a built-in policy. The exercise asks for your own.")


def _as_policy(answer: Any, env: Any) -> Any:
    """A student's policy, in a form that `baselines.evaluate` takes."""
    _refuse_ours(answer)
    _refuse_ours(getattr(answer, "__self__", None))
    if isinstance(answer, list | tuple | np.ndarray) and env.unwrapped.instance.problem == "tour":
        return _keeping(_whole_numbers(answer, len(env.unwrapped.model.stops)), env)
    if not inspect.isfunction(answer):
        return answer
    has_whole_actions, is_first_call = np.issubdtype(env.action_space.dtype, np.integer), True

    @wraps(answer)
    def policy(*arguments: Any, **named: Any) -> Any:
        nonlocal is_first_call
        if is_first_call:  # Watching a call is slow, so only the first is watched.
            is_first_call = False
            with _own_work():
                answer(*arguments, **named)
        try:
            action = answer(*arguments, **named)
        except _Blank:
            raise _WrongForm("for some observations it returns None.") from None
        is_plain = isinstance(action, float | bool | list | np.floating | np.bool_ | np.ndarray)
        if has_whole_actions and is_plain:
            return _whole_numbers(action).reshape(np.shape(action))
        return action

    return policy


def _keeping(reserves: Any, env: Any) -> Callable[[Any], int]:
    """The policy that offers all but the stop's reserve, in grid steps."""
    model = env.unwrapped.model

    def policy(observation: Any) -> int:
        stop, load, _ = model.states_of(observation[None])[0]
        return int(np.clip(load - reserves[stop], 0, model.highest[0]))

    return policy


def _exact_report(answer: Any, env: Any) -> Any:
    report = baselines.evaluate(_as_policy(answer, env), env)
    _need(report.exact, "the same observation must always give the same action.")
    return report


def _where_it_loses(regret: baselines.Regret) -> str:
    first, second = list(regret.states)[:2]
    place, lost = max(regret.by(first).items(), key=lambda item: item[1])
    there = regret.states[first] == place
    shares = {"weights": regret.regret[there], "method": "inverted_cdf"}
    low, high = np.quantile(regret.states[second][there], [0.1, 0.9], **shares)  # type: ignore
    span = f"{low:,g}" if low == high else f"from {low:,g} to {high:,g}"
    return (
        f"It loses {regret.total:.3g} in all. The most, {lost:.3g}, is where {first} is {place:g}, "
        f"mostly when {second} is {span}."
    )


# Lecture 1. Its check of a policy serves the later lectures too.


@_check("a function from one observation to an action, made of whole numbers")
def check_policy(policy: Any, env: Any, most_gap: float) -> str:
    return _judge_policy(policy, env, most_gap)


def _judge_policy(policy: Any, env: Any, most_gap: float) -> str:
    report = _exact_report(policy, env)
    if report.gap > most_gap + _ROUNDING:
        wanted = f"over {most_gap:.1%}" if most_gap else "so it is not optimal"
        raise _Wrong(f"its gap is {report.gap:.2%}, {wanted}. {_where_it_loses(report.regret)}")
    return f"Its exact cost is {report.cost:,.3f}, a gap of {report.gap:z.2%}."


@_check("a function of the level found and the amount delivered, in gallons, that returns a cost")
def check_stop_cost(stop_cost: Any) -> str:
    stop = make("berman-larson-priority").unwrapped.model.stops[1]  # type: ignore[attr-defined]
    visits = [(level, delivered) for level in range(13) for delivered in range(13 - level)]
    for level, delivered in [(6, 6), (0, 12), *visits]:  # The first two have one kind of cost each.
        parts = {
            "lateness": stop.lateness[level],
            "earliness": stop.earliness[level],
            "shortfall": stop.rate * (12 - level - delivered),
        }
        got = _number(stop_cost(100 * level, 100 * delivered))
        kinds = " and ".join(kind for kind, cost in parts.items() if cost)
        _need(
            abs(got - sum(parts.values())) < 0.006,  # It may be rounded to cents.
            f"finding {100 * level} and delivering {100 * delivered} costs "
            f"{sum(parts.values()):.2f}, not {got:.2f}. Only {kinds} should be charged there.",
        )
    return "That is the environment's cost."


# Lecture 2.


@_check("a function that returns a list or an array, with a value for each load")
def check_step_back(step_back: Any) -> str:
    def compare(after: Any, pmf: Any, rate: float, wanted: Any, place: str, hint: str) -> None:
        got = _numbers(step_back(np.array(after, float), np.array(pmf, float), rate), len(wanted))
        load = int(np.abs(got - wanted).argmax())
        _need(
            np.allclose(got, wanted),
            f"{place}, with {load} steps on board, you get {got[load]:.3f} for "
            f"{wanted[load]:.3f}. {hint}",
        )

    hint = "Is the room the capacity minus the level, and is the delivery within load and room?"
    compare([0, 4, 8], [0.25, 0.25, 0.5], 30, [22.5, 9.5, 5], "at the clinic", hint)
    place = "when `after` is [0, 4, -10], the room is 1 and the rate is 10"
    compare([0, 4, -10], [0, 1, 0], 10, [10, 0, 0], place, "Is every offer tried?")
    for name in ("berman-larson-priority", "tour-dump-a"):
        best: Any = baselines.solve(make(name, gauge=False))
        for at, stop in reversed(list(enumerate(best.model.stops))):
            after, wanted = best.values[at + 1], best.values[at] - stop.timing_cost
            hint = "Is every offer tried, and is one offer made for all levels?"
            compare(after, stop.level.pmf, stop.rate, wanted, f"at stop {at + 1} of {name}", hint)
    return "It matches the solver, even where the values are not convex."


@_check("a function that returns the reserve, as one whole number of grid steps")
def check_reserve(reserve: Any) -> str:
    for after in ([22.5, 9.5, 5.0], [40.0, 28.0, 19.0, 13.0, 10.0, 9.5, 11.0, 14.0]):
        for rate in (10.0, 7.0, 4.0, 2.0, 0.25, 20.0):
            kept = _whole_numbers(reserve(np.array(after), rate), 1)[0]
            totals, case = rate * np.arange(len(after)) + after, f"after = {after}, rate = {rate:g}"
            _need(0 <= kept < len(after), f"with {case}, no tanker can keep {kept}.")
            hint = "one more" if kept < totals.argmin() else "the last"
            _need(
                totals[kept] < totals.min() + _ROUNDING,
                f"with {case}, you keep {kept}. What does {hint} step kept cost, and save?",
            )
    return "That reserve is the best in every case that was tried."


@_check("a function of the second stop's rate that returns a cost")
def check_table_3(printed_cost: Any) -> str:
    shown = {0: 196.42, 0.1: 223.14, 0.3: 259.23, 10: 1908.23}
    misses = [_number(printed_cost(rate)) - cost for rate, cost in shown.items()]
    hint = "Is every stop's earliness changed, and is the refill level the right one of the three?"
    _need(
        np.abs(misses).max() < 0.025,
        f"at the rates {list(shown)} you are off by {np.round(misses, 2)}. {hint}",
    )
    for rate, cost in {0.06: 213.91, 0.2: 242.23}.items():
        _need(
            abs(_number(printed_cost(rate)) - cost) < 0.025,
            f"it fits the four rows shown, but not the table's row for the rate {rate}.",
        )
    return "That is the printed column."


# Lecture 3.


def _cost(instance: Any, **options: bool) -> float:
    return baselines.solve(make(instance, **options)).cost


@_check("one DumpSite")
def check_dump_site(site: Any, tour: Any) -> str:
    if not isinstance(site, DumpSite | dict):
        raise _WrongForm(f"that is a {type(site).__name__}.")
    changed = tour.replace(dump_sites=[site])
    gauged, blind = _cost(changed), _cost(changed, gauge=False)
    _need(gauged < _cost(tour) - _ROUNDING, "the driver never goes there. Can it repay its detour?")
    _need(
        blind - gauged > 0.5,
        f"the gauge saves {blind - gauged:z.3f}. It pays only if the driver aims for the dump "
        "site after finding some levels, and for an empty tanker after others. Move the load at "
        "which the detour breaks even.",
    )
    return f"The gauge saves {blind - gauged:.3f}."


@_check("a list of three visit costs, in visiting order")
def check_pump_back(visit_costs: Any) -> str:
    tour, costs = load_instance("berman-larson"), _numbers(visit_costs, 3)
    assert isinstance(tour, TourInstance)
    _need(costs.min() >= 0 and costs.max() <= 200, "each cost must be from 0 to 200.")
    for at, cost in enumerate(costs.tolist()):
        tour = tour.with_customer(at, visit_cost=cost)
    saved = _cost(tour) - _cost(tour, pump_back=True)
    _need(saved > 1, f"it saves {saved:z.3f}. Where has the tanker room, and who needs product?")
    return f"Pump-back saves {saved:.3f}."


@_check("a list of the customers' present positions, counted from 0, in their new order")
def check_order(order: Any, tour: Any) -> str:
    positions = _whole_numbers(order, len(tour.customers)).tolist()
    if sorted(positions) != list(range(len(positions))):
        raise _WrongForm(f"each of 0 to {len(positions) - 1} must be there once.")
    orders = baselines.tour.compare_orders(make(tour))
    extra = _cost(tour.reordered(positions)) - orders.cheapest.expected_cost
    _need(
        extra < _ROUNDING,
        f"it costs {extra:.4f} more than the best. What does a missing gallon cost at each stop?",
    )
    return f"It saves {orders.given.expected_cost - orders.cheapest.expected_cost:.2f} a tour."


# Lecture 4.


@_check("a function that returns the target, as one number")
def check_q_target(target: Any) -> str:
    for cost, row in [(2.0, [7.0, 3.0, 5.0]), (0.5, [-4.0, 6.0, 1.0, 9.0]), (0.0, [8.0, 2.5])]:
        _need(
            np.isclose(_number(target(cost, np.array(row), False)), cost + min(row)),
            "on the way, the target is the cost plus the next state's best entry. Q holds costs.",
        )
        _need(
            np.isclose(_number(target(cost, np.array(row), True)), cost),
            "the last step still has its own cost, but nothing follows it, whatever Q says.",
        )
    return "Run the next cell to watch it learn."


@_check("a list with the reserve of each stop, or the policy that `keeping` makes of it")
def check_reserves(reserves: Any, env: Any, most_gap: float) -> str:
    return _judge_policy(reserves, env, most_gap)


# Lecture 5.


@_check("a function that returns the cost per day, as one number")
def check_daily_cost(daily_cost: Any, renewal: Renewal) -> str:
    tank, chances = renewal.instance, renewal.stockout_probabilities
    for days in (1, 27, *range(2, 27)):
        got = _number(daily_cost(days, chances.copy(), tank.visit_cost, tank.emergency_cost))
        hint = "Do only the stockouts before day d count, and does each end its cycle early?"
        _need(
            abs(got - (wanted := renewal.daily_cost(days))) < 0.006,  # It may be rounded to cents.
            f"β({days}) is {wanted:.3f}, not {got:.3f}. "
            + (hint if days > 1 else "A visit each day leaves no risk."),
        )
    return "That is Equation 6 of Jaillet and his co-authors."


@_check("the tanker's capacity, as one number")
def check_tanker(capacity: Any, customers: Any) -> str:
    plan, given = CyclicPlan(customers), _number(capacity)
    is_too_large = given > plan.tanker_capacity
    hint = "Whose tank now sets the cycle?" if is_too_large else "Is anyone left out?"
    is_close = abs(given / plan.tanker_capacity - 1) < 0.002  # The steps may have been rounded.
    _need(is_close, f"{given:,.0f} does not fit the plan. {hint}")
    return f"The cycle shortens to {plan.cycle_time:.3f}."


# Lecture 6.


@_check("a set or a list of the starts")
def check_traps(starts: Any, costs: Any) -> str:
    given, splits = set(_whole_numbers(starts).tolist()), range(len(costs))
    _need(given <= set(splits), f"a start is from 0 to {splits[-1]}.")
    for start in splits:
        at = start
        while lower := [n for n in (at - 1, at + 1) if n in splits and costs[n] < costs[at] - 1e-6]:
            at = min(lower, key=costs.__getitem__)
        _need(
            (start in given) == (at != np.argmin(costs)), f"from {start} the search stops at {at}."
        )
    return "A local search fails from most starts."


@_check("a whole number of customers, or a pair: that, and how many more the large computer takes")
def check_most_customers(count: Any) -> str:
    given = _whole_numbers(count).tolist()
    if len(given) not in (1, 2):
        raise _WrongForm(f"the count of numbers is {len(given)}.")

    def fills(customers: int, states: int) -> bool:
        return 0 < customers < 100 and 16**customers <= states < 16 ** (customers + 1)

    most = given[0]
    hint = "There is room for more." if most < np.log(MAX_STATES) / np.log(16) else "Too many."
    _need(fills(most, MAX_STATES), f"{most} customers have 16 to the power {most} states. {hint}")
    for second in given[1:]:  # The customers that are added, or their new total.
        _need(
            fills(most + second, 1000 * MAX_STATES) or fills(second, 1000 * MAX_STATES),
            f"{most} is right. How many more factors of 16 fit into {1000 * MAX_STATES:,} states?",
        )
    return f"That is {16**most:,} states, and one more customer multiplies them by 16."


@_check("a function that returns a delivery: a whole number of grid steps for each customer")
def check_greedy(greedy: Any, travel: dict[tuple[int, ...], float], exact_values: Any) -> str:
    shape, rng = exact_values.shape, np.random.default_rng(0)
    for values in (exact_values, rng.uniform(0, 200, shape)):
        for levels in map(np.array, np.ndindex(shape)):
            totals = {
                delivery: cost + values[tuple(levels + delivery)]
                for delivery, cost in travel.items()
                if (levels + delivery < shape).all()
            }
            got = tuple(_whole_numbers(greedy(levels.copy(), values.copy()), len(shape)).tolist())
            case = f"at the levels {levels.tolist()} you deliver {list(got)}"
            _need(got in totals, f"{case}, which the tanks or the vehicles cannot take.")
            _need(
                totals[got] < min(totals.values()) + 1e-6,
                f"{case}. Another delivery has a lower travel cost plus afterstate value.",
            )
    return "It takes the best delivery in every state, for any values."


# Lecture 7.


@_check("a function that returns the two ends of the interval, the lower one first")
def check_interval(interval: Any, first: Any, second: Any) -> str:
    # A bootstrap's ends are random, so they are judged by their mean over several sets of pairs.
    rng, shifts, widths, ends = np.random.default_rng(0), [], [], []
    for scale, change in [(1, 0), (1, 50), (3, 0), (0.5, -20), (2, 5), (1, -1), (10, 0), (1, 9)]:
        order = rng.permutation(len(first.samples))
        one, other = scale * first.samples[order] + change, scale * second.samples[order]
        wanted = np.array(baselines.Estimate(one - other, {}, seed=0).interval)
        given = interval(one, other)
        ends.append(got := _numbers(getattr(given, "confidence_interval", given), 2))
        if got[0] > got[1]:
            raise _WrongForm("the first end is the higher one.")
        shifts.append((got.mean() - wanted.mean()) / np.ptp(wanted))
        widths.append(np.ptp(got) / np.ptp(wanted))
    _need(np.abs(shifts).mean() < 0.1, "centre it on the mean of the first minus the second.")
    ratio = np.mean(widths)
    hint = "Is it a 95% interval for the mean of the paired differences?"
    _need(ratio < 1.08, f"it is {ratio:.1f} times as wide as it should be. {hint}")
    _need(ratio > 0.92, "it is too narrow for 95%.")
    return f"From {ends[0][0]:.3f} to {ends[0][1]:.3f}."


@_check("a function of an environment and a seed that returns a policy")
def check_trainer(trainer: Any, env: Any) -> str:
    with _own_work() as stepped:
        first = trainer(env, 0)
    reports = [_exact_report(first, env)]
    _need(stepped, "it takes no step in an environment, so it learns nothing from experience.")
    reports += [_exact_report(trainer(env, seed), env) for seed in (1, 2)]
    worst = max(reports, key=lambda report: report.cost)
    if worst.gap > 0.02:
        raise _Wrong(f"the worst seed's gap is {worst.gap:.1%}. {_where_it_loses(worst.regret)}")

    tour = env.unwrapped.instance
    for at, cost in enumerate(reversed(tour.visit_costs()[: len(tour.customers)])):
        tour = tour.with_customer(at, visit_cost=float(cost))
    other = make(tour, **env.unwrapped.model.options)
    unchanged, trained = (_exact_report(p, other).gap for p in (first, trainer(other, 0)))
    _need(
        trained < max(unchanged / 2, 0.02),
        f"with the visit costs reversed its gap is {trained:.1%}. Does it learn from the "
        "environment that it is given?",
    )
    return "The gaps of three seeds: " + ", ".join(f"{report.gap:z.2%}" for report in reports)


# Lecture 8.


@_check("a function that returns the bound on the day's travel cost, as one number")
def check_travel_bound(travel_bound: Any) -> str:
    for deliveries, round_trips, capacity, wanted, hint in [
        ([10], [40], 10, 40, "One full load to one customer costs just its round trip."),
        ([4, 6], [20, 50], 10, 38, "Each customer pays for its own share of a vehicle."),
        ([0, 30, 15, 45], [90, 12, 8, 20], 60, 23, "Add up the customers' prices."),
        ([20, 5], [30, 10], 10, 65, "Two loads need two trips."),
    ]:
        given = travel_bound(np.array(deliveries, float), np.array(round_trips, float), capacity)
        _need(
            np.isclose(got := _number(given), wanted),
            f"for the deliveries {deliveries}, the round trips {round_trips} and a capacity of "
            f"{capacity}, the bound is {wanted}, not {got:g}. {hint}",
        )
    return "No routes for those deliveries can cost less."


@_check("a function that returns the least and the greatest gap, as shares such as 0.25")
def check_gap_range(gap_range: Any) -> str:
    for cost, bound, share, least, greatest in [
        (120, 100, 1, 0.2, 0.2),
        (150, 90, 0.9, 0.5, 2 / 3),
        (105, 100, 0.8, 0, 0.05),
    ]:
        low, high = _numbers(gap_range(cost, bound, share), 2)
        case = f"for a cost of {cost}, a bound of {bound} and a share of {share}"
        _need(abs(high - greatest) < 0.001, f"{case}, the greatest gap is not {high:g}.")
        _need(low > -_ROUNDING, f"{case}, you give {low:g}. Can a policy beat the optimum?")
        _need(abs(low - least) < 0.001, f"{case}, the least gap is not {low:g}.")
    return "The true gap lies between those two."


@_check("a function that returns True or False, or 1 or 0, for each customer")
def check_visits(visits: Any) -> str:
    rng = np.random.default_rng(0)
    for customers in [3] * 30 + [12] * 60:
        # Whole numbers make ties, at which "fewer than" differs from "at most".
        days = rng.integers(0, 7, customers).astype(float)
        roads = rng.integers(1, 20, (customers, customers)) * (1 - np.eye(customers))
        must, may, near = rng.integers(1, 3), rng.integers(3, 6), rng.choice([0, 3, 6, 10])
        got = _whole_numbers(visits(days.copy(), roads.copy(), must, may, near), customers)
        for at, is_visited in enumerate(got):
            is_near = (roads[at, days < must] < near).any()
            if days[at] < must:
                wanted, kind = True, "who is urgent"
            elif days[at] >= may:
                wanted, kind = False, "who has at least `may` days of stock"
            else:
                wanted = is_near
                kind = f"who is not urgent, and has {'a' if is_near else 'no'} road under `near` "
                kind += "to an urgent customer"
            _need(is_visited == wanted, f"you give {is_visited} for a customer {kind}.")
    return "Run the next cell to see what it saves."


# Lecture 9.


@_check("a function that returns two numbers: the error, and then the bias")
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
        got = _numbers(critic_error(*(np.array(x, float) for x in (guessed, true, visits))), 2)
        _need(
            np.allclose(got, [error, bias]),
            f"for the guesses {guessed}, the true values {true} and the visits {visits}, you give "
            f"{got.round(3).tolist()}. {hint}",
        )
    return "Those are the figures that GapCallback logs."


@_check("a function that returns one episode's estimate, as one number")
def check_per_decision(per_decision: Any) -> str:
    for costs, ratios, wanted, hint in [
        ([10, 4], [1, 1], 14, "With ratios of 1, the estimate is the episode's cost."),
        ([10, 4], [2, 0], 20, "A cost's weight has its own ratio, and none of the later ones."),
        ([5, 1, 8], [2, 1.5, 0.5], 25, "A cost is weighted by all the ratios up to its own."),
    ]:
        got = _number(per_decision(np.array(costs, float), np.array(ratios, float)))
        _need(
            np.isclose(got, wanted),
            f"for the costs {costs} and the ratios {ratios}, you give {got:g}. {hint}",
        )
    return "It is unbiased, and leaves out the ratios that only add noise."


@_check("a function that returns one episode's estimate, as one number")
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
        _need(
            np.isclose(got := _number(doubly_robust(*arrays)), wanted),
            f"for the costs {costs}, the ratios {ratios}, V = {values} and Q = {action_values}, "
            f"you give {got:g}. {hint}",
        )
    return "Run the next cell to compare the estimators."
