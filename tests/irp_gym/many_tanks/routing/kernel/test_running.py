"""Compiling, caching, and sharing a batch among threads."""

import os
import shutil
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

from irp_gym import make
from irp_gym.many_tanks.routing.kernel.loading import load_kernel
from tests.support import ROOT

NOTICE = "Compiling the routing"


def run(code, folder=None, **variables):
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=folder,
        env=os.environ | variables,
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0, done.stderr
    return done


def test_any_number_of_threads_gives_the_same_days(monkeypatch):
    def days(cores):
        monkeypatch.setattr("irp_gym.helpers.threads.usable_cores", lambda: cores)
        envs = gym.make_vec("irp_gym/Fleet-v0", 1001, instance="fleet-25")
        envs.reset(seed=0), envs.action_space.seed(0)
        return [envs.step(envs.action_space.sample()) for _ in range(3)]

    assert data_equivalence(days(1), days(5), exact=True)


def test_no_form_of_array_compiles_it_again_and_a_wrong_shape_is_refused():
    model = make("fleet-25").unwrapped.model
    levels = np.broadcast_to(model.start, (3, 25))
    model.run_days(levels, np.ones((25, 3), np.int8).T, levels.astype(np.int32))
    model.run_days(levels[:1], levels[:1], levels[:1])
    assert len(load_kernel()._run_days.signatures) == 1
    with pytest.raises(ValueError, match="25 levels"):
        model.run_days(levels[:, :9], levels[:, :9], levels[:, :9])


WORKERS = """
import multiprocessing, threading, gymnasium as gym, irp_gym.helpers.threads as threads

def day(_=None):
    threads.usable_cores = lambda: 2
    envs = gym.make_vec("irp_gym/Fleet-v0", 2000, instance="fleet-25")
    envs.reset(seed=0), envs.action_space.seed(0)
    reward = envs.step(envs.action_space.sample())[1].sum()
    return reward, any(t.name.startswith("irp-gym") for t in threading.enumerate())

if __name__ == "__main__":
    here = day()
    for method in set(multiprocessing.get_all_start_methods()) & {"fork", "spawn"}:
        with multiprocessing.get_context(method).Pool(2) as pool:
            assert pool.map(day, range(4)) == [(here[0], True)] * 4
"""


@pytest.mark.slow
def test_workers_use_threads_after_their_parent_has_and_the_cache_keeps_them_silent(tmp_path):
    load_kernel()
    (tmp_path / "workers.py").write_text(WORKERS)
    done = subprocess.run(
        [sys.executable, tmp_path / "workers.py"], capture_output=True, text=True, timeout=240
    )
    assert done.returncode == 0, done.stderr
    assert NOTICE not in done.stderr


FORK_WHILE_LOADING = """
import multiprocessing, sys, threading, time, irp_gym

def step():
    env = irp_gym.make("fleet-25")
    env.reset(seed=0)
    env.step(env.action_space.sample())

threading.Thread(target=step).start()
while "numba" not in sys.modules:
    time.sleep(0.001)
child = multiprocessing.get_context("fork").Process(target=step, daemon=True)
child.start()
child.join(30)
assert child.exitcode == 0
"""


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="This system cannot fork.")
def test_a_fork_while_another_thread_loads_the_kernel_does_not_hang():
    load_kernel()
    assert "Exception" not in run(FORK_WHILE_LOADING).stderr


STEPS = """
import irp_gym, gymnasium as gym, sys
envs = [irp_gym.make("fleet-25"), gym.make_vec("irp_gym/Fleet-v0", 2, instance="fleet-25")]
assert "numba" not in sys.modules
for env in envs:
    env.reset(seed=0)
    print(env.step(env.action_space.sample() * 0 + 1)[4]["delivered"].sum())
"""


@pytest.fixture
def installed(tmp_path):
    """A copy of the package, with its cache and the dates that the cache goes by."""
    load_kernel()
    shutil.copytree(ROOT / "irp_gym", tmp_path / "irp_gym")
    return tmp_path / "irp_gym"


@pytest.mark.slow
def test_with_no_cache_folder_it_compiles_and_says_so_once(installed):
    """Files stand where the cache folders would be made, which stops even the root user."""
    shutil.rmtree(installed / "many_tanks/routing/kernel" / "__pycache__", ignore_errors=True)
    (blocked := installed / "many_tanks/routing/kernel" / "__pycache__").touch()
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    done = run(STEPS, installed.parent, NUMBA_OPT="0", **homes)  # It then compiles sooner.
    assert done.stdout.split() == ["24.0", "48.0"]  # One tank starts full.
    assert done.stderr.count(NOTICE) == 1 and "NUMBA_CACHE_DIR" in done.stderr


@pytest.mark.slow
def test_a_change_in_any_of_its_files_is_noticed(installed):
    stop_at_notice = (
        "import os, sys\n"
        "sys.stderr.write = lambda text: (os.write(2, text.encode()), os._exit(0))\n"
        "import irp_gym.many_tanks.routing.kernel.running"
    )
    assert NOTICE not in run(stop_at_notice, installed.parent).stderr
    with (installed / "many_tanks" / "costs.py").open("a") as file:
        file.write("# A change.\n")
    assert NOTICE in run(stop_at_notice, installed.parent).stderr
