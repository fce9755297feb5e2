"""The checks of lectures 1 to 3. That of a policy serves the later lectures too."""

from typing import Any

import numpy as np

import baselines
from irp_course.checks.policies import judge_policy
from irp_course.checks.verdicts import (
    ROUNDING,
    WrongForm,
    as_number,
    as_numbers,
    as_whole_numbers,
    check,
    need,
)
from irp_gym import DumpSite, TourInstance, load_instance, make

# Lecture 1.


@check("a function from one observation to an action, in whole numbers of grid steps")
def check_policy(policy: Any, env: Any, most_gap: float) -> str:
    return judge_policy(policy, env, most_gap)


@check("a function of the level found and the amount delivered, in gallons, that returns a cost")
def check_stop_cost(stop_cost: Any) -> str:
    stop = make("berman-larson-priority").unwrapped.model.stops[1]  # type: ignore[attr-defined]
    visits = [(level, delivered) for level in range(13) for delivered in range(13 - level)]
    for level, delivered in [(6, 6), (0, 12), *visits]:  # The first two have one kind of cost each.
        parts = {
            "lateness": stop.lateness[level],
            "earliness": stop.earliness[level],
            "shortfall": stop.rate * (12 - level - delivered),
        }
        got = as_number(stop_cost(100 * level, 100 * delivered))
        kinds = " and ".join(kind for kind, cost in parts.items() if cost)
        need(
            abs(got - sum(parts.values())) < 0.006,  # It may be rounded to cents.
            f"finding {100 * level} and delivering {100 * delivered} costs "
            f"{sum(parts.values()):.2f}, not {got:.2f}. Only {kinds} should be charged there. "
            "Is the rate spread over the gallons of an ideal visit?",
        )
    return "That is the environment's cost."


# Lecture 2.


@check("a function that returns a list or an array, with a value for each load")
def check_step_back(step_back: Any) -> str:
    def compare(after: Any, pmf: Any, rate: float, wanted: Any, place: str, hint: str) -> None:
        got = as_numbers(step_back(np.array(after, float), np.array(pmf, float), rate), len(wanted))
        load = int(np.abs(got - wanted).argmax())
        need(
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


@check("a function that returns the reserve, as one whole number of grid steps")
def check_reserve(reserve: Any) -> str:
    for after in ([22.5, 9.5, 5.0], [40.0, 28.0, 19.0, 13.0, 10.0, 9.5, 11.0, 14.0]):
        for rate in (10.0, 7.0, 4.0, 2.0, 0.25, 20.0):
            kept = as_whole_numbers(reserve(np.array(after), rate), 1)[0]
            totals, case = rate * np.arange(len(after)) + after, f"after = {after}, rate = {rate:g}"
            need(0 <= kept < len(after), f"with {case}, no tanker can keep {kept}.")
            hint = "one more" if kept < totals.argmin() else "the last"
            need(
                totals[kept] < totals.min() + ROUNDING,
                f"with {case}, you keep {kept}. What does {hint} step kept cost, and save?",
            )
    return "That reserve is the best in every case that was tried."


@check("a function of the second stop's rate that returns a cost")
def check_table_3(printed_cost: Any) -> str:
    shown = {0: 196.42, 0.1: 223.14, 0.3: 259.23, 10: 1908.23}
    misses = [as_number(printed_cost(rate)) - cost for rate, cost in shown.items()]
    hint = "Is every stop's earliness changed, and is the refill level the right one of the three?"
    need(
        np.abs(misses).max() < 0.025,
        f"at the rates {list(shown)} you are off by {np.round(misses, 2)}. {hint}",
    )
    for rate, cost in {0.06: 213.91, 0.2: 242.23}.items():
        need(
            abs(as_number(printed_cost(rate)) - cost) < 0.025,
            f"it fits the four rows shown, but not the table's row for the rate {rate}.",
        )
    return "That is the printed column."


# Lecture 3.


def _cost(instance: Any, **options: bool) -> float:
    return baselines.solve(make(instance, **options)).cost


@check("one DumpSite")
def check_dump_site(site: Any, tour: Any) -> str:
    if not isinstance(site, DumpSite | dict):
        raise WrongForm(f"that is a {type(site).__name__}.")
    changed = tour.replace(dump_sites=[site])
    gauged, blind = _cost(changed), _cost(changed, gauge=False)
    need(gauged < _cost(tour) - ROUNDING, "the driver never goes there. Can it repay its detour?")
    need(
        blind - gauged > 0.5,
        f"the gauge saves {blind - gauged:z.3f}. It pays only if the driver aims for the dump "
        "site after finding some levels, and for an empty tanker after others. Move the load at "
        "which the detour breaks even.",
    )
    return f"The gauge saves {blind - gauged:.3f}."


@check("a list of three visit costs, in visiting order")
def check_pump_back(visit_costs: Any) -> str:
    tour, costs = load_instance("berman-larson"), as_numbers(visit_costs, 3)
    assert isinstance(tour, TourInstance)
    need(costs.min() >= 0 and costs.max() <= 200, "each cost must be from 0 to 200.")
    for at, cost in enumerate(costs.tolist()):
        tour = tour.with_customer(at, visit_cost=cost)
    saved = _cost(tour) - _cost(tour, pump_back=True)
    need(saved > 1, f"it saves {saved:z.3f}. Where has the tanker room, and who needs product?")
    return f"Pump-back saves {saved:.3f}."


@check("a list of the customers' present positions, counted from 0, in their new order")
def check_order(order: Any, tour: Any) -> str:
    positions = as_whole_numbers(order, len(tour.customers)).tolist()
    if sorted(positions) != list(range(len(positions))):
        raise WrongForm(f"each of 0 to {len(positions) - 1} must be there once.")
    orders = baselines.tour.compare_orders(make(tour))
    extra = _cost(tour.reordered(positions)) - orders.cheapest.expected_cost
    need(
        extra < ROUNDING,
        f"it costs {extra:.4f} more than the best. What does a missing gallon cost at each stop?",
    )
    return f"It saves {orders.given.expected_cost - orders.cheapest.expected_cost:.2f} a tour."
