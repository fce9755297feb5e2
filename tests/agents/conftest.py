import sys
from pathlib import Path

import pytest


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes a user's modules into the current folder, and forgets them afterwards."""
    (home := tmp_path / "home").mkdir()
    monkeypatch.chdir(home)
    # As under the `irp` command, the current folder is not on the import path.
    monkeypatch.setattr(sys, "path", [entry for entry in sys.path if entry])
    names = set()

    def forget():
        for loaded in [name for name in sys.modules if name.partition(".")[0] in names]:
            del sys.modules[loaded]

    def write_files(files):
        for name, source in files.items():
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(source)
            names.add(Path(name).parts[0].removesuffix(".py"))
        forget()

    yield write_files
    forget()


@pytest.fixture
def few_draws(monkeypatch):
    """Shortens the evaluations during and after training."""
    monkeypatch.setattr("agents.training._FINAL_DRAWS", 2)
    monkeypatch.setattr("agents.training._CURVE_DRAWS", 1)
    monkeypatch.setattr("agents.training._CURVE_POINTS", 2)
