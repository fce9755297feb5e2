"""The exercises' checks. Each says what is wrong with an answer, and never stops the notebook."""

import os
from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np

import baselines
from baselines.cyclic import CyclicPlan
from baselines.fleet.solver import MAX_STATES
from baselines.refill import Renewal
from irp_gym import load_instance, make


def budget(steps: int) -> int:
    """A training budget, cut short when the course is being tested."""
    return steps // 50 if os.environ.get("IRP_COURSE_QUICK") else steps


class _Blank(Exception):
    pass


class _Wrong(Exception):
    pass


def _check(judge: Callable[..., str]) -> Callable[..., None]:
    """The first argument is the answer. None, or a function that returns None, is still blank."""

    @wraps(judge)
    def check(answer: Any, *context: Any) -> None:
        try:
            given = _filled(answer)
            verdict = f"Right. {judge(_watched(given) if callable(given) else given, *context)}"
        except _Blank:
            verdict = "Not answered yet."
        except _Wrong as fault:
            verdict = f"Not yet: {fault}"
        except Exception as error:
            verdict = f"Not yet: your answer raised {type(error).__name__}: {error}"
        print(verdict)

    return check


def _filled(value: Any) -> Any:
    if value is None:
        raise _Blank
    return value


def _watched(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *arguments: _filled(function(*arguments))


def _need(condition: Any, fault: str) -> None:
    if not condition:
        raise _Wrong(fault)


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


@_check
def check_policy(policy: Any, env: Any, most_gap: float) -> str:
    report = baselines.evaluate(policy, env)
    if report.regret is None or report.gap is None:
        raise _Wrong("the same observation must always give the same action.")
    if report.gap > most_gap:
        raise _Wrong(
            f"its gap is {report.gap:.2%}, over {most_gap:.1%}. {_where_it_loses(report.regret)}"
        )
    return f"Its exact cost is {report.cost:,.3f}, a gap of {report.gap:.2%}."


@_check
def check_stop_cost(stop_cost: Any) -> str:
    stop = make("berman-larson-priority").unwrapped.model.stops[1]  # type: ignore[attr-defined]
    for level, delivered in [(6, 6), (0, 12), (3, 9), (6, 2), (0, 1)]:
        parts = {
            "lateness": stop.lateness[level],
            "earliness": stop.earliness[level],
            "shortfall": stop.rate * (12 - level - delivered),
        }
        got, kinds = stop_cost(100 * level, 100 * delivered), [k for k, v in parts.items() if v]
        _need(
            np.isclose(got, sum(parts.values())),
            f"finding {100 * level} and delivering {100 * delivered} costs "
            f"{sum(parts.values()):.2f} in {' and '.join(kinds)}, not {got:.2f}.",
        )
    return "That is the environment's cost."


@_check
def check_step_back(step_back: Any) -> str:
    for name in ("berman-larson-priority", "tour-dump-a"):
        best: Any = baselines.solve(make(name, gauge=False))
        for at, stop in reversed(list(enumerate(best.model.stops))):
            got = np.asarray(step_back(best.values[at + 1], stop.level.pmf, stop.rate))
            wanted = best.values[at] - stop.timing_cost
            _need(got.shape == wanted.shape, f"return one value for each of {len(wanted)} loads.")
            load = int(np.abs(got - wanted).argmax())
            hint = "Is every offer tried?" if got[load] > wanted[load] else "Can the hose do that?"
            place = f"on {name}, at stop {at + 1} with {load} steps on board"
            _need(
                np.allclose(got, wanted),
                f"{place}, you get {got[load]:.3f} for {wanted[load]:.3f}. {hint}",
            )
    return "It matches the solver, with dump sites too."


@_check
def check_reserve(reserve: Any) -> str:
    best: Any = baselines.solve(env := make("scarce-10", gauge=False))
    kept = [
        reserve(after, stop.rate)
        for after, stop in zip(best.values[1:], best.model.stops, strict=True)
    ]

    def policy(observation: Any) -> int:
        load, stop = round(observation[0] * 152), round(observation[1] * 10)
        return int(np.clip(load - kept[stop], 0, best.model.highest[0]))

    regret: Any = baselines.evaluate(policy, env).regret
    if regret.total > 1e-9:
        raise _Wrong(f"on scarce-10 it is not optimal. {_where_it_loses(regret)}")
    return f"The reserves {np.array(kept).tolist()} are optimal on scarce-10."


@_check
def check_table_3(printed_cost: Any) -> str:
    table = {0: 196.42, 0.1: 223.14, 0.3: 259.23, 10: 1908.23}
    misses = [printed_cost(rate) - cost for rate, cost in table.items()]
    hint = "Look at the refill point first." if misses[0] > 10 else "What else grows with CE?"
    _need(
        np.abs(misses).max() < 0.025,
        f"at CE = {list(table)} you are off by {np.round(misses, 2)}. {hint}",
    )
    return "That is the printed column."


def _cost(instance: Any, **options: bool) -> float:
    return baselines.solve(make(instance, **options)).cost


@_check
def check_dump_site(site: Any, tour: Any) -> str:
    changed = tour.replace(dump_sites=[site])
    gauged, blind = _cost(changed), _cost(changed, gauge=False)
    _need(gauged < _cost(tour) - 1e-9, "the driver never goes there. Can it repay its detour?")
    _need(
        blind - gauged > 0.5,
        f"the gauge saves {blind - gauged:.3f}. It pays only if the detour is worth making with "
        "a large load and not with a small one.",
    )
    return f"The gauge saves {blind - gauged:.3f}."


@_check
def check_pump_back(visit_costs: Any) -> str:
    tour = load_instance("berman-larson")
    _need(len(visit_costs) == 3 and max(visit_costs) <= 200, "give three costs of at most 200.")
    for at, cost in enumerate(visit_costs):
        tour = tour.with_customer(at, visit_cost=cost)
    saved = _cost(tour) - _cost(tour, pump_back=True)
    _need(saved > 1, f"it saves {saved:.3f}. Where has the tanker room, and who needs the product?")
    return f"Pump-back saves {saved:.3f}."


@_check
def check_order(order: Any, tour: Any) -> str:
    orders = baselines.tour.compare_orders(make(tour))
    extra = _cost(tour.reordered(order)) - orders.cheapest.expected_cost
    _need(
        extra < 1e-9, f"it costs {extra:.4f} more than the best. What does a missing gallon cost?"
    )
    return f"It saves {orders.given.expected_cost - orders.cheapest.expected_cost:.2f} a tour."


@_check
def check_q_target(target: Any) -> str:
    row = np.array([7.0, 3.0, 5.0])
    _need(
        target(2.0, row, False) == 5, "on the way, use the next state's best entry. Q holds costs."
    )
    _need(target(2.0, row, True) == 2, "after the last stop nothing follows, whatever Q says.")
    return "Run the next cell to watch it learn."


@_check
def check_daily_cost(daily_cost: Any, renewal: Renewal) -> str:
    tank = renewal.instance
    for days, hint in [
        (1, "A visit each day leaves no risk."),
        (27, "A stockout ends a cycle early."),
    ]:
        got = daily_cost(days, renewal.stockout_probabilities, tank.visit_cost, tank.emergency_cost)
        _need(
            np.isclose(got, wanted := renewal.daily_cost(days)),
            f"β({days}) is {wanted:.4f}, not {got:.4f}. {hint}",
        )
    return "That is Equation 6."


@_check
def check_tanker(capacity: Any, customers: Any) -> str:
    plan = CyclicPlan(customers)
    hint = (
        "Whose tank now sets the cycle?"
        if capacity > plan.tanker_capacity
        else "Is anyone left out?"
    )
    _need(
        abs(capacity - plan.tanker_capacity) < 1, f"{capacity:,.0f} does not fit the plan. {hint}"
    )
    return f"The cycle shortens to {plan.cycle_time:.3f}."


@_check
def check_traps(starts: Any, costs: Any) -> str:
    for start in range(len(costs)):
        at = start
        while lower := [
            n for n in (at - 1, at + 1) if 0 <= n < len(costs) and costs[n] < costs[at] - 1e-6
        ]:
            at = min(lower, key=costs.__getitem__)
        _need(
            (start in starts) == (at != np.argmin(costs)), f"from {start} the search stops at {at}."
        )
    return "A local search fails from most starts."


@_check
def check_most_customers(count: Any) -> str:
    _need(16**count <= MAX_STATES, f"that is {16**count:,} states.")
    _need(16 ** (count + 1) > MAX_STATES, f"one more makes only {16 ** (count + 1):,} states.")
    return f"That is {16**count:,} states, and one more customer multiplies them by 16."


@_check
def check_interval(interval: Any, first: Any, second: Any) -> str:
    low, high = interval(first.samples, second.samples)
    wanted = (first - second).interval
    _need(np.isclose((low + high) / 2, np.mean(wanted)), "centre it on first minus second.")
    ratio = (high - low) / (wanted[1] - wanted[0])
    _need(ratio < 1.05, f"it is {ratio:.1f} times too wide. The episodes come in pairs.")
    _need(ratio > 0.95, "it is too narrow for 95%.")
    return f"From {low:.3f} to {high:.3f}."


@_check
def check_trainer(trainer: Any, env: Any) -> str:
    reports: list[Any] = [baselines.evaluate(trainer(env, seed), env) for seed in range(3)]
    worst = max(reports, key=lambda report: report.cost)
    if worst.gap > 0.02:
        raise _Wrong(f"the worst seed's gap is {worst.gap:.1%}. {_where_it_loses(worst.regret)}")
    return "The gaps of three seeds: " + ", ".join(f"{report.gap:.2%}" for report in reports)
