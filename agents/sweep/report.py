"""A benchmark's report: one self-contained HTML page, and its tables in Markdown and LaTeX."""

import base64
import io
import math
import re
from collections.abc import Iterator
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

from agents.plots import draw_curve
from agents.sweep.cells import ESTIMATE_MARK
from agents.sweep.latex import latex as latex
from agents.sweep.results import Result, grouped
from agents.sweep.statistics import details, summarise
from baselines.plots import StateMap, new_figure
from baselines.tables import Table
from irp_gym.helpers.files import PathLike, write_text
from irp_gym.helpers.text import counted, one_line, plot_label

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
_PICTURE_HEIGHT = 3.2  # In inches.
_PICTURE_DPI = 90  # The pictures are inside the page, so sharper ones make it larger.
_STEPS_APART = 20  # If one curve is so many times as long as another, the axis is logarithmic.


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
    yield (
        f"<p>{counted(len(results), 'run')}. The gap is a policy’s excess cost as a share of the "
        "optimum’s avoidable cost. The score is 0 at the naive rule and 1 at the optimum.</p>"
    )
    for table in main:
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
        yield _image(_learning_curves(learners), "Learning curves")
    for method, run in mapped.items():
        image = _image(_state_maps(run), "Two maps")
        title = escape(f"{one_line(method)}, seed {run.seed}: policy and regret")
        yield f"<details open><summary>{title}</summary>{image}</details>"


def _learning_curves(by_method: dict[str, list[Result]]) -> "Figure":
    figure = new_figure(height=_PICTURE_HEIGHT)
    axes = figure.subplots()
    for colour, (method, runs) in enumerate(by_method.items()):
        for run in runs:
            style = {"color": f"C{colour}", "alpha": 0.7}
            is_paid = run.curve[0].get("in_training")
            line, label = "--" if is_paid else "-", plot_label(method) if run is runs[0] else None
            draw_curve(axes, run.curve[-1:], marker="o", markersize=4, **style)
            points = run.curve[:-1] if is_paid else run.curve
            draw_curve(axes, points, linestyle=line, label=label, **style)
    points_drawn = [point for runs in by_method.values() for run in runs for point in run.curve]
    measure = axes.get_ylabel().split()[-1]
    axes.set_ylabel(
        f"{'exact' if all(p['exact'] for p in points_drawn) else 'estimated'} {measure}"
    )
    lengths = [max(runs[0].curve[-1]["steps"], 1) for runs in by_method.values()]
    if max(lengths) >= _STEPS_APART * min(lengths):
        axes.set_xscale("symlog", linthresh=10 ** math.floor(math.log10(min(lengths) / 10)))
        axes.set_xlim(left=0)
    has_dashes = any(point.get("in_training") for point in points_drawn)
    dashes = ". Dashed: the episodes of training, exploration included" * has_dashes
    axes.set_title(f"Learning curves, one for each seed{dashes}", fontsize="medium")
    figure.legend(loc="outside right upper")
    return figure


def _state_maps(run: Result) -> "Figure":
    figure = new_figure(height=_PICTURE_HEIGHT)
    left, right = figure.subplots(1, 2, sharey=True)
    state_map = StateMap(**run.state_map or {})
    state_map.draw(left, "actions", "What it does (grey: never reached)")
    state_map.draw(right, "regret", "Where it loses")
    state_map.add_note(figure)
    return figure


def _image(figure: "Figure", description: str) -> str:
    figure.savefig(png := io.BytesIO(), format="png", dpi=_PICTURE_DPI)
    data = base64.b64encode(png.getvalue()).decode()
    return f'<img alt="{description}" src="data:image/png;base64,{data}">'
