"""Make notebooks from the sources.

    python notebooks/build.py                    the package's notebooks, in irp_course/notebooks
    python notebooks/build.py --copy FOLDER      the same as `irp course FOLDER`
    python notebooks/build.py --copy FOLDER --solved
    python notebooks/build.py --site FOLDER      the site's, with the solutions folded away

In a source, an answer is written as

    # BLANK what the student sees
    # WRONG an answer that the check must refuse
    the solution
    # END

and the text that explains it is a Markdown cell with the tag "solution". Words such as "lecture 2"
become links. A link to the manual begins with `manual/`, which is where a student has it.
"""

import argparse
import re
from pathlib import Path
from typing import Any

import jupytext
import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell

from irp_cli import teaching
from irp_course.handout import NOTEBOOKS
from irp_course.homework import HOMEWORK

HERE = Path(__file__).parent
LECTURES = {int(file.stem.partition("_")[0]): file for file in (HERE / "sources").glob("*.py")}
SOURCES = [LECTURES[number] for number in sorted(LECTURES)]

_ANSWER = re.compile(r"^( *)# BLANK (.*)\n *# WRONG (.*)\n((?:.*\n)*?) *# END\n", re.MULTILINE)
_FORMS = {"student": r"\1\2  # Your answer.\n", "wrong": r"\1\3\n", "solved": r"\4"}
_LECTURE = re.compile(r"\b[Ll]ecture\s(\d+)\b")

_FOLDED_TEXT = "<details>\n<summary>Show the explanation</summary>\n\n{}\n\n</details>"
_FOLDED_CODE = {"code_prompt_show": "Show the solution", "code_prompt_hide": "Hide the solution"}

_HOW_TO_INSTALL = """\
**On a hosted notebook service**, such as Colab or Kaggle, first run
`%pip install "irp-gym @ git+URL"` in a new cell, with the address of irp-gym's repository after
`git+`. [The course's page](manual/course.md) has more on installing."""

_ABOUT_HOMEWORK = """\
# Homework {number}: {title}

This homework follows {lectures}. Its figures are drawn from your id, so your answers differ from
everyone else's. Work them out by hand or with code of your own, and do not call `baselines`.

Put your id into the next cell, just as your lecturer has it. Each question's first cell then prints
your figures, and keeps them in the dictionary `data`. Replace the line marked `# Your answer.`, and
add any cells that you need. Before you hand this file in, restart it and run it from the top."""


def notebook(source: Path, *forms: str) -> Any:
    """The lecture, with each exercise once in each of `forms`."""
    cells = []
    for cell in jupytext.read(source, fmt="py:percent").cells:
        tags = cell.metadata.get("tags", [])
        if cell.cell_type == "markdown":
            if "solution" not in tags or "solved" in forms:
                metadata = {"tags": tags} if tags else {}
                cells.append(new_markdown_cell(cell.source, metadata=metadata))
        elif _ANSWER.search(cell.source):
            for form in forms:
                text = _ANSWER.sub(_FORMS[form], cell.source)
                cells.append(new_code_cell(text, metadata={"tags": [form]}))
        else:
            cells.append(new_code_cell(cell.source))
    at = SOURCES.index(source) + 1
    neighbours = {at - 1: "Go back to lecture {}.", at + 1: "Go on to lecture {}."}
    ways = [text.format(number) for number, text in neighbours.items() if number in LECTURES]
    return _bound([*cells, new_markdown_cell(" ".join(ways))])


def homework_notebook(number: int) -> Any:
    """It has no solved form, since each student's answers are different."""
    title, lectures, questions = HOMEWORK[number]
    *others, last = (f"lecture {each}" for each in lectures)
    follows = f"{', '.join(others)} and {last}"
    cells = [
        new_markdown_cell(_ABOUT_HOMEWORK.format(number=number, title=title, lectures=follows)),
        new_code_cell('from irp_course import course\n\nstudent = None  # Such as "s1234567".'),
    ]
    for at in range(1, len(questions) + 1):
        which = f"student, homework={number}, number={at}"
        answer = f"answer_{at} = None  # Your answer.\ncourse.check_homework(answer_{at}, {which})"
        cells.append(new_markdown_cell(f"## Question {at}"))
        cells += [new_code_cell(f"data = course.question({which})"), new_code_cell(answer)]
    return _bound(cells)


def _bound(cells: list[Any]) -> Any:
    """The cells as a notebook, with its links and with the note on installing."""
    cells.insert(1, new_markdown_cell(_HOW_TO_INSTALL))
    for number, cell in enumerate(cells):
        cell.id = f"cell-{number}"
        if cell.cell_type == "markdown":
            cell.source = _LECTURE.sub(_link_to_lecture, cell.source)
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})


def _link_to_lecture(words: re.Match[str]) -> str:
    return f"[{words[0]}]({LECTURES[int(words[1])].stem}.ipynb)"


def package_notebooks() -> dict[str, Any]:
    """By name. `irp_course.handout` takes either form of a lecture from these."""
    lectures = {source.stem: notebook(source, "student", "solved") for source in SOURCES}
    return lectures | {f"homework_{number}": homework_notebook(number) for number in HOMEWORK}


def site_notebook(source: Path) -> Any:
    """Each exercise as a student sees it, and then its solution, which opens with a click."""
    book = notebook(source, "student", "solved")
    for cell in book.cells:
        tags, cell.source = cell.metadata.get("tags", []), cell.source.replace("](manual/", "](../")
        if "solution" in tags:
            cell.source = _FOLDED_TEXT.format(cell.source)
        elif "solved" in tags:
            cell.metadata.update(tags=["hide-cell"], mystnb=_FOLDED_CODE)
    return book


def _write(books: dict[str, Any], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, book in books.items():
        nbformat.write(book, folder / f"{name}.ipynb")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    targets = parser.add_mutually_exclusive_group()
    targets.add_argument("--copy", type=Path, metavar="FOLDER")
    targets.add_argument("--site", type=Path, metavar="FOLDER")
    parser.add_argument("--solved", action="store_true")
    arguments = parser.parse_args()
    if arguments.solved and not arguments.copy:
        parser.error("--solved needs --copy")
    if arguments.copy:
        teaching.course(arguments.copy, arguments.solved)
    elif arguments.site:
        _write({source.stem: site_notebook(source) for source in SOURCES}, arguments.site)
    else:
        _write(package_notebooks(), NOTEBOOKS)


if __name__ == "__main__":
    main()
