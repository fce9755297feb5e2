"""Saving and restoring objects in place."""

import random
import threading
from dataclasses import dataclass

import numpy as np
import torch

from baselines.evaluation.state.snapshot import Snapshot


def test_a_snapshot_puts_back_every_kind_of_state_in_place():
    @dataclass(slots=True)
    class Slotted:
        total: float

    class Holder:
        pass

    hidden, holder, shared = np.random.default_rng(0), Holder(), Holder()
    shared.lock, shared.lines = threading.Lock(), []
    holder.parts = parts = {"sums": np.zeros(2), "weights": torch.zeros(2), "seen": {1}}
    holder.slotted, holder.noise, holder.shared = Slotted(0), lambda: hidden.random(), shared
    holder.sparse = torch.eye(2).to_sparse()
    holder.streams = (random.Random(0), np.random.RandomState(0), torch.Generator())

    def draws():
        python, numpy, generator = holder.streams
        return holder.noise(), python.random(), numpy.rand(), torch.rand(1, generator=generator)

    snapshot, first = Snapshot([holder]), draws()
    parts["sums"] += 1
    parts["weights"] += 1
    parts["seen"].add(2)
    parts["new"] = holder.new = holder.slotted.total = 1
    shared.lines.append("written")
    assert all(stream.has_moved() for stream in snapshot.streams)
    snapshot.restore()
    assert draws() == first
    assert [list(value) for value in parts.values()] == [[0, 0], [0, 0], [1]]
    assert (holder.parts is parts, hasattr(holder, "new"), holder.slotted.total) == (True, False, 0)
    assert shared.lines == ["written"]
