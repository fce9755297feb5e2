import json
import re
import runpy
import shutil
from pathlib import Path
from types import SimpleNamespace

import nbformat
import pytest

from irp_course import course, handout
from tests.support import ROOT


def test_a_students_work_is_kept_and_what_is_missing_is_added(irp):
    irp("course", "mine")
    Path("mine/1_the_tour.ipynb").write_text("my answers")
    Path("mine/samples/sites.csv").unlink()
    said = irp("course", "mine").err
    assert said.count("Kept") == 1 and "1 new file " in said
    assert Path("mine/1_the_tour.ipynb").read_text() == "my answers"
    assert "is a file" in irp.error("course", "mine/1_the_tour.ipynb")


@pytest.mark.parametrize("flags", [[], ["--solved"]])
def test_each_notebook_is_valid_says_how_to_install_and_links_only_to_what_is_there(irp, flags):
    irp("course", ".", *flags)
    files = list(Path().glob("*.ipynb"))
    assert len(files) == 13
    for file in files:
        nbformat.validate(book := nbformat.read(file, as_version=4))
        text = "\n".join(cell.source for cell in book.cells if cell.cell_type == "markdown")
        links = re.findall(r"\]\(([^)#]+)", text)
        assert "%pip install" in text and all(Path(link).exists() for link in links)
        assert {".md", ".ipynb"} == {Path(link).suffix for link in links}
        assert ("**Solution.**" in text) == bool(flags and "homework" not in file.name)


def test_the_manuals_links_work_in_the_students_folder(irp):
    irp("course", ".")
    pages = {page: page.read_text("utf-8") for page in Path("manual").rglob("*.md")}
    links = [link for text in pages.values() for link in re.findall(r"\]\((?!http)([^)#]+)", text)]
    assert [link for link in links if not Path("manual", link).exists()] == []
    assert {"../samples/sites.csv", "../1_the_tour.ipynb", "glossary.md"} <= set(links)
    assert not any("```{" in text for text in pages.values())


def test_an_earlier_releases_checks_give_way_to_todays_and_are_kept(irp):
    old = ROOT / "tests" / "data" / "release-0.2" / "course" / "course.py"
    shutil.copy(old, "course.py")
    for _ in range(2):
        irp("course", ".")
    assert [each.read_bytes() for each in Path().glob("course-old-*")] == [old.read_bytes()]
    assert runpy.run_path("course.py")["check_policy"] is course.check_policy


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("https://example.org/irp-gym", "git+https://example.org/irp-gym@abc"),
        ("https://name:secret@example.org/irp-gym", "git+URL"),
        ("file:///somewhere/irp-gym", "git+URL"),
    ],
)
def test_only_a_public_address_of_the_install_is_filled_in(url, shown, monkeypatch):
    origin = json.dumps({"url": url, "vcs_info": {"commit_id": "abc"}})
    installed = SimpleNamespace(read_text=lambda name: origin)
    monkeypatch.setattr(handout, "distribution", lambda name: installed)
    handout.write_course(".")
    assert f'"irp-gym @ {shown}"' in nbformat.read("homework_1.ipynb", as_version=4).cells[1].source
