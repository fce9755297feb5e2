"""An install brings only the libraries that the source uses."""

import ast
import re
import tomllib
from importlib.metadata import packages_distributions

from tests.support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))


def plain_name(requirement):
    """The name alone, in one spelling: `sb3_contrib>=2.8` gives `sb3-contrib`."""
    return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")


def modules_imported_by(file):
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module


def test_every_required_dependency_is_imported_by_the_source():
    packages = PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    files = [file for package in packages for file in (ROOT / package).rglob("*.py")]
    modules = {module.partition(".")[0] for file in files for module in modules_imported_by(file)}
    providers = packages_distributions()  # For example, PIL is provided by pillow.
    imported = {plain_name(name) for module in modules for name in providers.get(module, [])}
    required = set(map(plain_name, PROJECT["project"]["dependencies"]))
    assert not required - imported
