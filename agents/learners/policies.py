"""Choosing the Stable-Baselines3 policy, and its network, that the settings ask for."""

import math
from functools import partial
from typing import Any

import torch

from agents.learners.customer_network import CustomerNetwork, neighbour_weights
from agents.learners.learner import Learner
from agents.learners.networks import (
    MaskableWholeNetworkPolicy,
    PiecewiseLinearFeatures,
    WholeNetworkPolicy,
)
from agents.learners.offer_network import OfferNetwork, TourSizes
from irp_gym.core.ramps import day_columns, ramp_counts
from irp_gym.errors import InputError, check_choice
from irp_gym.instances.schema import Generator
from irp_gym.many_tanks.model import BaseFleetModel
from irp_gym.tour.model import TourModel

_ACTIVATIONS = {"tanh": torch.nn.Tanh, "relu": torch.nn.ReLU}
_ADAM_EPSILON = 1e-6  # Added to Adam's divisor. A larger one damps steps where gradients are tiny.
_MOST_UNKNOWN_NUMBERS_WITH_RAMPS = 200


def network_name(learner: Learner) -> str:
    """The setting `network`. DQN, SAC and the runs of release 0.1 have none."""
    name = learner.settings.get("network", "plain")
    check_choice("network", name, ("plain", "offers", "customers"))
    if name != "plain" and not learner.has_usual_spaces:
        raise InputError(f'{learner.variant}: has other spaces, so it needs the network "plain".')
    return name


def choose_policy(learner: Learner, masked: bool) -> tuple[Any, dict[str, Any]]:
    """What the library calls `policy` and `policy_kwargs`. `masked` is for MaskablePPO."""
    settings = learner.settings
    check_choice("activation", settings["activation"], _ACTIVATIONS)
    activation = _ACTIVATIONS[settings["activation"]]
    arguments: dict[str, Any] = {"optimizer_kwargs": {"fused": True, "eps": _ADAM_EPSILON}}
    if (name := network_name(learner)) != "plain":
        told = _offer_network(learner) if name == "offers" else _customer_network(learner, masked)
        arguments["network"] = partial(told, settings["ramps"], settings["layers"], activation)
        return MaskableWholeNetworkPolicy if masked else WholeNetworkPolicy, arguments

    arguments["features_extractor_class"] = PiecewiseLinearFeatures
    arguments["features_extractor_kwargs"] = _feature_arguments(learner)
    arguments |= {"net_arch": settings["layers"], "activation_fn": activation}
    if "log_std_init" in settings:
        arguments["log_std_init"] = settings["log_std_init"]
    return "MlpPolicy", arguments


def _offer_network(learner: Learner) -> partial[OfferNetwork]:
    return partial(OfferNetwork, tour_sizes(learner), learner.view.observation_size)


def _customer_network(learner: Learner, masked: bool) -> partial[CustomerNetwork]:
    view = learner.view
    if masked or not isinstance(view, BaseFleetModel) or not view.visits:
        raise InputError('the network "customers" is for ppo on a fleet, with actions="visits".')
    is_drawn = isinstance(learner.source, Generator)
    neighbours = None if is_drawn else neighbour_weights(view.network)
    return partial(CustomerNetwork, view.observation_shape, neighbours, **day_columns(view))


def tour_sizes(learner: Learner) -> TourSizes:
    """What the network "offers" is told."""
    view = learner.view
    if not isinstance(view, TourModel) or view.continuous or isinstance(learner.source, Generator):
        raise InputError('the network "offers" is for one tour, with actions="discrete".')
    return TourSizes.of(view, learner.settings.get("offer_strides"))


def _feature_arguments(learner: Learner) -> dict[str, Any]:
    """The arguments of `PiecewiseLinearFeatures`."""
    if learner.has_usual_spaces:
        return _ramp_arguments(learner) | day_columns(learner.view)
    size = math.prod(learner.spaces[0].shape or ())  # Nothing is known of what its numbers mean.
    return {"ramps": [learner.settings["ramps"]] * min(size, _MOST_UNKNOWN_NUMBERS_WITH_RAMPS)}


def _ramp_arguments(learner: Learner) -> dict[str, Any]:
    view, settings = learner.view, learner.settings
    is_drawn = isinstance(learner.source, Generator)
    counts = [] if is_drawn else ramp_counts(view, settings["ramps"], settings["time_ramps"])
    if "age_ramps" not in settings:
        return {"ramps": counts}
    # On a long refill, a rollout holds only a few days of the year. A network that saw the day
    # could fit each rollout's noise to it, so this one sees only the first column.
    if view.options["gauge"]:
        return {"ramps": counts[:1], "columns": 1}
    # The days since a fill are shown as a share of the horizon, and only the first few occur.
    return {"ramps": [settings["age_ramps"]], "intervals": [view.horizon], "columns": 1}
