"""The role of each of a log's columns, as far as its heading and its first rows tell.

That settles the dates, and which other columns are worth reading. `measures` and `tanks` then
choose among those by all of their values.
"""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from irp_gym.errors import InputError
from irp_gym.readers.logs import headings
from irp_gym.readers.logs.headings import Clarity, Measure, Naming
from irp_gym.readers.sheets.cells import Cell
from irp_gym.readers.sheets.dates import has_time_of_day, is_date, is_time_of_day
from irp_gym.readers.sheets.numbers import is_empty, is_number
from irp_gym.readers.sheets.reader import Column, Sheet, as_text, words

ONE_TANK = "none"  # The value of --tank for a log of a single tank.
_MEASURES = ("amount", "level", "usage")
_CELLS_TO_TRY = 30  # More would judge a column more surely, but take longer.

_Item = TypeVar("_Item")


class Roles:
    """The positions of a log's columns by role.

    `told` has the headings that the user chose, by role. The other roles are found.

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
    filters
        The columns by which the user chose rows, under the headings that were given in `only`.
    kinds
        The other columns that may sort the rows into kinds.
    """

    def __init__(self, sheet: Sheet, told: dict[str, str], only: Iterable[str] = ()) -> None:
        self._sheet = sheet
        self._unassigned = dict(enumerate(sheet.headings))
        self.measure_is_told = bool(told.keys() & _MEASURES)
        self.date = -1
        self._other_dates: list[int] = []  # With headings as good as that of `date`.
        self.tank = self._take_tank(told["tank"]) if "tank" in told else None
        self.measures = self._take_measure(told) if self.measure_is_told else {}
        self.date = self._take(told["date"]) if "date" in told else self._find_date()
        self.time = self._find_time()
        self.measures = self.measures or self._find_measures()
        self.labels = [at for at in self._unassigned if self._may_be_labels(at)]
        self.kinds = [at for at in self._unassigned if at in self.labels or self._is_sparse(at)]
        self.filters = {name: self._take(name) for name in only}

    def wanted(self) -> list[int]:
        """Every column that has to be read."""
        time = [] if self.time is None else [self.time]
        tank = self.tank or []
        return [
            self.date,
            *self._other_dates,
            *time,
            *self.measures,
            *tank,
            *self.kinds,
            *self.filters.values(),
        ]

    @property
    def dates_deliveries(self) -> bool:
        return headings.dates_deliveries(self._sheet.headings[self.date])

    def other_headings(self, column: Column) -> list[str]:
        return [heading for heading in self._sheet.headings if heading != column.heading]

    def question(self, doubt: str, cure: str) -> InputError:
        """An error that asks for an option, and says how the file has been read so far."""
        listing = f"The columns are: {', '.join(self._sheet.headings)[:300]}."
        if self.date >= 0 and not self._other_dates:
            listing += f" So far it is read as with --date {self._sheet.headings[self.date]!r}."
        return InputError(f"{self._sheet.path}: {doubt} {cure} {listing}")

    def check_dates(self, columns: dict[int, Column]) -> None:
        """Refuse dates that cannot be known, and rival columns of dates if they differ."""
        columns[self.date].check_readable()
        if self.time is not None:
            columns[self.time].check_readable()
        if any(columns[at].cells != columns[self.date].cells for at in self._other_dates):
            rivals = [columns[at].heading for at in (self.date, *self._other_dates)]
            raise self.question(f"any of {rivals} could be the date.", "Pass --date.")

    def _position(self, name: str) -> int | None:
        every = list(enumerate(self._sheet.headings))
        exact = [at for at, heading in every if heading.casefold() == name.strip().casefold()]
        matches = exact or [at for at, heading in every if words(heading) == words(name)]
        return matches[0] if len(matches) == 1 else None

    def _take(self, name: str) -> int:
        """The position of the column that the user named, which gets no other role."""
        if (at := self._position(name)) is None:
            raise self.question(f"has no single column {name!r}.", "Give its heading.")
        self._unassigned.pop(at, None)
        return at

    def _take_tank(self, name: str) -> list[int]:
        if self._position(name) is not None:
            return [self._take(name)]
        parts = [] if name == ONE_TANK else name.split("+" if "+" in name else ",")
        return [self._take(part) for part in parts]

    def _take_measure(self, told: dict[str, str]) -> dict[int, Measure]:
        role, *others = (role for role in _MEASURES if role in told)
        if others:
            cure = "Pass only one of --amount, --level and --usage."
            raise self.question("it is not clear what was measured.", cure)
        at = self._take(told[role])
        if role == "amount" and headings.is_plainly_a_level(self._sheet.headings[at]):
            role = "level"
        return {at: Measure(Clarity.CLEAR, role, is_indirect=False)}

    def _find_date(self) -> int:
        ranks = {at: headings.date_rank(heading) for at, heading in self._unassigned.items()}
        allowed = [at for at, rank in ranks.items() if rank is not None]
        named = [at for at in allowed if headings.names_a_date(self._unassigned[at])]
        # A bare number is a date only under a heading that says so: it may be a ticket's number.
        tests = {at: is_date if at in named else _is_text_date for at in allowed}
        dated = [at for at in allowed if self._mostly(at, tests[at])]
        best = all_best(dated or named, ranks.__getitem__)
        if not best:
            raise self.question("no column of dates was found.", "Pass --date.")
        self._other_dates = best[1:]
        for at in best:
            del self._unassigned[at]
        return best[0]

    def _find_time(self) -> int | None:
        named = [at for at in self._unassigned if headings.names_a_time(self._unassigned[at])]
        clocks = [at for at in named if self._mostly(at, has_time_of_day)]
        clocks += [at for at in self._unassigned if self._mostly(at, is_time_of_day)]
        self._unassigned = {
            at: heading for at, heading in self._unassigned.items() if at not in clocks
        }
        return clocks[0] if clocks else None

    def _find_measures(self) -> dict[int, Measure]:
        said = {at: headings.measure(heading) for at, heading in self._unassigned.items()}
        found = {at: measure for at, measure in said.items() if measure is not None}
        # Beside a column of currencies, `Amount` is money.
        if any(heading.casefold() == "currency" for heading in self._unassigned.values()):
            found = {at: m for at, m in found.items() if m.clarity != Clarity.VAGUE}
        named = {at: m for at, m in found.items() if m.clarity != Clarity.UNKNOWN}
        if any(measure.clarity == Clarity.CLEAR for measure in named.values()):
            return named  # Columns with unknown headings need not be read.
        return {at: m for at, m in found.items() if at in named or self._mostly(at, is_number)}

    def _may_be_labels(self, at: int) -> bool:
        heading = self._unassigned[at]
        if headings.naming(heading) <= Naming.NAME:
            return True
        if not self._mostly(at, is_number):
            return not self._mostly(at, is_date)
        # Whole numbers may be the tanks' own, unless the heading says what else they are.
        said = headings.measure(heading)
        is_unknown = said.clarity == Clarity.UNKNOWN if said else headings.is_numbering(heading)
        is_whole = all(as_text(cell).isdigit() for cell in self._sheet.sample_of(at))
        return is_whole and (is_unknown or headings.is_size(heading))  # Two sizes are two tanks.

    def _is_sparse(self, at: int) -> bool:
        """Whether it is mostly empty, as the date on which a ticket was cancelled would be."""
        return 2 * len(self._sheet.sample_of(at)) < len(self._sheet.sample)

    def _mostly(self, at: int, test: Callable[[Cell], bool]) -> bool:
        """Whether over half of a sample of the filled cells in column `at` pass the `test`."""
        cells = [cell for cell in self._sheet.sample_of(at) if not is_empty(cell)]
        tried = cells[:: len(cells) // _CELLS_TO_TRY + 1]
        return sum(map(test, tried)) * 2 > len(tried)


def all_best(items: Iterable[_Item], rank: Callable[[_Item], Any]) -> list[_Item]:
    """All the items that share the lowest rank."""
    ranked = [(rank(item), item) for item in items]
    lowest = min((rank for rank, _ in ranked), default=None)
    return [item for rank, item in ranked if rank == lowest]


def _is_text_date(cell: Cell) -> bool:
    return not is_number(cell) and is_date(cell)
