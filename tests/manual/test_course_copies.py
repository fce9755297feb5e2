"""The copies of the course that students, teachers and the site get."""

import nbformat
import pytest

from notebooks.build import CHECKS, SOURCES, copy_for_work, notebook, site_notebook

each_source = pytest.mark.parametrize("source", SOURCES, ids=lambda source: source.stem)


def texts(book):
    return [cell.source for cell in book.cells if cell.cell_type == "markdown"]


def test_a_students_work_is_kept_and_the_checks_are_brought_up_to_date(tmp_path):
    (tmp_path / "1_the_tour.ipynb").write_text("my answers")
    (tmp_path / "course.py").write_text("older checks")
    for _ in range(2):
        copy_for_work(tmp_path, "student")
    assert (tmp_path / "1_the_tour.ipynb").read_text() == "my answers"
    assert (tmp_path / "course.py").read_bytes() == CHECKS.read_bytes()
    assert [old.read_text() for old in tmp_path.glob("course-old-*")] == ["older checks"]
    assert nbformat.read(tmp_path / "8_large_fleets.ipynb", as_version=4).cells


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
    assert unfolded == [cell.source for cell in notebook(source, "student").cells]
