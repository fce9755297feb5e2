"""The flags that a log's rows raise before any tank is fitted."""

import re
from typing import TypeAlias

import numpy as np

from irp_gym.helpers.arrays import BoolArray
from irp_gym.helpers.text import counted
from irp_gym.readers.logs.names import similar_names
from irp_gym.readers.logs.patterns import Entries
from irp_gym.readers.logs.tanks import Grouping
from irp_gym.readers.sheets.reader import Column

RowFlags: TypeAlias = dict[str, dict[str, str]]
"""For each flag, the tanks that raise it, with a few words on each."""


def flag_names(names: list[str], owners: dict[str, list[str]]) -> RowFlags:
    """One tank that may stand under two `names`, and one name that has several `owners`."""
    return {"similar name": _quoted(similar_names(names)), "shared name": _quoted(owners)}


def flag_deliveries(
    entries: Entries, tanks: Grouping, dates: Column, undated: BoolArray
) -> RowFlags:
    """Deliveries that are lost with their dates, and deliveries that stand twice."""
    # A total is no delivery, and neither is a row with no digit in its date.
    rows = np.flatnonzero(undated).tolist()
    lost = [row for row in rows if re.match(r"(?i)(?!.*total).*\d", str(dates.cells[row]))]
    same_time, same_value = _same_as_previous(entries, tanks)
    return {
        "undated deliveries": first_lines(lost, tanks, dates),
        "repeated rows": first_lines(sorted(entries.rows[same_time & same_value]), tanks, dates),
    }


def flag_readings(entries: Entries, tanks: Grouping) -> RowFlags:
    """Tanks of which over a fifth of the readings clash with another of the same moment."""
    same_time, same_value = _same_as_previous(entries, tanks)
    own = tanks.codes[entries.rows]
    clashes = np.bincount(own[own >= 0], (same_time & ~same_value)[own >= 0])
    many = np.flatnonzero(clashes > np.bincount(own[own >= 0]) / 5)
    return {"same moment": {tanks.names[at]: counted(int(clashes[at]), "reading") for at in many}}


def _same_as_previous(entries: Entries, tanks: Grouping) -> tuple[BoolArray, BoolArray]:
    """Whether each entry has the time, and the value, of its tank's previous one."""
    previous = entries.previous(tanks.codes)
    same_time = (previous >= 0) & (entries.times == entries.times[previous])
    return same_time, entries.values == entries.values[previous]


def first_lines(rows: list[int], tanks: Grouping, column: Column) -> dict[str, str]:
    """For each tank, the line of the first of these `rows` that is its own."""
    named = (row for row in reversed(rows) if tanks.codes[row] >= 0)
    return {tanks.names[tanks.codes[row]]: f"line {column.lines[row]}" for row in named}


def _quoted(names_by_tank: dict[str, list[str]]) -> dict[str, str]:
    return {tank: ", ".join(map(repr, names[:3])) for tank, names in names_by_tank.items()}
