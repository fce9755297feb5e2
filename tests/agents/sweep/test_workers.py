"""A user's method gives the same result in this process, in joblib's workers and on Dask."""

import threading
import time
import warnings
from pathlib import Path

import pytest

import agents
import baselines
import irp_gym
from agents.sweep import backends
from agents.sweep.cases import read_cases
from agents.sweep.planning import plan_jobs
from tests.agents.support import FILES, LOCAL_ONLY, TOUR

pytestmark = pytest.mark.slow


def cost_of_offering(amount):
    return baselines.evaluate(lambda observation: amount, irp_gym.make(TOUR)).cost


def costs(methods, out, **where):
    results = agents.benchmark(methods, [TOUR], out=out, seeds=1, **where)
    return [result.cost or result.traceback for result in results]


def test_local_workers_import_the_files_beside_a_method_as_they_now_are(write):
    write(FILES)
    assert costs(["method:plain"], "one", workers=1) == [cost_of_offering(12)]
    assert costs(["method:trainer", "method:plain"], "two", workers=2) == [cost_of_offering(12)] * 2
    write({"data/four.txt": "1"})
    assert costs(["method:plain"], "changed", workers=2) == [cost_of_offering(9)]


@pytest.mark.cluster
def test_a_dask_worker_that_comes_late_and_has_no_files_outlives_a_deadly_job(write, monkeypatch):
    """The worker is started by the warning. Its nanny makes it a daemon, as is usual."""
    from distributed import LocalCluster

    write(FILES)
    monkeypatch.setattr(backends, "_WORKER_CHECK_SECONDS", 0.1)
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


@pytest.mark.cluster
def test_a_cancelled_job_ends_its_process_on_dask(write, tmp_path):
    from distributed import Client, LocalCluster

    started = tmp_path / "started"
    source = f"import time\ndef slow(env):\n    open({str(started)!r}, 'w')\n    time.sleep(90)\n"
    write({"sleeper.py": source})
    (job,) = plan_jobs(["sleeper:slow"], read_cases([TOUR], {}), 1, {}, None)
    one_thread = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "protocol": "tcp"}
    with LocalCluster(**one_thread, **LOCAL_ONLY) as cluster, Client(cluster) as client:
        future = client.submit(backends.run_on_dask, job)
        while not (started.exists() or future.done()):
            time.sleep(0.05)
        assert not future.done()
        future.cancel()
        assert client.submit(abs, -1).result(timeout=45) == 1
