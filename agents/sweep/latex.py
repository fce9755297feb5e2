"""Tables in LaTeX that fit the page of a plain article, and need no package."""

import math
import re
import textwrap
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from agents.sweep.cells import ESTIMATE_MARK
from baselines.tables import Table

# Sizes in points, for an article's text of 10 points and tables in its footnote size.
_LINE_WIDTH = 345
_DIGIT_WIDTH, _LETTER_WIDTH = 4.3, 4.6
_COLUMN_GAP = 8
_LEAST_TEXT_WIDTH = 60
_LINES_ON_A_PAGE = 38
_MOST_FLOATS = 8  # LaTeX can hold only so many tables that it has not placed yet.

_IN_A_CASES_HEADING = ("optimum", "lower bound")
_ENDS = re.compile(r" (?=[\[(])")  # Where a figure's interval or range begins.
_ESCAPES = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    ESTIMATE_MARK: r"$\approx$",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
}
_RULES = "".join(rf"\providecommand{{\{at}rule}}{{\hline}}" for at in ("top", "mid", "bottom"))


class _Block(NamedTuple):
    """Rows under a `heading`, which may be empty."""

    heading: str
    rows: list[list[str]]


def latex(table: Table) -> str:
    """As many `table` environments as its length needs. They look best with booktabs."""
    columns, blocks = _by_case(table)
    layout = _Layout(columns, [row for block in blocks for row in block.rows])
    pages, lines = list(_pages(blocks, layout)), []
    for at, page in enumerate(pages, 1):
        part = f" ({at} of {len(pages)})" if len(pages) > 1 else ""
        lines += [r"\begin{table}[htbp]", _RULES, rf"\caption{{{_escaped(table.title)}{part}.}}"]
        lines += [rf"\smallskip\footnotesize\setlength{{\tabcolsep}}{{{_COLUMN_GAP / 2:g}pt}}"]
        lines += [*layout.tabular(page), r"\par\smallskip"]
        lines += [rf"\raggedright {_escaped(' '.join(table.notes))}\par"]
        lines.append(r"\end{table}")
        if at % _MOST_FLOATS == 0 or at == len(pages) > 2:
            lines.append(r"\clearpage")
        lines.append("")
    return "\n".join(lines)


def _by_case(table: Table) -> tuple[dict[str, str], list[_Block]]:
    """To save width, each case and its optimum become a heading above its rows."""
    if "case" not in table.columns:
        return table.columns, [_Block("", table.cells())]
    moved = [name for name in table.columns if name in _IN_A_CASES_HEADING]
    columns = {name: s for name, s in table.columns.items() if name not in ("case", *moved)}

    def heading(row: dict[str, str]) -> str:
        return ", ".join([row["case"], *(f"{n} {row[n]}" for n in moved if row[n] != "-")])

    rows = [dict(zip(table.columns, row, strict=True)) for row in table.cells()]
    return columns, [
        _Block(text, [[row[name] for name in columns] for row in group])
        for text, group in groupby(rows, heading)
    ]


