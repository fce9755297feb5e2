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
    monkeypatch.setattr("agents.training_loop._FINAL_DRAWS", 2)
    monkeypatch.setattr("agents.curves.DRAWS", 1)
    monkeypatch.setattr("agents.curves.POINTS", 2)


@pytest.fixture
def lively_actors(monkeypatch):
    """A new fleet-actor actor visits nobody. With this, its visits depend on all that it sees."""
    from agents.learners.fleet_actor.actor import Actor

    build = Actor.__init__

    def build_lively(actor, *arguments):
        build(actor, *arguments)
        call = actor.call.forward
        actor.call.forward = lambda hidden: (100 * call(hidden)).sin()

    monkeypatch.setattr(Actor, "__init__", build_lively)
