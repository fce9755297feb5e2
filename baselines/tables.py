"""Results in a form that a terminal, a notebook or a JSON file can show."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from irp_gym.forwards import keep_old_names
from irp_gym.helpers.text import one_line

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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


keep_old_names(__name__)
