"""The sum of the `curves`, kept up to date as one customer's stock changes at a time."""

from typing import Any, NamedTuple

import numpy as np

from agents.learners.fleet_net.curves import (
    ALONE,
    CHANNELS,
    CURVES,
    FLEET_GAINS,
    FLEET_SIGNALS,
    GAINS,
    KNOTS,
    OFFSETS,
    SIGNALS,
    TODAY,
    Curves,
    Singles,
)
from agents.learners.fleet_net.lanes import read, repeat, size, total, write
from irp_gym.helpers.arrays import FloatArray
from irp_gym.helpers.compiling import allocating_step, inlined_step


class Valuation(NamedTuple):
    """The present `stock`, and the sums that depend on it.

    Attributes
    ----------
    values, sums
        Each customer's curves at its stock, and their sums over the fleet.
    heard
        Each customer's offsets plus its neighbours' signals.
    steps
        What the curves of the customer that was last looked at would change by.
    """

    curves: Curves
    stock: FloatArray
    values: Singles
    sums: Singles
    heard: Singles
    steps: Singles


@allocating_step
def new_valuation(curves: Curves, levels: FloatArray) -> Valuation:
    count = len(levels)
    values, heard = np.zeros((count, CURVES), np.float32), np.zeros((count, CHANNELS), np.float32)
    sums, steps = np.zeros(CURVES, np.float32), np.zeros(CURVES, np.float32)
    valuation = Valuation(curves, np.zeros(count), values, sums, heard, steps)
    for customer in range(count):
        set_stock(valuation, customer, levels[customer])
    return valuation


@inlined_step
def _look_at(valuation: Valuation, customer: int, stock: float) -> None:
    """Find the `steps` to another stock."""
    knots, table, below = valuation.curves.knots, valuation.curves.values, 0
    for knot in range(1, KNOTS - 1):
        below += knots[customer, knot] <= stock
    width = knots[customer, below + 1] - knots[customer, below]
    share, start = (
        repeat((stock - knots[customer, below]) / width),
        (customer * KNOTS + below) * CURVES,
    )
    for at in range(0, CURVES, CHANNELS):
        low, high = read(table, start + at), read(table, start + CURVES + at)
        present = read(valuation.values, customer * CURVES + at)
        write(valuation.steps, at, low + share * (high - low) - present)


@inlined_step
def _change(gains: Any, signals: Any, more_gains: Any, more_signals: Any) -> Any:
    """What `gains * squash(signals)` changes by."""
    return (gains + more_gains) * _squash(signals + more_signals) - gains * _squash(signals)


@inlined_step
def _squash(signals: Any) -> Any:
    return signals / (repeat(1) + size(signals))


@inlined_step
def change_if(valuation: Valuation, customer: int, stock: float) -> float:
    """What the whole cost would change by, if the customer had this stock."""
    _look_at(valuation, customer, stock)
    curves, _, values, sums, heard, steps = valuation
    own = read(values, customer * CURVES + GAINS), read(heard, customer * CHANNELS)
    change = _change(*own, read(steps, GAINS), read(steps, OFFSETS))
    of_fleet = read(sums, FLEET_GAINS), read(sums, FLEET_SIGNALS)
    change = change + _change(*of_fleet, read(steps, FLEET_GAINS), read(steps, FLEET_SIGNALS))
    for entry in range(curves.starts[customer], curves.starts[customer + 1]):
        listener = curves.listeners[entry]
        signals = read(heard, listener * CHANNELS)
        new = signals + read(curves.weights, entry * CHANNELS) * read(steps, SIGNALS)
        change = change + read(values, listener * CURVES + GAINS) * (
            _squash(new) - _squash(signals)
        )
    return curves.unit * (steps[ALONE] + steps[TODAY] + total(change))


@inlined_step
def set_stock(valuation: Valuation, customer: int, stock: float) -> None:
    _look_at(valuation, customer, stock)
    keep(valuation, customer, stock)


@inlined_step
def keep(valuation: Valuation, customer: int, stock: float) -> None:
    """`set_stock`, just after `change_if` was asked about the same stock."""
    curves, stocks, values, sums, heard, steps = valuation
    stocks[customer] = stock
    for at in range(0, CURVES, CHANNELS):
        _add(values, customer * CURVES + at, read(steps, at))
        _add(sums, at, read(steps, at))
    _add(heard, customer * CHANNELS, read(steps, OFFSETS))
    for entry in range(curves.starts[customer], curves.starts[customer + 1]):
        more = read(curves.weights, entry * CHANNELS) * read(steps, SIGNALS)
        _add(heard, curves.listeners[entry] * CHANNELS, more)


@inlined_step
def _add(array: Singles, start: int, more: Any) -> None:
    write(array, start, read(array, start) + more)
