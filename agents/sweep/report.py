"""A benchmark's report: one self-contained HTML page, and its tables in Markdown and LaTeX."""

import base64
import io
import re
from collections.abc import Iterator
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

from agents.sweep.cells import ESTIMATE_MARK
from agents.sweep.latex import latex as latex
from agents.sweep.pictures import learning_curves, state_maps
from agents.sweep.results import Result, grouped
from agents.sweep.statistics import details, summarise, without_repeated_notes
from baselines.tables import Table
from irp_gym.helpers.files import PathLike, write_text
from irp_gym.helpers.text import counted, one_line

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; max-width: 76em; margin: 2em auto;
       padding: 0 1em }
.scroll { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: 14px }
th, td { padding: .25em .7em; text-align: left; border-bottom: 1px solid #ddd }
th { border-bottom: 2px solid #888 }
td:not(:last-child):not(.long), .number { white-space: nowrap }
.number { text-align: right }
.number small { display: block; color: #666 }
.estimate { font-style: italic; background: #fff4d6 }
.note { color: #666; font-size: 13px }
img { max-width: 100% }
summary { cursor: pointer; margin: .8em 0 }
summary h2 { display: inline }
"""
_LONGEST_UNBROKEN = 50  # Characters in a cell.
_PICTURE_DPI = 90  # The pictures are inside the page, so sharper ones make it larger.


def write_report(results: list[Result], folder: PathLike) -> None:
    """Write `report.md`, `report.tex` and `report.html` into `folder`."""
    main, longer = summarise(results), details(results)
    write_text(Path(folder, "report.md"), "\n".join(map(markdown, main + longer)))
    write_text(Path(folder, "report.tex"), "\n".join(map(latex, main + longer)))
    write_text(Path(folder, "report.html"), "\n".join(_page(results, main, longer)))


def markdown(table: Table) -> str:
    def escaped(cell: str) -> str:
        return re.sub(r"([\\`*_\[\]<>|~$&!])", r"\\\1", cell)

    rule = ["---:" if style else "---" for style in table.columns.values()]
    rows = [list(table.columns), rule, *([*map(escaped, row)] for row in table.cells())]
    lines = [f"| {' | '.join(row)} |" for row in rows]
    return "\n".join([f"## {table.title}", "", *lines, "", *map(escaped, table.notes), ""])


def _page(results: list[Result], main: list[Table], longer: list[Table]) -> Iterator[str]:
    yield '<!doctype html><html lang="en"><meta charset="utf-8">'
    yield '<meta name="viewport" content="width=device-width, initial-scale=1">'
    yield f"<title>irp-gym benchmark</title><style>{_STYLE}</style><h1>irp-gym benchmark</h1>"
    yield f"<p>{counted(len(results), 'run')}.</p>"
    for table in without_repeated_notes(main):
        yield from [f"<h2>{escape(table.title)}</h2>", *_table(table)]
    for table in longer:
        yield f"<details><summary><h2>{escape(table.title)}</h2></summary>"
        yield from [*_table(table), "</details>"]
    for case, runs in grouped(results, lambda result: result.case).items():
        yield from _pictures(case, grouped(runs, lambda result: result.method))
    used = sorted({f"{name} {v}" for result in results for name, v in result.versions.items()})
    yield f'<p class="note">Made with {escape(", ".join(used))}.</p></html>'


def _table(table: Table) -> Iterator[str]:
    def row(tag: str, cells: list[str]) -> str:
        styled = zip(cells, table.columns.values(), strict=True)
        return f"<tr>{''.join(_cell(tag, cell, bool(style)) for cell, style in styled)}</tr>"

    yield '<div class="scroll"><table>'
    yield row("th", list(table.columns))
    yield from (row("td", cells) for cells in table.cells())
    yield f'</table></div><p class="note">{escape(" ".join(table.notes))}</p>'


def _cell(tag: str, cell: str, is_number: bool) -> str:
    """One HTML cell. A number's interval, which follows it in brackets, is set in small type."""
    classes, text = "long" if len(cell) > _LONGEST_UNBROKEN else "", escape(cell)
    if is_number:
        classes = "number estimate" if cell.startswith(ESTIMATE_MARK) else "number"
        text = re.sub(r" ([\[(].*)$", r"<small>\1</small>", text)
    return f'<{tag} class="{classes}">{text}</{tag}>'


def _pictures(case: str, by_method: dict[str, list[Result]]) -> Iterator[str]:
    """A case's learning curves, and maps of the policy and regret of each method's first run."""
    learners = {method: runs for method, runs in by_method.items() if runs[0].curve}
    mapped = {method: runs[0] for method, runs in by_method.items() if runs[0].state_map}
    if learners or mapped:
        yield f"<h2>{escape(one_line(case))}</h2>"
    if learners:
        yield _image(learning_curves(learners), "Learning curves")
    for method, run in mapped.items():
        image = _image(state_maps(run), "Two maps")
        title = escape(f"{one_line(method)}, seed {run.seed}: policy and regret")
        yield f"<details open><summary>{title}</summary>{image}</details>"


def _image(figure: "Figure", description: str) -> str:
    figure.savefig(png := io.BytesIO(), format="png", dpi=_PICTURE_DPI)
    data = base64.b64encode(png.getvalue()).decode()
    return f'<img alt="{description}" src="data:image/png;base64,{data}">'
