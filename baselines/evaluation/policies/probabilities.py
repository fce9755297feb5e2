"""A policy's action probabilities: reading them, drawing from them, and listing them by action.

A *table* holds them for a batch of states, with a row for each state. A row is one of:

- the probabilities of each part of a discrete action, one part after another;
- an array with an axis for each part, which gives their joint probabilities;
- for a continuous action, a Gaussian's means and then its standard deviations, shape (2, parts).
"""

import math
from typing import Any

import numpy as np
from gymnasium import spaces

from baselines.evaluation.state.values import from_torch
from baselines.policy import (
    MAX_OPTIONS,
    ActionDistribution,
    NoExactAnswer,
    encode_offers,
    joint_distribution,
)
from irp_gym.core.model import Model
from irp_gym.errors import InputError
from irp_gym.helpers.arrays import FloatArray, IntArray

OFF_THE_GRID = "the distribution of its continuous actions cannot be put on the grid"

_SUM_TOLERANCE = 0.01  # Enough for the rounding of a softmax in half precision.


def read_table(answer: Any, space: spaces.Space[Any], count: int | None) -> FloatArray:
    """Check a policy's `answer`, and return it as a table whose probabilities add up to 1.

    The answer is for a batch of `count` states, or for a single state if `count` is None.
    """
    rows = count or 1
    if isinstance(space, spaces.Box):
        return _read_gaussian(answer, space, rows)
    sizes = _part_sizes(space)
    row_shapes = dict.fromkeys([(sum(sizes),), tuple(sizes)])
    answer = _base_of(answer)
    table = (
        _from_bernoulli(answer, space, rows) if _is_a(answer, "Bernoulli") else _as_numbers(answer)
    )
    if rows == 1 and table.shape in row_shapes:  # It has no axis for the batch.
        table = table[None]
    if table.shape[:1] != (rows,) or table.shape[1:] not in row_shapes:
        shapes = " or ".join(map(str, row_shapes))
        raise InputError(
            f"the action probabilities for {space} need the shape {shapes} "
            f"for each observation, but for {rows} they have the shape {table.shape}."
        )
    for part in _parts(table, sizes):
        totals = part.sum(axis=1, keepdims=True)
        if not ((part >= 0).all() and (np.abs(totals - 1) <= _SUM_TOLERANCE).all()):
            raise InputError(
                "action probabilities must be at least 0 and add up to 1. "
                "If these are logits, take their softmax."
            )
        part /= totals
    return table


def _as_numbers(answer: Any) -> FloatArray:
    """Probabilities as a new array. A list of distributions has one for each part."""
    try:
        if isinstance(answer, list | tuple) and all(hasattr(p, "probs") for p in answer):
            return np.concatenate([_as_numbers(part) for part in answer], axis=-1)
        return np.array(from_torch(getattr(answer, "probs", answer)), float, order="C")
    except (TypeError, ValueError):
        kind = type(answer).__name__
        raise InputError(f"action probabilities cannot be read from this {kind}.") from None


def _is_a(distribution: Any, name: str) -> bool:
    """Whether it is of torch's class with this `name`. Torch need not be imported to tell."""
    return any(kind.__name__ == name for kind in type(distribution).__mro__)


def _base_of(distribution: Any) -> Any:
    while _is_a(distribution, "Independent"):
        distribution = distribution.base_dist
    return distribution


def _from_bernoulli(answer: Any, space: spaces.Space[Any], count: int) -> FloatArray:
    """The table for parts that are each 0 or 1, from a torch Bernoulli's probabilities of 1."""
    ones, sizes = _as_numbers(answer), _part_sizes(space)
    if set(sizes) != {2} or ones.size != count * len(sizes):
        raise InputError(f"a Bernoulli of the shape {ones.shape} does not fit {count} of {space}.")
    return np.stack([1 - ones, ones], axis=-1).reshape(count, -1)


def _read_gaussian(answer: Any, space: spaces.Box, count: int) -> FloatArray:
    """A torch Normal's means and standard deviations, of shape (count, 2, parts)."""
    normal = _base_of(answer)
    if type(normal).__name__ != "Normal" or len(space.shape) != 1:
        raise InputError(
            "the probabilities of a continuous action are given as a torch.distributions.Normal, "
            f"not a {type(answer).__name__}. For another distribution, give a function that draws "
            "the action, and its cost is estimated."
        )
    mean, deviation = (from_torch(part).astype(float) for part in (normal.loc, normal.scale))
    if mean.size != count * space.shape[0]:
        raise InputError(f"a Normal of the shape {mean.shape} does not fit {count} of {space}.")
    return np.stack([mean.reshape(count, -1), deviation.reshape(count, -1)], axis=1)


