"""The algorithms' names, their settings files and training budgets. None of it needs torch."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Literal, TypeAlias

from irp_gym.errors import InputError, check_choice

Budget: TypeAlias = dict[Literal["steps", "seconds"], float]
"""How long to train, as a single entry such as `{"steps": 1000}`."""


class _Default(str):
    """A default that `is` tells apart from the same name when a user gives that."""


DEFAULT_ALGORITHM: str = _Default("ppo")
PRETRAINED = "pretrained"
"""The name of the package's trained agents, wherever a policy or a run may be named."""
PRETRAINED_PROBLEMS = ("fleet", "dispatch", "tour")

_SETTINGS = Path(__file__).with_name("settings")


def algorithm_names() -> list[str]:
    return sorted(file.stem for file in _SETTINGS.glob("*.toml"))


def settings_file(algo: str) -> Path:
    """The file of an algorithm's tuned settings."""
    check_choice("algorithm", algo, algorithm_names())
    return _SETTINGS / f"{algo}.toml"


def make_budget(steps: int | None, seconds: float | None) -> Budget | None:
    """The budget for whichever limit is given, or None if neither is."""
    if steps is not None and seconds is not None:
        raise InputError("give a budget in steps or in seconds, not both.")
    limit = seconds if steps is None else steps
    if limit is None:
        return None
    if not 0 < limit < math.inf:
        raise InputError(f"steps and seconds must be above 0 and finite, not {limit}.")
    return {"seconds" if steps is None else "steps": limit}


def budget_in_words(budget: Mapping[str, float]) -> str:
    """Such as "1,000 steps". With no limit given, an algorithm has its default one."""
    for measure, limit in budget.items():
        return f"{limit:,.10g} {measure.removesuffix('s') if limit == 1 else measure}"
    return "the default"
