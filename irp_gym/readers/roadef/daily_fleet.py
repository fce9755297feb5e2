"""From one of the challenge's files to a daily fleet.

The base is the depot, and the sources are satellites. Times are in minutes.
"""

import datetime
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from irp_gym.errors import InputError, check_choice
from irp_gym.helpers.files import PathLike
from irp_gym.instances.bulk import BulkSettings, bulk_tank, on_grid
from irp_gym.instances.cycles import WEEK
from irp_gym.instances.kinds import INSTANCE_TYPES
from irp_gym.instances.schema import FORMAT, Instance
from irp_gym.instances.workload import Workload
from irp_gym.readers.roadef.caveats import caveats
from irp_gym.readers.roadef.challenge import DAY, Challenge, Tank, Trailer, read_challenge
from irp_gym.readers.roadef.elements import parse_xml, xml_text

_A_MONDAY = datetime.date(2001, 1, 1)
_SATURDAY = 5
_MOST_UTILISATION = 0.8  # Of a shift. The rest is for busy days, and for trips that pack badly.
_SHIFT_STEP = 10  # A lengthened shift is a multiple of so many minutes.


def read_fleet(
    data: bytes,
    path: PathLike,
    encoding: str | None,
    fields: dict[str, Any],
    build: Callable[[dict[str, Any], dict[str, Any], PathLike], Any],
) -> Instance:
    """The fleet in a file's `data`, with a warning that says what it leaves out.

    `fields` may hold `BulkSettings`. `build` validates a document with the other fields set.
    """
    own = BulkSettings.model_fields
    for name in fields:
        check_choice("field", name, {*own, *INSTANCE_TYPES["fleet"].model_fields, "date"})
    settings = BulkSettings.parse({name: fields[name] for name in own if name in fields})
    fields = {name: value for name, value in fields.items() if name not in own}
    text = xml_text(data, path, encoding)
    try:
        challenge = read_challenge(parse_xml(text))
        document = _document(challenge, settings)
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None
    if "discount" not in fields:
        document["objective"] = "average"

    fleet = build(document, fields, path)
    work = Workload(fleet)
    shift = fields.get("shift_length") or _long_enough(fleet, work)
    words = caveats(challenge, settings, fleet, work, shift)
    warnings.warn(f"{path}: {words}", stacklevel=1)
    return fleet.replace(shift_length=shift, description=fields.get("description", words))


def _document(challenge: Challenge, settings: BulkSettings) -> dict[str, Any]:
    sites = [*(tank.site for tank in challenge.tanks), *challenge.sources]
    kept = np.ix_(*[[challenge.base, *(site.point for site in sites)]] * 2)
    distances, minutes = challenge.distances[kept], challenge.minutes[kept]
    time_cost = float(np.mean(challenge.time_costs))
    distance_cost = np.mean([trailer.distance_cost for trailer in challenge.trailers])
    costs = distance_cost * distances + time_cost * minutes
    if not (distances.any() and minutes.any() and costs.any()):
        raise InputError("its roads need lengths, times and costs, but one of these is always 0.")

    types = {}
    for first, *others in _alike(challenge, settings.unit):
        capacity = on_grid(first.capacity, settings.unit)
        extra = (first.distance_cost - distance_cost) * distances.sum() / costs.sum()
        types[first.number] = {
            "name": f"trailer-{first.number}-{capacity:.0f}kg",
            "count": 1 + len(others),
            "capacity": capacity,
            "travel_factor": round(1 + float(extra), 6),
        }
    weekday = _first_weekday(challenge.tanks)
    customers = []
    for tank in challenge.tanks:
        admitted = [each["name"] for first, each in types.items() if first in tank.site.trailers]
        customer = _tank_fields(tank, settings, weekday) | {
            "name": f"Point {tank.site.point}",
            "service_time": tank.site.setup_time,
            "visit_cost": round(time_cost * tank.site.setup_time, 6),
            "vehicle_types": admitted if len(admitted) < len(types) else None,
        }
        customers.append(customer)
    return {
        "format": FORMAT,
        "problem": "fleet",
        "unit": settings.unit,
        "travel_costs": costs.round(6).tolist(),
        "cost_per_distance": float(costs.sum() / distances.sum()),
        "speed": float(distances.sum() / minutes.sum()),
        "shift_length": max(*challenge.driving_limits, _SHIFT_STEP),
        "reload_time": float(np.mean([source.setup_time for source in challenge.sources])),
        "satellites": [{"name": f"Source {source.point}"} for source in challenge.sources],
        "vehicle_types": list(types.values()),
        "customers": customers,
    }


def _alike(challenge: Challenge, unit: float) -> list[list[Trailer]]:
    """The trailers, in groups that have one size on the grid, one cost and the same customers."""
    groups: dict[object, list[Trailer]] = {}
    for trailer in challenge.trailers:
        sites = tuple(trailer.number in tank.site.trailers for tank in challenge.tanks)
        key = on_grid(trailer.capacity, unit), trailer.distance_cost, sites
        groups.setdefault(key, []).append(trailer)
    return list(groups.values())


def _first_weekday(tanks: list[Tank]) -> int:
    """The files have no dates, so we take the two quietest days in a row to be the weekend."""
    week = sum((tank.usage[:WEEK] for tank in tanks if len(tank.usage) >= WEEK), np.zeros(WEEK))
    if np.allclose(week, week[0]):
        return 0
    return int(_SATURDAY - (week + np.roll(week, -1)).argmin()) % WEEK


def _tank_fields(tank: Tank, settings: BulkSettings, weekday: int) -> dict[str, Any]:
    """A tank with the mean usage of its forecast's whole weeks, and the pattern of the first.

    The real forecasts begin again on their eleventh day, so their later weeks are out of step with
    the first. An average over the weeks would smear the weekend.
    """
    days = len(tank.usage) // WEEK * WEEK
    week = np.roll(tank.usage[:WEEK], weekday) if days else np.ones(WEEK)
    mean = float(tank.usage[: days or None].mean())
    fields = bulk_tank(settings, tank.capacity, tank.level, mean, week)
    fields["usage"]["date"] = _A_MONDAY + datetime.timedelta(weekday)
    return fields


def _long_enough(fleet: Any, work: Workload) -> float:
    """The drivers' shift, or one in which the fleet can reach every tank and keep up with them.

    A visit that just fits needs a trailer to itself, and a planner may then never find a day for
    it. So the farthest visit leaves time to spare, as far as a day allows.
    """
    busiest = work.of_each_vehicle([each.count for each in fleet.types_of_vehicles()]).max()
    farthest = work.lone_visits.max()
    needed = max(farthest, min(farthest / _MOST_UTILISATION, DAY), busiest / _MOST_UTILISATION)
    if needed <= fleet.shift_length:
        return fleet.shift_length
    return math.ceil(needed / _SHIFT_STEP) * _SHIFT_STEP
