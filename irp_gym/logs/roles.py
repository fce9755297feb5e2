"""Which of a log's columns holds the dates, and which the deliveries or readings.

A column is judged by its heading and by its values. Where one reading of the file is plausible it
is taken, and where two are, the error names the option that settles it.
"""

import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from irp_gym.errors import InputError
from irp_gym.logs import headings
from irp_gym.logs.headings import Clarity, Measure, Naming
from irp_gym.logs.patterns import Shape
from irp_gym.sheets.cells import Unreadable
from irp_gym.sheets.dates import has_time_of_day, is_date, is_time_of_day
from irp_gym.sheets.numbers import has_money, is_empty, is_number, is_percentage, read_numbers
from irp_gym.sheets.reader import Column, Sheet, as_text, words

ONE_TANK = "none"
_MOST_KINDS_OF_EVENT = 10  # A column with more distinct texts holds remarks.


class Roles:
    """The positions of a log's columns by role, as they are told or found.

    Attributes
    ----------
    date, time
        `time` is a separate column for the time of day, if there is one.
    tank
        The columns that the user named for the tanks, or None if they are to be found.
    measures
        The columns that may hold the deliveries or readings, with what their headings say.
    labels
        The columns that may name tanks.
    """

    def __init__(self, sheet: Sheet, told: dict[str, str]) -> None:
        self._sheet = sheet
        self._free = dict(enumerate(sheet.headings))
        self._is_told = bool({"amount", "level"} & told.keys())
        self.date = -1
        self._other_dates: list[int] = []  # With headings as good as that of `date`.
        self.tank = self._take_tank(told["tank"]) if "tank" in told else None
        self.measures = self._take_measure(told) if self._is_told else {}
        self.date = self._take(told["date"]) if "date" in told else self._find_date()
        self.time = self._find_time()
        self.measures = self.measures or self._find_measures()
        self.labels = [at for at in self._free if self._may_be_labels(at)]

    def wanted(self) -> list[int]:
        """Every column that has to be read."""
        time = [] if self.time is None else [self.time]
        tank = self.tank or []
        return [self.date, *self._other_dates, *time, *self.measures, *tank, *self.labels]

    def question(self, doubt: str, cure: str) -> InputError:
        """An error that asks for an option, and says how the file has been read so far."""
        listing = f"The columns are: {', '.join(self._sheet.headings)[:300]}."
        if self.date >= 0 and not self._other_dates:
            listing += f" So far it is read as with --date {self._sheet.headings[self.date]!r}."
        return InputError(f"{self._sheet.path}: {doubt} {cure} {listing}")

    def check_one_date(self, columns: dict[int, Column]) -> None:
        """Several columns of dates leave a doubt only if they differ."""
        if any(columns[at].cells != columns[self.date].cells for at in self._other_dates):
            rivals = [columns[at].heading for at in (self.date, *self._other_dates)]
            raise self.question(f"any of {rivals} could be the date.", "Pass --date.")

    def choose_measure(self, columns: dict[int, Column]) -> int:
        """The column of deliveries or readings, now that all of the values are known."""
        if self._is_told:
            (at,) = self.measures
            if headings.is_money(columns[at].heading) or has_money(columns[at].cells):
                message = f"{columns[at].heading!r} looks like money, and so the usage will be."
                warnings.warn(f"{self._sheet.path}: {message}", stacklevel=2)
            return at
        usable = [at for at in self.measures if _may_be_product(columns[at])]
        best = _least(usable, lambda at: self.measures[at].clarity)
        best = _least(best, lambda at: _is_fixed(columns[at]))
        best = self._without_copies(best, columns)
        if len(best) == 1 and self.measures[best[0]].clarity == Clarity.VAGUE:
            best += [
                at for at in usable if at not in best and _agree(columns[at], columns[best[0]])
            ]
        if len(best) == 1:
            return best[0]
        doubt = "no column of deliveries or readings was found, other than of money."
        if best:
            rivals = [columns[at].heading for at in best]
            doubt = f"any of {rivals} could be what was measured."
        raise self.question(doubt, "Pass either --amount for deliveries or --level for readings.")

    def check_one_kind(self, at: int, labels: list[Column]) -> None:
        """Refuse a column of numbers in which, as another column says, both kinds of row stand."""
        if self._is_told or self.measures[at].role is not None:
            return
        for column in labels:
            if len(events := set(column.cells)) <= _MOST_KINDS_OF_EVENT:
                kinds = {headings.role_of_event(str(event)) for event in events}
                if {"amount", "level"} <= kinds:
                    raise self.question(
                        f"{column.heading!r} marks some rows as deliveries and some as readings.",
                        "Keep the rows of one kind, or if all are levels, pass --level.",
                    )

    def holds_readings(self, at: int, shape: Shape) -> bool:
        """Whether the chosen column is of readings, by its heading and its values' `shape`."""
        heading, (clarity, role, _) = self._sheet.headings[at], self.measures[at]
        if role == "level":
            return True
        if self._is_told:
            if shape == Shape.READINGS:
                message = f"{heading!r} falls from day to day as levels do. If so, pass --level."
                warnings.warn(f"{self._sheet.path}: {message}", stacklevel=2)
            return False
        if role == "amount" and shape != Shape.READINGS:
            return False
        if role is None and shape == Shape.READINGS:
            return True
        names_product = clarity <= Clarity.QUALIFIED or headings.says_amount(heading)
        if shape == Shape.DELIVERIES and names_product:
            return False
        raise self.question(
            f"{heading!r} could hold deliveries or level readings.",
            f"Pass --amount {heading!r} for deliveries, or --level {heading!r} for readings.",
        )

    def _without_copies(self, rivals: list[int], columns: dict[int, Column]) -> list[int]:
        """Of a volume and the same thing in percent or as a height, keep the volume."""
        direct = _least(
            rivals,
            lambda at: self.measures[at].is_indirect or is_percentage(columns[at].cells[0]),
        )
        if len(direct) != 1 or len(rivals) == 1:
            return rivals
        (at,) = direct
        others = [other for other in rivals if other != at]
        if self.measures[at].role != "level":
            if not all(_agree(columns[at], columns[other]) for other in others):
                return rivals
            self.measures[at] = self.measures[at]._replace(role=self.measures[others[0]].role)
        return direct

    def _position(self, name: str) -> int | None:
        every = list(enumerate(self._sheet.headings))
        exact = [at for at, heading in every if heading.casefold() == name.strip().casefold()]
        matches = exact or [at for at, heading in every if words(heading) == words(name)]
        return matches[0] if len(matches) == 1 else None

    def _take(self, name: str) -> int:
        if (at := self._position(name)) is None:
            raise self.question(f"has no single column {name!r}.", "Give its heading.")
        self._free.pop(at, None)
        return at

    def _take_tank(self, name: str) -> list[int]:
        if self._position(name) is not None:
            return [self._take(name)]
        parts = [] if name == ONE_TANK else name.split("+" if "+" in name else ",")
        return [self._take(part) for part in parts]

    def _take_measure(self, told: dict[str, str]) -> dict[int, Measure]:
        if "amount" in told and "level" in told:
            raise self.question("it is not clear what was measured.", "Pass --amount or --level.")
        role = "amount" if "amount" in told else "level"
        at = self._take(told[role])
        if headings.is_plainly_a_level(self._sheet.headings[at]):
            role = "level"
        return {at: Measure(Clarity.CLEAR, role, is_indirect=False)}

    def _find_date(self) -> int:
        ranks = {at: headings.date_rank(heading) for at, heading in self._free.items()}
        allowed = [at for at, rank in ranks.items() if rank is not None]
        named = [at for at in allowed if headings.names_a_date(self._free[at])]
        # A bare number is a date only under a heading that says so: it may be a ticket's number.
        dated = [
            at for at in allowed if self._mostly(at, is_date if at in named else _is_text_date)
        ]
        best = _least(dated or named, ranks.__getitem__)
        if not best:
            raise self.question("no column of dates was found.", "Pass --date.")
        self._other_dates = best[1:]
        for at in best:
            del self._free[at]
        return best[0]

    def _find_time(self) -> int | None:
        named = [at for at in self._free if headings.names_a_time(self._free[at])]
        clocks = [at for at in named if self._mostly(at, has_time_of_day)]
        clocks += [at for at in self._free if self._mostly(at, is_time_of_day)]
        self._free = {at: heading for at, heading in self._free.items() if at not in clocks}
        return clocks[0] if clocks else None

    def _find_measures(self) -> dict[int, Measure]:
        said = {at: headings.measure(heading) for at, heading in self._free.items()}
        found = {at: measure for at, measure in said.items() if measure is not None}
        if any(heading.casefold() == "currency" for heading in self._free.values()):
            found = {at: m for at, m in found.items() if m.clarity != Clarity.VAGUE}
        named = {at: m for at, m in found.items() if m.clarity != Clarity.UNKNOWN}
        if any(measure.clarity <= Clarity.QUALIFIED for measure in named.values()):
            return named
        return {at: m for at, m in found.items() if at in named or self._mostly(at, is_number)}

    def _may_be_labels(self, at: int) -> bool:
        heading = self._free[at]
        if headings.naming(heading) <= Naming.NAME:
            return True
        if self._mostly(at, is_number):
            is_measure = at in self.measures and self.measures[at].clarity != Clarity.UNKNOWN
            is_known = headings.naming(heading) != Naming.UNKNOWN or headings.is_other_figure(
                heading
            )
            is_whole = all(as_text(cell).isdigit() for cell in self._sheet.sample_of(at))
            return is_whole and not is_measure and not is_known
        return not self._mostly(at, is_date)

    def _mostly(self, at: int, test: Callable[[Any], bool]) -> bool:
        cells = [cell for cell in self._sheet.sample_of(at) if not is_empty(cell)]
        return sum(map(test, cells)) * 2 > len(cells)


