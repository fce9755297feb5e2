"""Named sets of cases to report results on. A suite never changes: a new one gets a new version.

A case is an instance's name or path, followed by any of the endings below.
"""

from typing import Any

SUITES = {
    "tours-v1": (
        "berman-larson-priority",
        "scarce-5",
        "scarce-10",
        "scarce-30",
        "scarce-100",
        "scarce-10+no-gauge",
        "uncertain-10+pump-back",
        "dump-8",
        "dump-8+no-gauge",
    ),
    "fleets-v1": (
        *("campbell-pair", "fleet-5", "fleet-6"),
        *("districts-32", "districts-100", "districts-200"),
        *("fleet-25", "fleet-50", "fleet-100", "fleet-200", "fleet-shifts"),
    ),
    "fleets-v2": tuple(
        f"{name}+search"
        for name in (
            *("fleet-6", "fleet-mixed-vehicles", "fleet-weather", "fleet-within-the-day"),
            *("districts-100", "districts-winter"),
            *("fleet-25", "fleet-shifts", "fleet-50-within-the-day"),
            *("bulk-30", "bulk-100", "bulk-300"),
        )
    ),
    "dispatches-v1": ("dispatch-3", "dispatch-3+no-gauge", "dispatch-districts", "propane-100"),
}

_ENDINGS: dict[str, dict[str, Any]] = {
    "+no-gauge": {"gauge": False},
    "+pump-back": {"pump_back": True},
    "+visits": {"actions": "visits"},
    "+search": {"routing": "search"},
    "+no-replay": {"replay": False},
}


def split_case(case: str) -> tuple[str, dict[str, Any]]:
    """The instance and the environment's options in a case such as `scarce-10+no-gauge`."""
    for ending, options in _ENDINGS.items():
        if case.endswith(ending):
            instance, others = split_case(case.removesuffix(ending))
            return instance, others | options
    return case, {}
