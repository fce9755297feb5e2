"""A fault of Numba's cache costs only the time to compile."""

import importlib.util
import sys

import numba
import pytest

from irp_gym.helpers.code_cache import UnsavedCodeWarning
from tests.support.disks import files_of_at_most

SOURCE = """
from irp_gym.helpers.compiling import compiled

@compiled()
def scaled(x):
    return {} * x
"""


def with_a_hole(data):
    """It is in the machine code, if there is any, where unpickling cannot notice it."""
    start = data.find(b"\x7fELF") + 100
    return data[:start] + b"?" * 64 + data[start + 64 :]


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Import the function afresh, and give its value at 7 and whether it came from the cache."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    (tmp_path / "kernel.py").write_text(SOURCE.format(2))

    def run():
        spec = importlib.util.spec_from_file_location("kernel", tmp_path / "kernel.py")
        monkeypatch.setitem(sys.modules, "kernel", module := importlib.util.module_from_spec(spec))
        spec.loader.exec_module(module)
        return module.scaled(7), bool(module.scaled.stats.cache_hits)

    return run


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:99], with_a_hole],
    ids=["empty", "cut short", "with a hole"],
)
def test_a_damaged_file_is_compiled_again_and_mended(run, tmp_path, ending, damage):
    assert run() == (14, False)
    (file,) = tmp_path.rglob(f"*.{ending}")
    file.write_bytes(damage(file.read_bytes()))
    assert [run(), run()] == [(14, False), (14, True)]


def test_a_failed_write_warns_and_never_brings_back_older_code(run, tmp_path):
    assert run() == (14, False)
    (tmp_path / "kernel.py").write_text(SOURCE.format("x + 0"))
    with files_of_at_most(3_000), pytest.warns(UnsavedCodeWarning, match="NUMBA_CACHE_DIR"):
        assert run() == (7, False)
    assert run() == (7, False)