def _least(positions: Iterable[int], rank: Callable[[int], Any]) -> list[int]:
    """All the positions that share the best rank."""
    ranks = {at: rank(at) for at in positions}
    best = min(ranks.values(), default=None)
    return [at for at in ranks if ranks[at] == best]


def _is_text_date(cell: Any) -> bool:
    return not is_number(cell) and is_date(cell)


def _spread_out(column: Column) -> list[Any]:
    """At most a few thousand cells, from all through the column."""
    return column.cells[:: len(column.cells) // 2000 + 1]


def _may_be_product(column: Column) -> bool:
    """Whether it has numbers, and no money. A formula with no value is refused if it is chosen."""
    cells = (cell for cell in _spread_out(column) if not is_empty(cell))
    has_numbers = any(is_number(cell) or isinstance(cell, Unreadable) for cell in cells)
    return has_numbers and not has_money(column.cells)


def _is_fixed(column: Column) -> bool:
    """Whether it is one number throughout, as a tank's size is."""
    return len(set(_spread_out(column))) == 1


def _agree(one: Column, other: Column) -> bool:
    """Whether two columns keep nearly the same ratio, as a quantity and its price do."""
    numbers = np.array([read_numbers(one), read_numbers(other)])
    first, second = numbers[:, (numbers > 0).all(axis=0)]
    if not len(first):
        return False
    return bool(
        np.log(first / second).std() <= max(np.log(first).std(), np.log(second).std()) * 0.8
    )
