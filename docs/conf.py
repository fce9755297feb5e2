"""The settings of the site that `make docs` builds from the pages in this folder."""

import logging
import re
from importlib.metadata import version as installed_version
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from sphinx.pycode import ModuleAnalyzer

project = "irp-gym"
author = copyright = "the irp-gym developers"
release = installed_version("irp-gym")

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx.ext.viewcode"]

# The pages keep to what GitHub's Markdown has too: dollar signs for mathematics, and links to
# headings by their text.
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
mathjax_path = "https://cdn.jsdelivr.net/npm/mathjax@3/es5/tex-mml-chtml.js"

# The notebooks run at full length. Their outputs are kept until their code changes.
nb_execution_mode = "cache"
nb_execution_timeout = 300
nb_execution_raise_on_error = True
nb_output_stderr = "remove"  # Progress, and the notice that Numba is compiling.
nb_merge_streams = True
logging.getLogger("traitlets").setLevel(logging.WARNING)  # The theme turns on every library's log.

default_role = "code"  # Docstrings mark code with single backticks.

# The API reference. Its docstrings say in words what each parameter takes, so it shows no types.
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_google_docstring = False
napoleon_attr_annotations = False
napoleon_use_param = False  # Parameters that are described together stay together.
napoleon_custom_sections = [
    *("Actions", "Observations", "Rewards", "Start and end"),
    ("Attributes", "params_style"),
]
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"irp-gym {release}"
html_static_path = ["style"]
html_css_files = ["site.css"]

_LINK_TO_CODE = re.compile(r"\[([^\]]+)\]\(\.\./(?:irp_gym|irp_cli|baselines|agents)/[^)]*\)")


def _unlink_source_files(app: Any, page: str, source: list[str]) -> None:
    """A link to the code works in a clone. The site has no such file, so only its text stays."""
    source[0] = _LINK_TO_CODE.sub(r"\1", source[0])


def _described_fields(thing: Any) -> dict[str, FieldInfo]:
    """The fields that a user gives to a pydantic class, with the required ones first."""
    if not (isinstance(thing, type) and issubclass(thing, BaseModel)):
        return {}
    fields = [(name, field) for name, field in thing.model_fields.items() if field.description]
    return dict(sorted(fields, key=lambda pair: not pair[1].is_required()))


def _sign_with_fields(
    app: Any, what: str, name: str, thing: Any, *unused: Any
) -> tuple[str, None] | None:
    """Show a pydantic class's fields and defaults as its signature, without their validators."""
    shown = [
        key if field.is_required() else f"{key}={field.default!r}"
        for key, field in _described_fields(thing).items()
    ]
    return (f"(*, {', '.join(shown)})", None) if shown else None


def _list_fields(
    app: Any, what: str, name: str, thing: Any, options: Any, lines: list[str]
) -> None:
    """Give a pydantic class a section of parameters, made from its fields' descriptions."""
    section = []
    for key, field in _described_fields(thing).items():
        if field.is_required():
            note = "required"
        else:
            note = "optional" if field.default in (None, "", ()) else f"default {field.default!r}"
        section += [f"{key} : {note}", f"    {field.description}"]
    if section:
        at = lines.index("Examples") if "Examples" in lines else len(lines)
        lines[at:at] = ["", "Parameters", "----------", *section, ""]


def _describe_features(
    app: Any, what: str, name: str, thing: Any, options: Any, lines: list[str]
) -> None:
    """Autodoc loses the docstring of an imported constant, so read it where that is defined."""
    constant = name.rpartition(".")[2]
    if what == "data" and constant.endswith("_FEATURES"):
        folder = "dispatch" if constant == "DISPATCH_FEATURES" else "many_tanks"
        source = ModuleAnalyzer.for_module(f"irp_gym.{folder}.features")
        lines[:] = source.find_attr_docs()["", constant]


def setup(app: Any) -> None:
    app.connect("autodoc-process-signature", _sign_with_fields)
    for hook in (_list_fields, _describe_features):
        app.connect("autodoc-process-docstring", hook, priority=400)  # Napoleon's is 500.
    app.connect("source-read", _unlink_source_files)
