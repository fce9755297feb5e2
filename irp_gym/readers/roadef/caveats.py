"""In words, how a daily fleet differs from the challenge's file that it was read from."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from irp_gym.helpers.text import amount, counted
from irp_gym.instances.bulk import BulkSettings
from irp_gym.instances.cycles import WEEK
from irp_gym.instances.workload import Workload
from irp_gym.readers.roadef.challenge import Challenge


def caveats(
    challenge: Challenge, settings: BulkSettings, fleet: Any, work: Workload, shift: float
) -> str:
    """Everything that applies to this file, for a `fleet` whose shift will be `shift`."""
    ours = ", ".join(f"{name}={value:g}" for name, value in settings if value)
    return (
        "A daily fleet from a file of the ROADEF/EURO 2016 challenge. Its costs cannot be compared "
        f"with the challenge's. Left out: {'; '.join(_left_out(challenge))}. "
        f"Changed: {'; '.join(_changed(challenge, settings, fleet, shift))}. "
        f"Our own settings, which --with changes as the XML is read: {ours}."
        f"{''.join(_dangers(fleet, work, shift))}"
    )


def _of_tanks(words: str, flags: Iterable[Any]) -> list[str]:
    """The `words`, with the number of tanks that they are true of, unless there are none."""
    count = sum(map(bool, flags))
    return [words.format(counted(count, "tank"))] if count else []


def _left_out(challenge: Challenge) -> list[str]:
    tanks = challenge.tanks
    items = ["drivers' rosters and rests, so every trailer can drive every day"]
    items += _of_tanks("opening hours at {}", (tank.has_opening_hours for tank in tanks))
    items += _of_tanks("layovers on the way to {}", (tank.needs_layover for tank in tanks))
    items += _of_tanks("minimum deliveries at {}", (tank.has_minimum_delivery for tank in tanks))
    if challenge.call_in_customers:
        customers = counted(challenge.call_in_customers, "call-in customer")
        items.append(f"{customers}, with {counted(challenge.call_in_orders, 'order')}")
    if any(len(source.trailers) < len(challenge.trailers) for source in challenge.sources):
        items.append("the bars on trailers at sources")
    if any(challenge.time_costs):
        items.append("the drivers' pay while they reload")
    return items


def _changed(challenge: Challenge, settings: BulkSettings, fleet: Any, shift: float) -> list[str]:
    tanks = challenge.tanks
    items = [
        "trailers leave the base full, and may reload there as well as at a source",
        "driving times follow from one speed",
    ]
    if shift != (limit := max(challenge.driving_limits)):
        items.append(f"a shift is {amount(shift)} minutes, where a driver has {amount(limit)}")
    if len(set(challenge.time_costs)) > 1:
        items.append("all drivers have the mean cost of time")
    if len({trailer.distance_cost for trailer in challenge.trailers}) > 1:
        items.append("each trailer's cost of distance is one factor on every road")
    if len({source.setup_time for source in challenge.sources}) > 1:
        items.append("a reload takes the sources' mean time")
    items += _of_tanks(
        "a start below the safety level is empty at {}", (t.level < 0 for t in tanks)
    )
    short = (len(tank.usage) < WEEK for tank in tanks)
    items += _of_tanks("all days are alike at {} with under a week's forecast", short)
    usages = [each.usage for each in fleet.customers if hasattr(each.usage, "std")]
    raised = (usage.std > 1.01 * settings.spread * usage.mean for usage in usages)
    return items + _of_tanks("the grid raises the spread at {} with little usage", raised)


def _dangers(fleet: Any, work: Workload, shift: float) -> list[str]:
    """What may make a good policy give up a tank."""
    travel, customers = fleet.travel(), fleet.customers
    round_trips = (travel[0] + travel[:, 0])[1 : len(customers) + 1]
    stockout, shortage, visit = np.array(
        [(each.stockout_cost, each.shortage_cost, each.visit_cost) for each in customers]
    ).T
    # Both are per kilogram. An empty tank has a stockout for each day's usage, or each grid step.
    left_empty = shortage + stockout / np.maximum(work.usage, fleet.unit)
    served = (round_trips + visit) / work.drops
    return [
        *_of_tanks(" The shift is too short to reach {}.", work.lone_visits > shift),
        *_of_tanks(" One visit a day cannot keep up with {}.", work.usage > work.drops),
        *_of_tanks(" At {}, staying empty costs less than a trip.", left_empty < served),
    ]
