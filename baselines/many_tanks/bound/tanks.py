"""What the bound needs to know of a problem's tanks. A fleet and a dispatch each provide it."""

from abc import ABC, abstractmethod
from typing import Protocol

from baselines.many_tanks.bound.classes import PriceClasses
from irp_gym.helpers.arrays import FloatArray

MAX_MATRIX_LEVELS = 1_000  # A larger tank's expectation is a convolution, not a matrix product.


class GroupTank(Protocol):
    """A day at one tank. Its stocks are numbered as its states are, and each array has one each.

    Attributes
    ----------
    node, largest
        Its customer's number in the network, and the most that one visit can bring.
    amounts
        The mean level in grid steps. A delivery is the difference between two of these.
    places
        Rising numbers, by which values are interpolated from a coarser grid of the same tank.
    start, costs
        The probability that it is the first morning's state, and the day's mean cost.
    visit_costs
        What a visit adds to that cost, by the morning's state. It is 0 for a stock that one leaves.
    """

    node: int
    largest: int
    amounts: FloatArray
    places: FloatArray
    start: FloatArray
    costs: FloatArray
    visit_costs: FloatArray

    def expect(self, values: FloatArray) -> FloatArray:
        """For each stock, the mean of `values` at nightfall."""

    @property
    def moves(self) -> FloatArray:
        """`expect` as a matrix."""


class GroupTanks(ABC):
    """One model's tanks."""

    @abstractmethod
    def days(self, customer: int) -> list[GroupTank]:
        """The tank on each day type of its own cycle. Days that are alike share one object."""

    @abstractmethod
    def pooled(self, customer: int) -> GroupTank:
        """The tank as if every day were alike."""

    @abstractmethod
    def coarse(self, tank: GroupTank, steps: int) -> GroupTank:
        """An approximation of the tank, with about so many steps at most."""

    def least_alone(self, customer: int, prices: FloatArray, classes: PriceClasses) -> float | None:
        """What `GroupProblem.solve` proves for a group of one, if there is a quicker way to it."""
        return None
