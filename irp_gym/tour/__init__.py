"""The tanker tour of Berman and Larson (2001)."""

from irp_gym.problems import Problem
from irp_gym.tour.env import TourEnv
from irp_gym.tour.generator import TourGenerator
from irp_gym.tour.instance import TourInstance
from irp_gym.tour.vector import TourVectorEnv

PROBLEM = Problem(
    "tour", "irp_gym/TankerTour-v0", TourInstance, TourGenerator, TourEnv, TourVectorEnv
)
