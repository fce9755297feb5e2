"""Make notebooks from the sources.

    python notebooks/build.py                    the students' notebooks, in place
    python notebooks/build.py --copy FOLDER      a working copy of them; nothing is overwritten
    python notebooks/build.py --copy FOLDER --solved

In a source, an answer is written as

    # BLANK what the student sees
    # WRONG an answer that the check must refuse
    the solution
    # END
"""

import argparse
import re
import shutil
from pathlib import Path
from typing import Any

import jupytext
import nbformat

HERE = Path(__file__).parent
SOURCES = sorted((HERE / "sources").glob("*.py"))

_ANSWER = re.compile(r"^( *)# BLANK (.*)\n *# WRONG (.*)\n((?:.*\n)*?) *# END\n", re.MULTILINE)
_FORMS = {"student": r"\1\2  # Your answer.\n", "wrong": r"\1\3\n", "solved": r"\4"}


def notebook(source: Path, *forms: str) -> Any:
    """The notebook, with each exercise once in each of `forms`."""
    cells = []
    for cell in jupytext.read(source, fmt="py:percent").cells:
        if cell.cell_type == "markdown":
            cells.append(nbformat.v4.new_markdown_cell(cell.source))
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


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--copy", type=Path, metavar="FOLDER")
    parser.add_argument("--solved", action="store_true")
    arguments = parser.parse_args()
    if arguments.solved and not arguments.copy:
        parser.error("--solved needs --copy")
    folder = arguments.copy or HERE
    folder.mkdir(parents=True, exist_ok=True)
    for source in SOURCES:
        target = folder / f"{source.stem}.ipynb"
        if not (arguments.copy and target.exists()):
            nbformat.write(notebook(source, "solved" if arguments.solved else "student"), target)
    if not (folder / "course.py").exists():
        shutil.copy(HERE / "course.py", folder)


if __name__ == "__main__":
    main()
