"""The readers of tables and of logs are loaded only when a table or a log is read."""

import subprocess
import sys

import pytest

import irp_gym
from irp_gym.readers import logs, sheets

REPORT = """
import sys
print([name for name in ("sheets", "logs", "roadef") if f"irp_gym.readers.{name}" in sys.modules])
"""

WORK_WITH_NO_TABLE = """
import irp_gym, baselines, agents, irp_cli

assert "fit_log" in dir(irp_gym)
fleet = irp_gym.load_instance("fleet-two-vehicles")
fleet.save("fleet.json")
baselines.solve(irp_gym.make("fleet.json"))

places = range(len(fleet.customers) + 1)
roads = [[abs(origin - destination) for destination in places] for origin in places]
irp_gym.load_instance(fleet.as_dict(), travel_costs=roads)

for command in ("list", "solve refill-small", "evaluate fleet.json --policy naive"):
    try:
        irp_cli.main(command.split())
    except SystemExit as stop:
        assert not stop.code, command
"""


def readers_loaded_by(code, folder):
    """Run the code in a new Python. Loading any module of a package loads the package too."""
    command = [sys.executable, "-c", code + REPORT]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()[-1]


def test_importing_loads_neither_reader(tmp_path):
    assert readers_loaded_by("import irp_gym, baselines, agents", tmp_path) == "[]"


@pytest.mark.slow
def test_work_on_built_in_and_json_instances_loads_neither_reader(tmp_path):
    assert readers_loaded_by(WORK_WITH_NO_TABLE, tmp_path) == "[]"


@pytest.mark.slow
def test_training_loads_neither_reader(tmp_path):
    code = "import agents; agents.train('refill-small', 'q-learning', steps=100, out='run')"
    assert readers_loaded_by(code, tmp_path) == "[]"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "loaded"),
    [
        ("import irp_gym; irp_gym.load_instance('tour.csv')", "['sheets']"),
        ("from irp_gym import *; fit_log", "['sheets', 'logs']"),
        ("import irp_gym; irp_gym.readers.logs.fitting.LogFit", "['sheets', 'logs']"),
    ],
)
def test_a_reader_is_loaded_at_its_first_use(code, loaded, tmp_path):
    sheets.write_template(tmp_path / "tour.csv")
    assert readers_loaded_by(code, tmp_path) == loaded


def test_fit_log_is_the_readers_own_function():
    assert irp_gym.fit_log is logs.fit_log
