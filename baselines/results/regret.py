"""Where a policy loses against the optimum."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from baselines.tables import Table
from irp_gym.helpers.arrays import AnyArray, FloatArray

_ROUNDING = 1e-9  # A smaller regret is none.


@dataclass(frozen=True, repr=False)
class Regret:
    """How a policy's excess cost over the optimum is spread over the states that it reaches.

    Every array has the shape (states,).

    Attributes
    ----------
    states
        The states as named columns, in the instance's own units. For a fleet in districts, each is
        a state of one `"district"`, and levels that a smaller district lacks are NaN.
    visits
        The expected (discounted) number of visits to each.
    regret
        Visits times the loss from taking the policy's action there and optimal ones after. It
        adds up to the policy's cost minus the optimum.
    actions
        What the policy does there, on average: the amount that it delivers, or for a refill, the
        probability of a visit.
    action_name
        The label of `actions` in tables and plots.
    """

    states: dict[str, AnyArray]
    visits: FloatArray
    regret: AnyArray  # Floats, but NumPy's types say that a weighted `bincount` gives integers.
    actions: FloatArray
    action_name: str = "mean delivery"

    @property
    def total(self) -> float:
        """The policy's cost minus the optimum."""
        return float(self.regret.sum())

    def by(self, column: str) -> dict[float, float]:
        """The regret for each value of one column, such as `"stop"`."""
        values, groups = np.unique(self.states[column], return_inverse=True)
        return dict(zip(values.tolist(), np.bincount(groups, self.regret).tolist(), strict=True))

    def worst(self, count: int = 5) -> Table:
        """The states where it loses most."""
        order = np.argsort(-self.regret, kind="stable")[:count]
        columns = [*self.states.values(), self.actions, self.visits, self.regret]
        return Table(
            "Where it loses most",
            dict.fromkeys(self.states, ",.10g")
            | {self.action_name: ",.5g", "visits": ".4f", "regret": ",.4f"},
            [_row(columns, at) for at in order if self.regret[at] > _ROUNDING],
        )

    def __repr__(self) -> str:
        return f"Regret(total={self.total:.6f}, states={len(self.regret)})"


def _row(columns: list[AnyArray], at: int) -> list[Any]:
    return [None if np.isnan(each[at]) else each[at].item() for each in columns]


class Measurement(NamedTuple):
    """A policy's exact expected cost by kind, and its regret."""

    costs: dict[str, float]
    regret: Regret
