"""Instances, policies and assertions that several of the evaluation tests use."""

import random

import numpy as np
import torch

from baselines import evaluate

TOUR = "berman-larson-priority"
OPTIMUM = 307.511238  # The optimal cost of TOUR.
FILL_ALL = 318.828952  # The cost of filling every tank on TOUR.


def small_network():
    """The arguments for a tiny seeded network."""
    return {"policy_kwargs": {"net_arch": [8]}, "seed": 0}


class PassesThrough:
    """A user's object that passes each call on to a model."""

    def __init__(self, model):
        self.model = model

    def predict(self, observation, **keywords):
        return self.model.predict(observation, **keywords)


def estimated(policy, env, because, **settings):
    """The report, after checking that it is an estimate and gives the reason `because`."""
    report = evaluate(policy, env, episodes=3, **settings)
    assert not report.exact
    assert because in report.reasons["cost"]
    return report


def coin(observation):
    """A policy that draws from the global generators of Python, NumPy and torch."""
    draws = [random.random(), np.random.random(), torch.rand(()).item()]  # noqa: NPY002
    return int(sum(draws) > 1.5)
