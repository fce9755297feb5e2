"""Writing the templates of customer tables that users start from."""

import csv
from pathlib import Path

from irp_gym.errors import check_choice
from irp_gym.helpers.files import PathLike
from irp_gym.helpers.table_files import check_table, write_table
from irp_gym.instances.kinds import TABLE_FORMS

_TEMPLATES = Path(__file__).with_name("templates")


def write_template(path: PathLike, problem: str = "tour", *, overwrite: bool = False) -> None:
    """A customer table to start from, which is an instance as it stands."""
    files = {file.stem: file for file in _TEMPLATES.iterdir()}
    files |= {name: form.template for name, form in TABLE_FORMS.items()}
    check_choice("problem for a template", problem, files)
    check_table(path, overwrite)
    lines = csv.reader(files[problem].read_text().splitlines())
    write_table(path, [list(map(_template_cell, cells)) for cells in lines])


def _template_cell(text: str) -> str | float | None:
    if not text:
        return None
    return text if text[0].isalpha() else float(text)
