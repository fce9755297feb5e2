"""Make notebooks from the sources.

    python notebooks/build.py                    the students' notebooks, in place
    python notebooks/build.py --copy FOLDER      a working copy; no notebook is overwritten
    python notebooks/build.py --copy FOLDER --solved
    python notebooks/build.py --site FOLDER      the site's, with the solutions folded away

In a source, an answer is written as

    # BLANK what the student sees
    # WRONG an answer that the check must refuse
    the solution
    # END

and the text that explains it is a Markdown cell with the tag "solution".
"""

import argparse
import re
import shutil
from itertools import count
from pathlib import Path
from typing import Any

import jupytext
import nbformat

HERE = Path(__file__).parent
SOURCES = sorted((HERE / "sources").glob("*.py"))
CHECKS = HERE / "course.py"

_ANSWER = re.compile(r"^( *)# BLANK (.*)\n *# WRONG (.*)\n((?:.*\n)*?) *# END\n", re.MULTILINE)
_FORMS = {"student": r"\1\2  # Your answer.\n", "wrong": r"\1\3\n", "solved": r"\4"}

_FOLDED_TEXT = "<details>\n<summary>Show the explanation</summary>\n\n{}\n\n</details>"
_FOLDED_CODE = {"code_prompt_show": "Show the solution", "code_prompt_hide": "Hide the solution"}


def notebook(source: Path, *forms: str) -> Any:
    """The notebook, with each exercise once in each of `forms`."""
    cells = []
    for cell in jupytext.read(source, fmt="py:percent").cells:
        tags = cell.metadata.get("tags", [])
        if cell.cell_type == "markdown":
            if "solution" not in tags or "solved" in forms:
                metadata = {"tags": tags} if tags else {}
                cells.append(nbformat.v4.new_markdown_cell(cell.source, metadata=metadata))
        elif _ANSWER.search(cell.source):
            for form in forms:
                text = _ANSWER.sub(_FORMS[form], cell.source)
                cells.append(nbformat.v4.new_code_cell(text, metadata={"tags": [form]}))
        else:
            cells.append(nbformat.v4.new_code_cell(cell.source))
    for number, cell in enumerate(cells):
        cell.id = f"cell-{number}"
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})


def site_notebook(source: Path) -> Any:
    """Each exercise as a student sees it, and then its solution, which opens with a click."""
    book = notebook(source, "student", "solved")
    for cell in book.cells:
        tags = cell.metadata.get("tags", [])
        if "solution" in tags:
            cell.source = _FOLDED_TEXT.format(cell.source)
        elif "solved" in tags:
            cell.metadata.update(tags=["hide-cell"], mystnb=_FOLDED_CODE)
    return book


def copy_for_work(folder: Path, form: str) -> None:
    """Add the notebooks that `folder` lacks, and bring its checks up to date."""
    folder.mkdir(parents=True, exist_ok=True)
    for source in SOURCES:
        target = folder / f"{source.stem}.ipynb"
        if target.exists():
            print(f"Kept {target}. Move it away to get a new copy.")
        else:
            nbformat.write(notebook(source, form), target)
    checks = folder / CHECKS.name
    if checks.exists() and checks.read_bytes() != CHECKS.read_bytes():
        names = (folder / f"course-old-{number}.py" for number in count(1))
        kept = checks.rename(next(name for name in names if not name.exists()))
        print(f"Brought {checks} up to date. The one that was there is now {kept}.")
    if not checks.exists():
        shutil.copy(CHECKS, checks)


def copy_for_site(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for source in SOURCES:
        nbformat.write(site_notebook(source), folder / f"{source.stem}.ipynb")
    shutil.copy(CHECKS, folder)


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
        copy_for_work(arguments.copy, "solved" if arguments.solved else "student")
    elif arguments.site:
        copy_for_site(arguments.site)
    else:
        for source in SOURCES:
            nbformat.write(notebook(source, "student"), HERE / f"{source.stem}.ipynb")


if __name__ == "__main__":
    main()
