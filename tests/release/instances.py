"""The instances and generators that the records are made on, beside the built-in ones.

They are plain documents, so that every release can import this file. Never change one.
"""

import random

import irp_gym


def _fleet(seed, customers, vehicles, load, satellites=0, roads="plane", recorded=0, **fields):
    """A fleet's file. On a `grid` many distances tie, and `one-way` roads are asymmetric."""
    rng = random.Random(seed)

    def whole(low, high):
        return low + int(rng.random() * (high - low + 1))

    def place():
        reach = 2 if roads == "grid" else 30
        return {"x": whole(-reach, reach), "y": whole(-reach, reach)}

    def customer():
        capacity = whole(3, 4) if customers <= 8 else whole(6, 14)
        return place() | {
            "capacity": capacity,
            "initial_level": whole(0, capacity),
            "usage": {"mean": capacity / whole(2, 5), "std": whole(0, 2)},
            "stockout_cost": whole(0, 50),
            "shortage_cost": whole(0, 90) / 7,
            "holding_cost": whole(0, 3) / 10,
            "service_time": whole(0, 4),
            "recorded_usage": [whole(0, 5) for _ in range(recorded)],
        }

    document = {"format": 1, "problem": "fleet", "discount": 0.7, "vehicles": vehicles}
    document |= {"vehicle_capacity": load, "customers": [customer() for _ in range(customers)]}
    document |= {"satellites": [place() for _ in range(satellites)]}
    if roads != "one-way":
        return document | {"depot": {"x": 0, "y": 0}} | fields
    nodes = range(1 + customers + satellites)
    return document | {"travel_costs": [[whole(1, 30) for _ in nodes] for _ in nodes]} | fields


def _family(problem, **settings):
    return {"format": 1, "problem": f"{problem}-generator"} | settings


_SHIFTS = {"shift_length": 130, "reload_time": 6}
FLEETS_OF_0_1 = {
    "few-tight": _fleet(1, 5, 1, 5),
    "few-shifts": _fleet(2, 5, 2, 5, shift_length=110, reload_time=6),
    "few-satellites": _fleet(3, 4, 1, 5, satellites=2, **_SHIFTS),
    "roomy": _fleet(4, 14, 14, 25),
    "one-long-route": _fleet(5, 40, 1, 500),
    "tight": _fleet(6, 14, 2, 14),
    "ties": _fleet(7, 16, 3, 20, roads="grid"),
    "one-way": _fleet(8, 14, 3, 20, roads="one-way"),
    "shifts": _fleet(9, 14, 4, 15, **_SHIFTS),
    "short-shifts": _fleet(10, 14, 2, 15, shift_length=85, speed=1.1, cost_per_distance=1.5),
    "satellites": _fleet(11, 18, 3, 15, satellites=3, **_SHIFTS),
    "one-way-satellites": _fleet(12, 12, 2, 12, satellites=2, roads="one-way", **_SHIFTS),
    "ties-and-shifts": _fleet(13, 14, 2, 10, satellites=1, roads="grid", shift_length=28),
    "recorded": _fleet(14, 10, 1, 30, recorded=9, objective="average", unit=0.5),
}
GENERATORS = {
    "tours-with-dumps": _family("tour", stops=[3, 6], dump_sites=2, unit=2.5),
    "short-refills": _family("refill", days=12, levels=20, noise=0.2),
    "larger-fleets": _family("fleet", customers=12, vehicles=2, utilisation=0.8, discount=0.6),
    "fleets-of-3-to-12": _family(
        "fleet", customers=[3, 12], levels=[3, 5], customers_per_vehicle=5, discount=0.4
    ),
    "clustered-fleets": _family("fleet", customers=[9, 14], clusters=3, discount=0.4),
    "fleets-in-districts": _family(
        "fleet", customers=[9, 12], levels=[3, 4], district_sizes=[2, 3], discount=0.4
    ),
    "dispatches-of-3-to-12": _family(
        "dispatch", customers=[3, 12], levels=[4, 6], vehicles=2, gauges=0.5, discount=0.4
    ),
    "tiny-fleets": _family("fleet", customers=[2, 3], levels=3, discount=0.6),
}

_WEEK = {"weekdays": [1.4, 1.2, 1, 1, 1.6, 0.5, 0]}
_YEAR = _WEEK | {"months": [2, 1.5, 1.2, 1, 0.6, 0.3, 0.3, 0.4, 0.7, 1, 1.4, 1.8]}
_YEAR |= {"date": "2024-01-24"}  # The month changes within an episode.
_AVERAGE = {"objective": "average"}
_ONE_TRIP = {"shift_length": 100, "reload_time": 6}


