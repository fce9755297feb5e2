"""The settings of the site that `make docs` builds from the pages in this folder."""

import re
from importlib.metadata import version as installed_version
from typing import Any

project = "irp-gym"
author = copyright = "the irp-gym developers"
release = installed_version("irp-gym")

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx.ext.viewcode"]

# The pages keep to what GitHub's Markdown has too: dollar signs for mathematics, and links to
# headings by their text.
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4

# The notebooks run at full length. Their outputs are kept until their code changes.
nb_execution_mode = "cache"
nb_execution_timeout = 300
nb_execution_raise_on_error = True
nb_output_stderr = "remove"  # Progress, and the notice that Numba is compiling.
nb_merge_streams = True

default_role = "code"  # Docstrings mark code with single backticks.

html_theme = "furo"
html_title = f"irp-gym {release}"
html_static_path = ["style"]
html_css_files = ["site.css"]

_LINK_TO_CODE = re.compile(r"\[([^\]]+)\]\(\.\./(?:irp_gym|irp_cli|baselines|agents)/[^)]*\)")


def _unlink_source_files(app: Any, page: str, source: list[str]) -> None:
    """A link to the code works in a clone. The site has no such file, so only its text stays."""
    source[0] = _LINK_TO_CODE.sub(r"\1", source[0])


def setup(app: Any) -> None:
    app.connect("source-read", _unlink_source_files)
