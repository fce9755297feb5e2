"""Agents that learn the value of the afterstate, which is the state just after a delivery.

Each acts by minimising the known cost of a delivery plus that value. None reads a probability
of the instance. The docstring of each says what it is told and what it learns.
"""

from agents.learners.afterstate.fleet import LargeFleetAfterstate, SmallFleetAfterstate
from agents.learners.afterstate.tour import TourAfterstate
from agents.learners.learner import Learner, Options, Settings
from baselines.fleet.exact.greedy import is_small
from irp_gym import FleetInstance, InputError, TourInstance
from irp_gym.fleet.model import FleetModel
from irp_gym.instances.schema import Generator, Instance


def afterstate(
    source: Instance | Generator, options: Options, settings: Settings, seed: int
) -> Learner:
    """The afterstate learner that suits this instance."""
    if isinstance(source, TourInstance):
        return TourAfterstate(source, options, settings, seed)
    if isinstance(source, FleetInstance):
        small = is_small(FleetModel(source))
        learner = SmallFleetAfterstate if small else LargeFleetAfterstate
        return learner(source, options, settings, seed)
    raise InputError(f"afterstate learns one tour or one fleet, not a {source.problem}. Use ppo.")
