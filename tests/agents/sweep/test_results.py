import json
from pathlib import Path

import pytest

import agents
from tests.agents.support import TOUR


@pytest.mark.slow
def test_a_failed_run_keeps_its_traceback_until_it_succeeds(irp, write):
    write({"faulty.py": "def inner():\n    return 1 / 0\ndef trainer(env):\n    return inner()\n"})
    command = ["benchmark", TOUR, "-m", "faulty:trainer", "--seeds", 1, "--workers", 1]
    printed = irp(*command, status=1).out
    (result,) = agents.load_results("results")
    assert 'faulty.py", line 2, in inner\n    return 1 / 0' in result.traceback
    assert result.traceback_file in printed
    assert Path("results", result.traceback_file).read_text() == result.traceback
    (stored,) = Path("results/results").glob("*.json")
    assert "traceback" not in json.loads(stored.read_text())
    write({"faulty.py": "def trainer(env):\n    return lambda observation: 12\n"})
    assert irp.json(*command)["results"][0]["traceback"] is None
    assert list(Path("results/results").iterdir()) == [stored]
