"""Agents that learn the value of the state just after a delivery.

Each acts by minimising the known cost of a delivery plus that value. None reads a probability
of the instance; each module says what its agent is told.
"""

from typing import Any

from agents.learners.afterstate.fleet import LargeFleetAfterstate, SmallFleetAfterstate
from agents.learners.afterstate.tour import TourAfterstate
from agents.learners.learner import Learner
from baselines.fleet.lookahead import is_small
from irp_gym import FleetInstance, InputError, TourInstance
from irp_gym.fleet.model import FleetModel


def afterstate(source: Any, *arguments: Any) -> Learner:
    if isinstance(source, TourInstance):
        return TourAfterstate(source, *arguments)
    if isinstance(source, FleetInstance):
        small = is_small(FleetModel(source))
        return (SmallFleetAfterstate if small else LargeFleetAfterstate)(source, *arguments)
    raise InputError(f"afterstate learns one tour or one fleet, not a {source.problem}. Use ppo.")
