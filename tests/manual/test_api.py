"""Every entry point is in the API reference, and has an example that prints what it shows."""

import ast
import doctest
import inspect
import json
import re
import sys
from importlib import import_module
from itertools import pairwise
from pkgutil import resolve_name

import matplotlib.pyplot as plt
import pytest

from irp_gym.instances.schema import Record
from irp_gym.problems import PROBLEMS
from irp_gym.readers.loading import json_schema
from tests.support import ROOT

PACKAGES = [
    *("irp_gym", "irp_gym.fleet", "irp_gym.dispatch", "irp_gym.wrappers", "irp_gym.multi_agent"),
    *("baselines", "baselines.tour", "baselines.refill", "baselines.fleet"),
    *("baselines.dispatch", "baselines.cyclic", "agents", "irp_course"),
]
ENTRY_POINTS = [
    *(f"{package}.{name}" for package in PACKAGES for name in import_module(package).__all__),
    *(f"irp_gym.{name}.{problem.env.__name__}" for name, problem in PROBLEMS.items()),
]
NEEDS_MINARI = "baselines.collect"
PAGES = ROOT / "docs" / "api"


def docstring_of(name):
    """Its own docstring, and not an inherited one. A constant's is the string that follows it."""
    thing = resolve_name(name)
    if callable(thing) or inspect.ismodule(thing):
        return inspect.cleandoc(thing.__doc__ or "")
    package, *_, constant = name.split(".")
    for file in (ROOT / package).rglob("*.py"):
        for statement, following in pairwise(ast.parse(file.read_text("utf-8")).body):
            if ast.unparse(statement).startswith(f"{constant} = "):
                return inspect.cleandoc(following.value.value)
    return ""


@pytest.fixture
def run_examples():
    """Runs the examples in a text, in an empty folder, and fails if any prints something else."""

    def run(text, name):
        complaints = []
        examples = doctest.DocTestParser().get_doctest(
            text, {"__name__": "__main__"}, name, name, 0
        )
        results = doctest.DocTestRunner(verbose=False).run(examples, out=complaints.append)
        assert not results.failed, "".join(complaints)

    yield run
    plt.close("all")
    sys.modules.pop("my_methods", None)  # The example of `BudgetSpent` writes this module.


def test_every_entry_point_is_in_the_reference():
    pages = "".join(page.read_text("utf-8") for page in PAGES.glob("*.md"))
    listed = re.findall(r"^\.\. auto\w+:: ([\w.]+)", pages, re.MULTILINE)
    assert not set(ENTRY_POINTS) - set(listed)


@pytest.mark.parametrize("name", ENTRY_POINTS)
def test_every_entry_point_has_an_example_with_output(name):
    _, _, section = docstring_of(name).partition("\nExamples\n--------\n")
    examples = doctest.DocTestParser().get_examples(section)
    assert any(example.want for example in examples)
    assert name == NEEDS_MINARI or not any(doctest.SKIP in each.options for each in examples)


@pytest.mark.slow
@pytest.mark.parametrize("name", ENTRY_POINTS)
def test_the_examples_print_what_they_show(name, run_examples):
    run_examples(docstring_of(name), name)


@pytest.mark.slow
def test_the_example_on_the_first_page_prints_what_it_shows(run_examples):
    (example,) = re.findall(r"```pycon\n(.*?)```", (PAGES / "index.md").read_text("utf-8"), re.S)
    run_examples(example, "index.md")


def test_every_field_has_a_description_for_the_reference_to_list():
    classes = [each for each in map(resolve_name, ENTRY_POINTS) if inspect.isclass(each)]
    undescribed = [
        f"{record.__name__}.{name}"
        for record in classes
        if issubclass(record, Record)
        for name, field in record.model_fields.items()
        if not field.description and name not in ("format", "problem")
    ]
    assert not undescribed


@pytest.mark.parametrize("problem", [None, "tour"])
def test_the_json_schema_has_the_descriptions_without_their_examples(problem):
    text = json.dumps(json_schema(problem))
    assert "An instance of the tour problem" in text
    assert ">>>" not in text and "Examples" not in text
