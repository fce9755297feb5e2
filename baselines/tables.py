"""Results in a form that a terminal, a notebook or a JSON file can show."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from irp_gym.helpers.text import abridged, counted, one_line
from irp_gym.instances.cycles import MONTHS, WEEKDAYS
from irp_gym.readers.logs.checks import FLAGS
from irp_gym.readers.logs.cycles.choosing import FEWEST_DAYS_FOR_MONTHS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from irp_gym.readers.logs.fitting import LogFit

_ABOUT_FACTORS = (
    "A day's usage is the mean times its factors. The error is the largest standard error in its "
    "row. A shared fit is that of the tanks together. Tanks that are not listed show no pattern."
)


@dataclass(frozen=True)
class Table:
    """Rows of numbers and text under a title. Printing a table lays it out as text.

    Attributes
    ----------
    title
        What the table shows.
    columns
        A dictionary from each heading to the format of its numbers, such as `".2f"`.
    rows
        A list of values for each row.
    notes
        Sentences to print under the table.
    plot
        A function that draws the table on a Matplotlib figure, or None.
    """

    title: str
    columns: dict[str, str]
    rows: list[list[Any]]
    notes: list[str] = field(default_factory=list)
    plot: "Callable[[Figure], None] | None" = None

    @classmethod
    def with_lines(
        cls, title: str, columns: dict[str, str], rows: list[list[Any]], notes: Iterable[str] = ()
    ) -> "Table":
        """A table whose plot has a line for each column, against the first."""

        def plot(figure: "Figure") -> None:
            axes = figure.subplots()
            x, *lines = zip(*rows, strict=True)
            for line, name in zip(lines, list(columns)[1:], strict=True):
                axes.plot(x, line, marker=".", label=name)
            axes.set(title=title, xlabel=next(iter(columns)), ylabel="cost")
            axes.grid(alpha=0.3)
            axes.legend()

        return cls(title, columns, rows, list(notes), plot)

    def column(self, heading: str) -> list[Any]:
        """Return the values under one heading."""
        at = list(self.columns).index(heading)
        return [row[at] for row in self.rows]

    def cells(self) -> list[list[str]]:
        """The rows as text."""
        styles = self.columns.values()
        return [[_cell(*pair) for pair in zip(row, styles, strict=True)] for row in self.rows]

    def as_dict(self) -> dict[str, Any]:
        """Return the table for JSON, with each row as a mapping from heading to value."""
        rows = [dict(zip(self.columns, row, strict=True)) for row in self.rows]
        return {"title": self.title, "rows": rows, "notes": self.notes}

    def __repr__(self) -> str:
        lines = [list(self.columns), *self.cells()]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        alignments = [">" if style else "<" for style in self.columns.values()]

        def aligned(line: list[str]) -> str:
            cells = zip(line, alignments, widths, strict=True)
            return "  ".join(f"{text:{side}{width}}" for text, side, width in cells).rstrip()

        body = map(aligned, lines)
        return "\n".join([one_line(self.title), *body, *map(one_line, self.notes)])


def _cell(value: Any, style: str) -> str:
    if value is None:
        return "-"
    if isinstance(value, str):
        return one_line(value)
    return format(value, f"z{style}" if "." in style else style)  # With z, there is no -0.0.


def reading_table(fit: "LogFit") -> Table:
    """How a log was read, so that its user can see a misreading at a glance."""
    remarks = {
        "date": "counts of days or seconds" if fit.date_order == "serial" else fit.date_order,
        "amount": "deliveries that fill the tank",
        "level": "readings of the level",
        "usage": "what was used on the row's date",
        "time": "the time of day",
        "tank": counted(len(fit.tanks), "tank"),
    }
    rows = [[role, heading, remarks[role]] for role, heading in fit.columns.items()]
    title = f"Read as {fit.kind} of {counted(len(fit.tanks), 'tank')}"
    notes = [f"Not used: {abridged(', '.join(fit.unused), 300)}."] if fit.unused else []
    return Table(title, dict.fromkeys(["role", "column", "read as"], ""), rows, notes)


def fit_table(fit: "LogFit") -> Table:
    """The usage that was fitted to a log, with a row for each tank."""
    # Headings are keys, so a trailing space tells the second error from the first.
    figures = dict.fromkeys(["mean usage", "its error", "variance", "its error "], ",.5g")
    columns = {"tank": ""} | figures | {"intervals": ",d", "flags": ""}
    rows = [
        [
            tank.name,
            tank.mean_usage,
            tank.mean_usage_error,
            tank.variance,
            tank.variance_error,
            tank.intervals,
            ", ".join(tank.flags),
        ]
        for tank in fit.tanks
    ]
    return Table("Usage per day, with standard errors", columns, rows, _fit_notes(fit))


def pattern_tables(fit: "LogFit") -> list[Table]:
    """The factors by weekday and by month, if they were asked for."""
    tables = []
    for name, periods in (("weekdays", WEEKDAYS), ("months", MONTHS)):
        rows = [
            [tank.name, *each.factors, max(each.errors), "shared" if each.is_shared else "own"]
            for tank in fit.tanks
            if (each := tank.patterns.get(name))
        ]
        figures = dict.fromkeys([*(period[:3] for period in periods), "error"], ".2f")
        notes = [_ABOUT_FACTORS] if rows else [_why_no_pattern(fit, name)]
        columns = {"tank": ""} | figures | {"fit": ""} if rows else {}
        tables.append(Table(f"Factors by {name[:-1]}", columns, rows, notes))
    return tables if fit.sought_patterns else []


def _why_no_pattern(fit: "LogFit", name: str) -> str:
    gaps = [tank.gaps for tank in fit.tanks if tank.intervals]
    edges = [edge for ends, days, _ in gaps for edge in (ends[0] - days[0], ends[-1])]
    span = max(edges, default=0) - min(edges, default=0)
    if name == "months" and span < FEWEST_DAYS_FOR_MONTHS:
        return f"The log spans {span:,.0f} days, and months need {FEWEST_DAYS_FOR_MONTHS}."
    return f"The log shows no clear pattern by {name[:-1]}."


def _fit_notes(fit: "LogFit") -> list[str]:
    """What the flags in the table mean, and which rows of the log were merged or skipped."""
    raised = {flag for tank in fit.tanks for flag in tank.flags}
    notes = [f"{flag}: {meaning}" for flag, meaning in FLAGS.items() if flag in raised]
    if fit.merged:
        moment = "time" if fit.kind == "readings" else "day"
        notes.append(f"Merged {counted(fit.merged, 'row')} with others of the same {moment}.")
    for reason, count, line in fit.skipped:
        notes.append(f"Skipped {counted(count, 'row')}, from line {line}: {reason}.")
    if in_shares := sum(tank.in_shares for tank in fit.tanks):
        notes.append(
            f"The log is in percent for {counted(in_shares, 'tank')}, whose figures are shares of "
            "the tank: 0.02 is 2%. Pass --sizes for amounts."
        )
    return notes
