"""The copies of the course that students, teachers and the site get."""

import nbformat
import pytest

from irp_course import handout
from notebooks.build import NOTEBOOKS, SOURCES, notebook, package_notebooks, site_notebook

each_source = pytest.mark.parametrize("source", SOURCES, ids=lambda source: source.stem)


def texts(book):
    return [cell.source for cell in book.cells if cell.cell_type == "markdown"]


def test_the_packages_notebooks_are_those_of_the_sources():
    packaged = {file.stem: nbformat.read(file, as_version=4) for file in NOTEBOOKS.iterdir()}
    assert packaged == package_notebooks(), "Run `make format`."


@each_source
@pytest.mark.parametrize("form", ["student", "solved"])
def test_the_handout_has_one_form_of_each_exercise(source, form):
    given = handout.notebook(source.stem, solved=form == "solved")["cells"]
    assert ["".join(c["source"]) for c in given] == [c.source for c in notebook(source, form).cells]


@each_source
def test_only_the_solved_version_explains_the_answers(source):
    student, solved = notebook(source, "student"), notebook(source, "solved")
    explanations = set(texts(solved)) - set(texts(student))
    exercises = [cell for cell in student.cells if cell.metadata.get("tags") == ["student"]]
    assert len(explanations) >= len(exercises)
    assert not any("**Solution.**" in text or "**Answer.**" in text for text in texts(student))


@each_source
def test_the_site_folds_every_answer_away(source):
    unfolded = [
        cell.source
        for cell in site_notebook(source).cells
        if cell.metadata.get("tags") != ["hide-cell"] and not cell.source.startswith("<details>")
    ]
    blank = notebook(source, "student").cells
    assert unfolded == [cell.source.replace("](manual/", "](../") for cell in blank]