def _with_cycle(document, calendar=None):
    """Usage follows the calendar, or else a list of three days. The first tank has no cycle."""

    def vary(usage):
        if calendar:
            return usage | calendar
        return [usage, {"values": [0, 1], "probabilities": [0.6, 0.4]}, usage | {"std": 1.5}]

    first, *others = document["customers"]
    return document | {"customers": [first, *(c | {"usage": vary(c["usage"])} for c in others)]}


def _dispatch(*arguments, **fields):
    """A dispatch on the roads of `_fleet`. Every third tank has a gauge."""
    fleet = _fleet(*arguments, **fields)
    customers = [
        {key: tank[key] for key in ("x", "y", "capacity", "usage", "service_time")}
        | {"emergency_cost": 60 + 2 * tank["stockout_cost"], "gauge": at % 3 == 0}
        for at, tank in enumerate(fleet["customers"])
    ]
    return fleet | {"problem": "dispatch", "customers": customers}


def _districts(problem, **fields):
    family = _family(problem, customers=10, levels=[3, 4], district_sizes=[2, 3], discount=0.7)
    return irp_gym.load_instance(family | {"utilisation": 0.3} | fields).draw(1).as_dict()


_REFILL = {"format": 1, "problem": "refill", "days": 24, "capacity": 20}
_REFILL |= {"visit_cost": 25, "emergency_cost": 90}
_OF_0_2 = {
    "refill-week": _REFILL | {"usage": {"mean": 4, "std": 2} | _WEEK},
    "refill-year": _REFILL | {"usage": {"mean": 3, "std": 2, "distribution": "gamma"} | _YEAR},
    "three": _fleet(20, 3, 1, 5),
    "three-average": _fleet(21, 3, 2, 4, **_AVERAGE),
    "three-shifts": _fleet(22, 3, 1, 3, **_ONE_TRIP),
    "three-week": _with_cycle(_fleet(23, 3, 1, 5), _WEEK),
    "three-cycle-average": _with_cycle(_fleet(24, 3, 1, 6, **_AVERAGE)),
    "few-year": _with_cycle(_fleet(25, 2, 1, 5), _YEAR),
    "twelve": _fleet(26, 12, 2, 25),
    "twelve-week": _with_cycle(_fleet(27, 12, 2, 25), _WEEK),
    "ten-cycle-shifts": _with_cycle(_fleet(28, 10, 2, 15, satellites=2, **_SHIFTS)),
    "ten-year": _with_cycle(_fleet(29, 10, 2, 25), _YEAR),
    "dispatch-three": _dispatch(30, 3, 1, 5),
    "dispatch-average": _dispatch(31, 3, 2, 4, **_AVERAGE),
    "dispatch-three-shifts": _dispatch(32, 3, 1, 4, satellites=1, **_ONE_TRIP),
    "dispatch-three-week": _with_cycle(_dispatch(33, 3, 1, 6), _WEEK),
    "dispatch-cycle-average": _with_cycle(_dispatch(34, 3, 1, 6, **_AVERAGE)),
    "dispatch-twelve": _dispatch(35, 12, 2, 25),
    "dispatch-tight": _dispatch(36, 14, 1, 14, roads="one-way"),
    "dispatch-shifts": _dispatch(37, 12, 3, 15, **_SHIFTS),
    "dispatch-satellites": _dispatch(38, 14, 2, 15, satellites=2, **_SHIFTS),
    "dispatch-twelve-week": _with_cycle(_dispatch(39, 12, 2, 25), _WEEK),
    "dispatch-year": _with_cycle(_dispatch(40, 3, 1, 6), _YEAR),
}
_DRAWN = {
    "ten-in-districts": lambda: _districts("fleet"),
    "ten-in-districts-week": lambda: _with_cycle(_districts("fleet"), _WEEK),
    "dispatch-in-districts": lambda: _districts("dispatch", gauges=0.4),
}
_DOCUMENTS = FLEETS_OF_0_1 | GENERATORS | _OF_0_2


def instance(name):
    """The instance or generator of this name, from this file or built in."""
    return irp_gym.load_instance(_DRAWN[name]() if name in _DRAWN else _DOCUMENTS.get(name, name))
