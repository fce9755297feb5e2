"""Keeping training from changing its caller's random number generators and thread count."""

import random
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import torch


@contextmanager
def isolated() -> Iterator[None]:
    """Use one torch thread, and afterwards restore the generators that Stable-Baselines3 seeds.

    One thread is the quickest for networks this small, and gives the same sums on any core count.
    Subnormal numbers count as 0 meanwhile. A confident policy's gradients are full of them, and
    they slow a processor many times over.
    """
    threads, was_flushing = torch.get_num_threads(), sys.float_info.min / 2 == 0
    python_state, numpy_state = random.getstate(), np.random.get_state()  # noqa: NPY002
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    try:
        with torch.random.fork_rng(devices=[]):
            yield
    finally:
        torch.set_num_threads(threads)
        torch.set_flush_denormal(was_flushing)
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002
