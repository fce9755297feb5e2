"""Where a fleet's depot, customers and satellites lie on a plane, for maps and for features."""

import numpy as np

from irp_gym.helpers.arrays import FloatArray
from irp_gym.many_tanks.instance import BaseFleetInstance

# Each round of refining looks at every pair of places, so a large fleet gets fewer rounds.
_MOST_ROUNDS = 200
_PAIRS_IN_ALL_ROUNDS = 20_000_000
_NUDGE = 0.02  # As a share of the greatest distance. It parts places that would lie on one spot.
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))  # Its multiples point in evenly spread directions.


def positions(fleet: BaseFleetInstance, travel: FloatArray) -> FloatArray:
    """East and north for each node, of shape (nodes, 2), in [-1, 1] with the depot at 0.

    They are the instance's coordinates if every place has them, and are otherwise worked out from
    the `travel` costs.
    """
    places = [fleet.depot, *fleet.customers, *fleet.satellites]
    kinds = {None if p is None or p.point is None else p.latitude is None for p in places}
    if len(kinds) > 1 or None in kinds:
        points = embed(travel)
    else:
        points = np.array([place.point for place in places if place is not None])
        if kinds == {False}:
            points = _flatten_globe(points)
    points = points - points[0]
    return points / (np.abs(points).max() or 1)


def _flatten_globe(degrees: FloatArray) -> FloatArray:
    """Longitudes and latitudes on a plane that has true distances near the depot."""
    east = (degrees[:, 0] - degrees[0, 0] + 180) % 360 - 180
    return np.column_stack([east * np.cos(np.radians(degrees[0, 1])), degrees[:, 1]])


def embed(travel: FloatArray) -> FloatArray:
    """Points on a plane whose distances are close to the travel costs, up to a scale.

    Classical multidimensional scaling gives a first answer, which is exact for straight roads.
    For other roads, stress majorisation then moves each point to where its neighbours want it.
    """
    distances = (travel + travel.T) / (2 * travel.max() or 1)
    points = _classical_scaling(distances)
    if np.abs(_apart(points) - distances).max() < _NUDGE:
        return points
    points += _NUDGE * directions(len(points))
    weights = np.maximum(distances, _NUDGE) ** -2  # Near pairs matter most to the eye.
    weights /= weights.sum(axis=1, keepdims=True)
    for _ in range(min(_MOST_ROUNDS, _PAIRS_IN_ALL_ROUNDS // distances.size)):
        pushes = weights * distances / np.maximum(_apart(points), 1e-9)
        points = (weights - pushes) @ points + pushes.sum(axis=1, keepdims=True) * points
    return points


def directions(count: int) -> FloatArray:
    """So many unit vectors, no two alike, of shape (count, 2)."""
    angles = _GOLDEN_ANGLE * np.arange(count)
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _apart(points: FloatArray) -> FloatArray:
    east, north = points.T
    return np.hypot(east[:, None] - east, north[:, None] - north)


def _classical_scaling(distances: FloatArray) -> FloatArray:
    """The two leading eigenvectors of the centred squared distances, each scaled to its share."""
    from scipy.linalg import eigh

    squares, count = distances**2, len(distances)
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    values, vectors = eigh(-centred / 2, subset_by_index=(count - 2, count - 1))
    if len(values) < 2:  # LAPACK's search for a few eigenvalues can fail when many are equal.
        values, vectors = eigh(-centred / 2)
    points = (vectors * np.sqrt(np.maximum(values, 0)))[:, :-3:-1]
    # An eigenvector's sign is arbitrary, so the farthest point is put on the positive side.
    farthest = points[np.abs(points).round(9).argmax(axis=0), [0, 1]]
    return points * np.where(farthest < 0, -1.0, 1.0)
