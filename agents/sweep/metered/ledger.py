"""What a method's processes have done so far, kept in a folder that they share.

Each process has a small file of running totals, which it maps into memory. So no count is lost when
processes step at the same moment, or when one is killed.
"""

import json
import mmap
import struct
import time
from pathlib import Path
from typing import Any, NamedTuple
from uuid import uuid4

_LAYOUT = struct.Struct("4d")


class Totals(NamedTuple):
    """The steps taken, the whole episodes and the sum of their costs, and when stepping began."""

    steps: float
    episodes: float
    cost: float
    began: float


class Account:
    """One process's running totals."""

    def __init__(self, folder: Path) -> None:
        self.steps, self.episodes, self.cost, self._began = 0, 0, 0.0, time.time()
        draft = folder / uuid4().hex
        draft.write_bytes(_LAYOUT.pack(0, 0, 0, self._began))
        with draft.rename(draft.with_suffix(".totals")).open("r+b") as file:
            self._memory = mmap.mmap(file.fileno(), _LAYOUT.size)

    def write(self) -> None:
        # `pack_into` would first fill the memory with zeros, which another process might read.
        self._memory[:] = _LAYOUT.pack(self.steps, self.episodes, self.cost, self._began)

    def close(self) -> None:
        self._memory.close()


def read_totals(folder: Path) -> tuple[Totals, int]:
    """The totals over all processes, and the number of those."""
    accounts = [_LAYOUT.unpack(file.read_bytes()) for file in folder.glob("*.totals")]
    if not accounts:
        return Totals(0, 0, 0, time.time()), 0
    steps, episodes, costs, beginnings = zip(*accounts, strict=True)
    return Totals(sum(steps), sum(episodes), sum(costs), min(beginnings)), len(accounts)


def add_entry(folder: Path, log: str, entry: Any) -> None:
    """Add a line to a log that every process may write to."""
    with (folder / log).open("ab", buffering=0) as file:
        file.write(json.dumps(entry).encode() + b"\n")


def read_entries(folder: Path, log: str) -> list[Any]:
    file = folder / log
    return [*map(json.loads, file.read_bytes().splitlines())] if file.exists() else []
