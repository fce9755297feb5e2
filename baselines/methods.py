"""The register of each problem's solver, evaluator and rules."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from baselines.asking import Asker
from baselines.policy import Policy
from baselines.results import Measurement, Solution
from baselines.tables import Table
from irp_gym.model import Model


@dataclass(frozen=True)
class Methods:
    """The parts that a problem's folder provides.

    Attributes
    ----------
    solve
        The optimum of a model.
    measure
        A policy's exact cost and regret, given the solution.
    naive_cost
        The exact cost of the rule that scores 0.
    rules
        The policies that can be asked for by name.
    reproductions
        The published results that can be asked for by name.
    """

    solve: Callable[[Any], Solution]
    measure: Callable[[Any, Asker], Measurement]
    naive_cost: Callable[[Any], float]
    rules: dict[str, Callable[[Any], Policy[Any]]]
    reproductions: dict[str, Callable[[], list[Table]]]


METHODS: dict[str, Methods] = {}


def methods_for(model: Model) -> Methods:
    return METHODS[model.instance.problem]
