"""The single tank of Jaillet, Bard, Huang and Dror (2001)."""

from irp_gym.problems import Problem
from irp_gym.refill.env import RefillEnv
from irp_gym.refill.generator import RefillGenerator
from irp_gym.refill.instance import RefillInstance
from irp_gym.refill.vector import RefillVectorEnv

PROBLEM = Problem(
    "refill", "irp_gym/Refill-v0", RefillInstance, RefillGenerator, RefillEnv, RefillVectorEnv
)
