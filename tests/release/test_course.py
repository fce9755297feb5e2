"""Students keep their copies of the notebooks, so those of every release must still run.

A notebook runs with its own release's checks and with today's, which `irp course` puts beside it.
One pass calls them all.
"""

import importlib.util
import io
import json
import runpy
import sys
from contextlib import redirect_stdout

import pytest
from matplotlib import pyplot

from tests.release.releases import RELEASES, folder_of
from tests.support import ROOT

TODAY = ROOT / "notebooks"


def code_of(file):
    cells = json.loads(file.read_text("utf-8"))["cells"]
    return tuple("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")


def passes():
    """Each distinct notebook of the releases, with the distinct checks that it has yet to meet."""
    met, found = set(), {}
    for release in RELEASES:
        for file in sorted(folder_of(release).glob("course/*.ipynb")):
            code = code_of(file)
            for checks in (file.with_name("course.py"), TODAY / "course.py"):
                if (pair := (code, checks.read_bytes())) not in met:
                    met.add(pair)
                    found.setdefault(code, (f"{release}-{file.stem}", []))[1].append(checks)
    return [pytest.param(code, files, id=name) for code, (name, files) in found.items()]


class EveryCourse:
    """Stands in for the module `course`. Each call goes to every version, and they must agree."""

    def __init__(self, modules):
        self.printed = {module: io.StringIO() for module in modules}

    def __getattr__(self, name):
        functions = {module: getattr(module, name) for module in self.printed}
        if not callable(first := next(iter(functions.values()))):
            return first

        def call(*arguments, **keywords):
            results = []
            for module, function in functions.items():
                with redirect_stdout(self.printed[module]):
                    results.append(function(*arguments, **keywords))
            if not name.startswith("check_"):  # The checks of 0.1 and 0.2 returned nothing.
                assert all(result == results[0] for result in results), name
            return results[0]

        return call


def imported(file):
    spec = importlib.util.spec_from_file_location("course", file)
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


@pytest.mark.slow
@pytest.mark.filterwarnings("error:.*since release:DeprecationWarning")
@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
@pytest.mark.parametrize(("code", "checks"), passes())
def test_a_students_notebook_runs_with_no_warning(code, checks, tmp_path, monkeypatch):
    (tmp_path / "notebook.py").write_text("\n".join(code), "utf-8")
    monkeypatch.setenv("IRP_COURSE_QUICK", "1")
    monkeypatch.setitem(sys.modules, "course", course := EveryCourse(map(imported, checks)))
    try:
        runpy.run_path("notebook.py", {"display": print})
    finally:
        pyplot.close("all")
    for module, printed in course.printed.items():
        assert "Not answered yet." in printed.getvalue(), module.__file__
