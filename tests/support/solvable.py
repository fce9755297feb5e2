"""A small case of every problem, under each of its options."""

import pytest

from irp_gym import load_instance
from tests.support.cycles import cyclic_dispatch, cyclic_fleet, cyclic_refill
from tests.support.dispatches import tiny
from tests.support.fleets import random_fleet, split_fleet
from tests.support.refills import random_refill

_DUMP = load_instance("tour-dump-a")
_AVERAGE = {"objective": "average"}
_CASES = {
    "tour": (_DUMP, {}),
    "tour, no gauge": (_DUMP, {"gauge": False}),
    "tour, pump-back": (_DUMP, {"pump_back": True, "actions": "continuous"}),
    "tour, priorities": ("berman-larson-priority", {"features": "route"}),
    "one stop": (_DUMP.replace(customers=_DUMP.customers[:1]), {}),
    "refill": (random_refill(1), {}),
    "refill, no gauge": (random_refill(1), {"gauge": False}),
    "refill, a cycle": (cyclic_refill(1), {}),
    "refill, a cycle, no gauge": (cyclic_refill(1), {"gauge": False}),
    "fleet": (random_fleet(1, 2, discount=0.8), {"actions": "continuous"}),
    "fleet, visits": (
        random_fleet(3, 2, discount=0.8),
        {"actions": "visits", "features": "customers"},
    ),
    "fleet, average": (random_fleet(1, 2, **_AVERAGE), {}),
    "fleet, districts": (split_fleet(1, (1, 2), discount=0.8)[0], {}),
    "fleet, a cycle": (cyclic_fleet(1, discount=0.8), {}),
    "fleet, a cycle, average": (cyclic_fleet(1, **_AVERAGE), {}),
    "dispatch": (tiny(0, 2), {"gauge": False}),
    "dispatch, gauges, average": (tiny(1, 2, **_AVERAGE), {"gauge": True}),
    "dispatch, a cycle": (cyclic_dispatch(0), {"features": "customers"}),
}
every_solvable_case = pytest.mark.parametrize(("instance", "options"), _CASES.values(), ids=_CASES)
