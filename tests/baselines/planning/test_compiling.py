"""Compiling the search, with and without a place for Numba to keep its cache."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT

# The other process stands in for the compiler, which would take ten seconds.
SCRIPT = """
import json, pathlib, tempfile
import baselines
from baselines.planning import annealing, compiling

seen = {"cache": annealing.anneal.stats.cache_path}
compiling._COMMAND = (
    "import pathlib; from baselines.planning.annealing import anneal;"
    "pathlib.Path('theirs').write_text(anneal.stats.cache_path)"
)
with compiling.compiling(30) as compilation:
    while not compilation.ended():
        pass
    seen |= {"ours": annealing.anneal.stats.cache_path, "start": compilation.seconds_to_start()}
tempfile.tempdir = "blocked"
seen["cost"] = baselines.fleet.plan("x.dat", 1).best.cost
print(json.dumps(seen))
"""


@pytest.mark.slow
def test_an_install_with_no_cache_folder_plans(tmp_path):
    """Files stand where the cache folders would be made, which stops even the root user."""
    no_caches = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "baselines", tmp_path / "baselines", ignore=no_caches)
    (tmp_path / "baselines" / "planning" / "__pycache__").touch()
    (blocked := tmp_path / "blocked").touch()
    (tmp_path / "x.dat").write_text("2 1 9 1\n0 0 0 9 0 0\n1 3 4 0 5 0 5 0\n")
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT],
        cwd=tmp_path,
        env=os.environ | homes | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    seen = json.loads(done.stdout)
    assert seen["cache"] is None
    # A temporary folder hands the compiled search over, and is then removed.
    assert seen["ours"] == (tmp_path / "theirs").read_text()
    assert seen["start"] < 1
    assert not Path(seen["ours"]).exists()
    # Without even that, a short limit leaves no time to compile, and the first plan stands.
    assert seen["cost"] == 10
    assert "no time was left" in done.stderr


CACHED_OR_NOT = """
import subprocess
from baselines.planning import compiling
from baselines.planning.annealing import anneal

subprocess.Popen = lambda *_, **__: exit("It started a process.")
with compiling.compiling(30):
    assert anneal.signatures
"""


@pytest.mark.slow
def test_a_cached_search_is_loaded_here_and_only_an_uncached_one_needs_a_process(tmp_path):
    from baselines.planning.search import compile_search

    compile_search()
    command = [sys.executable, "-c", CACHED_OR_NOT]
    subprocess.run(command, check=True)
    empty_cache = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(command, env=empty_cache, capture_output=True, text=True)
    assert "It started a process" in done.stderr
    assert not list(tmp_path.rglob("*.nbc"))
