"""Which tank each row of a log belongs to.

The column whose heading most clearly names tanks comes first. Every other column of names is then
tested against it, because "tank 1" may be a different tank for each customer.
"""

import shlex
from collections import Counter, defaultdict
from functools import reduce
from pathlib import Path
from typing import NamedTuple

import numpy as np

from irp_gym.errors import InputError, check_size
from irp_gym.helpers.arrays import IntArray
from irp_gym.readers.logs import headings
from irp_gym.readers.logs.headings import Naming
from irp_gym.readers.logs.names import are_variants, essential_words
from irp_gym.readers.logs.patterns import (
    Entries,
    Split,
    compare_split,
    is_beyond_doubt,
    takes_turns,
)
from irp_gym.readers.logs.roles import ONE_TANK, Roles
from irp_gym.readers.sheets.numbers import is_empty, measure_in
from irp_gym.readers.sheets.reader import Column, Sheet, as_text, name_key

MAX_TANKS = 10_000
_TOTALS = ("total", "totals", "subtotal", "grand total")  # Such a row is no tank's.


class Grouping(NamedTuple):
    """A log's rows in named groups.

    `codes`, of shape (rows,), holds each row's position in `names`, or -1 if it is in no group.
    `headings` are those of the columns that the names come from.
    """

    names: list[str]
    codes: IntArray
    headings: tuple[str, ...]

    @classmethod
    def by(cls, column: Column) -> "Grouping":
        """Group the rows by their cells in `column`, each under its commonest spelling.

        Letter case and stray spaces do not count.
        """
        numbers = dict.fromkeys(["", *_TOTALS], -1)
        names: list[str] = []
        codes = {}
        for cell, _ in Counter(column.cells).most_common():
            if (key := name_key(name := as_text(cell))) not in numbers:
                numbers[key] = len(names)
                names.append(name)
                _check_count(len(names), column.sheet)
            codes[cell] = numbers[key]
        rows = np.fromiter(map(codes.__getitem__, column.cells), int, len(column.cells))
        return cls(names, rows, (column.heading,))

    def pairs(self, other: "Grouping") -> tuple[IntArray, list[tuple[int, int]]]:
        """Each row's number for the pair of its two groups, and the pair that each number is."""
        width = len(other.names) + 1
        joint = (self.codes + 1) * width + other.codes + 1
        distinct = np.unique(joint)
        pairs = [(number // width - 1, number % width - 1) for number in distinct.tolist()]
        return np.searchsorted(distinct, joint), pairs

    def combined(self, other: "Grouping") -> "Grouping":
        """A group for each pair. It is named by one column where that is enough, or as `A / B`."""
        codes, pairs = self.pairs(other)
        if pairs[0] == (-1, -1):
            codes, pairs = codes - 1, pairs[1:]
        firsts = [self.names[first] if first >= 0 else "" for first, _ in pairs]
        seconds = [other.names[second] if second >= 0 else "" for _, second in pairs]
        both = [" / ".join(filter(None, parts)) for parts in zip(firsts, seconds, strict=True)]
        enough = (names for names in (firsts, seconds) if len(set(names) - {""}) == len(pairs))
        return Grouping(next(enough, both), codes, self.headings + other.headings)

    @property
    def option(self) -> str:
        """The value of --tank that gives this grouping."""
        return "+".join(self.headings) or ONE_TANK


def first_grouping(roles: Roles, columns_read: dict[int, Column], labels: list[Column]) -> Grouping:
    """The tanks by the user's columns, or by the first of the `labels` if it is headed so."""
    if roles.tank is None:
        columns = [first for first in labels[:1] if headings.naming(first.heading) <= Naming.NAME]
    else:
        columns = [columns_read[at] for at in roles.tank]
    sheet, rows = columns_read[roles.date].sheet, len(columns_read[roles.date].cells)
    if not columns and roles.tank is None:
        for heading in (columns_read[at].heading for at in roles.labels):
            if headings.naming(heading) <= Naming.CUSTOMER:
                cure = f"Fill it in, or pass --tank {ONE_TANK} if the log is of one tank."
                raise roles.question(f"{heading!r} is empty.", cure)
    if not columns:
        return Grouping([Path(sheet.path).stem], np.zeros(rows, int), ())
    for column in columns:
        column.check_readable()
    tanks = reduce(Grouping.combined, map(Grouping.by, columns))
    if roles.tank is None and (tanks.codes < 0).any():
        tanks = _with_owners_of_unnamed(tanks, labels[1:])
    _check_count(len(tanks.names), sheet)
    return tanks


def _with_owners_of_unnamed(tanks: Grouping, labels: list[Column]) -> Grouping:
    """A customer who has only one tank may leave its name blank. Then the customer names it."""
    for column in labels[:1]:
        if headings.naming(column.heading) <= Naming.NAME:
            owners = Grouping.by(column)
            with_names = owners.codes[tanks.codes >= 0]
            if ((owners.codes >= 0) & ~np.isin(owners.codes, with_names)).any():
                return owners.combined(tanks)
    return tanks


def _check_count(tanks: int, sheet: Sheet) -> None:
    check_size(f"{sheet.path}: tanks", tanks, MAX_TANKS, "Check --tank, or split the log.")


def clearest_first(columns: list[Column]) -> list[Column]:
    """The filled columns, from the one whose heading most clearly names tanks."""
    filled = (column for column in columns if not all(map(is_empty, column.cells)))
    return sorted(filled, key=lambda c: (headings.naming(c.heading), headings.is_code(c.heading)))


class TankCheck:
    """Tests whether other columns show that what passes for one tank is several.

    Attributes
    ----------
    tanks
        The tanks so far.
    shared
        For each tank that was left whole although it has several owners, those owners' names.
    """

    def __init__(self, tanks: Grouping, entries: Entries, readings: bool, roles: Roles) -> None:
        self.tanks = tanks
        self.shared: dict[str, list[str]] = {}
        self._entries, self._readings, self._roles = entries, readings, roles

    def against(self, column: Column) -> None:
        """Split the tanks by `column`, leave them as they are, or raise an error that asks."""
        naming = _naming(column)
        if not self._may_name_tanks(column, naming):
            return
        labels = Grouping.by(column)
        groups, pairs = self.tanks.pairs(labels)
        by_tank = defaultdict(list)
        for tank, label in pairs:
            if tank >= 0 and label >= 0:
                by_tank[self.tanks.names[tank]].append(labels.names[label])
        if not (several := {tank: own for tank, own in by_tank.items() if len(own) > 1}):
            return
        _check_one_measure(column, several)
        named = self._entries.where((labels.codes >= 0) & (self.tanks.codes >= 0))
        evidence = _Evidence(named, self.tanks.codes, groups)
        split = compare_split(*evidence, self._readings)
        if naming <= Naming.NAME:
            self._check_owners(labels, naming, several, split, takes_turns(*evidence))
            _check_count(len(self.tanks.names), column.sheet)
            return
        is_filled = len(named.rows) > len(self._entries.rows) / 2
        if self._roles.tank is None and is_filled and self._is_doubtful(naming, split, evidence):
            raise self._question(labels)

    def _may_name_tanks(self, column: Column, naming: Naming) -> bool:
        distinct = len(set(column.cells))
        if naming <= Naming.NAME:
            column.check_readable()
        elif distinct > len(column.cells) / 2:  # Nearly every row has its own, as with tickets.
            return False
        is_the_only_clue = naming == Naming.UNKNOWN and not self.tanks.headings
        return distinct > 1 and (distinct <= MAX_TANKS or is_the_only_clue)

    def _check_owners(
        self,
        owners: Grouping,
        naming: Naming,
        several: dict[str, list[str]],
        split: Split,
        in_turns: bool,
    ) -> None:
        """Deal with the tanks that have `several` owners, such as customers, sites or sensors.

        Owners who take turns have a tank each. One that follows another may be a new name.
        """
        if split != Split.APART:
            several = {tank: names for tank, names in several.items() if not are_variants(names)}
        if not several or (naming == Naming.DEVICE and not in_turns):  # A sensor was replaced.
            return
        if self._roles.tank is None and split != Split.TOGETHER:
            if in_turns and (split == Split.APART or naming != Naming.NAME):
                self.tanks, self.shared = self._with(owners), {}
                return
            if len(several) >= len(self.tanks.names) / 2:
                raise self._question(owners)
        self.shared |= several

    def _is_doubtful(self, naming: Naming, split: Split, evidence: "_Evidence") -> bool:
        """Whether a column that is not headed as naming tanks may name them all the same."""
        if split == Split.TOGETHER:
            return False
        if naming == Naming.REMARK:  # Its heading speaks against it, so it takes more evidence.
            return split == Split.APART and is_beyond_doubt(*evidence)
        if split == Split.APART:
            return True
        if naming == Naming.PRODUCT:  # Two fuels in turns need two tanks.
            return not self._has_tank_column and takes_turns(*evidence)
        # Names such as 1, 2 and A are likely to start again with each customer.
        are_local = all(len("".join(essential_words(name))) <= 1 for name in self.tanks.names)
        return len(self.tanks.names) == 1 or (are_local and takes_turns(*evidence))

    @property
    def _has_tank_column(self) -> bool:
        return Naming.TANK in map(headings.naming, self.tanks.headings)

    def _with(self, labels: Grouping) -> Grouping:
        """The tanks split by `labels`, with the customer's name before the tank's number."""
        if not self.tanks.headings:
            return labels
        return labels.combined(self.tanks) if self._has_tank_column else self.tanks.combined(labels)

    def _question(self, labels: Grouping) -> InputError:
        examples = " and ".join(repr(name[:30]) for name in labels.names[:2])
        return self._roles.question(
            f"{labels.option!r} might name the tanks, with values such as {examples}.",
            f"If it does, pass --tank {shlex.quote(self._with(labels).option)}. "
            f"If not, pass --tank {shlex.quote(self.tanks.option)}, "
            "or choose the rows that count with --only.",
        )


class _Evidence(NamedTuple):
    """The entries that have both names, and each row's tank before and after a split."""

    entries: Entries
    tanks: IntArray
    groups: IntArray


def _naming(column: Column) -> Naming:
    """The kind of name in a column. `Unit` may head gallons and litres, or names of machines."""
    first = as_text(column.cells[0])
    if headings.is_units(column.heading) and first != "%" and not measure_in(first):
        return Naming.UNKNOWN
    return headings.naming(column.heading)


def _check_one_measure(column: Column, several: dict[str, list[str]]) -> None:
    """Refuse a column of units that puts one tank's rows in both gallons and litres."""
    for tank, labels in several.items():
        if all(label.isalpha() for label in labels):
            measures = sorted({measure_in(label) or "" for label in labels} - {""})
            if len(measures) > 1:
                raise InputError(
                    f"{column.sheet.path}: column {column.heading!r} has {tank!r} in both "
                    f"{measures[0]} and {measures[1]}. Convert its rows to one measure."
                )
