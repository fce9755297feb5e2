"""The examples in the README and the manual run, and their links lead somewhere."""

import re
import shlex
import sys

import pytest

from irp_gym.readers.logs.checks import FLAGS
from tests.support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


# `make recipes` runs the pages that need other libraries.
RECIPES = ("other-libraries.md", "ground-truth.md")
WITH_PYTHON = [p for p in PAGES if blocks(p, "python") and p.name not in RECIPES]


@pytest.mark.slow
@pytest.mark.parametrize("page", WITH_PYTHON, ids=lambda p: p.name)
def test_python_examples_run(page, capsys):
    exec("\n".join(blocks(page, "python")), {})
    sys.modules.pop("mine", None)
    assert capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "tutorial.md",
        "your-data.md",
        "commands.md",
        "architecture.md",
        "dispatch.md",
        "cycles.md",
        "conditions.md",
        "routes.md",
        "service.md",
        "competition.md",
    ],
)
def test_commands_run(name, irp):
    irp("course", ".")
    lines = "".join(blocks(ROOT / "docs" / name, "sh")).splitlines()
    assert lines
    for line in lines:
        printed = irp(*shlex.split(line)[1:])
        assert printed.out or "Saved" in printed.err


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / (file or page.name)
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_manual_explains_every_flag_of_a_fit():
    page = (ROOT / "docs" / "your-data.md").read_text("utf-8").split("### Flags")[1]
    assert set(re.findall(r"^\| `([a-z ]+)` \|", page, re.MULTILINE)) == set(FLAGS)
