"""On a full disk, a command ends with a clear message, and leaves everything as it was."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT
from tests.support.disks import files_in, files_of_at_most

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="It needs /dev/full.")

LOG = ROOT / "docs" / "samples" / "deliveries.csv"
TRAIN = ["train", "scarce-5", "--steps", 64, "--out", "run", "--algo"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "room"),
    [
        (["convert", "scarce-5", "--out", "new/a.json"], 100),
        (["template", "a.xlsx"], 100),
        (["template", "a.xlsx"], 4_000),
        (["fit", LOG, "--out", "a.csv"], 100),
        (["fit", LOG, "--plot", "a.pdf"], 2_000),
        (["evaluate", "scarce-5", "--policy", "naive", "--animate", "a.gif"], 2_000),
        (["benchmark", "scarce-5", "-m", "naive", "--seeds", 1, "--workers", 1], 100),
        ([*TRAIN, "afterstate"], 1_000),
        ([*TRAIN, "ppo"], 8_000),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else value,
)
def test_nothing_is_left_behind(irp, command, room):
    with files_of_at_most(room):
        message = irp(*command, status=2).err
    assert "cannot be written: File too large. Free some space" in message
    assert "draft" not in message
    assert files_in(".") == {}


@pytest.mark.slow
def test_a_run_is_replaced_whole_or_not_at_all(irp, monkeypatch):
    irp(*TRAIN, "afterstate")
    before = files_in("run")
    monkeypatch.setattr("agents.runs.write_json", lambda *_: Path("/dev/full").write_text("x"))
    assert "No space left" in irp.error(*TRAIN, "afterstate", "--seed", 1, "--overwrite")
    assert files_in("run") == before


@pytest.mark.slow
@pytest.mark.parametrize("command", [["schema"], ["solve", "scarce-5"], ["--version"]])
def test_output_that_is_sent_to_a_full_disk(command):
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(
            [sys.executable, "-m", "irp_cli", *command], stdout=full, stderr=subprocess.PIPE
        )
    assert (done.returncode, done.stderr.count(b"\n")) == (2, 1)
    assert b"No space left" in done.stderr
