"""Inventory routing problems as Gymnasium environments. Importing this registers them."""

from irp_gym import problems, tour
from irp_gym.errors import InputError, TooLargeError
from irp_gym.laws import Table, TruncatedNormal, Wiener
from irp_gym.loading import builtin_names, load_instance, make
from irp_gym.tour.generator import TourGenerator
from irp_gym.tour.instance import DumpSite, TourCustomer, TourInstance

problems.register(tour.PROBLEM)

__all__ = [
    "DumpSite",
    "InputError",
    "Table",
    "TooLargeError",
    "TourCustomer",
    "TourGenerator",
    "TourInstance",
    "TruncatedNormal",
    "Wiener",
    "builtin_names",
    "load_instance",
    "make",
]