class _Layout:
    """Numbers take the width that they need, and the columns of text share the rest.

    If that leaves the text too little, each interval goes under its figure.
    """

    def __init__(self, columns: dict[str, str], rows: list[list[str]]) -> None:
        self.headings, self.is_number = list(columns), [bool(style) for style in columns.values()]
        by_column = list(zip(self.headings, *rows, strict=True))
        texts = {at: cells for at, cells in enumerate(by_column) if not self.is_number[at]}
        wanted = {at: _LETTER_WIDTH * max(map(len, cells)) for at, cells in texts.items()}
        for is_stacked in (False, True):
            self._is_stacked = is_stacked
            numbers = [cells for at, cells in enumerate(by_column) if at not in texts]
            self._taken = sum(map(self._number_width, numbers)) + _COLUMN_GAP * (len(columns) - 1)
            if _LINE_WIDTH - self._taken >= sum(min(w, _LEAST_TEXT_WIDTH) for w in wanted.values()):
                break
        self._digits = [int(self._number_width(cells) / _LETTER_WIDTH) for cells in by_column]
        roots = {at: math.sqrt(width) for at, width in wanted.items()}  # Long texts wrap the most.
        self._shares = {at: root / sum(roots.values()) for at, root in roots.items()}

    def _number_width(self, cells: tuple[str, ...]) -> float:
        heading, *figures = cells
        parts = [part for figure in figures for part in self._parts(figure)]
        return max(map(_width, [*heading.split(), *parts]))

    def _parts(self, figure: str) -> list[str]:
        return _ENDS.split(figure) if self._is_stacked else [figure]

    def _letters(self, at: int) -> int:
        """About how many letters fit on a line of a column of text."""
        return max(int(self._shares[at] * (_LINE_WIDTH - self._taken) / _LETTER_WIDTH), 1)

    def height(self, row: list[str]) -> int:
        return max(
            len(self._parts(cell) if self.is_number[at] else textwrap.wrap(cell, self._letters(at)))
            for at, cell in enumerate(row)
        )

    def tabular(self, blocks: list[_Block]) -> Iterator[str]:
        rest = rf"\dimexpr\linewidth-{self._taken:.0f}pt\relax"
        sides = [
            "r" if is_number else f"p{{{math.floor(1000 * self._shares[at]) / 1000}{rest}}}"
            for at, is_number in enumerate(self.is_number)
        ]
        yield rf"\begin{{tabular}}{{@{{}}{''.join(sides)}@{{}}}}"
        yield from [r"\toprule", self._row(self.headings, is_heading=True)]
        for heading, rows in blocks:
            yield r"\midrule"
            if heading:
                span = rf"\multicolumn{{{len(sides)}}}{{@{{}}p{{0.9\linewidth}}@{{}}}}"
                yield rf"{span}{{\raggedright\itshape {_breakable(heading, 50)}}} \tabularnewline"
            yield from map(self._row, rows)
        yield from [r"\bottomrule", r"\end{tabular}"]

    def _row(self, row: list[str], is_heading: bool = False) -> str:
        cells = []
        for at, cell in enumerate(row):
            if not self.is_number[at]:
                cells.append(rf"\raggedright {_breakable(cell, self._letters(at))}")
            elif is_heading:
                lines = textwrap.wrap(cell, self._digits[at], break_long_words=False)
                cells.append(_stacked([*map(_escaped, lines)]))
            else:
                parts = [re.sub(r"-(?=\d)", "$-$", _escaped(part)) for part in self._parts(cell)]
                cells.append(_stacked(parts))
        return " & ".join(cells) + r" \tabularnewline"


def _pages(blocks: list[_Block], layout: _Layout) -> Iterator[list[_Block]]:
    """Blocks that fit on a page. One that a page can hold whole is not split."""
    page: list[_Block] = []
    used = 0
    for heading, rows in blocks:
        if page and used + sum(map(layout.height, rows)) > _LINES_ON_A_PAGE:
            yield page
            page, used = [], 0
        page, used = [*page, _Block(heading, [])], used + 2
        for row in rows:
            if page[-1].rows and used + layout.height(row) > _LINES_ON_A_PAGE + 2:
                yield page
                page, used = [_Block(heading, [])], 2
            page[-1].rows.append(row)
            used += layout.height(row)
    yield page


def _width(text: str) -> float:
    """About the width of a figure or a word, and never much less."""
    widths = dict.fromkeys(" ,.[]()", 0.7) | dict.fromkeys(f"%-m{ESTIMATE_MARK}", 1.7)
    return _DIGIT_WIDTH * sum(widths.get(character, 1) for character in text)


def _stacked(lines: list[str]) -> str:
    if len(lines) == 1:
        return lines[0]
    return r"\begin{tabular}[t]{@{}r@{}}" + r"\\".join(lines) + r"\end{tabular}"


def _breakable(text: str, letters: int) -> str:
    """Escaped text, in which a word that is too long for a line may break."""

    def word(whole: str) -> str:
        if len(whole) <= letters:
            return _escaped(whole)
        pieces = re.findall(rf"[^\W_]{{1,{max(3 * letters // 4, 1)}}}[\W_]?|.", whole)
        return r"\allowbreak{}".join(map(_escaped, pieces))

    return " ".join(map(word, text.split(" ")))


def _escaped(text: str) -> str:
    return "".join(_ESCAPES.get(character, character) for character in text)