def draw_action(row: FloatArray, space: spaces.Space[Any], rng: np.random.Generator) -> Any:
    """One action from one row of a table."""
    if isinstance(space, spaces.Box):
        return np.clip(rng.normal(*row), space.low, space.high).astype(space.dtype)
    sizes = _part_sizes(space)
    drawn = [rng.choice(part.shape[1], p=part[0]) for part in _parts(row[None], sizes)]
    action = np.array(np.unravel_index(drawn[0], sizes) if row.ndim > 1 else drawn)
    return action.reshape(space.shape or ()) + getattr(space, "start", 0)


def list_by_action(
    table: FloatArray, space: spaces.Space[Any], grid: Model | None, states: IntArray
) -> ActionDistribution:
    """Every action with its probability, in each of `states`.

    `grid` is the model whose grid a continuous action is rounded to. It is None where a wrapper
    stands between the action and that grid.
    """
    if isinstance(space, spaces.Box):
        if grid is None:
            raise NoExactAnswer(OFF_THE_GRID)
        return gaussian_cells(table[:, 0], table[:, 1], grid, states)
    sizes = _part_sizes(space)
    if table.ndim == 2:
        return categorical(_parts(table, sizes), space)
    if math.prod(sizes) > MAX_OPTIONS:
        raise NoExactAnswer("the policy chooses at random among too many actions")
    actions = np.indices(sizes).reshape(len(sizes), -1).T + getattr(space, "start", 0)
    options = np.broadcast_to(actions, (len(table), *actions.shape))
    return ActionDistribution(options, table.reshape(len(table), -1))


def categorical(parts: list[FloatArray], space: spaces.Space[Any]) -> ActionDistribution:
    """The actions of a discrete space, given each independent part's probabilities."""
    actions, probabilities = joint_distribution(parts)
    if np.any(start := getattr(space, "start", 0)):
        actions = actions + start
    return ActionDistribution(actions[..., 0] if space.shape == () else actions, probabilities)


def gaussian_cells(
    mean: FloatArray, deviation: FloatArray, model: Model, states: IntArray, squashed: bool = False
) -> ActionDistribution:
    """Cut a Gaussian into the cells that round to each point of `model`'s grid.

    `mean` and the standard `deviation` have the shape (states, parts). If the Gaussian is
    `squashed`, its samples pass through tanh. Otherwise they are clipped to [-1, 1].

    The environment maps [-1, 1] linearly onto a state's span of offers, and rounds. So a cell's
    edges lie halfway between offers, and its probability is the rise of the Gaussian's
    cumulative distribution function from one edge to the next.
    """
    from scipy.special import ndtr

    low, high = (np.broadcast_to(bound, mean.shape) for bound in model.span(states))
    parts = []
    for at in range(mean.shape[1]):
        halfway = np.arange(low[:, at].min(), high[:, at].max()) + 0.5
        edges = 2 * (halfway - low[:, [at]]) / (high - low)[:, [at]] - 1
        inside = np.abs(edges) < 1
        if squashed:
            edges[inside] = np.arctanh(edges[inside])
        cdf = np.where(inside, ndtr((edges - mean[:, [at]]) / deviation[:, [at]]), edges > 0)
        parts.append(np.diff(cdf, axis=1, prepend=0.0, append=1.0))
    offers, probabilities = joint_distribution(parts)
    return ActionDistribution(encode_offers(model, offers + low.min(axis=0), states), probabilities)


def _part_sizes(space: spaces.Space[Any]) -> list[int]:
    """How many values each part of a discrete action can take."""
    if isinstance(space, spaces.Discrete):
        return [int(space.n)]
    if isinstance(space, spaces.MultiDiscrete) and space.nvec.ndim == 1:
        return space.nvec.tolist()
    if isinstance(space, spaces.MultiBinary) and len(space.shape) == 1:
        return [2] * space.shape[0]
    raise InputError(f"action probabilities cannot be read for the action space {space}.")


def _parts(table: FloatArray, sizes: list[int]) -> list[FloatArray]:
    """Views of the table that each add up to 1 in every row."""
    if table.ndim > 2:
        return [table.reshape(len(table), -1)]
    return np.split(table, np.cumsum(sizes)[:-1], axis=1)
