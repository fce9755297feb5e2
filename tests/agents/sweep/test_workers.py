"""A user's method gives the same result in this process, in joblib's workers and on Dask."""

import json
import threading
import time
import warnings
from pathlib import Path

import pytest

import agents
import baselines
import irp_gym
from agents.own_code.importing import OwnCode
from agents.sweep import backends
from agents.sweep.running import _jobs

pytestmark = pytest.mark.slow

TOUR = "berman-larson-priority"
LOCAL_ONLY = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
# The offer of 12 needs every file, and the top level's change to another module.
FILES = {
    "method.py": """
import importlib, multiprocessing, os, pickle
import beside

beside.SETTINGS["offer"] = 3

class Weights:
    pass

def half(number):
    return number // 2

def plain(env):
    from tools.late import more

    assert pickle.loads(pickle.dumps((Weights(), half)))[1] is half  # As `torch.save` would.
    offer = beside.SETTINGS["offer"] + more() + importlib.import_module("by_name").FIVE
    return lambda observation: offer

def trainer(env):
    # This starts a process as `SubprocVecEnv` does, and needs no torch.
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply_async(beside.double, [2]).get(timeout=20) == 4
        assert pool.apply_async(half, [2]).get(timeout=20) == 1
    return plain(env)

def deadly(env):
    os._exit(7)
""",
    "beside.py": "SETTINGS = {}\ndef double(number):\n    return 2 * number\n",
    "tools/late.py": "from .deep import FOUR\ndef more():\n    return FOUR\n",
    "tools/deep.py": "from last import FOUR\n",
    "last.py": "import pathlib\nFOUR = int(pathlib.Path('data/four.txt').read_text())\n",
    "data/four.txt": "4",
    "by_name.py": "FIVE = 5\n",
}


def cost_of_offering(amount):
    return baselines.evaluate(lambda observation: amount, irp_gym.make(TOUR)).cost


def costs(methods, out, **where):
    results = agents.benchmark(methods, [TOUR], out=out, seeds=1, **where)
    return [result.cost or result.traceback for result in results]


def test_only_the_files_that_a_method_names_travel(write):
    write(FILES | {"unrelated.py": "", "data/other.txt": "", "../outside.txt": ""})
    write({"tools/broken.py": "def (", "by_name.py": "NOT_BELOW = '../outside.txt'"})
    assert {name for _, name in OwnCode.of("method:trainer").files} == {*FILES, "tools/broken.py"}


def test_local_workers_import_the_files_beside_a_method_as_they_now_are(write):
    write(FILES)
    assert costs(["method:plain"], "one", workers=1) == [cost_of_offering(12)]
    assert costs(["method:trainer", "method:plain"], "two", workers=2) == [cost_of_offering(12)] * 2
    write({"data/four.txt": "1"})
    assert costs(["method:plain"], "changed", workers=2) == [cost_of_offering(9)]


def test_a_worker_does_not_start_the_benchmark_that_a_module_starts(write):
    start = "agents.benchmark(['study:x'], ['jaillet'], out='nested', seeds=1, workers=1)"
    write({"study.py": f"import agents\nx = len\n{start}\n"})
    OwnCode.of("study:x").import_afresh()
    assert not Path("nested").exists()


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


def test_a_dask_worker_that_comes_late_and_has_no_files_outlives_a_deadly_job(write, monkeypatch):
    """The worker is started by the warning. Its nanny makes it a daemon, as is usual."""
    from distributed import LocalCluster

    write(FILES)
    monkeypatch.setattr(backends, "_ROLL_CALL_SECONDS", 0.1)
    said = []

    def start_worker(message, *_, **__):
        if "no workers" in str(message):
            said.append(str(message))
            for name in FILES:
                Path(name).unlink(missing_ok=True)
            cluster.scale(1)

    cluster = LocalCluster(n_workers=0, threads_per_worker=1, **LOCAL_ONLY)
    with cluster, warnings.catch_warnings():
        warnings.showwarning = start_worker
        methods = ["method:deadly", "method:trainer"]
        (rescue := threading.Timer(30, cluster.scale, [1])).start()  # If no warning ever comes.
        died, cost = costs(methods, "out", scheduler=cluster.scheduler_address)
        rescue.cancel()
    assert "Waiting for one, with 2 runs to do" in said[0]
    assert "its process died, with exit status 7" in died
    assert cost == cost_of_offering(12)


def test_a_cancelled_job_ends_its_process_on_dask(write, tmp_path):
    from distributed import Client, LocalCluster

    started = tmp_path / "started"
    source = f"import time\ndef slow(env):\n    open({str(started)!r}, 'w')\n    time.sleep(90)\n"
    write({"sleeper.py": source})
    (job,) = _jobs(["sleeper:slow"], [TOUR], 1, {}, None, {})
    one_thread = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "protocol": "tcp"}
    with LocalCluster(**one_thread, **LOCAL_ONLY) as cluster, Client(cluster) as client:
        future = client.submit(backends.run_on_dask, job)
        while not (started.exists() or future.done()):
            time.sleep(0.05)
        assert not future.done()
        future.cancel()
        assert client.submit(abs, -1).result(timeout=45) == 1


def test_jobs_that_dask_blames_for_a_lost_worker_are_tried_alone(monkeypatch):
    from distributed import KilledWorker, LocalCluster

    def outcomes(client, jobs):
        """Dask's answer when the job with seed 0 kills each worker that holds it."""
        deadly = any(job.blank.seed == 0 for job in jobs)
        for job in jobs:
            yield job, KilledWorker("a task", worker, 3) if deadly else job.blank

    worker = type("Worker", (), {"address": "a worker"})
    monkeypatch.setattr(backends, "_outcomes", outcomes)
    with LocalCluster(n_workers=0, **LOCAL_ONLY) as cluster:
        jobs = _jobs(["naive"], [TOUR], 3, {}, None, {})
        results = list(backends.run_on_cluster(jobs, cluster.scheduler_address))
    assert [result.error is None for result in results] == [False, True, True]
