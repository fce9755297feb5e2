"""What a player is told before the first decision: the tanks, their usage and the costs."""

from collections.abc import Callable
from typing import Any

import numpy as np

from baselines.tables import Table
from irp_gym import Condition
from irp_gym.core.model import Model
from irp_gym.helpers.text import amount, counted
from irp_gym.instances.distributions import GridDistribution
from irp_gym.many_tanks.model import BaseFleetModel
from irp_gym.refill.model import RefillModel
from irp_gym.tour.model import TourModel

_AMOUNT, _COST = ",.10g", ",.2f"


def briefing(model: Model) -> Table:
    tables: dict[str, Callable[[Any], Table]] = {"tour": _of_tour, "refill": _of_tank}
    return tables.get(model.instance.problem, _of_fleet)(model)


def _of_tour(model: TourModel) -> Table:
    tour, unit = model.instance, model.instance.unit
    rows = [
        [name, stop.capacity * unit, _spread(stop.level, unit), stop.rate / unit]
        for name, stop in zip(tour.names(), model.stops, strict=False)
    ]
    columns = {"customer": "", "tank": _AMOUNT, "level on arrival": "s", "shortfall rate": ",.4g"}
    notes = [
        "You pay a customer's shortfall rate for each unit of room that you leave in its tank.",
        f"Each unit that you bring home costs {model.return_rate / unit:.3g}.",
        "Lateness and earliness depend only on the level that you find.",
    ]
    if model.dumps:
        notes.append("What is left goes to a dump site on the way home, if that is cheaper.")
    title = f"You drive a tanker with {amount(tour.tanker_capacity)} to these customers, in order."
    return Table(title, columns, rows, notes)


def _of_tank(model: RefillModel) -> Table:
    tank = model.instance
    usage = _spread(model.days[0].usage, tank.unit)
    columns = {"tank": _AMOUNT, "daily usage": "s", "visit": _COST, "emergency": _COST}
    row = [tank.capacity, usage, tank.visit_cost, tank.emergency_cost]
    notes = ["A visit fills the tank. If it runs dry, an emergency delivery fills it."]
    return Table("You keep one tank filled.", columns, [row], notes + _of_other_days(model))


def _of_fleet(model: BaseFleetModel) -> Table:
    fleet: Any = model.instance
    costs = [
        field
        for field in ("stockout_cost", "shortage_cost", "holding_cost", "emergency_cost")
        if any(getattr(customer, field, 0) for customer in fleet.customers)
    ]
    rows = [
        [name, each.capacity, _spread(usage, fleet.unit), trip, *(getattr(each, c) for c in costs)]
        for name, each, usage, trip in zip(
            fleet.names(),
            fleet.customers,
            model.usage_on(0),
            model.network.lone_visits,
            strict=True,
        )
    ]
    columns = {"customer": "", "tank": _AMOUNT, "daily usage": "s", "trip alone": _COST}
    columns |= {field.replace("_", " "): _COST for field in costs}
    notes = [
        *_of_vehicles(fleet),
        "The routes are found for you, and neighbours are cheaper to serve on the same day.",
    ]
    if model.visits_prevent_stockouts:
        notes.append("A visit fills a tank. If one runs dry, an emergency delivery fills it.")
    else:
        notes.append("A stockout costs a fixed sum. Shortage and holding are paid for each unit.")
    notes += [*_of_other_days(model), *map(_of_condition, fleet.conditions)]
    return Table(f"You supply {counted(len(rows), 'customer')}.", columns, rows, notes)


def _of_vehicles(fleet: Any) -> list[str]:
    notes = []
    for each in fleet.types_of_vehicles():
        opening = f"Type {each.name}:" if fleet.states_vehicle_types else "You have"
        vehicles = counted(each.count, "vehicle")
        notes.append(f"{opening} {vehicles} with a capacity of {amount(each.capacity)}.")
    for name, customer in zip(fleet.names(), fleet.customers, strict=True):
        if fleet.states_vehicle_types and customer.vehicle_types:
            notes.append(f"{name} admits only: {', '.join(customer.vehicle_types)}.")
    if (supply := fleet.daily_supply()) is not None:
        notes.append(f"The supply is {amount(supply)} a day.")
    return notes


def _of_condition(condition: Condition) -> str:
    chances = " or ".join(f"{name} ({chance:.0%})" for name, chance in condition.next.items())
    sentences = [f"The condition {condition.name} is followed by {chances}."]
    if condition.vehicles is not None:
        sentences.append(f"In it, {counted(condition.vehicles, 'vehicle')} can drive.")
    if condition.supply is not None:
        sentences.append(f"Its supply is {amount(condition.supply)}.")
    return " ".join(sentences)


def _of_other_days(model: Model) -> list[str]:
    return ["That usage is the first day's. Other days may differ."] if model.days_differ else []


def _spread(distribution: GridDistribution, unit: float) -> str:
    """Its range and its mean."""
    least, *_, most = np.flatnonzero(distribution.pmf).repeat(2) * unit
    return f"{amount(least)} to {amount(most)}, mean {distribution.mean * unit:,.4g}"
