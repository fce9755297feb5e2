"""The wide families of instances on which the trained agents practise.

These are no `Generator`s, since their draws differ in the columns of their observations. A fleet
begins as the draw of a public generator with random settings, and each of the steps below may then
add one feature to its fields.
"""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from irp_gym import (
    BulkGenerator,
    DispatchInstance,
    FleetGenerator,
    FleetInstance,
    TourGenerator,
    TourInstance,
)
from irp_gym.instances.workload import Workload

Fields: TypeAlias = dict[str, Any]

CUSTOMERS, STOPS = (2, 100), (3, 120)
_BULK_SHARE = 0.36
_FEWEST_IN_BULK = 8


class _Dice:
    """Random settings."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng

    def chance(self, probability: float) -> bool:
        return bool(self.rng.random() < probability)

    def between(self, least: float, most: float) -> float:
        """Its logarithm is uniform, so that each factor of two is as likely as any other."""
        return float(least * (most / least) ** self.rng.random())

    def whole(self, least: int, most: int) -> int:
        return int(self.between(least, most + 1))

    def add_some(
        self, fleet: Fields, chances: dict[Callable[["_Dice", Fields], None], float]
    ) -> None:
        """Take each of some steps in turn, with its probability."""
        for add, probability in chances.items():
            if self.chance(probability):
                add(self, fleet)


def draw_tour(rng: np.random.Generator) -> TourInstance:
    dice, smallest = _Dice(rng), int(rng.integers(6, 40))
    family = TourGenerator(
        stops=dice.whole(*STOPS),
        scarcity=float(rng.uniform(-0.1, 0.5)),
        cost_spread=dice.between(2, 40),
        noise=dice.between(0.07, 0.35),
        capacities=(smallest, round(smallest * dice.between(1, 6))),
    )
    return family.draw(rng)


def draw_fleet(rng: np.random.Generator) -> FleetInstance:
    dice = _Dice(rng)
    if dice.chance(_BULK_SHARE):
        fleet = _bulk_fleet(dice)
    else:
        fleet = _plain_fleet(dice, is_slow=dice.chance(0.25))
        dice.add_some(
            fleet,
            {
                _add_week: 0.2,
                _add_visit_costs: 0.2,
                _add_vehicle_types: 0.3,
                _add_shifts: 0.25,
                _add_supply: 0.12,
                _add_day_length: 0.15,
            },
        )
    dice.add_some(
        fleet, {_add_seasons: 0.06, _add_weather: 0.2, _add_days_off: 0.15, _add_holding: 0.22}
    )
    return FleetInstance.parse(fleet)


def draw_dispatch(rng: np.random.Generator) -> DispatchInstance:
    dice = _Dice(rng)
    fleet = _plain_fleet(dice, is_slow=dice.chance(0.6))
    dice.add_some(
        fleet, {_add_week: 0.2, _add_visit_costs: 0.2, _add_shifts: 0.45, _add_days_off: 0.15}
    )
    if dice.chance(0.15):
        _add_weather(dice, fleet, changes_usage=False)
    tank = np.mean([each["capacity"] for each in fleet["customers"]])
    fleet["vehicle_capacity"] = max(fleet["vehicle_capacity"], round(tank * dice.between(0.6, 2.5)))
    gauges = float(rng.choice([0, 0, rng.random(), 1]))
    round_trips = 2 * FleetInstance.parse(fleet).travel()[0, 1:]
    call_out, trips = dice.between(0.3, 4) * round_trips.mean(), dice.between(1, 3)
    for customer, round_trip in zip(fleet["customers"], round_trips, strict=False):
        for field in ("stockout_cost", "shortage_cost", "initial_level"):
            del customer[field]
        customer["emergency_cost"] = (call_out + trips * round_trip) * dice.between(0.75, 1.3)
        customer["gauge"] = dice.chance(gauges)
    return DispatchInstance.parse(fleet)


def _bulk_fleet(dice: _Dice) -> Fields:
    family = BulkGenerator(
        customers=dice.whole(_FEWEST_IN_BULK, CUSTOMERS[1]),
        barred_share=float(dice.rng.uniform(0, 0.7)),
        utilisation=float(dice.rng.uniform(0.35, 0.9)),
        spread=dice.between(0.18, 0.5),
        stockout_cost=dice.between(150, 1500),
        shortage_cost=dice.between(0.1, 2),
        unit=float(dice.rng.choice([50, 50, 100])),
    )
    fleet = family.draw(dice.rng).as_dict()
    fleet["cost_per_distance"] *= dice.between(0.4, 2.5)
    fleet["shift_length"] *= dice.between(0.85, 1.4)
    calls, idle = dice.rng.choice([0, 1, 1, dice.between(0.5, 3)]), 0.1 * dice.chance(0.25)
    for customer in fleet["customers"]:
        customer["visit_cost"] *= calls
        if dice.chance(idle):
            customer["usage"]["mean"] *= dice.between(0.02, 0.3)
    for each in fleet["vehicle_types"] * dice.chance(0.3):
        each["travel_factor"] = dice.between(0.7, 1.3)
    if dice.chance(0.25):
        fleet["vehicle_types"] = [dice.rng.choice(fleet["vehicle_types"])]
        fleet["vehicle_types"][0]["count"] = 1
        for customer in fleet["customers"]:
            customer.pop("vehicle_types", None)
        _keep_up(dice, fleet)
    if dice.chance(0.25):
        _add_satellites(dice, fleet)
    if dice.chance(0.15):
        fleet |= {"objective": "discounted", "discount": 1 - dice.between(0.005, 0.05)}
    return fleet


def _plain_fleet(dice: _Dice, is_slow: bool) -> Fields:
    """Customers who are scattered, in villages or in districts, and vehicles that are alike."""
    count, layout = dice.whole(*CUSTOMERS), dice.rng.random()
    smallest = dice.whole(12, 60) if is_slow else dice.whole(4, 30)
    family = FleetGenerator(
        customers=count,
        levels=(smallest, round(smallest * dice.between(1, 5 if is_slow else 2.5))),
        clusters=dice.whole(1, max(count // 4, 2)) if layout < 0.3 else 0,
        district_sizes=(2, dice.whole(3, 6)) if layout > 0.8 and count > 3 else None,
        utilisation=dice.between(0.2, 0.6),
    )
    fleet = family.draw_fleet(dice.rng)
    slowness = dice.between(1.5, 6) if is_slow else dice.between(0.7, 1.4)
    noise, stockout = dice.between(0.25, 0.9), dice.between(0.3, 5)
    shortage, form = (
        dice.between(0.3, 3) * dice.between(1, 30) ** dice.chance(0.1),
        dice.rng.random(),
    )
    for customer in fleet["customers"]:
        mean = customer["usage"]["mean"] / slowness
        customer["usage"] = _usage(mean, noise * dice.between(0.8, 1.25), form)
        customer["stockout_cost"] *= stockout * (shortage < 3)
        customer["shortage_cost"] *= shortage
    if not family.district_sizes:
        _choose_vehicles(dice, fleet)
        if dice.chance(0.3):
            fleet["depot"] = {"x": dice.between(5, 50), "y": 0}
    if dice.chance(0.6 if is_slow else 0.3):
        return fleet | {"objective": "average", "discount": None}
    return fleet | {"discount": 1 - dice.between(0.015, 0.1)}


def _usage(mean: float, noise: float, form: float) -> Fields:
    """By its `form`, from 0 to 1: all or nothing, a gamma distribution, or a normal one."""
    if form < 0.08:
        amount = math.ceil(mean * (1 + noise**2))
        return {"values": [0, amount], "probabilities": [1 - mean / amount, mean / amount]}
    std = max(noise * mean, math.sqrt(mean * max(1 - mean, 0)), 0.5 * (mean > 0.5))
    is_gamma = form < 0.4 or mean < 1
    return {"mean": mean, "std": std, "distribution": "gamma" if is_gamma else "normal"}


def _mean_usage(customer: Fields) -> float:
    usage = customer["usage"]
    return usage.get("mean") or float(np.dot(usage["values"], usage["probabilities"]))


def _choose_vehicles(dice: _Dice, fleet: Fields) -> None:
    """From loose to tight, and now and then too few for the usage."""
    tank = np.mean([each["capacity"] for each in fleet["customers"]])
    usage = sum(map(_mean_usage, fleet["customers"]))
    utilisation = dice.between(0.85, 1.3) if dice.chance(0.05) else dice.rng.uniform(0.2, 0.8)
    load = tank * dice.between(0.7, min(len(fleet["customers"]), 12))
    fleet["vehicles"] = max(round(usage / utilisation / load), 1)
    if dice.chance(0.6):
        load = max(usage / utilisation / fleet["vehicles"], 0.4 * tank)
    fleet["vehicle_capacity"] = max(round(load), 2)


def _add_week(dice: _Dice, fleet: Fields) -> None:
    weekend = dice.rng.uniform(0, 1)
    for usage in (each["usage"] for each in fleet["customers"] if "mean" in each["usage"]):
        week = np.array([1] * 5 + [weekend * dice.between(0.6, 1.5)] * 2)
        usage["weekdays"] = (week / week.mean()).round(3).tolist()
        usage["std"] = max(usage["std"], math.sqrt(min(usage["mean"], 0.3)))


def _add_visit_costs(dice: _Dice, fleet: Fields) -> None:
    cost = dice.between(1, 20)
    for customer in fleet["customers"]:
        customer["visit_cost"] = cost * dice.between(0.7, 1.4)
    fleet["vehicle_cost"] = dice.between(5, 60) * dice.chance(0.5)


def _add_vehicle_types(dice: _Dice, fleet: Fields) -> None:
    """Smaller and cheaper vehicles take the place of some, and some sites admit only those."""
    count, load = fleet.pop("vehicles"), fleet.pop("vehicle_capacity")
    share, fixed_cost = dice.rng.uniform(0.35, 0.7), dice.between(3, 40) * dice.chance(0.6)
    large = {"name": "large", "count": math.ceil(count / 2), "capacity": round(1.2 * load)}
    small = {"name": "small", "count": math.ceil(count / 2 / share)}
    fleet["vehicle_types"] = [
        large | {"fixed_cost": fixed_cost, "travel_factor": dice.between(1, 1.5)},
        small | {"fixed_cost": share**1.5 * fixed_cost, "capacity": math.ceil(share * load)},
    ]
    barred = dice.rng.uniform(0, 0.4)
    for customer in fleet["customers"]:
        if dice.chance(barred):
            customer["vehicle_types"] = ["small"]


def _add_shifts(dice: _Dice, fleet: Fields) -> None:
    """Vehicles reload, so there are just as many as keep up with the work."""
    longest = 2 * FleetInstance.parse(fleet).travel()[0].max()
    service = longest * dice.between(0.02, 0.12)
    for customer in fleet["customers"]:
        customer["service_time"] = service
    fleet |= {"shift_length": (longest + service) * dice.between(1.3, 4), "reload_time": service}
    _keep_up(dice, fleet)
    if "travel_costs" not in fleet and dice.chance(0.45):
        _add_satellites(dice, fleet)


def _keep_up(dice: _Dice, fleet: Fields) -> None:
    work, types = Workload(FleetInstance.parse(fleet)), fleet.get("vehicle_types", [])
    counts, most = np.ones(max(len(types), 1), int), dice.rng.uniform(0.4, 0.9)
    while (busy := work.of_each_vehicle(counts)).max() > most * fleet["shift_length"]:
        counts[busy.argmax()] += 1
    for each, count in zip(types, counts.tolist(), strict=False):
        each["count"] = count
    if not types:
        fleet["vehicles"] = int(counts[0])


def _add_satellites(dice: _Dice, fleet: Fields) -> None:
    near = dice.rng.choice(fleet["customers"], dice.whole(1, 3))
    fleet["satellites"] = [{"x": 0.8 * each["x"], "y": 0.8 * each["y"]} for each in near]


def _add_supply(dice: _Dice, fleet: Fields) -> None:
    fleet["supply"] = math.ceil(sum(map(_mean_usage, fleet["customers"])) * dice.between(1.2, 3))


def _add_day_length(dice: _Dice, fleet: Fields) -> None:
    longest = 2 * FleetInstance.parse(fleet).travel()[0].max()
    fleet["day_length"] = fleet.get("shift_length", longest) * dice.between(1, 5)


def _add_days_off(dice: _Dice, fleet: Fields) -> None:
    fleet["days_off"] = ["sun"] if dice.chance(0.6) else ["sat", "sun"]


def _add_holding(dice: _Dice, fleet: Fields) -> None:
    """A full tank costs up to a third of a round trip a day, or less if it lasts long."""
    round_trip = 2 * FleetInstance.parse(fleet).travel()[0].mean()
    tanks = np.array([each["capacity"] for each in fleet["customers"]])
    life = np.median(tanks / list(map(_mean_usage, fleet["customers"])))
    rate = dice.between(0.02, 1.5) * round_trip / life / tanks.mean()
    for customer in fleet["customers"]:
        customer["holding_cost"] = rate * dice.between(0.5, 1.5)


def _add_seasons(dice: _Dice, fleet: Fields) -> None:
    """Months of high and of low usage. Conditions that last stand in for a calendar."""
    ends, swing = dice.between(0.01, 0.04), dice.rng.uniform(0.2, 0.6)
    fleet["conditions"] = [
        {"name": name, "next": {name: 1 - ends, other: ends}}
        for name, other in dice.rng.permutation([("mild", "cold"), ("cold", "mild")]).tolist()
    ]
    _scale_usage(fleet, {"mild": 0.85 * (1 - swing), "cold": 0.85 * (1 + swing)})


def _scale_usage(fleet: Fields, factors: dict[str, float]) -> None:
    for usage in (each["usage"] for each in fleet["customers"] if "mean" in each["usage"]):
        usage["conditions"] = factors


def _add_weather(dice: _Dice, fleet: Fields, changes_usage: bool = True) -> None:
    """Cold spells, and storms that may be foretold, which keep some or all vehicles at home."""
    cools, warms, worsens = (
        dice.between(0.04, 0.25),
        dice.between(0.1, 0.5),
        dice.between(0.1, 0.45),
    )
    comes, lasts = dice.rng.uniform(0.3, 0.9), dice.rng.uniform(0.1, 0.5)
    vehicles = fleet.get("vehicles") or sum(each["count"] for each in fleet["vehicle_types"])
    fleet["conditions"] = [
        {"name": "mild", "next": {"mild": 1 - cools, "cold": 0.8 * cools, "warning": 0.2 * cools}},
        {"name": "cold", "next": {"mild": warms, "warning": worsens, "cold": 1 - warms - worsens}},
        {"name": "warning", "next": {"storm": comes, "mild": 1 - comes}},
        {"name": "storm", "next": {"storm": lasts, "cold": 1 - lasts}},
    ]
    fleet["conditions"][-1]["vehicles"] = 0 if dice.chance(0.7) else vehicles // 2
    if changes_usage:
        cold, storm = dice.between(1, 1.8), dice.between(1, 2.8)
        factors = {"mild": 1, "cold": cold, "warning": cold, "storm": storm}
        _scale_usage(fleet, {name: 0.8 * factor for name, factor in factors.items()})
